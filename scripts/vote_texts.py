"""The texts that the vote learns from: the training pages, as they are and in other states.

A few recognisers are a few levels of noise, one corpus and one length each. So that the vote does not
learn those by heart, each manuscript also comes perfect, partly corrected, a few pages at a time, among
clean pages, and with smaller and larger corpora. Correct transcriptions add many more scribes, as they
are and with the errors of each recogniser.
"""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, groupby
from pathlib import Path

import numpy as np

from hagaha.compiled import Array
from hagaha.evaluation import compare
from hagaha.formats import read_pages
from hagaha.page import Page
from hagaha.text.confusions import generic_rates
from scripts.misreading import Recogniser, look_alike_rates, partly_corrected, rates_of, unbracketed
from scripts.spelling_habits import Scribe, crowded, edition_of, torn

MANUSCRIPTS = ("geneva", "bnf", "paris", "naples", "venice")
_CONTEXT = {"geneva": 590, "bnf": 120, "paris": 52, "naples": 37}
"""So many pages are read with the training pages."""
_MIDRASH = ("geneva", "bnf")
_RUNS = {
    "documents-hebrew": 7,
    "documents-judeo-arabic": 1,
    "samaritan": 14,
    "tosefta-erfurt": 12,
    "tosefta-geniza": 2,
}
"""How often a scribe is sampled. The others get a run for every `_WORDS_A_RUN` words, so that torn
fragments, whose words look misread as they are, get none."""
_WORDS_A_RUN = 2500
_BADLY_READ = {
    "geneva": 3,
    "bnf": 7,
    "paris": 1,
    "venice": 2,
    "tosefta-erfurt": 3,
    "mishnah-S07319": 1,
    "mishnah-S01062": 1,
    "mishnah-S07204": 1,
}
"""How many long runs are misread throughout. Only in those can a recogniser's habits be learned well."""
_EDITED = ("samaritan", "tosefta-erfurt", "mishnah-S07319", "mishnah-S08221", "documents-hebrew")

Truths = dict[str, list[str]]


@dataclass(frozen=True)
class Text:
    """Pages to vote on together. `errors_of` names the recogniser whose errors were put in.

    An `edition` is the whole corpus, where there is one.
    """

    source: str
    state: str
    pages: list[Page]
    truths: Truths
    corpus: str = "whole"
    errors_of: str = ""
    others: list[Page] = field(default_factory=list)
    edition: str = ""


def training_pages(shared: Path, source: str) -> tuple[list[Page], Truths]:
    """The whole manuscript as read, and the true lines of its training pages."""
    folder = shared / "data" / "manuscripts" / source
    pages = read_pages([folder / "htr"])[0]
    truths = _lines_of(read_pages([folder / "train"])[0])
    read = _lines_of([page for page in pages if page.name in truths])
    # Where no volunteer got to some lines, their "transcription" is the machine's own reading. That shows
    # as a run of equal lines which chance does not explain.
    same = {name: [a == b for a, b in zip(read[name], truths[name], strict=True)] for name in read}
    share = np.mean([equal for page in same.values() for equal in page])
    for name, page in same.items():
        for equal, group in groupby(range(len(page)), page.__getitem__):
            run = list(group)
            if equal and share < 0.4 and share ** len(run) < 1e-3:
                truths[name][run[0] : run[-1] + 1] = [""] * len(run)
    return pages, {name: lines for name, lines in truths.items() if any(lines)}


def texts(shared: Path) -> Iterator[Text]:
    """Every training manuscript and scribe in every state."""
    folders = sorted((shared / "data" / "scribes" / "train").iterdir())
    scribes = {folder.name: read_pages([folder])[0] for folder in folders}
    rates = {"generic": generic_rates(), "look-alikes": look_alike_rates()}
    read = {source: training_pages(shared, source) for source in MANUSCRIPTS}
    for source, (pages, truths) in read.items():
        rates[source] = rates_of(
            (line.original, truth)
            for page in pages
            for line, truth in zip(page.lines, truths.get(page.name, ()), strict=False)
        )
        second = shared / "data" / "manuscripts" / source / "second"
        if second.exists():
            yield Text(source, "with second", pages, truths, others=read_pages([second])[0])
        yield from _states(source, pages, truths, scribes["tosefta-erfurt"])
    for source, (pages, truths) in read.items():
        random, known = _random_for(source), [page for page in pages if page.name in truths]
        for words in (4000, 4000, 2000, *[250] * 10):
            corpus = "no Midrash" if source in _MIDRASH and random.random() < 0.3 else "whole"
            yield _misread(
                Text(source, "", _run_of(known, words, random), truths, corpus), rates, random
            )
        for _ in range(4):
            text = _misread(Text(source, "", _run_of(known, 1200, random), truths), rates, random)
            yield _with_second(text, rates[text.errors_of], random)
    for source, pages in scribes.items():
        yield from _of_scribe(source, pages, rates)
    for source in _EDITED:
        yield from _with_an_edition(source, scribes[source], rates)
        yield from _damaged(source, scribes[source])
    for source in _BADLY_READ:
        pages, truths = read.get(source) or (scribes[source], _lines_of(scribes[source]))
        yield from _badly_read(source, [p for p in pages if p.name in truths], truths, rates)


