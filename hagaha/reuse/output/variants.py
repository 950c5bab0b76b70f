"""Where the manuscript surely differs from the editions: the scribe's variants."""

import numpy as np

from hagaha.compiled import Array, kernel
from hagaha.page import Witness
from hagaha.reuse.lattice.candidates import WITNESS, Candidates
from hagaha.reuse.lattice.channel import SPAN
from hagaha.reuse.manuscript import FIRST, GUARDED, LAST, Stream
from hagaha.reuse.output.citations import cited_witnesses
from hagaha.reuse.witnesses.align import Alignments, omitted_before, shares_word
from hagaha.reuse.witnesses.gather import FROM_CORPUS, Witnesses
from hagaha.text.codes import spell, unmarked
from hagaha.text.folding import medial

SURE = 0.95
_EACH_SIDE = 20
_AS_GOOD = 0.7
"""An edition that agrees with the manuscript settles it, if it matches this well beside the best."""


def variants_of(stream: Stream, witnesses: Witnesses, stays: Array) -> dict[int, Witness]:
    """By word: the closest edition's reading, where the word is surely read right and no edition has it."""
    editions = Alignments._make(
        a[:, :FROM_CORPUS].copy() if a.ndim == 2 else a for a in witnesses.found
    )
    words = np.flatnonzero((stays >= SURE) & (stream.flags & GUARDED == 0))
    phrases = _differing(stream.words, words, editions)
    words, phrases = words[phrases[:, 0] > 0], phrases[phrases[:, 0] > 0]
    readings = Candidates(words, np.ones_like(words), phrases, np.full_like(words, WITNESS))
    found = zip(words.tolist(), cited_witnesses(readings, editions, witnesses.cite), strict=True)
    return {
        word: backing[0]
        for word, backing in found
        if backing and not _is_piece(stream, word, backing[0].reading)
    }


def _is_piece(stream: Stream, word: int, reading: str) -> bool:
    """Whether it is a line filler, or half of a word that is broken over two lines."""
    key, whole, flags = medial(spell(int(stream.words[word]))), medial(reading), stream.flags[word]
    return bool((flags & LAST and whole.startswith(key)) or (flags & FIRST and whole.endswith(key)))


@kernel
def _differing(text: Array, words: Array, editions: Alignments) -> Array:
    phrases = np.zeros((len(words), SPAN), np.int64)
    for row in range(len(words)):
        word, best, best_strength, agreeing = words[row], -1, 0, 0
        for k in range(editions.place.shape[1]):
            left, right, place = (
                editions.left[word, k],
                editions.right[word, k],
                editions.place[word, k],
            )
            if place < 0 or not 0 < editions.size[word, k] <= SPAN:
                continue
            shared = (word > 0 and shares_word(editions, word, k)) or (
                word + 1 < len(text) and shares_word(editions, word + 1, k)
            )
            gaps = omitted_before(editions, word, k) + omitted_before(editions, word + 1, k)
            if editions.size[word, k] == 1 and unmarked(editions.quoted[place]) == unmarked(
                text[word]
            ):
                agreeing = max(agreeing, left + right)
            elif (
                min(left, right) >= _EACH_SIDE
                and left + right > best_strength
                and not (shared or gaps)
            ):
                best, best_strength = k, left + right
        if best >= 0 and agreeing < _AS_GOOD * best_strength:
            for i in range(editions.size[word, best]):
                phrases[row, i] = editions.quoted[editions.place[word, best] + i]
    return phrases
