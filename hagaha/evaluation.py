"""Error rates of a transcription against a reference, and what a correction fixed and broke."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from rapidfuzz.distance import Levenshtein

from hagaha.errors import InputError, LimitError
from hagaha.formats import read_pages
from hagaha.formats.suspects import RECOVERED_KEY
from hagaha.page import Page
from hagaha.profile import LONGEST_LINE
from hagaha.text.folding import fold, visible
from hagaha.text.marks import blank_notes
from hagaha.text.tokens import MARK, words_of

CONFUSIONS_KEPT = 20

_CONFUSIONS_PRINTED = 10
_LEFT_TO_RIGHT_MARK = "\u200e"


@dataclass(frozen=True, slots=True)
class Errors:
    """Edit distances with their denominators. A rate is in percent; None without a reference."""

    character_errors: int
    characters: int
    word_errors: int
    words: int

    @property
    def cer(self) -> float | None:
        return 100 * self.character_errors / self.characters if self.characters else None

    @property
    def wer(self) -> float | None:
        return 100 * self.word_errors / self.words if self.words else None


@dataclass(frozen=True, slots=True)
class Confusion:
    """How often `reference` came out as `output`. Either is empty for a loss or an addition."""

    reference: str
    output: str
    count: int


@dataclass(frozen=True, slots=True)
class Evaluation:
    """`before`, `fixed` and `broke` are None unless the uncorrected text was given.

    A line whose reference has no Hebrew letter has no transcription, and is counted as skipped.
    """

    errors: Errors
    before: Errors | None
    fixed: int | None
    broke: int | None
    lines: int
    skipped_lines: int
    character_confusions: tuple[Confusion, ...]
    word_confusions: tuple[Confusion, ...]
    cosine: float | None = None
    """Of the two bags of words, which ignores their order."""

    @property
    def acc_char(self) -> float | None:
        """The share of the input's character errors that was removed, in percent; 0 if they grew."""
        if not self.before or not self.before.character_errors:
            return None
        return max(0.0, 100 - 100 * self.errors.character_errors / self.before.character_errors)

    @property
    def cer(self) -> float | None:
        return self.errors.cer

    @property
    def wer(self) -> float | None:
        return self.errors.wer

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON values, with the rates rounded to two places."""
        result: dict[str, Any] = {"words": self.errors.words, **_figures(self.errors)}
        if self.before:
            result |= {f"{name}_before": value for name, value in _figures(self.before).items()}
            acc_char = None if self.acc_char is None else round(self.acc_char, 2)
            result |= {"fixed": self.fixed, "broke": self.broke, "acc_char": acc_char}
        return result | {
            "cosine": None if self.cosine is None else round(self.cosine, 4),
            "characters": self.errors.characters,
            "lines": self.lines,
            "skipped_lines": self.skipped_lines,
            "character_confusions": list(map(asdict, self.character_confusions)),
            "word_confusions": list(map(asdict, self.word_confusions)),
        }

    def table(self) -> str:
        """The figures and the commonest confusions, for the terminal."""
        import pandas as pd

        rows = {"before": self.before, "output": self.errors}
        rates = pd.DataFrame.from_dict(
            {name: _row(errors) for name, errors in rows.items() if errors}, orient="index"
        )
        summary = f"Lines: {self.lines:,} scored, {self.skipped_lines:,} without a reference"
        if self.before:
            summary += f"\nWords: {self.fixed:,} fixed, {self.broke:,} broken"
        if self.acc_char is not None:
            summary += f"\nAcc_Char: {self.acc_char:.2f} % of the character errors removed"
        if self.cosine is not None:
            summary += f"\nBag-of-words cosine: {self.cosine:.4f}"
        parts = [rates.to_string(), summary]
        for name, found in ("character", self.character_confusions), ("word", self.word_confusions):
            if found:
                frame = pd.DataFrame(map(_confusion_row, found[:_CONFUSIONS_PRINTED]))
                parts.append(f"Commonest {name} confusions\n{frame.to_string(index=False)}")
        # The mark keeps a terminal that knows bidi from swapping two Hebrew columns.
        return re.sub(
            "[\u0590-\u05ff\ufb1d-\ufb4f]\\S*(?=  )",
            rf"\g<0>{_LEFT_TO_RIGHT_MARK}",
            "\n\n".join(parts),
        )


def _figures(errors: Errors) -> dict[str, float | None]:
    return {
        "cer": None if errors.cer is None else round(errors.cer, 2),
        "wer": None if errors.wer is None else round(errors.wer, 2),
        "character_errors": errors.character_errors,
        "word_errors": errors.word_errors,
    }


def _row(errors: Errors) -> dict[str, str]:
    return {
        "CER %": "-" if errors.cer is None else f"{errors.cer:.2f}",
        "WER %": "-" if errors.wer is None else f"{errors.wer:.2f}",
        "character errors": f"{errors.character_errors:,} / {errors.characters:,}",
        "word errors": f"{errors.word_errors:,} / {errors.words:,}",
    }


def _confusion_row(confusion: Confusion) -> dict[str, str | int]:
    names = {"": "(nothing)", " ": "(space)"}
    return {
        "count": confusion.count,
        "reference": " " + names.get(confusion.reference, confusion.reference),
        "output": " " + names.get(confusion.output, confusion.output),
    }


def compare(
    output_lines: Sequence[str],
    reference_lines: Sequence[str],
    before_lines: Sequence[str] | None = None,
    *,
    raw: bool = False,
    marks: bool = False,
) -> Evaluation:
    """Score line against line. Only Hebrew letters and spaces count, unless `raw`; notes never do.

    `marks` also counts whether a word has a mark of abbreviation, of any shape and anywhere in it.

    >>> compare(["אמר דבי"], ["אָמַר רבי"]).wer
    50.0
    """
    scored = [number for number, line in enumerate(reference_lines) if fold(blank_notes(line))]
    form = _composed if raw else with_marks if marks else fold

    def prepared(lines: Sequence[str], name: str) -> list[str]:
        if len(lines) != len(reference_lines):
            raise InputError(
                f"{name}: {len(lines)} lines, but the reference has {len(reference_lines)}"
            )
        return [form(blank_notes(lines[number])) for number in scored]

    reference, output = prepared(reference_lines, "reference"), prepared(output_lines, "output")
    before = fixed = broke = None
    if before_lines is not None:
        earlier = prepared(before_lines, "the text before")
        before = _errors(earlier, reference)
        fixed = broke = 0
        for truth, old, new in zip(reference, earlier, output, strict=True):
            was_right, is_right = _right(old, truth), _right(new, truth)
            fixed += len(is_right - was_right)
            broke += len(was_right - is_right)
    pairs = list(zip(reference, output, strict=True))
    return Evaluation(
        errors=_errors(output, reference),
        before=before,
        fixed=fixed,
        broke=broke,
        lines=len(scored),
        skipped_lines=len(reference_lines) - len(scored),
        character_confusions=_commonest(Counter(c for p in pairs for c in _wrong_characters(*p))),
        word_confusions=_commonest(Counter(c for p in pairs for c in _wrong_words(*p))),
        cosine=_cosine(output, reference),
    )


def _cosine(output: Sequence[str], reference: Sequence[str]) -> float | None:
    found, true = (Counter(" ".join(lines).split()) for lines in (output, reference))
    if not true:
        return None
    shared = sum(count * true[word] for word, count in found.items())
    return shared / (math.hypot(*found.values()) * math.hypot(*true.values())) if found else 0.0


def with_marks(line: str) -> str:
    """The line's letters, with one geresh after each word that has any mark of abbreviation."""
    return " ".join(w.key.replace(MARK, "") + "\u05f3" * (MARK in w.key) for w in words_of(line))


