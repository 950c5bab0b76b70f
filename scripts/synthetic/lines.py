"""Training lines as kraken's line extraction delivers them to a network.

That is: ink bright on dark, the letters anywhere in the height, parts of the neighbouring lines,
and whatever lies outside the line's polygon filled with the colour of ink.
"""

from random import Random

import numpy as np

from hagaha.htr.direction import reorder
from scripts.synthetic import texts
from scripts.synthetic.hands import Hands
from scripts.synthetic.pen import Hand, write
from scripts.synthetic.wear import Picture, worn

HEIGHT = 48
PADDING = 16
_PRINTED = 0.16


class LineRenderer:
    def __init__(self, hands: Hands, words: list[str], seed: int) -> None:
        self.hands, self.words = hands, words
        self.random, self.noise = Random(seed), np.random.default_rng(seed)

    def render(self, width: int, hand: Hand | None = None) -> tuple[Picture, str]:
        """A line, `HEIGHT` by `width` with values from 0 to 1, and its text in display order."""
        random = self.random
        text, hand = self._choose(hand)
        slack = HEIGHT - hand.body
        baseline = hand.body + slack * min(max(random.gauss(0.48, 0.18), 0), 0.95)
        left = PADDING if random.random() < 0.4 else 0
        right = width - (PADDING if random.random() < 0.4 else 0)
        end = right if random.random() < 0.95 else random.randint(left, right)
        start = left + round(random.expovariate(0.15))
        tall = np.zeros((3 * HEIGHT, width), np.float32)
        label = write(tall, text, hand, range(start, end), HEIGHT + baseline, random)
        ink = tall[HEIGHT : 2 * HEIGHT].copy()
        for side in (-1, 1):
            # The line itself, shifted, stands in for its neighbours.
            top = HEIGHT + side * round(hand.body * random.triangular(1.55, 2.8, 1.9))
            if random.random() < 0.75 and 0 <= top <= 2 * HEIGHT:
                other = np.roll(tall[top : top + HEIGHT], random.randrange(width), 1)
                np.maximum(ink, other, out=ink)
        ink, baselines = self._sway(ink, baseline, hand)
        line = self.masked(worn(ink, hand.body, random, self.noise), baselines, hand.body)
        if random.random() < 0.4:
            # The polygon's ends, which must not be read as brackets.
            line[:, : left + random.randint(0, 3)] = random.uniform(0.4, 1)
            line[:, right - random.randint(0, 3) :] = random.uniform(0.4, 1)
        line[:, :left] = line[:, right:] = 0
        return line, label

    def _choose(self, hand: Hand | None) -> tuple[str, Hand]:
        random, kind = self.random, self.random.random() / _PRINTED
        if hand or kind > 1:
            hand = hand or self.hands.written(random.triangular(11, 31, 20), random)
            return reorder(texts.hebrew(self.words, random, 9))[0], hand
        hand = self.hands.printed(random.triangular(14, 32, 23), random)
        if kind < 0.62:
            text = texts.yiddish(random)
        elif kind < 0.78:
            text = texts.mixed(self.words, random)
        else:
            text = texts.hebrew(self.words, random, 9, printed=True)
        return reorder(text)[0], hand

    def _sway(self, ink: Picture, baseline: float, hand: Hand) -> tuple[Picture, Picture]:
        """Let the line drift up and down, as it does about a straight baseline."""
        width = ink.shape[1]
        knots = self.noise.normal(0, 0.07 * hand.body * hand.tremor, 3)
        drift = np.interp(np.arange(width), np.linspace(0, width, 3), knots).astype(np.float32)
        drift = np.clip(drift, baseline - HEIGHT, baseline - 0.9 * hand.body)
        rows = np.clip(np.arange(HEIGHT, dtype=np.float32)[:, None] + drift, 0, HEIGHT - 1.001)
        low = rows.astype(np.intp)
        part, flat = rows - np.floor(rows), low * width + np.arange(width)
        return ink.take(flat) * (1 - part) + ink.take(flat + width) * part, baseline - drift

    def masked(self, line: Picture, baselines: Picture, body: float) -> Picture:
        kind, width = self.random.random(), line.shape[1]
        if kind < 0.45:
            return line
        if kind < 0.8:
            top, bottom = (self._edge(width, 2, -2, 4), HEIGHT - self._edge(width, 2, -2, 4))
        else:
            knots = self.random.randint(6, 30)
            top = baselines - body * (1 + self._edge(width, knots, 0.05, 0.9))
            bottom = baselines + body * self._edge(width, knots, 0.05, 0.9)
        if self.random.random() < 0.1:
            # A polygon that narrows towards one end.
            ramp = np.clip(np.linspace(-3, 1, width), 0, 1) * self.random.uniform(4, 12)
            taper = ramp[:: self.random.choice((1, -1))].astype(np.float32)
            top, bottom = top + taper, bottom - taper
        rows = np.arange(HEIGHT, dtype=np.float32)[:, None]
        inside = np.clip(np.minimum(rows - top, bottom - rows) + 0.5, 0, 1)
        return 1 - inside * (1 - line)

    def _edge(self, width: int, knots: int, low: float, high: float) -> Picture:
        places = np.linspace(0, width, knots)
        heights = self.noise.uniform(low, high, knots)
        return np.interp(np.arange(width), places, heights).astype(np.float32)
