"""Random hands: a font or a manuscript's letters, with a pen, a slant and a spacing."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from random import Random

import numpy as np

from hagaha.text.folding import LETTERS
from scripts.synthetic import fonts, texts
from scripts.synthetic.alphabets import load_alphabets
from scripts.synthetic.fonts import load_face
from scripts.synthetic.glyphs import ALEF_LAMED, BODY, Face, Glyph, glyph_of
from scripts.synthetic.pen import MARKS, Hand

_ALPHABET_SHARES = {"square": 7, "semicursive": 14, "cursive": 8}
_HANDWRITTEN = LETTERS + ALEF_LAMED


class Hands:
    """`data` has the Open Siddur fonts in fonts/, and letters cut from manuscripts in alphabets/."""

    def __init__(self, data: Path, system_fonts: Path = fonts.FONT_FOLDER) -> None:
        self._marks = load_face(fonts.POINTING, MARKS, system_fonts)
        spare = load_face(fonts.FALLBACK, texts.ALPHABET, system_fonts).glyphs

        def faces(shares: Mapping[str, float], folder: Path, characters: str) -> dict[Face, float]:
            return {load_face(stem, characters, folder): n for stem, n in shares.items()}

        printed = faces(fonts.PRINTED, system_fonts, texts.ALPHABET)
        printed |= faces(fonts.PACK_PRINTED, data / "fonts", texts.ALPHABET)
        written = faces(fonts.SQUARE | fonts.SEMI_CURSIVE, system_fonts, _HANDWRITTEN)
        written |= faces(fonts.PACK_HANDWRITTEN, data / "fonts", LETTERS)
        self._printed = {
            replace(face, glyphs=spare | face.glyphs): share
            for faces_, weight in ((printed, 1), (written, 0.1))
            for face, share in ((f, weight * n) for f, n in faces_.items())
        }
        alphabets = load_alphabets(data / "alphabets")
        written |= {f: _ALPHABET_SHARES[name.split("-")[-1]] for name, f in alphabets.items()}
        written |= {face: share / 4 for face, share in printed.items()}
        ligatures = tuple(g for face in alphabets.values() for g in face.glyphs.get(ALEF_LAMED, ()))
        stops = {c: spare[c] for c in ".:'\""}
        stops["."] += tuple(_dots([height], 5) for height in (0.5, 0.8, 0.9))
        pairs = ((0.15, 0.85), (0.5, 0.9), (0.3, 0.7), (0.65, 1.0))
        stops[":"] += tuple(_dots(heights, radius) for heights in pairs for radius in (4, 6))
        square = alphabets["sephardi-square"].glyphs | {ALEF_LAMED: ligatures}
        self._written = [
            replace(
                f, glyphs=stops | square | {c: g for c, g in f.glyphs.items() if c in _HANDWRITTEN}
            )
            for f in written
        ]
        self._centre_lines = [face.centre_lines() for face in self._written]
        self._shares = list(written.values())

    def printed(self, body: float, random: Random) -> Hand:
        [face] = random.choices(list(self._printed), list(self._printed.values()))
        return Hand(
            face,
            self._marks,
            body,
            width=random.uniform(0.8, 1.2),
            weight=random.uniform(-0.012, 0.025),
            letter_gap=random.uniform(0.05, 0.22),
            word_gap=random.uniform(0.3, 0.7),
            tremor=random.choice((0.1, 0.1, 0.4)),
        )

    def written(self, body: float, random: Random) -> Hand:
        uniform = random.uniform
        faces = self._centre_lines if random.random() < 0.35 else self._written
        face, *others = random.choices(faces, self._shares, k=5)
        nib, angle = uniform(0, 0.06 if face.stroke else 0.09), random.gauss(1.1, 0.6)
        stroke = random.triangular(0.035, 0.16, 0.09)
        weight = (0.65 if face.stroke else 0.9) * (stroke - face.stroke / BODY) - 0.4 * nib
        letter_gap = random.triangular(-0.12, 0.25, 0.0) + max(weight, 0) * bool(face.stroke)
        own_width = sum(face.glyphs[letter][0].width for letter in "אבהחמרשת") / 8
        width = math.exp(random.triangular(-0.65, 0.3, -0.2)) / own_width**0.6
        # Many scribes leave hardly more room between words than between letters.
        word_gap = (
            uniform(0.04, 0.22) if random.random() < 0.35 else random.triangular(0.1, 0.8, 0.25)
        )
        pointing = uniform(0.5, 1.3) if random.random() < 0.35 else 0
        return Hand(
            face,
            self._marks,
            body,
            width=max(width, 10 / body / own_width),
            slant=random.gauss(0.03, 0.14),
            tilt=random.gauss(0, 0.08),
            weight=max(weight, -0.02 if face.stroke else 0.45 / body),
            nib=(nib * math.cos(angle), nib * math.sin(angle)),
            ascender=uniform(0.7, 1.9),
            descender=uniform(0.7, 1.6),
            letter_gap=letter_gap,
            word_gap=word_gap + max(letter_gap, 0),
            tremor=uniform(0.45, 1.45),
            pointing=pointing,
            supralinear=random.random() < 0.2,
            kerning=random.random(),
            others=tuple(others),
            mixing=random.choice((0, 0, 0.25, 0.6)),
            ligatures=0.5,
            marks_above=not pointing and random.random() < 0.6,
        )


def _dots(heights: Sequence[float], radius: int) -> Glyph:
    """A scribe's stop: dots at these heights above the baseline, in letter bodies."""
    rows, columns = np.ogrid[-2 * BODY : BODY, -BODY:BODY]
    dots = [np.hypot(rows + height * BODY, columns) < radius for height in heights]
    return glyph_of(np.any(dots, axis=0), 2 * BODY)