def _composed(line: str) -> str:
    return " ".join(unicodedata.normalize("NFC", visible(line)).split())


def _errors(lines: Sequence[str], reference: Sequence[str]) -> Errors:
    true_words = [line.split() for line in reference]
    return Errors(
        character_errors=sum(map(Levenshtein.distance, lines, reference)),
        characters=sum(map(len, reference)),
        word_errors=sum(map(Levenshtein.distance, map(str.split, lines), true_words)),
        words=sum(map(len, true_words)),
    )


def _right(line: str, truth: str) -> set[int]:
    """The positions of the reference's words that the line has right."""
    edits = Levenshtein.editops(truth.split(), line.split())
    return set(range(edits.src_len)) - {edit.src_pos for edit in edits if edit.tag != "insert"}


def _wrong_characters(truth: str, line: str) -> Iterator[tuple[str, str]]:
    for edit in Levenshtein.editops(truth, line):
        yield (
            "" if edit.tag == "insert" else truth[edit.src_pos],
            "" if edit.tag == "delete" else line[edit.dest_pos],
        )


def _wrong_words(truth: str, line: str) -> Iterator[tuple[str, str]]:
    """Word for word where the counts agree; a split or a merge is one confusion."""
    true_words, words = truth.split(), line.split()
    true_at = at = 0
    for block in Levenshtein.editops(true_words, words).as_matching_blocks():
        missed, found = true_words[true_at : block.a], words[at : block.b]
        if len(missed) == len(found):
            yield from zip(missed, found, strict=True)
        else:
            yield " ".join(missed), " ".join(found)
        true_at, at = block.a + block.size, block.b + block.size


