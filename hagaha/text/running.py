"""A manuscript's running text: divided words joined, and what is no part of the text set apart."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Literal, NamedTuple

from hagaha.page import Page
from hagaha.text.folding import medial, with_final
from hagaha.text.line_ends import HYPHENS, line_end
from hagaha.text.marks import Span, blank_notes, spans_of
from hagaha.text.tokens import MARK, Word, words_of

Role = Literal["text", "filler", "number", "heading", "head", "margin", "deleted"]

_NUMERAL = re.compile("ק?(?:ט[וז]|[יכלמנסעפצ]?[א-ט]?)")
_HEADING = frozenset(["פרק", "פרקא", "פר'", "סדר", "מסכת", "מסכתא", "סליק", "הדרן", "הל'", "הלכה"])
_SHORT_LINE = 5
_HEAD_PAGES = 3


class Piece(NamedTuple):
    """`pages[page].lines[line].text[start:end]`."""

    page: int
    line: int
    start: int
    end: int


class RunningWord(NamedTuple):
    """A divided word has several pieces. `after_gap` says that an editor marked a gap before it."""

    key: str
    pieces: tuple[Piece, ...]
    role: Role = "text"
    after_gap: bool = False


def running_words(
    pages: Sequence[Page], is_word: Callable[[str], bool], is_pair: Callable[[str, str], bool]
) -> list[RunningWord]:
    """Every Hebrew word of the pages, in order.

    `is_word` is a lexicon of keys. `is_pair` knows words that follow each other in the work, and so
    are two whole words although they look like a filler and its word, or like two halves.
    """
    words: list[RunningWord] = []
    last, before, gap = -1, "", False
    for number, row, text, found, role in _lines(pages, is_pair):
        spans = [s for s in spans_of(text) if s.kind == "gap" or "deleted" in s.marks]
        gaps = [span.start for span in spans if span.kind == "gap"]
        for place, word in enumerate(found):
            while gaps and gaps[0] < word.end:
                gap, gaps = True, gaps[1:]
            own = _as_written(text, word, Piece(number, row, word.start, word.end), role, spans)
            if own.role != "text":
                words.append(own)
                continue
            own = own._replace(after_gap=True) if gap else own
            if place == 0 and last >= 0 and not gap:
                kind = _line_end(before, text, words[last].key, is_word, is_pair)
                if kind == "divided":
                    key, pieces = words[last][:2]
                    words[last] = words[last]._replace(
                        key=medial(key) + own.key, pieces=pieces + own.pieces
                    )
                    continue
                if kind == "filler":
                    words[last] = words[last]._replace(role="filler")
            last, gap = len(words), False
            words.append(own)
        gap = gap or bool(gaps)
        if role == "text" and found:
            before = text
            last = last if last >= 0 and words[last].pieces[-1].end == found[-1].end else -1
    return words


def is_numeral(key: str) -> bool:
    """Whether it could be a section's number. None is over 199: ר' and שנ' are words."""
    return bool(_NUMERAL.fullmatch(medial(key.replace(MARK, ""))))


def _as_written(text: str, word: Word, piece: Piece, role: Role, spans: list[Span]) -> RunningWord:
    """The word less its deleted letters, or as deleted if it has no others."""
    deleted = [s for s in spans if s.kind == "text" and s.start < word.end and word.start < s.end]
    if role != "text" or not deleted:
        return RunningWord(word.key, (piece,), role)
    places = (
        p for p in range(word.start, word.end) if not any(s.start <= p < s.end for s in deleted)
    )
    kept = "".join(rest.key for rest in words_of("".join(text[p] for p in places)))
    return RunningWord(kept or word.key, (piece,), "text" if kept else "deleted")


def _line_end(
    line: str,
    following: str,
    key: str,
    is_word: Callable[[str], bool],
    is_pair: Callable[[str, str], bool],
) -> str | None:
    line, following = blank_notes(line), blank_notes(following)
    end = line_end(line, following, is_word)
    if end is None:
        return None
    if end.kind == "divided" and line[end.last.end : end.last.end + 1] in tuple(HYPHENS):
        # A filler may have a hyphen too.
        filler = end.first.key.startswith(medial(key)) and not is_word(end.key)
        return "filler" if filler and is_word(end.first.key) else "divided"
    if is_pair(key, end.first.key):
        return None
    if end.kind == "divided" and len(words_of(line)) == 1 and is_word(end.first.key):
        return None
    # An abbreviation that lacks its mark ends in a medial letter too.
    unsure = end.kind == "divided" and not is_word(end.key) and is_word(with_final(end.first.key))
    return None if unsure and (len(key) > 1 or key == "ר") else end.kind


def _lines(
    pages: Sequence[Page], is_pair: Callable[[str, str], bool]
) -> Iterator[tuple[int, int, str, list[Word], Role]]:
    """Each line's page, number, text and words, and what the whole line is."""
    texts = [[line.text for line in page.lines] for page in pages]
    words = [[words_of(text) for text in page] for page in texts]
    keys = [[tuple(word.key for word in line) for line in page] for page in words]
    firsts = [next((line for line in page if line), ()) for page in keys]
    lasts = [next((line for line in reversed(page) if line), ()) for page in keys]
    heads = Counter(line for line in firsts + lasts if 1 < len(line) <= _SHORT_LINE)
    for number, page in enumerate(pages):
        kinds = {region.key: region.kind for region in page.regions}
        for row, line in enumerate(page.lines):
            own, kind = keys[number][row], kinds.get(line.region or "")
            role: Role = "head" if kind == "header" else "margin" if kind == "margin" else "text"
            if role == "text" and 0 < len(own) <= _SHORT_LINE:
                in_text = len(own) > 1 and all(map(is_pair, own, own[1:]))
                at_edge = own is firsts[number] or own is lasts[number]
                if at_edge and heads[own] >= _HEAD_PAGES and not in_text:
                    role = "head"
                elif own[0] in _HEADING and len(own) > 1 and not any(map(is_pair, own, own[1:])):
                    role = "heading"
            yield number, row, texts[number][row], words[number][row], role


def opens_heading(key: str) -> bool:
    return key in _HEADING
