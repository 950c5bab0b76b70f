"""What a profile's corrected lines teach the vote."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array
from hagaha.page import Line, Page
from hagaha.profile import Profile
from hagaha.reuse.lattice.candidates import Candidates, Row, candidates_of
from hagaha.reuse.lattice.differences import differences
from hagaha.reuse.lattice.noise import Slips, count_slips
from hagaha.reuse.manuscript import Manuscript, Stream, manuscript_of
from hagaha.text.codes import pack_key
from hagaha.text.tokens import words_of

_SLIP_WEIGHT = 2.0
"""A slip that a person saw counts for more than one that the lattice supposes."""
_CONFIRMED, _REFUTED, _MOST = 1.0, 0.7, 2.0

Change = tuple[tuple[int, ...], tuple[int, ...]]


class ProfileStats(NamedTuple):
    """The slips, the scribe's text as packed words, which words were changed or kept, and the lines."""

    slips: Slips
    text: Array
    changed: Counter[Change]
    kept: Counter[int]
    read: Manuscript
    written: list[str]

    def nudges(self, stream: Stream, rivals: Candidates) -> Array:
        """Log-odds for a change that a person has made before, and against one to a word left alone."""
        words, nudges = stream.words.tolist(), np.zeros(len(rivals.first))
        for c, (first, width, phrase) in enumerate(
            zip(*(column.tolist() for column in rivals[:3]), strict=True)
        ):
            old = tuple(words[first : first + width])
            changed = self.changed.get((old, tuple(word for word in phrase if word)), 0)
            kept = self.kept.get(old[0], 0) if width == 1 else 0
            if changed or kept:
                nudges[c] = _CONFIRMED * np.log1p(changed) - _REFUTED * np.log1p(kept)
        return np.clip(nudges, -_MOST, _MOST)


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
    slips, _ = count_slips(stream, candidates_of(rows), np.ones(len(rows)))
    weighted = Slips(_SLIP_WEIGHT * slips.made, _SLIP_WEIGHT * slips.chances)
    return ProfileStats(
        weighted,
        np.array([pack_key(key) for key in text], np.int64),
        changed,
        kept,
        manuscript,
        [written for _, written in profile.pairs],
    )
