"""Generating the candidate readings for each span of the manuscript."""

import numpy as np

from hagaha.compiled import Array, in_ranges, inner, kernel
from hagaha.reuse.lattice.candidates import (
    BROKEN,
    FILLER,
    LEXICON,
    MARKED,
    MENDED,
    ORIGINAL,
    WITNESS,
    Candidates,
    from_table,
)
from hagaha.reuse.lattice.channel import GENERIC, SPAN, edit_steps, new_edit, span_of, write_phrase
from hagaha.reuse.lattice.near_words import Words, best_near, count_in, log_frequency
from hagaha.reuse.lattice.shortlist import ROOM, Shortlist, add, append
from hagaha.reuse.manuscript import GUARDED, JOINABLE, LAST, Stream
from hagaha.reuse.witnesses.align import Alignments, omitted_before, shares_word, witness_span
from hagaha.text.codes import (
    CUT,
    HAS_FINAL,
    LONGEST,
    MARK,
    SPACE,
    VAV,
    YOD,
    abbreviates,
    begins,
    joined,
    length,
    pack,
    symbol_at,
    unmarked,
    with_mark,
)
from hagaha.text.confusions import NOTHING

_KEPT = 18
_LEAST_GAIN = -13.0
_LEAST_SUPPORT = 12
_MENDED_FROM = 3
_SUSPECT = -12.5
"""Words rarer than this are also tried with a space and a letter changed at once."""
_RUN_TOGETHER = 7
"""A rare word of this length may be three."""
_MARK_RARITY = 30
"""A word is tried with a mark unless it is this many times commoner without."""


def propose(
    stream: Stream, witnesses: Alignments, known: Words, near: Array, offered: Candidates, jobs: int
) -> Candidates:
    """The best candidates at each word: from witnesses, `near` words, respacing and `offered`."""
    offsets = np.searchsorted(offered.first, np.arange(len(stream.words) + 1))
    parts = in_ranges(
        _propose, len(stream.words), jobs, stream, witnesses, known, near, offered, offsets
    )
    return from_table(np.concatenate(parts))


@kernel
def _propose(
    start: int,
    stop: int,
    stream: Stream,
    witnesses: Alignments,
    known: Words,
    near: Array,
    offered: Candidates,
    offsets: Array,
) -> Array:
    gathered = Shortlist(
        np.empty((ROOM, SPAN + 2), np.int64),
        np.empty(ROOM),
        np.zeros(1, np.int64),
        np.zeros(SPAN, np.int64),
        np.empty(512, np.int8),
        np.empty(2, np.int64),
        np.empty(2),
        new_edit(),
    )
    rows = np.empty(((stop - start) * _KEPT, SPAN + 3), np.int64)
    size = 0
    for word in range(start, stop):
        gathered.size[0] = 0
        _unchanged(stream, known, word, gathered)
        if not stream.flags[word] & GUARDED:
            _from_witnesses(stream, witnesses, known, word, gathered)
            for other in near[word]:
                if other:
                    add(stream, known, word, 1, other, 0, 0, LEXICON, 0.0, gathered)
            _respaced(stream, known, word, gathered)
            _abbreviated(stream, witnesses, known, word, gathered)
            for row in range(offsets[word], offsets[word + 1]):
                a, b, c = offered.phrase[row, 0], offered.phrase[row, 1], offered.phrase[row, 2]
                add(
                    stream,
                    known,
                    word,
                    offered.width[row],
                    a,
                    b,
                    c,
                    offered.source[row],
                    8.0,
                    gathered,
                )
        for _ in range(_KEPT):
            best = 0
            for i in range(gathered.size[0]):
                best = i if gathered.gains[i] > gathered.gains[best] else best
            if gathered.gains[best] < _LEAST_GAIN:
                break
            for column in range(SPAN + 2):
                rows[size, column] = gathered.rows[best, column]
            rows[size, SPAN + 2], gathered.gains[best] = word, -np.inf
            size += 1
    return rows[:size].copy()


