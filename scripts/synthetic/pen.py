"""Writes glyph by glyph, as unevenly as a hand does."""

import math
from dataclasses import dataclass
from random import Random

import numpy as np
from numba import njit
from numpy.typing import NDArray

from hagaha.text.folding import LETTERS
from scripts.synthetic.glyphs import ALEF_LAMED, BODY, MARGIN, Face, Glyph
from scripts.synthetic.texts import YIDDISH_POINTS

_BELOW = "\u05b0\u05b0\u05b1\u05b2\u05b4\u05b4\u05b5\u05b6\u05b7\u05b7\u05b8\u05b8\u05bb"
_ACCENTS_BELOW = "\u0591\u0596\u059b\u05a3\u05a4\u05a5\u05a7\u05bd"
_ABOVE = "\u05b9\u05b9\u05bf\u05bf\u05bf\u0592\u0594\u0597\u0599\u059c\u05a0\u05a8\u05af"
_DAGESH = "\u05bc"
_ABBREVIATION = "'\"׳״"
_TIBERIAN = ((_BELOW, 0.7), (_ACCENTS_BELOW, 0.15), (_ABOVE, 0.3), (_DAGESH, 0.15))
_SUPRALINEAR = ((_BELOW + _ACCENTS_BELOW, 0.65),)
MARKS = _BELOW + _ACCENTS_BELOW + _ABOVE + YIDDISH_POINTS + "\u059e"


@dataclass(frozen=True, slots=True)
class Hand:
    """One way of writing a face. `body` is in pixels; the other lengths are in letter bodies."""

    face: Face
    marks: Face
    body: float
    width: float = 1.0
    slant: float = 0.0
    tilt: float = 0.0
    weight: float = 0.0
    nib: tuple[float, float] = (0.0, 0.0)
    ascender: float = 1.0
    descender: float = 1.0
    letter_gap: float = 0.1
    word_gap: float = 0.5
    tremor: float = 0.0
    pointing: float = 0.0
    """How many of the letters have vowels and accents, which are not transcribed."""
    supralinear: bool = False
    """All the vowels stand above the letters, as in the Babylonian system."""
    kerning: float = 0.0
    """From 0, where letters keep out of each other's boxes, to 1, where only their ink keeps apart."""
    others: tuple[Face, ...] = ()
    mixing: float = 0.0
    """The share of letters that take their shape from one of the `others`."""
    ligatures: float = 0.0
    marks_above: bool = False
    """Abbreviations are marked over a letter, not after it."""


def write(
    ink: NDArray[np.float32], text: str, hand: Hand, span: range, baseline: float, random: Random
) -> str:
    """Write `text`, given in display order, from the left of `span`; return the part that fits."""
    x, written, points = float(span.start), "", ""
    last: tuple[float, ...] = ()
    if random.random() < hand.ligatures and ALEF_LAMED in hand.face.glyphs:
        text = text.replace("לא", ALEF_LAMED)
    for character in text:
        if character in YIDDISH_POINTS or (hand.marks_above and character in _ABBREVIATION):
            points += character
            continue
        if character == " ":
            gap = hand.body * hand.word_gap * math.exp(random.gauss(0, 0.25 * hand.tremor))
            if random.random() < 0.03 * hand.tremor:
                gap += hand.body * random.uniform(0.5, 3)
            x, last, written, points = x + gap, (), written + character, ""
            continue
        glyph, weight = _shape(character, hand, random)
        x_scale = hand.width * math.exp(random.gauss(0, 0.1 * hand.tremor))
        if character in "אדהלםרת" and random.random() < 0.02 * hand.tremor:
            x_scale *= random.uniform(1.3, 2.2)
        scale = hand.body * x_scale
        # Ascenders and tails always pass over and under the neighbours.
        left = x - scale * min(glyph.lefts)
        if last:
            close = max(end - scale * begin for end, begin in zip(last, glyph.lefts, strict=True))
            left += hand.kerning * max(close - left, -0.35 * hand.body)
        if left + scale * max(glyph.rights) > span.stop:
            break
        y = baseline + random.gauss(0, 0.04 * hand.tremor) * hand.body
        _letter(ink, glyph, hand, left, y, x_scale, weight, random)
        centre = left + scale * (min(glyph.lefts) + max(glyph.rights)) / 2
        for point in points:
            if point in _ABBREVIATION:
                _abbreviation_mark(ink, point, hand, centre, y, random)
            else:
                _mark(
                    ink, point, hand, left + 0.1 * scale if point == "\u05c2" else centre, y, random
                )
        if hand.pointing and character in LETTERS:
            _vowels(ink, hand, centre, y, random)
        gap = hand.body * (hand.letter_gap + random.gauss(0, 0.03 * hand.tremor))
        last = tuple(left + scale * end + gap for end in glyph.rights)
        x, written, points = max(last), written + points + character, ""
    return written.strip().replace(ALEF_LAMED, "לא")


def _shape(character: str, hand: Hand, random: Random) -> tuple[Glyph, float]:
    """A glyph, and by how much to thicken it, so that borrowed ones match the hand's pen."""
    face = hand.face
    if hand.mixing and random.random() < hand.mixing:
        other = random.choice(hand.others)
        face = other if character in other.glyphs else face
    shapes = face.glyphs[character]
    glyph = (
        random.choice(shapes) if character not in LETTERS or random.random() < 0.2 else shapes[0]
    )
    weight = hand.weight * BODY + (0 if face is hand.face else hand.face.stroke - face.stroke)
    return glyph, max(weight, -0.3 * glyph.stroke)


