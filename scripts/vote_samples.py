"""The manuscripts that the vote learns from: the training pages, as they are and in other states.

Three manuscripts are three levels of noise, one corpus and one length each. So that the vote does
not learn those by heart, each also comes perfect, partly corrected, misread by made-up recognisers,
a few pages at a time, with its own work missing from the corpus, with nothing else in it, and with far more.
"""

import random
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from rapidfuzz.distance import Levenshtein

from hagaha.compiled import Array
from hagaha.formats import read_pages
from hagaha.index.build import index_books
from hagaha.index.corpus import Book, Segment
from hagaha.index.store import Index
from hagaha.page import Page
from hagaha.reuse.ablation import NOTHING_LEFT_OUT, Ablation
from hagaha.reuse.classifier.labels import UNKNOWN, label
from hagaha.reuse.inputs import VoteInputs
from hagaha.reuse.manuscript import Manuscript, manuscript_of
from hagaha.reuse.vote import Features, compute_features
from hagaha.reuse.witnesses.gather import gather
from hagaha.text.codes import ALPHABET, SYMBOLS
from hagaha.text.confusions import NOTHING, SPECIAL, generic_rates
from hagaha.text.folding import fold
from hagaha.text.tokens import key_of
from scripts.corpora import corpus_index

MANUSCRIPTS = ("geneva", "bnf", "paris")
FOLDS = 3


@dataclass(frozen=True)
class Sample:
    """One run of the vote's first half, with the labels and folds of its words."""

    source: str
    state: str
    manuscript: Manuscript
    truths: list[str]
    features: Features
    word_labels: Array
    candidate_labels: Array
    folds: Array


def samples(shared: Path, jobs: int) -> Iterator[Sample]:
    """Every training manuscript in every state."""
    whole, narrow = corpus_index(shared), corpus_index(shared, without="Midrash")
    large = corpus_index(shared, ("2024", "2015"))
    for source in MANUSCRIPTS:
        pages, truths = training_pages(shared, source)
        for state, changed in _states(source, pages, truths):
            index = narrow if "no Midrash" in state else large if "large" in state else whole
            if "small corpus" in state:
                index = _excerpts(changed, whole)
            yield sample_of(source, state, changed, truths, index, jobs)


def training_pages(shared: Path, source: str) -> tuple[list[Page], dict[str, list[str]]]:
    """The whole manuscript as read, and the true lines of its training pages."""
    folder = shared / "data" / "manuscripts" / source
    pages = read_pages([folder / "htr"])[0]
    return pages, _truths(pages, read_pages([folder / "train"])[0])


def _excerpts(pages: list[Page], index: Index) -> Index:
    """A corpus of only the passages that the pages copy, as a user with one edition has."""
    found = gather(manuscript_of(pages), index, 1).found
    best = found.place[found.left[:, 0] + found.right[:, 0] > 100, 0]
    starts = index.parts.layout.segments
    segments = [
        Segment(str(n), "", index.text(*starts[n : n + 2].tolist()))
        for n in np.unique(index.segment_at(found.origins[best]))
    ]
    return index_books([Book("excerpts", (), segments, "excerpts")])


def _truths(read: list[Page], transcribed: list[Page]) -> dict[str, list[str]]:
    truths = {page.name: [line.original for line in page.lines] for page in transcribed}
    for page in read:
        # Where no volunteer got to a page, its "transcription" is the machine's own reading.
        if truths.get(page.name) == [line.original for line in page.lines]:
            del truths[page.name]
    return truths


def _states(
    source: str, whole: list[Page], truths: dict[str, list[str]]
) -> Iterator[tuple[str, list[Page]]]:
    chance = random.Random(source)
    read = [page for page in whole if page.name in truths]

    def mixed(share: float) -> list[Page]:
        return [
            _rewritten(
                p,
                [
                    _mix(line.original, t, share, chance)
                    for line, t in zip(p.lines, truths[p.name], strict=True)
                ],
            )
            for p in read
        ]

    def misread(rate: float) -> list[Page]:
        recogniser = _Recogniser(rate, chance)
        return [_rewritten(page, recogniser.transcribe(truths[page.name])) for page in some]

    perfect = mixed(1.0)
    some = chance.sample(read, min(len(read), 40))
    yield "as read", whole
    yield "perfect", perfect
    yield "partly corrected", mixed(0.75)
    yield "large corpus", read
    yield "perfect, large corpus", perfect[-40:]
    if source != "paris":
        yield "no Midrash", read
        yield "perfect, no Midrash", perfect[-40:]
    for state, pages in (("small corpus", read), ("perfect, small corpus", perfect)):
        yield from ((state, pages[start:end]) for start, end in ((4, 6), (6, 8), (8, 20)))
    for rate in (0.012, 0.035, 0.09):
        yield "made-up noise", misread(rate)
    for state, pages in (("a few pages", read), ("a few perfect pages", perfect)):
        start = 0
        while start < min(len(pages), 75):
            size = chance.choice((1, 1, 1, 2, 4, 8))
            yield state, pages[start : start + size]
            start += size


