"""Error counts and word statistics from a profile's corrected lines."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array
from hagaha.page import Line, Page
from hagaha.profile import Profile
from hagaha.reuse.lattice.candidates import Candidates, Row, candidates_of
from hagaha.reuse.lattice.differences import differences
from hagaha.reuse.lattice.noise import ErrorCounts, count_errors
from hagaha.reuse.manuscript import Manuscript, Stream, manuscript_of
from hagaha.text.codes import pack_key
from hagaha.text.tokens import words_of

_ERROR_WEIGHT = 2.0
"""An error that a person corrected counts for more than one inferred from the lattice."""
_CONFIRMED, _REFUTED, _MOST = 1.0, 0.7, 2.0

Change = tuple[tuple[int, ...], tuple[int, ...]]


class ProfileStats(NamedTuple):
    """Confusion counts, the corrected `text` as packed words, and counts of words changed or kept.

    `manuscript` holds the lines as recognised, and `written` their corrections.
    """

    errors: ErrorCounts
    text: Array
    changed: Counter[Change]
    kept: Counter[int]
    manuscript: Manuscript
    written: list[str]

    def logit_offsets(self, stream: Stream, candidates: Candidates) -> Array:
        """Log-odds for a change that a person has made before, and against one to a word left alone."""
        words, logit_offsets = stream.words.tolist(), np.zeros(len(candidates.first))
        for c, (first, width, phrase) in enumerate(
            zip(*(column.tolist() for column in candidates[:3]), strict=True)
        ):
            old = tuple(words[first : first + width])
            changed = self.changed.get((old, tuple(word for word in phrase if word)), 0)
            kept = self.kept.get(old[0], 0) if width == 1 else 0
            if changed or kept:
                logit_offsets[c] = _CONFIRMED * np.log1p(changed) - _REFUTED * np.log1p(kept)
        return np.clip(logit_offsets, -_MOST, _MOST)


def profile_stats_of(profile: Profile) -> ProfileStats:
    manuscript = manuscript_of([Page("", tuple(Line("", read) for read, _ in profile.pairs))])
    _, _, words, stream = manuscript
    rows: list[Row] = []
    text: list[str] = []
    for (_, written), start, end in zip(
        profile.pairs, stream.lines, stream.lines[1:], strict=False
    ):
        keys = [word.key for word in words_of(written)]
        rows += differences([word.key for word in words[start:end]], keys, int(start), 0)
        text += keys
    read = stream.words.tolist()
    changed = Counter(
        (tuple(read[first : first + width]), phrase) for first, width, phrase, _ in rows
    )
    kept = Counter(read) - Counter(word for old, _ in changed.elements() for word in old)
    errors, _ = count_errors(stream, candidates_of(rows), np.ones(len(rows)))
    weighted = ErrorCounts(_ERROR_WEIGHT * errors.made, _ERROR_WEIGHT * errors.chances)
    return ProfileStats(
        weighted,
        np.array([pack_key(key) for key in text], np.int64),
        changed,
        kept,
        manuscript,
        [written for _, written in profile.pairs],
    )
