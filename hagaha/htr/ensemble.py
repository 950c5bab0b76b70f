"""Ensemble decoding: every proposed string for a line is scored on every member's CTC matrix.

The vote is on strings and not on frames, so members may differ in alphabet and frame rate.
"""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import Levenshtein

from hagaha.htr.ctc import beam_search, text_logprobs
from hagaha.page import Emissions, Hypothesis, Line, Page
from hagaha.text.folding import MAQAF, letters_of

VIEWS = ("plain", "contrast", "thin", "wide")
"""What `--enhance` reads. Other sets did about as well on the Cambridge pages 0075A and 0076A."""

_WIDTH = 16
"""Each member's beams. More add little, because their edits are combined."""
_MARGIN = 8.0
"""A beam this many nats below its member's best proposes nothing."""
_IMPOSSIBLE = 50.0
"""What a text too long for a member's frames costs, beyond the worst text that fits."""
_TWINS = {"׳": "'", "'": "׳", "״": '"', '"': "״", MAQAF: "-", "-": MAQAF}


@dataclass(frozen=True, slots=True, eq=False)
class Pooled(Emissions):
    """The first member's matrix, with those of all the members."""

    members: tuple[Emissions, ...]


def voted(readings: Sequence[Page], beams: int) -> Page:
    """One page, with at most `beams` hypotheses a line, from the members' greedy readings of it.

    A lone member keeps its greedy text. An ensemble writes the first member's Unicode form.
    """
    columns = zip(*(page.lines for page in readings), strict=True)
    return replace(readings[0], lines=tuple(_line(column, beams) for column in columns))


def ctc_logprobs(emissions: Emissions, texts: Sequence[str]) -> NDArray[np.float64]:
    """As `text_logprobs`; for an ensemble, the mean over its members."""
    if not isinstance(emissions, Pooled):
        return text_logprobs(emissions, texts)
    table = np.array(
        [
            text_logprobs(member, [spelled(text, member.alphabet) for text in texts])
            for member in emissions.members
        ]
    )
    possible = np.isfinite(table)
    worst = np.where(possible, table, 0).min(axis=1, keepdims=True, initial=0)
    mean = np.where(possible, table, worst - _IMPOSSIBLE).mean(axis=0)
    return np.where(possible.any(axis=0), mean, -np.inf)


def spelled(text: str, alphabet: tuple[str, ...]) -> str:
    """The text as a model with this alphabet would write it. What it has no sign for is left out.

    >>> spelled("װאָס׳", ("", "ו", "א", "ס", "'"))
    "וואס'"
    """
    known, text = _signs(alphabet)[0], _in_form(text, alphabet)
    if known.issuperset(text):
        return text
    return " ".join("".join(_nearest(character, known) for character in text).split())


def _in_form(text: str, alphabet: tuple[str, ...]) -> str:
    """Composed where the alphabet has a composed sign; NFC would leave the Hebrew ones apart."""
    text = unicodedata.normalize("NFD", text)
    for parts, sign in _signs(alphabet)[1]:
        text = text.replace(parts, sign)
    return text


@lru_cache(maxsize=16)
def _signs(alphabet: tuple[str, ...]) -> tuple[frozenset[str], list[tuple[str, str]]]:
    """An alphabet's characters; and its composed ones with their parts, the longest first."""
    known = frozenset("".join(alphabet))
    pairs = ((unicodedata.normalize("NFD", sign), sign) for sign in sorted(known))
    return known, sorted((p for p in pairs if len(p[0]) > 1), key=lambda pair: -len(pair[0]))


def _nearest(character: str, known: frozenset[str]) -> str:
    if character in known:
        return character
    if _TWINS.get(character) in known:
        return _TWINS[character]
    if character == MAQAF:
        return " " if " " in known else ""
    parts = unicodedata.normalize("NFKD", character)
    return "".join(
        sign
        for part in parts
        for sign in (part if part in known else letters_of(part))
        if sign in known
    )


def _line(readings: Sequence[Line], beams: int) -> Line:
    members = tuple(line.emissions for line in readings if line.emissions)
    if len(members) < 2:
        line = next((line for line in readings if line.emissions), readings[0])
        return replace(line, hypotheses=beam_search(members[0], beams) if members and beams else ())
    pooled = Pooled(members[0].logprobs, members[0].alphabet, members)
    ranked = _search(pooled, [line.original for line in readings if line.emissions])
    return replace(
        readings[0],
        original=ranked[0].text,
        cuts=cuts_of(ranked[0].text, readings),
        hypotheses=ranked[:beams],
        emissions=pooled,
    )


def _search(pooled: Pooled, greedy: Sequence[str]) -> tuple[Hypothesis, ...]:
    """Hill-climb from the best greedy reading, by the single edits that lead to any member's beams."""
    proposed = list(greedy)
    for member in pooled.members:
        found = beam_search(member, _WIDTH)
        proposed += [b.text for b in found if b.ctc_logprob > found[0].ctc_logprob - _MARGIN]
    proposed = list(dict.fromkeys(_in_form(text, pooled.alphabet) for text in proposed))
    scores: dict[str, float] = {}

    def best_with(texts: Iterable[str]) -> str:
        new = [text for text in dict.fromkeys(texts) if text not in scores]
        scores.update(zip(new, ctc_logprobs(pooled, new).tolist(), strict=True))
        return max(scores, key=scores.__getitem__)

    last, best = None, best_with(_in_form(text, pooled.alphabet) for text in greedy)
    while best != last:
        last, best = best, best_with(step for text in proposed for step in _steps(best, text))
    ranked = sorted(scores.items(), key=lambda item: -item[1])
    return tuple(Hypothesis(t, score) for t, score in ranked if t == best or np.isfinite(score))


def _steps(text: str, goal: str) -> Iterator[str]:
    """`text` with one of the spans in which it differs from `goal` replaced by `goal`'s."""
    here = there = 0
    for block in Levenshtein.opcodes(text, goal).as_matching_blocks():
        if (block.a, block.b) != (here, there):
            yield " ".join((text[:here] + goal[there : block.b] + text[block.a :]).split())
        here, there = block.a + block.size, block.b + block.size


def cuts_of(text: str, readings: Sequence[Line]) -> tuple[int, ...]:
    """The places of the nearest member's characters, with the others put between them."""
    placed = [line for line in readings if line.cuts]
    if not placed or not text:
        return ()
    nearest = min(placed, key=lambda line: Levenshtein.distance(text, line.original))
    positions: list[int] = []
    xs: list[int] = []
    for edit in Levenshtein.opcodes(text, nearest.original):
        if edit.tag in ("equal", "replace"):
            positions += range(edit.src_start, edit.src_end)
            xs += nearest.cuts[edit.dest_start : edit.dest_end]
    return tuple(round(x) for x in np.interp(range(len(text)), positions, xs).tolist())