@inner
def _unchanged(stream: Stream, known: Words, word: int, gathered: Shortlist) -> None:
    own = stream.words[word]
    append(gathered, 1, own, 0, 0, ORIGINAL, np.inf)
    if stream.flags[word] & LAST and word + 1 < len(stream.words):
        following = stream.words[word + 1]
        whole = joined(own, following)
        if count_in(known.corpus, whole) or count_in(known.manuscript, whole):
            append(gathered, 2, whole, 0, 0, BROKEN, 1e3)
        if begins(following, own):
            append(gathered, 1, 0, 0, 0, FILLER, 1e3)


@inner
def _abbreviated(
    stream: Stream, witnesses: Alignments, known: Words, word: int, gathered: Shortlist
) -> None:
    """Offer the same letters with a geresh after the last, or gershayim before it."""
    own = stream.words[word]
    size = length(own)
    if size >= LONGEST or unmarked(own) != own:
        return
    for position in range(max(size - 1, 1), size + 1):
        marked = with_mark(own, position)
        usual = position == size and HAS_FINAL[symbol_at(own, size - 1)]
        usual |= _MARK_RARITY * count_in(known.corpus, marked) > count_in(known.corpus, own)
        usual |= _MARK_RARITY * count_in(known.manuscript, marked) > count_in(known.manuscript, own)
        if usual:
            add(stream, known, word, 1, marked, 0, 0, LEXICON | MARKED, 4.0, gathered)
    marked = with_mark(own, size)
    for k in range(witnesses.place.shape[1]):
        support = witnesses.left[word, k] + witnesses.right[word, k]
        if (
            witnesses.size[word, k] == 1
            and support >= 2 * _LEAST_SUPPORT
            and abbreviates(marked, witnesses.quoted[witnesses.place[word, k]])
        ):
            add(stream, known, word, 1, marked, 0, 0, WITNESS, 16.0, gathered)
            break


@inner
def _from_witnesses(
    stream: Stream, witnesses: Alignments, known: Words, word: int, gathered: Shortlist
) -> None:
    quoted, mended = witnesses.quoted, 0
    for k in range(witnesses.place.shape[1]):
        if witnesses.place[word, k] < 0:
            continue
        last = word
        while last + 1 < min(word + SPAN, len(stream.words)) and stream.flags[last + 1] & JOINABLE:
            if not shares_word(witnesses, last + 1, k):
                break
            last += 1
        support = witnesses.left[word, k] + witnesses.right[last, k]
        if support < _LEAST_SUPPORT:
            continue
        low, high = witness_span(witnesses, word, last, k)
        before, after = omitted_before(witnesses, word, k), omitted_before(witnesses, last + 1, k)
        if stream.flags[last] & LAST and witnesses.left[last, k] > 2 * _LEAST_SUPPORT:
            after = 1 if high < len(quoted) else 0
        for variant in range(3):
            if (variant == 1 and not before) or (variant == 2 and not after):
                continue
            start, end = low - (variant == 1), high + (variant == 2)
            if end - start > SPAN:
                continue
            a = quoted[start] if end > start else 0
            b = quoted[start + 1] if end > start + 1 else 0
            c = quoted[start + 2] if end > start + 2 else 0
            bonus = (4.0 + min(support / 12.0, 8.0)) * max(end - start, 1)
            new = add(stream, known, word, last + 1 - word, a, b, c, WITNESS, bonus, gathered)
            if new and a and variant == 0 and mended < _MENDED_FROM:
                mended += 1
                _mend(stream, known, word, 0.6 * bonus, gathered)


@inner
def _mend(stream: Stream, known: Words, word: int, bonus: float, gathered: Shortlist) -> None:
    """Offer the scribe's own words with only some of the last witness's differences taken over."""
    width = gathered.rows[gathered.size[0] - 1, SPAN]
    read, edges = span_of(stream, word, width)
    size = write_phrase(gathered.phrase, read, gathered.edit.written)
    steps = edit_steps(GENERIC, size, read, edges, gathered.edit)
    differences = 0
    for i in range(len(steps)):
        differences += steps[i, 0] != steps[i, 1]
    if not 2 <= differences <= 5:
        return
    for choice in range(1, (1 << differences) - 1):
        if differences > 3 and choice != _misreadings(steps) and choice & (choice - 1):
            continue
        a, b, c, start, size, bit = 0, 0, 0, 0, 0, 1
        for i in range(len(steps) + 1):
            symbol = SPACE
            if i < len(steps):
                differs = steps[i, 0] != steps[i, 1]
                symbol = steps[i, 0] if differs and choice & bit else steps[i, 1]
                bit <<= differs
            if symbol == SPACE and size > start:
                part = pack(gathered.symbols, start, size)
                a, b, c = (
                    (part, b, c) if not a else (a, part, c) if not b else (a, b, CUT if c else part)
                )
                start = size
            elif SPACE < symbol < NOTHING and (symbol != MARK or size > start):
                gathered.symbols[size] = symbol
                size += 1
        if a:
            extra = 3.0 if choice == _misreadings(steps) else 0.0
            add(stream, known, word, width, a, b, c, MENDED, bonus + extra, gathered)


