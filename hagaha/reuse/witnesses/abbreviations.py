"""What the scribe's abbreviations and names stand for. They help to align, and are never expanded."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from hagaha.index.store import Index
from hagaha.reuse.manuscript import Stream, respelled
from hagaha.reuse.witnesses.align import Alignments
from hagaha.text.codes import (
    spell,
)
from hagaha.text.tokens import MARK, Word

_PREFIXES = "ושדבכלמה"
_FIRM = 45
_LEAST_SEEN = 3

Equivalents = dict[str, str]
"""From a key of the manuscript to the editions' words for it."""


def from_tables(keys: Iterable[str], index: Index) -> Equivalents:
    """The equivalents that the index's tables give, allowing for up to two prefix letters."""
    abbreviations, synonyms = index.equivalents
    found = {}
    for key in dict.fromkeys(keys):
        bare, table = key.replace(MARK, ""), abbreviations if MARK in key[:-1] else synonyms
        for cut in range(min(3, len(bare))):
            if cut == 0 and MARK in key and bare in abbreviations:
                found[key] = abbreviations[bare]
            elif bare[cut:] in table and (cut == 0 or len(bare) - cut > 2):
                found[key] = bare[:cut] + table[bare[cut:]]
            if key in found or bare[cut] not in _PREFIXES:
                break
    return found


def from_alignments(words: Sequence[Word], witnesses: Alignments) -> Equivalents:
    """The abbreviations that the best witness spells out in one way more often than not."""
    firm = (witnesses.left[:, 0] + witnesses.right[:, 0] > _FIRM) & (witnesses.size[:, 0] > 0)
    readings: dict[str, Counter[str]] = {}
    for i in np.flatnonzero(firm).tolist():
        if MARK in words[i].key:
            place = witnesses.place[i, 0]
            quoted = witnesses.quoted[place : place + witnesses.size[i, 0]].tolist()
            readings.setdefault(words[i].key, Counter())[" ".join(map(spell, quoted))] += 1
    commonest = {key: (*seen.most_common(1)[0], seen.total()) for key, seen in readings.items()}
    return {
        key: full
        for key, (full, count, total) in commonest.items()
        if count >= max(_LEAST_SEEN, total / 2)
    }


def spelled_out(stream: Stream, words: Sequence[Word], equivalents: Equivalents) -> Stream:
    """The stream to align by: word for word the same, with each equivalent written as one word."""
    full = {key: text.replace(" ", "") for key, text in equivalents.items()}
    return respelled(stream, [full.get(word.key, word.key) for word in words])
