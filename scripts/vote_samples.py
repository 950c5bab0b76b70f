"""The vote's features for each training text, with their labels."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from hagaha.compiled import Array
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
from hagaha.text.folding import fold
from scripts.corpora import corpus_index
from scripts.vote_texts import Text

_CORPORA = {"no Midrash": (("2024",), "Midrash"), "large": (("2024", "2015"), "")}


@dataclass(frozen=True)
class Sample:
    """One run of the vote's first half, with each line's truth and the labels that follow from it."""

    source: str
    state: str
    errors_of: str
    manuscript: Manuscript
    truths: list[str]
    features: Features
    word_labels: Array
    candidate_labels: Array


def samples(
    shared: Path, texts: Iterable[Text], jobs: int, ablation: Ablation = NOTHING_LEFT_OUT
) -> Iterator[Sample]:
    @cache
    def index_for(corpus: str) -> Index:
        return corpus_index(shared, *_CORPORA.get(corpus, (("2024",), "")))

    for text in texts:
        if not any(fold(line.original) for page in text.pages for line in page.lines):
            continue
        index = index_for(text.corpus)
        if text.edition:
            index = index_books([Book("edition", (), [Segment("1", "", text.edition)], "edition")])
        elif text.corpus == "small":
            index = _excerpts(text.pages, index)
        yield _sample_of(text, index, jobs, ablation)


def _excerpts(pages: list[Page], index: Index) -> Index:
    """A corpus of only the passages that the pages copy, as a user with one edition has."""
    found = gather(manuscript_of(pages), index, 1).found
    best = found.place[found.left[:, 0] + found.right[:, 0] > 100, 0]
    starts = index.parts.layout.segments
    segments = [
        Segment(str(n), "", index.text(*starts[n : n + 2].tolist()))
        for n in np.unique(index.segment_at(np.append(found.origins[best], 0)))
    ]
    return index_books([Book("excerpts", (), segments, "excerpts")])


def _sample_of(text: Text, index: Index, jobs: int, ablation: Ablation) -> Sample:
    """Compute the pages' features and labels, keeping only the candidates whose label is known."""
    manuscript = manuscript_of(text.pages)
    features = compute_features(
        manuscript,
        gather(manuscript, index, jobs, None, ablation),
        VoteInputs(transcriptions=text.others, ablation=ablation),
        jobs,
    )
    lines = [
        truth
        for page in text.pages
        for truth in text.truths.get(page.name, [""] * len(page.lines))[: len(page.lines)]
    ]
    word_labels, candidate_labels = label(
        manuscript.stream, manuscript.words, features.candidates, lines
    )
    known = candidate_labels != UNKNOWN
    features = features._replace(
        candidates=features.candidates.where(known),
        of_candidates={name: column[known] for name, column in features.of_candidates.items()},
        ctc_gains=features.ctc_gains[known],
        logit_offset=features.logit_offset[known],
        verdicts=features.verdicts[known],
        vetoed=features.vetoed[known],
    )
    return Sample(
        text.source,
        text.state,
        text.errors_of,
        manuscript,
        lines,
        features,
        word_labels,
        candidate_labels[known],
    )
