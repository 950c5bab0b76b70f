"""One word's candidates while they are proposed, each with a first guess at its gain."""

from typing import NamedTuple

from hagaha.compiled import Array, inner
from hagaha.reuse.lattice.candidates import CROPPED, INSERTED, LEXICON, MARKED, MENDED, UNCHANGED
from hagaha.reuse.lattice.channel import GENERIC, SPAN, Edit, edit_cost, span_of, write_phrase
from hagaha.reuse.lattice.near_words import Words, log_frequency
from hagaha.reuse.manuscript import GUARDED, JOINABLE, Stream
from hagaha.text.codes import CUT, shape_of, unmarked

ROOM = 160


class Shortlist(NamedTuple):
    """One word's candidates while they gather: rows of phrase, width, source; their gains; scratch."""

    rows: Array
    gains: Array
    size: Array
    phrase: Array
    symbols: Array
    near: Array
    scores: Array
    edit: Edit


@inner
def append(
    gathered: Shortlist, width: int, a: int, b: int, c: int, source: int, gain: float
) -> None:
    if gathered.size[0] < ROOM:
        row = gathered.rows[gathered.size[0]]
        row[0], row[1], row[2], row[SPAN], row[SPAN + 1] = a, b, c, width, source
        gathered.gains[gathered.size[0]] = gain
        gathered.size[0] += 1


@inner
def add(
    stream: Stream,
    known: Words,
    word: int,
    width: int,
    a: int,
    b: int,
    c: int,
    source: int,
    bonus: float,
    gathered: Shortlist,
) -> bool:
    """Offer a reading, with a first guess at its gain. True if it is new."""
    if word + width > len(stream.words):
        return False
    # With a word that it leaves as it is, a candidate would be the rival of its own shorter form.
    if width > 1 and b and a == stream.words[word]:
        return False
    if width > 1 and b and (c if c else b) == stream.words[word + width - 1]:
        width, b, c = width - 1, b if c else 0, 0
    own, single = stream.words[word], width == 1 and b == 0
    # The end of a cut word stays as it was read, so its letters must stay in their places.
    if max(a, b, c) >= CUT and not (single and own >= CUT and shape_of(a) == shape_of(own)):
        return False
    if single and unmarked(a) == unmarked(own):
        if a == own or unmarked(own) != own or source in (LEXICON, MENDED):
            return False
        source |= MARKED
    elif width == 1 and b and own in (a, c if c else b):
        source |= INSERTED
    for i in range(gathered.size[0]):
        row = gathered.rows[i]
        if row[0] == a and row[1] == b and row[2] == c and row[SPAN] == width:
            if not row[SPAN + 1] & UNCHANGED:
                row[SPAN + 1] |= source
            if source & CROPPED:
                gathered.gains[i] = max(gathered.gains[i], 0.0)
            return False
    gain, same = bonus, width > 1
    phrase = gathered.phrase
    phrase[0], phrase[1], phrase[2] = a, b, c
    for i in range(width):
        if i and stream.flags[word + i] & (JOINABLE | GUARDED) != JOINABLE:
            return False
        gain -= log_frequency(known, stream.words[word + i])
        same &= unmarked(phrase[i]) == unmarked(stream.words[word + i])
    if same:
        return False
    for part in phrase:
        gain += log_frequency(known, part) if part else 0.0
    read, edges = span_of(stream, word, width)
    size = write_phrase(phrase, read, gathered.edit.written)
    gain -= 0.8 * edit_cost(GENERIC, size, read, edges, 0.0, gathered.edit)
    append(gathered, width, a, b, c, source, max(gain, 0.0) if source & CROPPED else gain)
    return True
