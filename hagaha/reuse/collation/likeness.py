"""How two readings differ: in spelling, by an abbreviation, in word division, or in their wording."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal

from rapidfuzz.distance import Indel

from hagaha.index.store import Index
from hagaha.reuse.sourcemap.collation import abbreviates
from hagaha.reuse.witnesses.abbreviations import from_tables
from hagaha.text.codes import pack_key
from hagaha.text.folding import MEDIALS, medial
from hagaha.text.tokens import MARK

Kind = Literal["same", "spelling", "abbreviation", "division", "letters", "wording"]

CLOSE = 0.6
_NEARLY_JOINED = 0.75
_KNOWN = 3
_SPELLED_NUMBERS = {
    "ב": "ש[נת]יי?ם?",
    "ג": "שלו?ש[הת]?",
    "ד": "ארבע[הת]?",
    "ה": "חמי?ש[הת]?|יהוה|ייי?|השם|הקדוש ברוך הוא|אדני",
    "ו": "שי?ש[הת]?",
    "ז": "שבע[הת]?",
    "ח": "שמו?נ[הת]",
    "ט": "תשע[הת]?",
    "י": "עשר[הת]?|יהוה",
}
_VOWEL_LETTERS = re.compile("(?<=.)[ויא](?=.)")
_ENDINGS = {"מ": "נ", "א": "ה"}
_OTHER_WORDS = {"הוא", "היא", "והוא", "והיא", "שהוא", "שהיא", "לא", "לה", "בא", "בה", "ולא", "ולה"}
_OTHER_WORDS |= {
    "אין",
    "אם",
    "ואין",
    "ואם",
    "שאין",
    "שאם",
    "אינו",
    "אני",
    "אמר",
    "אומר",
    "מן",
    "בין",
}


@lru_cache(maxsize=1 << 17)
def spelling_of(key: str) -> str:
    """What a word's spellings share: no vowel letters inside it, and one of ־ן and ־ם, ־ה and ־א.

    A first or last ו or י is a conjunction or an ending, and stays.

    >>> spelling_of("נזיקים") == spelling_of("נזקין"), spelling_of("ולא") == spelling_of("לא")
    (True, False)
    """
    bare = key.replace(MARK, "")
    if bare in _OTHER_WORDS:
        return medial(bare)
    bare = _VOWEL_LETTERS.sub("", medial(bare)).replace("ס", "ש")
    if key.endswith("יתה") and not key.endswith("היתה"):
        return bare[:-1]
    return bare[:-1] + _ENDINGS.get(bare[-1:], bare[-1:])


class Likeness:
    """Compares readings with the index's lexicon, and its tables of abbreviations and of names."""

    def __init__(self, index: Index) -> None:
        lexicon = index.parts.lexicon
        self._index, self._words = index, set(lexicon.words[lexicon.counts >= _KNOWN].tolist())
        self._full: dict[str, str] = {}
        self._kinds: dict[tuple[str, str], Kind] = {}

    def is_word(self, key: str) -> bool:
        return pack_key(key) in self._words

    def learn(self, keys: Sequence[str]) -> None:
        self._full |= from_tables(keys, self._index)

    def form(self, key: str) -> str:
        """What a word is aligned by."""
        return spelling_of(self._full.get(key, key).replace(" ", ""))

    def kind(self, ours: str, theirs: str) -> Kind:
        """Each is one key or several, with spaces between them."""
        if ours == theirs:
            return "same"
        if (ours, theirs) not in self._kinds:
            self._kinds[ours, theirs] = self._kind(ours, theirs)
        return self._kinds[ours, theirs]

    def _kind(self, ours: str, theirs: str) -> Kind:
        if not ours or not theirs:
            return "wording"
        single, marked = " " not in ours + theirs, MARK in ours + theirs
        if not single and _joined(ours) == _joined(theirs):
            return "division"
        if self._stands_for(ours, theirs) or self._stands_for(theirs, ours):
            return "spelling" if single and _joined(ours) == _joined(theirs) else "abbreviation"
        one, other = self.form(ours.replace(" ", "")), self.form(theirs.replace(" ", ""))
        if one == other or (single and _vowels_apart(ours, theirs)):
            return "division" if not single else "abbreviation" if marked else "spelling"
        if single:
            return "letters" if Indel.normalized_similarity(one, other) >= CLOSE else "wording"
        # Words that run together lose a letter: אי זה הוא and איזהו.
        several, whole = (ours, other) if " " in ours else (theirs, one)
        together = Indel.normalized_similarity(one, other)
        apart = max(Indel.normalized_similarity(self.form(k), whole) for k in several.split())
        fused = together >= _NEARLY_JOINED and together > apart and one[0] == other[0]
        return "division" if fused and abs(len(one) - len(other)) <= 1 else "wording"

    def _stands_for(self, short: str, full: str) -> bool:
        if " " in short:
            return False
        bare, words = medial(short.replace(MARK, "")), full.split()
        if MARK in short and len(bare) == 1 and bare in _SPELLED_NUMBERS:
            # By its initial alone, every section's number would stand for a word.
            return bool(re.fullmatch(_SPELLED_NUMBERS[bare], full))
        if len(words) > 1:
            if self._full.get(short) == full:
                return True
            if MARK not in short:
                initials = "".join(word[0] for word in words[1:])
                return bare in (full[0] + initials, full[:2] + initials)
            return _is_acronym(bare, [medial(word) for word in words])
        if MARK in short:
            usual = self._full.get(full, full)
            return len(bare) <= len(full) + 1 and (
                abbreviates(short, full) or abbreviates(short, usual)
            )
        # Machines and scribes both drop the mark.
        unfinished = len(short) == 1 or short[-1] in MEDIALS or not self.is_word(short)
        return unfinished and len(bare) < len(full) and medial(full).startswith(bare)


def _joined(keys: str) -> str:
    return medial(keys.replace(" ", "").replace(MARK, ""))


def _vowels_apart(one: str, other: str) -> bool:
    """Whether one is the other with vowel letters put in, which `spelling_of` keeps in a few words."""
    short, full = sorted((one, other), key=len)
    letters = iter(full)
    inner = re.compile("(?<=.)[וי](?=.)")
    same = inner.sub("", short) == inner.sub("", full)
    return same and all(letter in letters for letter in short) and short[-3:] != "אמר"


def _is_acronym(short: str, words: Sequence[str]) -> bool:
    """Whether it is made of the first letter or letters of each word."""
    if not words or not short:
        return not words and not short
    return any(
        words[0].startswith(short[:size]) and _is_acronym(short[size:], words[1:])
        for size in range(1, min(len(short), 4) + 1)
    )