def _states(source: str, whole: list[Page], truths: Truths, clean: list[Page]) -> Iterator[Text]:
    random = _random_for(source)
    read = [page for page in whole if page.name in truths]

    def mixed(pages: list[Page], share: float) -> list[Page]:
        return [
            _rewritten(
                p,
                [
                    partly_corrected(a.original, b, share, random)
                    for a, b in zip(p.lines, truths[p.name], strict=False)
                ],
            )
            for p in pages
        ]

    def text(state: str, pages: list[Page], corpus: str = "whole") -> Text:
        return Text(source, state, pages, truths, corpus)

    def some(words: int) -> list[Page]:
        return _run_of(read, words, random)

    in_context = [p for n, p in enumerate(whole) if p.name in truths or n < _CONTEXT.get(source, 0)]
    if source == "venice":
        yield from (text("as read", read[start::8]) for start in (0, 4))
    else:
        yield text("as read", in_context)
    yield text("perfect", mixed(some(4000), 1.0))
    yield text("partly corrected", mixed(some(7000), 0.75))
    yield text("large corpus", some(5000), "large")
    yield text("perfect, large corpus", mixed(some(2000), 1.0), "large")
    if source in _MIDRASH:
        yield text("no Midrash", in_context, "no Midrash")
        yield text("perfect, no Midrash", mixed(some(3000), 1.0), "no Midrash")
    for words in (300, 300, 2000):
        yield text("small corpus", some(words), "small")
        yield text("perfect, small corpus", mixed(some(words), 1.0), "small")
    yield from (
        text("a page alone", [page]) for page in (read[::16] if source == "venice" else read)
    )
    for words in (20, 30, 30, 60, 60, 60, 100, 200, 500):
        yield text("a few lines", some(words))
        yield text("a few lines", some(words), "small")
        yield text("a few perfect lines", mixed(some(words), 1.0))
    for words in (1000, 2500):
        others = [replace(page, name=f"clean {page.name}") for page in _run_of(clean, 2500, random)]
        yield text("among clean pages", some(words) + others)


def _with_second(text: Text, rates: Array, random: np.random.Generator) -> Text:
    """With one or two more transcriptions, which share some of its errors and have their own."""
    pairs = [
        [
            (line.original, truth)
            for line, truth in zip(page.lines, text.truths[page.name], strict=False)
        ]
        for page in text.pages
    ]
    rate = (compare(*zip(*chain(*pairs), strict=True)).cer or 0.1) / 100
    others = []
    for _ in range(1 + (random.random() < 0.3)):
        share = random.uniform(0.1, 1.0)
        recogniser = Recogniser(rates, rate * share * random.lognormal(-0.2, 0.7), random)
        for page, lines in zip(text.pages, pairs, strict=True):
            mixed = [partly_corrected(read, truth, share, random) for read, truth in lines]
            others.append(_rewritten(page, recogniser.transcribe(mixed)))
    return replace(text, state="with a made-up second", others=others)


