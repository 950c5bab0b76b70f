"""Pseudo-labels for self-training: the parts of a recognised line of which the vote is confident."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from hagaha.compiled import cores
from hagaha.htr.fusion import character_probabilities
from hagaha.index.store import Index
from hagaha.page import Line, Page, Token
from hagaha.pipeline.stages import Stages
from hagaha.reuse.ablation import Ablation
from hagaha.reuse.inputs import VoteInputs
from hagaha.reuse.manuscript import manuscript_of
from hagaha.reuse.witnesses.gather import gather
from hagaha.settings import Settings
from hagaha.text.codes import spell_all
from hagaha.text.folding import MAQAF, fold
from hagaha.text.tokens import is_point, key_of, words_of

SURE = 0.9
"""The least probability of a pseudo-labelled word. Chosen on other pages than the benchmark measures."""
CORPUS_ONLY = Ablation(own_witnesses=False)
"""A misreading that recurs would otherwise be its own witness."""

_SHORTEST_RUN = 3
_SURE_MARK = 0.9
_LEAST_SUPPORT = 20
"""How well a witness must match around a word: about as five letters do."""
_PUNCTUATION = frozenset(f".,:;{MAQAF}\u05c3'\u05f3")
_DOUBT = "\0"
_DOUBTS = re.compile(f"{_DOUBT}[ {_DOUBT}]*{_DOUBT}")


@dataclass(frozen=True, slots=True)
class Label:
    """A line's confident spans in logical order. Between each two lies something doubtful.

    So a line that begins or ends in doubt has an empty first or last span.
    """

    spans: tuple[str, ...] = ("", "")

    @property
    def words(self) -> int:
        return sum(len(fold(span).split()) for span in self.spans)

    @property
    def whole(self) -> bool:
        return len(self.spans) == 1 and self.words > 0


def pseudo_labels(pages: Sequence[Page], index: Index) -> list[Label]:
    """A label for each line of pages that were read with beams and matrices."""
    stages = Stages(Settings(lm="ngram"), index)
    voted = stages.corrector(VoteInputs(ablation=CORPUS_ONLY)).correct(stages.rescored(pages))
    lines = [line for page in voted for line in page.lines]
    pointed = [any(map(is_point, token.original)) for line in lines for token in line.tokens]
    return [label_of(line, points=2 * sum(pointed) > len(pointed)) for line in lines]


def label_of(line: Line, *, points: bool = False) -> Label:
    """The words that the vote is sure of, changed or not.

    If witnesses know less than half of the line, only runs of words that they know count.
    Without `points`, vowels and accents are taken for recognition errors and dropped.
    """
    words = [token for token in line.tokens if token.text]
    runs = [list(run) for backed, run in groupby(words, _is_backed) if backed]
    trusted = set(line.tokens)
    if 2 * sum(map(len, runs)) < len(words):
        trusted = {token for run in runs if len(run) >= _SHORTEST_RUN for token in run}
    if not words or not trusted:
        return Label()
    marks, parts, position = _confident_marks(line), [], 0
    for token in line.tokens:
        parts += [
            marks[position : token.start],
            _spelling(token, points) if token in trusted else _DOUBT,
        ]
        position = token.end
    text = _DOUBTS.sub(_DOUBT, " ".join("".join([*parts, marks[position:]]).split()))
    return Label(tuple(text.split(_DOUBT)))


def _is_backed(token: Token) -> bool:
    return any(a.witnesses for a in token.alternatives if a.text == token.text)


def _spelling(token: Token, points: bool) -> str:
    if token.probability < SURE or any(word.guarded for word in words_of(token.text)):
        return _DOUBT
    kept = (c for c in token.text if key_of(c) or c == " " or (points and is_point(c)))
    return "".join(kept)


def _confident_marks(line: Line) -> str:
    """The reading with only its spaces and its clear punctuation, which witnesses cannot confirm."""
    return "".join(
        c if c == " " or (c in _PUNCTUATION and sure >= _SURE_MARK) else _DOUBT
        for c, sure in zip(line.original, character_probabilities(line), strict=True)
    )


class Agreement(NamedTuple):
    """For each line: its words as read, and how many of them a witness has, letter for letter."""

    words: list[int]
    attested: list[int]


def agreement(pages: Sequence[Page], index: Index) -> Agreement:
    """Compare the uncorrected reading with the corpus. Neither the vote nor CTC scores are used."""
    manuscript = manuscript_of(pages)
    stream, attested = manuscript.stream, np.zeros(len(manuscript.words), bool)
    if manuscript.words:
        found = gather(manuscript, index, cores(), ablation=CORPUS_ONLY).found
        read, quoted = (list(map(fold, spell_all(words))) for words in (stream.words, found.quoted))
        aligned = (found.place >= 0) & (found.size == 1)
        for word, k in np.argwhere(aligned & (found.left + found.right >= _LEAST_SUPPORT)):
            attested[word] |= quoted[found.place[word, k]] == read[word]
    spans = list(pairwise(stream.lines.tolist()))
    return Agreement([b - a for a, b in spans], [int(attested[a:b].sum()) for a, b in spans])
