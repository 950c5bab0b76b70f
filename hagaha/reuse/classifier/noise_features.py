"""Signs of how well the recogniser reads: near each word, on its page, and in the whole manuscript."""

import numpy as np

from hagaha.compiled import Array
from hagaha.reuse.classifier.model import Columns
from hagaha.reuse.classifier.span_features import SpanFeatures
from hagaha.reuse.lattice.candidates import Candidates
from hagaha.reuse.manuscript import FIRST, GUARDED, LAST, Stream

_NEAR, _ON_PAGE = 10, 300
"""Words on each side. A page may be a whole book, so it has a limit too."""
_MUCH_COMMONER = 3.0


def pages_of(stream: Stream) -> Array:
    """The number of each word's page."""
    return np.repeat(np.arange(len(stream.pages) - 1), np.diff(stream.pages))


def noise_levels(
    stream: Stream, phrases: SpanFeatures, candidates: Candidates, columns: Columns, place: Columns
) -> Columns:
    """For each word, the rates of several signs among the other words.

    The lattice takes a scribe's spellings for errors too. So its changes are counted by kind, and the
    trees learn which kinds speak of the machine.
    """
    size, read = len(stream.words), phrases.read
    probability = np.exp(columns["logprob"])

    def changes(kind: Array) -> Array:
        return np.minimum(np.bincount(candidates.first, probability * kind, size), 1)

    def edits(*kinds: str) -> Array:
        return np.sum([columns[kind] for kind in kinds], axis=0)

    slip = (columns["corpus_count_gain"] > _MUCH_COMMONER) & (columns["read_count_gain"] >= 0)
    spelling = edits("mater_added", "mater_removed", "sound_alike", "letter_form", "vav_for_yod")
    inside = (stream.flags & (FIRST | LAST | GUARDED) == 0) & (phrases.marked[read] == 0)
    lone, unknown = phrases.times_read[read] == 1, inside & (phrases.stem[read] == 0)
    signs = {
        "misread": changes(slip & (columns["look_alike"] == columns["edits"])),
        "garbled": changes(slip & (spelling + columns["look_alike"] < columns["edits"])),
        "cropped": changes(columns["added_at_edge"] > 0),
        "respelled": changes(spelling == columns["edits"]),
        "unknown": unknown & lone,
        "unusual": inside & (phrases.in_corpus[read] == 0) & ~lone,
        "impossible": inside & lone & (phrases.impossible[read] > 0),
        "witnessed": place["trust"],
        "contradicted": place["trust"] * (1 - place["as_read_exact"] - place["as_read_loose"]),
        "marks": phrases.marked[read] > 0,
    }
    words, pages = np.arange(size), pages_of(stream)
    low = np.maximum(words - _ON_PAGE, stream.pages[pages])
    high = np.minimum(words + _ON_PAGE + 1, stream.pages[pages + 1])
    scales = {
        "near": (np.maximum(words - _NEAR, low), np.minimum(words + _NEAR + 1, high)),
        "on_page": (low, high),
        "overall": (np.zeros(1, int), np.full(1, size)),
    }
    found = {}
    for name, sign in signs.items():
        totals = np.append(0, np.cumsum(sign, dtype=float))
        for scale, (start, end) in scales.items():
            others = np.maximum(totals[end] - totals[start] - sign, 0)
            found[f"{name}_{scale}"] = np.log((others + 0.2) / (end - start + 20), dtype=np.float32)
    return found | {"words_read": np.full(size, np.log(min(size, 5000)), np.float32)}