def _of_scribe(source: str, whole: list[Page], rates: dict[str, Array]) -> Iterator[Text]:
    random = _random_for(source)
    clean = _run_of(whole, 10_000 if source == "documents-hebrew" else 3000, random)
    yield Text(source, "correct", clean, _lines_of(clean))
    for _ in range(_RUNS.get(source, _words_in(whole) // _WORDS_A_RUN) // 2):
        pages = _run_of(whole, 8000 if source == "documents-hebrew" else 4000, random)
        scribe = Scribe(int(random.integers(2, 10)) * (source == "samaritan"), random)
        truths = {name: scribe.copy(lines) for name, lines in _lines_of(pages).items()}
        recogniser = Recogniser(rates["look-alikes"], random.uniform(0.0008, 0.003), random)
        misread = [_rewritten(page, recogniser.transcribe(truths[page.name])) for page in pages]
        yield Text(source, "lone errors", misread, truths)
    for _ in range(_RUNS.get(source, _words_in(whole) // _WORDS_A_RUN)):
        for sizes in (1000, 2000, 3500), (20, 50, 150, 400), (150, 250, 400):
            words = int(random.choice(sizes))
            pages = _run_of(whole, words, random)
            unusual = random.random() < (0.6 if source == "samaritan" else 0.2)
            scribe = Scribe(int(random.integers(1, 12)) * unusual, random)
            truths = {
                name: scribe.copy(map(unbracketed, lines))
                for name, lines in _lines_of(pages).items()
            }
            copied = [_rewritten(page, truths[page.name]) for page in pages]
            corpus = "small" if random.random() < (0.3 if words < 1000 else 0.05) else "whole"
            if unusual or words < 100:
                yield Text(
                    source, "unusual" if unusual else "a few correct lines", copied, truths, corpus
                )
            yield _misread(Text(source, "", copied, truths, corpus), rates, random)


def _with_an_edition(source: str, whole: list[Page], rates: dict[str, Array]) -> Iterator[Text]:
    """Texts against a corpus of little more than a close edition of them."""
    random = _random_for(f"edition of {source}")
    for words in (10, 10, 20, 20, 40, 40, 80, 80, 200, 600, 600, 1200) * 3:
        pages = _run_of(whole, words, random)
        truths = _lines_of(pages)
        others = _lines_of(_run_of(whole, int(random.choice((30, 500, 2000))), random))
        edition = edition_of(list(chain(*truths.values(), *others.values())), random)
        if random.random() < 0.5:
            recogniser = Recogniser(
                rates["look-alikes"], random.uniform(0.4, 2) / words**0.8 / 6, random
            )
            misread = [_rewritten(page, recogniser.transcribe(truths[page.name])) for page in pages]
            yield Text(source, "lone errors", misread, truths, edition=edition)
        else:
            yield _misread(Text(source, "", pages, truths, edition=edition), rates, random)


def _damaged(source: str, whole: list[Page]) -> Iterator[Text]:
    """Correct transcriptions of torn or crowded pages: letters and spaces lack, and none is misread."""
    random = _random_for(f"damaged {source}")
    for words in (100, 200, 400, 800, 1500, 3000, 4000):
        pages, share = _run_of(whole, words, random), random.uniform(0, 0.13) ** 2
        truths, torn_pages = _lines_of(pages), random.uniform(0.1, 1.2)
        for name, lines in truths.items():
            lines = crowded(list(map(unbracketed, lines)), share, random)
            truths[name] = torn(lines, random) if random.random() < torn_pages else lines
        yield Text(source, "damaged", [_rewritten(p, truths[p.name]) for p in pages], truths)


def _badly_read(
    source: str, whole: list[Page], truths: Truths, rates: dict[str, Array]
) -> Iterator[Text]:
    random = _random_for(f"badly read {source}")
    for run in range(_BADLY_READ[source]):
        corpus = "no Midrash" if source in _MIDRASH and run % 3 == 1 else "whole"
        text = Text(source, "badly read", _run_of(whole, 10_000, random), truths, corpus)
        name = str(random.choice([*MANUSCRIPTS, "generic"]))
        recogniser = Recogniser(rates[name], random.uniform(0.025, 0.075), random)
        yield replace(_read_by(recogniser, text), errors_of=name)


def _misread(text: Text, rates: dict[str, Array], random: np.random.Generator) -> Text:
    """The correct text as one of the recognisers reads it, at any level of noise."""
    name = str(random.choice([*rates, "look-alikes", "generic"]))
    if name == "look-alikes":
        low, high = 0.0004, 0.008
    else:
        low, high = (0.0005, 0.015) if random.random() < 0.35 else (0.015, 0.09)
    if _words_in(text.pages) < 1000:
        # A few lines with no error are not worth a run, and a new hand may be read far worse.
        low, high = max(low, 0.003), 2 * high
    recogniser = Recogniser(rates[name], np.exp(random.uniform(*np.log([low, high]))), random)
    state = "look-alikes put in" if name == "look-alikes" else "errors put in"
    return replace(_read_by(recogniser, text), state=state, errors_of=name)


def _read_by(recogniser: Recogniser, text: Text) -> Text:
    pages = [
        _rewritten(p, recogniser.transcribe(text.truths[p.name][: len(p.lines)]))
        for p in text.pages
    ]
    return replace(text, pages=pages)


def _random_for(source: str) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(source.encode()))


def _run_of(pages: list[Page], words: int, random: np.random.Generator) -> list[Page]:
    """Pages in a row from a random one on, the last of them cut off, with about so many words."""
    start, found = int(random.integers(len(pages))), []
    for page in pages[start:] + pages[:start]:
        sizes = np.cumsum([len(line.original.split()) for line in page.lines])
        found.append(replace(page, lines=page.lines[: np.searchsorted(sizes, words) + 1]))
        words -= _words_in(found[-1:])
        if words <= 0:
            break
    return found


def _words_in(pages: list[Page]) -> int:
    return sum(len(line.original.split()) for page in pages for line in page.lines)


def _lines_of(pages: list[Page]) -> Truths:
    return {page.name: [line.original for line in page.lines] for page in pages}


def _rewritten(page: Page, lines: list[str]) -> Page:
    return replace(
        page, lines=tuple(replace(a, original=b) for a, b in zip(page.lines, lines, strict=True))
    )
