"""Expanding a manuscript's abbreviations, where its base text makes that sure."""

from collections import Counter, defaultdict

from hagaha.reuse.collation.alignment import Alignment
from hagaha.text.folding import medial
from hagaha.text.tokens import MARK

_AGREEING = ("same", "spelling", "abbreviation", "division")
_HABIT_TIMES = 8
_HABIT_SHARE = 0.97


def expansions_of(aligned: Alignment) -> dict[int, str]:
    """For places in `aligned.words`, the words in full.

    The base has them there, beside a word on which the two agree. Or else it has the same words
    nearly wherever it shows this abbreviation's sense, and has done so often.
    """
    found: dict[int, str] = {}
    senses: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for run in aligned.runs:
        for place, match in enumerate(run):
            if match.kind != "abbreviation" or len(match.words) != 1:
                continue
            key = aligned.words[match.words[0]].key
            full = " ".join(aligned.base.keys[match.low : match.high])
            beside = run[max(place - 1, 0) : place] + run[place + 1 : place + 2]
            # A marked word beside it that the base lacks may be the rest of this acronym.
            others = (n for other in beside if other.kind == "wording" for n in other.words)
            if (
                _shortens(key, full)
                and any(other.kind in _AGREEING for other in beside)
                and not any(MARK in aligned.words[n].key for n in others)
            ):
                found[match.words[0]] = full
                senses[key][full] += 1
    habits = {
        key: full
        for key, counts in senses.items()
        for full, times in counts.most_common(1)
        if times >= max(_HABIT_TIMES, _HABIT_SHARE * counts.total()) and len(key) > 2
    }
    usual = {
        place: habits[word.key]
        for place, word in enumerate(aligned.words)
        if word.key in habits and word.role in ("text", "margin")
    }
    return usual | found


def _shortens(key: str, full: str) -> bool:
    """Whether the scribe marked it, and it is the start of one word, or letters of several in order."""
    letters, rest = medial(key.replace(MARK, "")), iter(medial(full))
    return (
        MARK in key
        and MARK not in full
        and len(full) > len(letters)
        and (all(c in rest for c in letters) if " " in full else medial(full).startswith(letters))
    )