def _vowels(ink: NDArray[np.float32], hand: Hand, x: float, y: float, random: Random) -> None:
    for marks, rate in _SUPRALINEAR if hand.supralinear else _TIBERIAN:
        if random.random() < rate * hand.pointing:
            centre = x + hand.body * random.gauss(0, 0.1)
            _mark(ink, random.choice(marks), hand, centre, y, random, hand.supralinear)


def _abbreviation_mark(
    ink: NDArray[np.float32], mark: str, hand: Hand, x: float, y: float, random: Random
) -> None:
    shape = random.choice("\u05b9\u059c\u05a0\u05bf" if mark in "'׳" else "\u059e\u05b5")
    _mark(ink, shape, hand, x + hand.body * random.gauss(-0.1, 0.12), y, random, True)


def _letter(
    ink: NDArray[np.float32],
    glyph: Glyph,
    hand: Hand,
    x: float,
    y: float,
    x_scale: float,
    weight: float,
    random: Random,
) -> None:
    scale = hand.body / BODY
    size = (scale * x_scale, scale * math.exp(random.gauss(0, 0.065 * hand.tremor)))
    skew = (
        hand.slant + random.gauss(0, 0.06 * hand.tremor),
        hand.tilt + random.gauss(0, 0.07 * hand.tremor),
    )
    bend = np.array([random.gauss(0, 1.5 * hand.tremor) for _ in range(8)])
    pen = (weight, hand.nib[0] * BODY, hand.nib[1] * BODY)
    reach = (hand.ascender, hand.descender)
    _stamp(ink, glyph.field, glyph.baseline, x, y, size, skew, reach, pen, bend)


def _mark(
    ink: NDArray[np.float32],
    mark: str,
    hand: Hand,
    x: float,
    y: float,
    random: Random,
    above: bool = False,
) -> None:
    (glyph,) = hand.marks.glyphs[mark]
    body = hand.body * math.exp(random.gauss(-0.05, 0.15 * hand.tremor))
    gap = hand.body * (0.13 + random.gauss(0, 0.05 * hand.tremor))
    if mark == _DAGESH:
        top = y - 0.55 * hand.body
    elif mark in _BELOW + _ACCENTS_BELOW and not above:
        top = y + gap
    else:
        top = y - hand.body - gap - glyph.height * body
    size = (body / BODY * min(hand.width, 1.0), body / BODY)
    left = x - glyph.width * BODY * size[0] / 2
    pen = (random.uniform(0, 1.9 * min(hand.tremor, 1.2)), 0.0, 0.0)
    _stamp(
        ink, glyph.field, float(MARGIN), left, top, size, (0.0, 0.0), (1.0, 1.0), pen, np.zeros(8)
    )


@njit(cache=True, fastmath=True)
def _stamp(
    ink: NDArray[np.float32],
    field: NDArray[np.float32],
    row: float,
    x: float,
    y: float,
    size: tuple[float, float],
    skew: tuple[float, float],
    reach: tuple[float, float],
    pen: tuple[float, float, float],
    bend: NDArray[np.float64],
) -> None:
    """Put the field's `row` at `y` and the left edge of its ink at `x`."""
    rows, columns = field.shape
    top = y - size[1] * (row + max(row - BODY, 0) * max(reach[0] - 1, 0))
    bottom = y + size[1] * (rows - row) * max(reach[1], 1)
    for i in range(max(int(top), 0), min(int(bottom) + 1, ink.shape[0])):
        v = (i - y) / size[1]
        if v > 0:
            v /= reach[1]
        elif v < -BODY:
            v = (v + BODY) / reach[0] - BODY
        left = x - skew[0] * (i - y + size[1] * BODY / 2) - MARGIN * size[0]
        shift = bend[0] * math.sin(v / 9 + bend[1]) + bend[2] * math.sin(v / 18 + bend[3])
        for j in range(max(int(left), 0), min(int(left + columns * size[0]) + 1, ink.shape[1])):
            u = (j - left) / size[0]
            p, q = 2 * u / columns - 1, min(max(2 * v / BODY + 1, -1.5), 1.5)
            a = u + 0.7 * shift + 1.5 * bend[4] * p * q + bend[5] * (1 - p * p)
            b = row + v + skew[1] * (u - columns / 2) + bend[6] * p * q + bend[7] * (0.5 - p * p)
            depth = max(_at(field, b - pen[2], a - pen[1]), _at(field, b + pen[2], a + pen[1]))
            depth = max(depth, _at(field, b, a))
            ink[i, j] = max(ink[i, j], min((depth + pen[0]) * size[1] + 0.5, 1.0))


@njit(cache=True, fastmath=True, inline="always")
def _at(field: NDArray[np.float32], y: float, x: float) -> float:
    if not (0 <= y < field.shape[0] - 1 and 0 <= x < field.shape[1] - 1):
        return -99.0
    i, j = int(y), int(x)
    upper = field[i, j] + (x - j) * (field[i, j + 1] - field[i, j])
    lower = field[i + 1, j] + (x - j) * (field[i + 1, j + 1] - field[i + 1, j])
    return upper + (y - i) * (lower - upper)
