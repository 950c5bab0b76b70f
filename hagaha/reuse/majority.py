"""The published vote (Miller et al.): each well-matching witness has one vote for each token."""

from collections import Counter

import numpy as np
from rapidfuzz.distance import Levenshtein

from hagaha.reuse.classifier.model import Probabilities
from hagaha.reuse.lattice.candidates import WITNESS, Candidates, candidates_of
from hagaha.reuse.lattice.channel import SPAN
from hagaha.reuse.manuscript import GUARDED, JOINABLE, Stream
from hagaha.reuse.witnesses.align import Alignments, shares_word, witness_span
from hagaha.text.codes import CUT, spell

LEAST_RATIO = 0.6
LEAST_SIMILARITY = 0.5
"""The paper gives neither threshold: for a witness's match with the line, and with the token."""


def majority(stream: Stream, witnesses: Alignments) -> tuple[Candidates, Probabilities]:
    """The witnesses' readings, each with its share of the votes. A tie leaves the word as it is."""
    size = len(stream.words)
    stays, rows, shares = np.ones(size), [], []
    voting = (witnesses.ratio >= LEAST_RATIO) & (witnesses.size > 0)
    for word in np.flatnonzero(voting.any(1) & (stream.flags & GUARDED == 0)).tolist():
        own = (1, (int(stream.words[word]),))
        votes = Counter(
            _witness_reading(stream, witnesses, word, k) or own
            for k in np.flatnonzero(voting[word]).tolist()
        )
        stays[word] = votes[own] / votes.total()
        for (width, phrase), count in votes.items():
            if (width, phrase) != own:
                rows.append((word, width, phrase, WITNESS))
                shares.append(count / votes.total())
    candidates = candidates_of(rows)
    for offset in range(1, SPAN):
        wide = candidates.width > offset
        np.minimum.at(stays, candidates.first[wide] + offset, 1 - np.array(shares)[wide])
    return candidates, Probabilities(stays, np.array(shares))


def _witness_reading(
    stream: Stream, witnesses: Alignments, word: int, k: int
) -> tuple[int, tuple[int, ...]] | None:
    """How many words the witness replaces from here, and with what; None if it cannot say."""
    if word and shares_word(witnesses, word, k):
        return None
    last = word
    while last + 1 < len(stream.words) and shares_word(witnesses, last + 1, k):
        last += 1
        if stream.flags[last] & (JOINABLE | GUARDED) != JOINABLE:
            return None
    start, end = witness_span(witnesses, word, last, k)
    phrase = tuple(witnesses.quoted[start:end].tolist())
    fits = last - word < SPAN and len(phrase) <= SPAN and max(phrase, default=CUT) < CUT
    read = "".join(map(spell, stream.words[word : last + 1].tolist()))
    similar = (
        Levenshtein.normalized_similarity(read, "".join(map(spell, phrase))) >= LEAST_SIMILARITY
    )
    return (last + 1 - word, phrase) if fits and similar else None
