"""Rewriting a word as another reading, changing as few of its characters as possible."""

import re
import unicodedata
from itertools import pairwise

from rapidfuzz.distance import Levenshtein

from hagaha.text.tokens import MARK, is_point, key_of

_BARE = re.compile("[א-ת]+( [א-ת]+)*")
_MARKS = re.compile(f"{MARK}(?=([א-ת]?))")


def rewrite(
    original: str, key: str, mark: str = MARK, ligature: bool = False, inner_mark: str = ""
) -> str:
    """Spell `key` with the original's own characters wherever they still fit.

    Points, ligatures and punctuation stay; a new geresh is written as `mark`, or between two letters
    as `inner_mark` if that is given, and with `ligature` a new אל as one character.

    >>> rewrite("יִשְׂדָﭏ", "ישראל")
    'יִשְׂרָﭏ'
    """
    spelled = _MARKS.sub(lambda found: (found[1] and inner_mark) or mark, key)
    text = spelled if _BARE.fullmatch(original) else _edited(original, key, spelled)
    return text.replace("אל", "\ufb4f") if ligature and "אל" not in original else text


def _edited(original: str, key: str, spelled: str) -> str:
    clusters = _clusters(original)
    old = "".join(cluster_key for _, cluster_key in clusters)
    letters = list(old)
    added = [""] * (len(old) + 1)
    for edit in Levenshtein.editops(old, key):
        new = "" if edit.tag == "delete" else spelled[edit.dest_pos]
        if edit.tag == "insert":
            added[edit.src_pos] += new
        else:
            letters[edit.src_pos] = new

    parts, position = [], 0
    for text, cluster_key in clusters:
        if not cluster_key:
            parts.append(text)
            continue
        end = position + len(cluster_key)
        now = letters[position] + "".join(added[i] + letters[i] for i in range(position + 1, end))
        if now != cluster_key:
            text = now + (_points(text) if now.strip() else "")
        parts.append(added[position] + text)
        position = end
    return "".join(parts) + added[position]


def _points(cluster: str) -> str:
    """With those that a presentation form holds inside its letter."""
    return "".join(filter(is_point, unicodedata.normalize("NFD", cluster[0]) + cluster[1:]))


def _clusters(text: str) -> list[tuple[str, str]]:
    """Each letter with its points, each run of spaces or of marks, and what it is in a key."""
    starts: list[int] = []
    keys: list[str] = []
    for place, character in enumerate(text):
        key = " " if character.isspace() else key_of(character)
        if not keys or not (is_point(character) or key == keys[-1] in (" ", MARK)):
            starts.append(place)
            keys.append(key)
    return [
        (text[a:b], key) for (a, b), key in zip(pairwise([*starts, len(text)]), keys, strict=True)
    ]