def _commonest(counts: Counter[tuple[str, str]]) -> tuple[Confusion, ...]:
    ranked = sorted(counts.items(), key=lambda item: (-item[1], item[0]))
    return tuple(Confusion(*pair, count) for pair, count in ranked[:CONFUSIONS_KEPT])


def evaluate(
    output: Path,
    reference: Path,
    before: Path | None = None,
    *,
    raw: bool = False,
    marks: bool = False,
) -> Evaluation:
    """Score files, folders or archives, paired by stem. Every reference page must have its pair."""
    truth = transcriptions_at(reference)
    return compare(
        _lines_like(truth, output, reference),
        [line.text for page in truth for line in page.lines],
        _lines_like(truth, before, reference) if before else None,
        raw=raw,
        marks=marks,
    )


def paired_lines(read: Path, reference: Path) -> list[tuple[str, str]]:
    """Each line of the reference, after its counterpart; paired as in `evaluate`."""
    truth = transcriptions_at(reference)
    written = [line.text for page in truth for line in page.lines]
    return list(zip(_lines_like(truth, read, reference), written, strict=True))


def transcriptions_at(path: Path) -> list[Page]:
    pages, errors = read_pages([path], documents=False)
    if errors:
        raise errors[0]
    pages = [page for page in pages if not page.source or page.source.format != "image"]
    if not pages:
        raise InputError(f"{path}: holds no transcription")
    for page in pages:
        if any(len(line.text) > LONGEST_LINE for line in page.lines):
            raise LimitError(
                f"{page.source.label if page.source else path}: a line is over the limit of "
                f"{LONGEST_LINE:,} characters for comparing; break it into lines"
            )
    return pages


def _lines_like(truth: Sequence[Page], path: Path, reference: Path) -> list[str]:
    """The text at `path` for each line of the reference."""
    pages = transcriptions_at(path)
    if len(pages) == len(truth) == 1 and path.is_file() and reference.is_file():
        return counterparts(pages[0], truth[0])
    pairs = paired_pages(pages, truth, str(path))
    return [text for page, true in pairs for text in counterparts(page, true)]


def paired_pages(
    pages: Sequence[Page], truth: Sequence[Page], label: str = "the input"
) -> list[tuple[Page, Page]]:
    by_name = {as_seen(page.name): page for page in pages} | {page.name: page for page in pages}
    pairs = []
    for true_page in truth:
        page = by_name.get(true_page.name) or by_name.get(as_seen(true_page.name))
        if page is None:
            raise InputError(f"{label}: has no page {true_page.name}, which the reference has")
        pairs.append((page, true_page))
    return pairs


def as_seen(name: str) -> str:
    """macOS decomposes names, and Hebrew Windows puts direction marks in them."""
    return unicodedata.normalize("NFC", visible(name)).casefold()


def counterparts(page: Page, truth: Page) -> list[str]:
    """The page's text for each line of `truth`."""
    texts = {line.key: line.text for line in page.lines}
    wanted = [line.key for line in truth.lines if fold(line.text)]
    if _has_ids(page) and _has_ids(truth) and all(key in texts for key in wanted):
        return [texts.get(line.key, "") for line in truth.lines]
    if len(page.lines) != len(truth.lines):
        # The reference may have been typed on the outlines that lacked a line.
        given = [line.text for line in page.lines if not line.key.startswith(RECOVERED_KEY)]
        if len(given) == len(truth.lines):
            return given
        label = page.source.label if page.source else page.name
        raise InputError(
            f"{label}: {len(page.lines)} lines, but the reference has {len(truth.lines)}"
        )
    return [line.text for line in page.lines]


def _has_ids(page: Page) -> bool:
    return page.source is not None and page.source.format in ("page", "alto")
