"""Training lines as kraken's line extraction delivers them to a network.

That is: ink bright on dark, the letters anywhere in the height, parts of the neighbouring lines,
and whatever lies outside the line's polygon filled with the colour of ink.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from random import Random

import numpy as np
from kraken.lib.bidi import get_display
from numpy.typing import NDArray
from PIL import Image
from scipy.ndimage import gaussian_filter

from scripts.synthetic import fonts, texts
from scripts.synthetic.fonts import BODY, Face, load_face
from scripts.synthetic.pen import MARKS, Hand, write

HEIGHT = 48
PADDING = 16
Picture = NDArray[np.float32]


class LineRenderer:
    """Renders random lines in the given fonts, each font as often as its share says."""

    def __init__(self, shares: Mapping[str, float], words: list[str], folder: Path, seed: int):
        self.words, self.shares = words, dict(shares)
        self.random, self.noise = Random(seed), np.random.default_rng(seed)
        self.marks = load_face(fonts.POINTING, MARKS, folder)
        spare = load_face(fonts.FALLBACK, texts.ALPHABET, folder).glyphs
        self.faces: dict[str, Face] = {}
        for stem in shares:
            face = load_face(stem, texts.ALPHABET, folder)
            self.faces[stem] = replace(face, glyphs=spare | face.glyphs)

    def render(self, width: int) -> tuple[Picture, str]:
        """A line, `HEIGHT` by `width` with values from 0 to 1, and its text in display order."""
        random = self.random
        text, hand = self._choose()
        slack = HEIGHT - hand.body
        baseline = hand.body + slack * min(max(random.gauss(0.44, 0.25), -0.03), 0.95)
        left = PADDING if random.random() < 0.5 else 0
        right = width - (PADDING if random.random() < 0.5 else 0)
        end = right if random.random() < 0.93 else random.randint(left, right)
        ink = np.zeros((HEIGHT, width), np.float32)
        label = write(ink, text, hand, range(left + random.randint(0, 10), end), baseline, random)
        for side in (-1, 1):
            if random.random() < 0.7:
                y = baseline + side * hand.body * random.uniform(1.65, 2.3)
                neighbour = texts.hebrew(self.words, random)[::-1]
                write(ink, neighbour, hand, range(left, right), y, random)
        ink, baselines = self._sway(ink, baseline, hand)
        line = self._mask(self._wear(ink), baselines, hand.body)
        line[:, :left] = line[:, right:] = 0
        return line, label

    def _choose(self) -> tuple[str, Hand]:
        random = self.random
        kind = random.random()
        stems = list(self.shares)
        if kind < 0.14 and random.random() < 0.8:
            stems = [stem for stem in stems if stem in fonts.PRINTED] or stems
        [stem] = random.choices(stems, [self.shares[stem] for stem in stems])
        printed = random.random() < (0.8 if kind < 0.14 else 0.3 if stem in fonts.PRINTED else 0.05)
        hand = self._hand(self.faces[stem], printed)
        if kind < 0.08:
            text = texts.yiddish(random)
        elif kind < 0.14:
            text = texts.mixed(self.words, random)
        else:
            text = texts.hebrew(self.words, random)
            if random.random() < 0.5:
                hand = replace(hand, pointing=random.uniform(0.7, 1.3))
        return get_display(text, base_dir="R"), hand

    def _hand(self, face: Face, printed: bool) -> Hand:
        uniform = self.random.uniform
        body = self.random.triangular(15, 33, 23)
        if printed:
            return Hand(
                face,
                self.marks,
                body,
                width=uniform(0.85, 1.15),
                weight=uniform(-0.005, 0.02),
                letter_gap=uniform(0.06, 0.18),
                word_gap=uniform(0.3, 0.7),
                tremor=0.15,
            )
        nib, angle = uniform(0, 0.055), self.random.gauss(1.2, 0.45)
        weight = 0.6 * (uniform(0.055, 0.155) - face.stroke / BODY) - 0.3 * nib
        return Hand(
            face,
            self.marks,
            body,
            width=max(math.exp(uniform(-0.62, 0.15)), 11.5 / body),
            slant=self.random.gauss(0, 0.11),
            weight=max(weight, -0.012),
            nib=(nib * math.cos(angle), nib * math.sin(angle)),
            ascender=uniform(0.8, 2.2),
            descender=uniform(0.7, 1.7),
            letter_gap=self.random.triangular(-0.02, 0.22, 0.05),
            word_gap=self.random.triangular(0.1, 0.75, 0.2),
            tremor=uniform(0.5, 1.3),
        )

    def _sway(self, ink: Picture, baseline: float, hand: Hand) -> tuple[Picture, Picture]:
        """Let the line drift up and down, as it does about a straight baseline."""
        width = ink.shape[1]
        knots = self.noise.normal(0, 0.09 * hand.body * hand.tremor, 3)
        drift = np.interp(np.arange(width), np.linspace(0, width, 3), knots).astype(np.float32)
        drift = np.clip(drift, baseline - HEIGHT, baseline - 0.9 * hand.body)
        rows = np.clip(np.arange(HEIGHT, dtype=np.float32)[:, None] + drift, 0, HEIGHT - 1.001)
        low = rows.astype(np.intp)
        part, flat = rows - np.floor(rows), low * width + np.arange(width)
        return ink.take(flat) * (1 - part) + ink.take(flat + width) * part, baseline - drift

    def _wear(self, ink: Picture) -> Picture:
        uniform = self.random.uniform
        ink = gaussian_filter(ink, uniform(0.2, 0.9), truncate=2.5)
        if self.random.random() < 0.5:
            grain = blotches(ink.shape, 3, self.noise) * uniform(0, 0.2)
            ink = np.clip((ink * (1 + grain) - uniform(0.3, 0.55)) * uniform(1.2, 3) + 0.5, 0, 1)
        if self.random.random() < 0.4:
            ink *= np.clip(1 - uniform(0, 0.3) * (1 + blotches(ink.shape, 7, self.noise)), 0.1, 1)
        clean = self.random.random() < 0.45
        ground = uniform(0, 0.08) if clean else uniform(0.05, 0.45)
        stains = ground + blotches(ink.shape, 14, self.noise) * uniform(0, 0.06)
        if self.random.random() < 0.15:
            stains += uniform(0.05, 0.2) * ink[::-1, ::-1]
        dark = uniform(0.85, 1) if clean else uniform(ground + 0.28, 1)
        speckle = self.noise.standard_normal(ink.shape, np.float32) * uniform(0, 0.035)
        return np.clip(stains + (dark - stains) * ink + speckle, 0, 1)

    def _mask(self, line: Picture, baselines: Picture, body: float) -> Picture:
        kind, width = self.random.random(), line.shape[1]
        if kind < 0.25:
            return line
        if kind < 0.55:
            top, bottom = (self._edge(width, 2, -2, 4), HEIGHT - self._edge(width, 2, -2, 4))
        else:
            knots = self.random.randint(6, 30)
            top = baselines - body * (1 + self._edge(width, knots, 0.02, 0.7))
            bottom = baselines + body * self._edge(width, knots, 0.03, 0.7)
        rows = np.arange(HEIGHT, dtype=np.float32)[:, None]
        inside = np.clip(np.minimum(rows - top, bottom - rows) + 0.5, 0, 1)
        return 1 - inside * (1 - line)

    def _edge(self, width: int, knots: int, low: float, high: float) -> Picture:
        places = np.linspace(0, width, knots)
        heights = self.noise.uniform(low, high, knots)
        return np.interp(np.arange(width), places, heights).astype(np.float32)


def blotches(shape: tuple[int, ...], size: int, noise: np.random.Generator) -> Picture:
    """Smooth noise of about unit strength, whose patches are `size` pixels across."""
    coarse = noise.standard_normal((shape[0] // size + 2, shape[1] // size + 2), np.float32)
    return np.asarray(
        Image.fromarray(coarse).resize((shape[1], shape[0]), Image.Resampling.BILINEAR)
    )
