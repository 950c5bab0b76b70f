"""Whether a difference recurs like a scribe's habit, or is scattered like a recogniser's error."""

from collections.abc import Callable

import numpy as np

from hagaha.compiled import Array
from hagaha.index.tables import distinct_of
from hagaha.reuse.classifier.model import Columns
from hagaha.reuse.classifier.span_features import SpanFeatures
from hagaha.text.confusions import SIZE


def _groups(*parts: Array) -> Array:
    """A number for each row, the same for rows that are equal in all `parts`."""
    keys = np.zeros(len(parts[0]), np.int64)
    for part in parts:
        keys = (keys * 1_000_003 + part.astype(np.int64)) & (1 << 62) - 1
    return distinct_of(keys)[1]


def _totals(groups: Array, values: Array) -> Array:
    return np.bincount(groups, values)[groups]


def of_changes(phrases: SpanFeatures, ids: Array, replaced: Array, columns: Columns) -> Columns:
    """How often the lattice wants the same change elsewhere. What recurs may be the scribe's."""
    probability = np.exp(columns["logprob"], dtype=float)

    def elsewhere(*parts: Array) -> Array:
        return np.log(np.maximum(_totals(_groups(*parts), probability) - probability, 0) + 0.1)

    same = elsewhere(*ids.T, *replaced.T)
    # Some scribes write של, or another short word, as a prefix of whatever follows.
    parted = (ids[:, 1] > 0) & (replaced[:, 1] == 0)
    prefixed = elsewhere(ids[:, 0], parted) - np.log(phrases.times_read[ids[:, 0]] + 1)
    return {
        "elsewhere": same,
        "elsewhere_of_new": same - columns["read_count"],
        "elsewhere_of_old": same - columns["old_read_count"],
        "prefix_habit": np.where(parted, prefixed, -20),
    }


def of_edits(phrases: SpanFeatures, replaced: Array, pages: Array, columns: Columns) -> Columns:
    """What the lattice finds of each candidate's main edit in other words.

    A scribe who makes it in a word makes it there nearly always, and at one position. A recogniser
    mostly reads the same word right, makes the reverse edit too, and gives words that nobody knows.
    """
    probability, size = np.exp(columns["logprob"], dtype=float), len(phrases.read) + 100
    written, read = columns["main_written"], columns["main_read"]

    def in_other_words(*parts: Array) -> Callable[[Array], Array]:
        group, own = _groups(*parts), _groups(*parts, replaced[:, 0])
        return lambda values: np.maximum(_totals(group, values) - _totals(own, values), 0)

    anywhere, here = (
        in_other_words(written, read),
        in_other_words(written, read, columns["main_position"]),
    )
    old, new = (
        np.maximum(np.exp(columns[name]) - 0.3, 0) for name in ("old_read_count", "read_count")
    )
    telling = probability * (old + new > 0.5)
    consistent = telling * old / np.maximum(old + new, 0.5)
    unknown = probability * (columns["old_corpus_count"] < -4)
    pairs = written.astype(int) * SIZE + read.astype(int)
    reverse = np.bincount(pairs, probability, SIZE * SIZE)[pairs % SIZE * SIZE + pairs // SIZE]
    made, made_here = anywhere(probability), here(probability)
    of_kind = in_other_words(columns["main_kind"])
    return {
        "edit_count": np.log(made + 0.1),
        "edit_rate": np.log((made + 0.1) / size),
        "edit_share": np.log((made + 0.1) / (probability.sum() + 3)),
        "edit_rate_here": np.log((made_here + 0.1) / size),
        "edit_share_here": (made_here + 0.4) / (made + 1),
        "edit_reversed": np.log((reverse + 0.5) / (made + 0.5)),
        "edit_consistency": (here(consistent) + 0.3) / (here(telling) + 1),
        "edit_unknown_rate": np.log((anywhere(unknown) + 0.1) / size),
        "edit_unknown_share": (anywhere(unknown) + 0.5) / (made + 1),
        "edit_on_page": np.log(in_other_words(written, read, pages)(probability) + 0.1),
        "kind_rate": np.log((of_kind(probability) + 0.3) / size),
        "kind_consistency": (of_kind(consistent) + 0.3) / (of_kind(telling) + 1),
    }