@inner
def _misreadings(steps: Array) -> int:
    """A bit for each difference that is no matter of spelling or abbreviation."""
    choice, bit, shortened = 0, 1, False
    for i in range(len(steps)):
        written, read = steps[i, 0], steps[i, 1]
        shortened = read == MARK or (shortened and read >= NOTHING and written != SPACE)
        if written != read:
            mater = max(written, read) >= NOTHING and min(written, read) in (VAV, YOD)
            choice |= 0 if mater or shortened else bit
            bit <<= 1
    return choice


@inner
def _respaced(stream: Stream, known: Words, word: int, gathered: Shortlist) -> None:
    """Offer the word split, dropped, joined to the next ones, or with the next space moved."""
    letters, own = gathered.symbols, stream.words[word]
    if length(own) <= 2:
        add(stream, known, word, 1, 0, 0, 0, LEXICON, 0.0, gathered)
    size, rarest, cut = 0, 0.0, 0
    for width in range(1, SPAN + 1):
        last = word + width - 1
        if last == len(stream.words) or (width > 1 and not stream.flags[last] & JOINABLE):
            break
        cut = size
        for symbol in stream.symbols[stream.starts[last] : stream.starts[last + 1] - 1]:
            letters[size] = symbol
            size += 1
        rarest = min(rarest, log_frequency(known, stream.words[last]) - 4 * (size - cut == 1))
        suspect = rarest < _SUSPECT
        if width > 1 and size <= LONGEST:
            whole = pack(letters, 0, size)
            if _is_known(known, whole) or (suspect and width == 2):
                add(stream, known, word, width, whole, 0, 0, LEXICON, 0.0, gathered)
            if suspect and width == 2:
                other = _best_other(known, whole, gathered)
                if other:
                    add(stream, known, word, width, other, 0, 0, LEXICON, 0.0, gathered)
        for at in range(1, size if width < SPAN else 0):
            if at == cut or letters[at] == MARK:
                continue
            a, b = pack(letters, 0, at), pack(letters, at, size)
            has_a, has_b = _is_known(known, a), _is_known(known, b)
            if has_a and has_b:
                add(stream, known, word, width, a, b, 0, LEXICON, 0.0, gathered)
            elif suspect and width == 1 and (has_a or has_b) and 1 < at < size - 1:
                other = _best_other(known, b if has_a else a, gathered)
                if other:
                    a, b = (a, other) if has_a else (other, b)
                    add(stream, known, word, width, a, b, 0, LEXICON, 0.0, gathered)
            if suspect and width == 1 and size >= _RUN_TOGETHER and at > 1 and has_a and not has_b:
                for second in range(at + 2, size - 1):
                    b, c = pack(letters, at, second), pack(letters, second, size)
                    if min(log_frequency(known, b), log_frequency(known, c)) > _SUSPECT:
                        add(
                            stream,
                            known,
                            word,
                            1,
                            pack(letters, 0, at),
                            b,
                            c,
                            LEXICON,
                            0.0,
                            gathered,
                        )


@inner
def _is_known(known: Words, word: int) -> bool:
    return count_in(known.corpus, word) > 0 or count_in(known.manuscript, word) > 2


@inner
def _best_other(known: Words, word: int, gathered: Shortlist) -> int:
    near, scores = gathered.near[:1], gathered.scores[:1]
    best_near(known, word, -20.0, near, scores, gathered.symbols[-LONGEST:], gathered.edit)
    return near[0]