def _rewritten(page: Page, texts: list[str]) -> Page:
    return replace(
        page, lines=tuple(replace(a, original=b) for a, b in zip(page.lines, texts, strict=True))
    )


def _mix(read: str, truth: str, share: float, chance: random.Random) -> str:
    """The line with `share` of its wrong spans put right."""
    if not fold(truth):
        return read
    old, new = read.split(), _bare(truth).split()
    words, start, other = [], 0, 0
    for block in Levenshtein.opcodes(old, new).as_matching_blocks():
        words += new[other : block.b] if chance.random() < share else old[start : block.a]
        start, other = block.a + block.size, block.b + block.size
        words += old[block.a : start]
    return " ".join(words)


def _bare(truth: str) -> str:
    return truth.translate(dict.fromkeys(map(ord, "[](){}<>/")))


class _Recogniser:
    """A recogniser with confusions of its own, and better and worse pages and lines."""

    def __init__(self, rate: float, chance: random.Random) -> None:
        self._random = np.random.default_rng(chance.getrandbits(32))
        rates = generic_rates()
        rates *= self._random.lognormal(0, 1.2, rates.shape)
        rates[:, NOTHING] *= self._random.lognormal(0.3, 0.8)
        rates[:SYMBOLS, :SYMBOLS] *= np.where(generic_rates() > 1e-3, 1, 0.4)[:SYMBOLS, :SYMBOLS]
        np.fill_diagonal(rates, 0)
        self._rates = rates * rate / rates[:SYMBOLS, :SPECIAL].sum(1).mean()

    def transcribe(self, lines: list[str]) -> list[str]:
        page = self._random.lognormal(-0.1, 0.4)
        return [self._line(_bare(line), page * self._random.lognormal(-0.1, 0.4)) for line in lines]

    def _line(self, line: str, noise: float) -> str:
        read, burst = "", 1.0
        for character in "".join(key_of(c) or c for c in line):
            if character not in ALPHABET:
                read += character
                continue
            rates = self._rates[ALPHABET.index(character), :SPECIAL]
            odds = (
                np.concatenate([rates, self._rates[NOTHING, :SYMBOLS] / 2]).cumsum() * noise * burst
            )
            error = int(np.searchsorted(odds, self._random.random()))
            read += (*ALPHABET, "", *(character + stray for stray in ALPHABET), character)[error]
            burst = 3.0 if error < len(odds) else 0.85
        return " ".join(read.split())


def sample_of(
    source: str,
    state: str,
    pages: list[Page],
    truths: dict[str, list[str]],
    index: Index,
    jobs: int,
    ablation: Ablation = NOTHING_LEFT_OUT,
) -> Sample:
    """Compute the pages' features and labels, keeping only the candidates whose label is known."""
    manuscript = manuscript_of(pages)
    stream = manuscript.stream
    features = compute_features(
        manuscript,
        gather(manuscript, index, jobs, None, ablation),
        VoteInputs(ablation=ablation),
        jobs,
    )
    lines = [truth for page in pages for truth in truths.get(page.name, [""] * len(page.lines))]
    word_labels, candidate_labels = label(stream, manuscript.words, features.candidates, lines)
    known = candidate_labels != UNKNOWN
    features = features._replace(
        candidates=features.candidates.where(known),
        of_candidates={
            name: column[known].astype(np.float32)
            for name, column in features.of_candidates.items()
        },
        ctc_gains=features.ctc_gains[known],
        logit_offset=features.logit_offset[known],
    )
    folds = np.repeat([int(page.name) // 2 % FOLDS for page in pages], np.diff(stream.pages))
    return Sample(
        source, state, manuscript, lines, features, word_labels, candidate_labels[known], folds
    )
