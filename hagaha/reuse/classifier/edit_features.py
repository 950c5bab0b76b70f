"""What kinds of difference lie between a candidate and the machine's reading."""

import numpy as np

from hagaha.compiled import Array, inner, kernel
from hagaha.reuse.lattice.candidates import Candidates
from hagaha.reuse.lattice.channel import GENERIC, edit_steps, new_edit, span_of, write_phrase
from hagaha.reuse.manuscript import Stream
from hagaha.text.codes import ALPHABET, IS_PREFIX, MARK, MEDIAL, SPACE, VAV, YOD
from hagaha.text.confusions import NOTHING, SPECIAL

KINDS = (
    "look_alike",
    "other_letter",
    "vav_for_yod",
    "sound_alike",
    "letter_form",
    "mater_added",
    "mater_removed",
    "letter_added",
    "letter_removed",
    "double_removed",
    "space_added",
    "space_removed",
    "geresh",
    "added_at_edge",
)
NAMES = (
    *KINDS,
    "edits",
    "at_word_start",
    "at_word_end",
    "prefix_letter",
    "generic_cost",
    "main_cost",
    "main_written",
    "main_read",
    "main_position",
    "main_kind",
)
"""The main edit is the costliest. Its position is 0 at a word's start, 2 at its end, and else 1."""
_KINDS = len(KINDS)


def _kind(written: int, read: int) -> str:
    lone = min(written, read)
    if MARK in (written, read):
        return "geresh"
    if SPACE in (written, read):
        return "space_added" if written == SPACE else "space_removed"
    if read == SPECIAL:
        return "added_at_edge"
    if read == NOTHING:
        return "mater_added" if lone in (VAV, YOD) else "letter_added"
    if written >= NOTHING:
        plain = "double_removed" if written == SPECIAL else "letter_removed"
        return "mater_removed" if lone in (VAV, YOD) else plain
    pair = {ALPHABET[written], ALPHABET[read]}
    if pair == {"ו", "י"}:
        return "vav_for_yod"
    if any(pair <= set(group) for group in ("םן", "אהי", "סש", "אע", "הו")):
        return "sound_alike"
    if MEDIAL[written] == MEDIAL[read]:
        return "letter_form"
    return "look_alike" if GENERIC[written, read] < 7 else "other_letter"


_KIND = np.array(
    [[KINDS.index(_kind(w, r)) for r in range(SPECIAL + 1)] for w in range(SPECIAL + 1)]
)
_IS_PREFIX = np.append(IS_PREFIX, [False, False])


@inner
def _is_gap(symbol: int) -> bool:
    return symbol >= NOTHING or symbol == MARK


@kernel
def describe_edits(stream: Stream, candidates: Candidates) -> Array:
    """A row for each candidate and a column for each of `NAMES`."""
    found, edit = np.zeros((len(candidates.first), _KINDS + 10), np.float32), new_edit()
    for c in range(len(found)):
        read, edges = span_of(stream, candidates.first[c], candidates.width[c])
        steps = edit_steps(
            GENERIC, write_phrase(candidates.phrase[c], read, edit.written), read, edges, edit
        )
        at_start, trailing = True, 0
        for i in range(len(steps)):
            written, seen = steps[i, 0], steps[i, 1]
            if written == seen:
                found[c, _KINDS + 2] += trailing * (written == SPACE)
                at_start, trailing = written == SPACE, trailing * (written == MARK)
                continue
            found[c, _KIND[written, seen]] += 1
            found[c, _KINDS] += 1
            found[c, _KINDS + 1] += at_start
            plain = _IS_PREFIX[written] or _is_gap(written)
            found[c, _KINDS + 3] += at_start and plain and (_IS_PREFIX[seen] or _is_gap(seen))
            found[c, _KINDS + 4] += GENERIC[written, seen]
            trailing += 1
            if GENERIC[written, seen] > found[c, _KINDS + 5]:
                at_end = i + 1 == len(steps) or steps[i + 1, 0] == SPACE
                found[c, _KINDS + 5] = GENERIC[written, seen]
                found[c, _KINDS + 6], found[c, _KINDS + 7] = written, seen
                found[c, _KINDS + 8] = 0 if at_start else 1 + at_end
                found[c, _KINDS + 9] = _KIND[written, seen]
        found[c, _KINDS + 2] += trailing
    return found
