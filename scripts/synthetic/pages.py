"""Pieces of pages for training the line finder, with the maps that it should give for them."""

import math
import string
from pathlib import Path
from random import Random

import numpy as np
import torch
from PIL import Image, ImageDraw, ImageFont
from scipy.ndimage import gaussian_filter
from torch.nn.functional import grid_sample

from hagaha.htr.lines.maps import BODY, STRIDE, contrast, ridge
from scripts.synthetic import texts
from scripts.synthetic.hands import Hands
from scripts.synthetic.pen import write
from scripts.synthetic.wear import Picture, blotches, worn

HEIGHT, WIDTH = 144, 192
_SIDE = 240
_DRAWN_BODY, _DRAWN_LENGTH, _ROW = 16, 900, 4
"""Lines are written once at this size, in rows of so many bodies, and then scaled and cut."""
_HANDS_KEPT = 150

BLANK_PARTS: dict[str, list[tuple[float, float, float, float]]] = {
    "nli_ms_seed_011_page1": [(0, 0, 1, 1)],
    "nli_ms_seed_025_page1": [(0, 0, 1, 1), (0.15, 0.1, 0.85, 0.9)],
    "nli_ms_seed_005_page3": [(0, 0.6, 1, 1), (0.45, 0.25, 1, 1)],
    "biblia_001": [(0, 0, 0.17, 1), (0.47, 0, 0.56, 1)],
    "nli_ms_seed_009_page1": [(0, 0.2, 0.125, 1), (0.89, 0.2, 1, 1), (0, 0.87, 1, 1)],
    "nli_ms_seed_011_page4": [(0, 0.85, 1, 1), (0, 0, 1, 0.1)],
    "nli_ms_seed_017_page5": [(0, 0.87, 1, 1), (0, 0, 1, 0.1), (0.45, 0, 0.54, 1)],
    "nli_ms_seed_017_page4": [(0, 0.88, 1, 1), (0, 0, 1, 0.1)],
    "nli_ms_seed_023_page2": [(0, 0, 1, 0.09), (0, 0.9, 1, 1)],
    "nli_ms_seed_025_page4": [(0.89, 0, 1, 1), (0, 0.9, 1, 1), (0, 0, 0.15, 1)],
    "nli_ms_seed_016_page4": [(0.87, 0, 1, 1), (0, 0.92, 1, 1)],
}
"""Parts of open scans without writing: left, top, right and bottom, as shares of the scan."""


def blank_parts(scans: Path) -> list[Image.Image]:
    parts = []
    for name, boxes in BLANK_PARTS.items():
        scan = Image.open(scans / f"{name}.jpg").convert("L")
        parts += [scan.crop(tuple(np.multiply(box, scan.size * 2).round())) for box in boxes]
    return parts


class PageRenderer:
    def __init__(self, hands: Hands, words: list[str], blanks: list[Image.Image], seed: int):
        self.hands, self.words, self.blanks = hands, words, blanks
        self.random, self.noise = Random(seed), np.random.default_rng(seed)
        self._sheets: list[Image.Image] = []

    def render(self) -> tuple[Picture, Picture]:
        """The network's input, and the targets of `loss_of`."""
        chance = self.random.random
        layers = np.zeros((5, _SIDE, _SIDE), np.float32)
        if chance() < 0.09:
            return contrast(self._blank()), _cells(layers[1:, :HEIGHT, :WIDTH])
        body = self._body()
        if chance() < 0.04:
            self._capitals(layers[0])
        else:
            self._lay_out(layers, body)
        kind = chance()
        if kind < 0.06:
            # Writing on its side and negatives are no lines, which is how they are told.
            layers = layers.transpose(0, 2, 1).copy()
        if kind < 0.11:
            layers[1:] = 0
        self._clutter(layers[0])
        layers = self._warped(layers)
        grey = self._photographed(layers, body)
        return contrast(1 - grey if 0.05 < kind < 0.11 else grey), _cells(layers[1:])

    def _body(self) -> float:
        if self.random.random() < 0.75:
            return BODY * math.exp(self.random.gauss(-0.03, 0.2))
        return math.exp(self.random.uniform(math.log(2.6), math.log(34)))

    def _sheet(self) -> Image.Image:
        """Three lines in one hand."""
        random = self.random
        if self._sheets and random.random() < 0.9:
            return random.choice(self._sheets)
        choose = self.hands.printed if random.random() < 0.12 else self.hands.written
        hand = choose(_DRAWN_BODY, random)
        ink = np.zeros((3, _ROW * _DRAWN_BODY, _DRAWN_LENGTH), np.float32)
        for row in ink:
            text = texts.hebrew(self.words, random, 40)[::-1]
            write(row, text, hand, range(_DRAWN_LENGTH), (_ROW + 1) / 2 * _DRAWN_BODY, random)
        self._sheets = [*self._sheets[-_HANDS_KEPT:], Image.fromarray(np.vstack(list(ink)))]
        return self._sheets[-1]

    def _rows(self, sheet: Image.Image, body: float) -> Picture:
        height = round(_ROW * body)
        width = round(_DRAWN_LENGTH * body / _DRAWN_BODY * self.random.uniform(0.85, 1.3))
        scaled = np.asarray(sheet.resize((width, 3 * height), Image.Resampling.HAMMING))
        return scaled.reshape(3, height, width)[..., : width - round(1.5 * body)]

    def _lay_out(self, layers: Picture, body: float) -> None:
        """Columns of the text or of a commentary, side by side and above one another."""
        uniform, chance = self.random.uniform, self.random.random
        sheet, leading = self._sheet(), self.random.triangular(1.35, 3.3, 1.7)
        left, first = uniform(-120, 90), uniform(-120, 70)
        if chance() < 0.08:
            leading = uniform(3, 12)
        while left < _SIDE - 30:
            right = left + body * (uniform(2, 8) if chance() < 0.15 else uniform(9, 40))
            top = first + (0 if chance() < 0.4 else uniform(-2, 2) * body)
            gloss = chance() < 0.25
            while top < _SIDE:
                own = max(body * uniform(0.45, 0.8), 2.6) if gloss else body
                step = own * (uniform(1.4, 2.2) if gloss else leading)
                bottom = min(top + uniform(20, 600), _SIDE + step)
                rows = self._rows(self._sheet() if gloss else sheet, own)
                middles = np.arange(top, bottom, step, dtype=np.float32)
                self._block(layers, rows, own, (left, right), middles, step)
                top = middles[-1] + body * uniform(1.6, 4) + (chance() < 0.4) * uniform(0, 150)
                gloss = chance() < 0.5
            left = right + body * (uniform(0.7, 2.6) if chance() < 0.65 else uniform(3, 16))

    def _block(
        self,
        layers: Picture,
        rows: Picture,
        body: float,
        edges: tuple[float, float],
        middles: Picture,
        step: float,
    ) -> None:
        random, (left, right) = self.random, edges
        ragged, gaps = random.choice((0.1, 0.3, 0.6, 3)), random.choice((0, 0, 0, 0.1, 0.6))
        wander = random.choice((0, 0.03, 0.07)) * step
        notes = right - left < 8 * body and random.random() < 0.6
        ruling = (
            random.uniform(0.1, 0.6) * (random.random() < 0.2),
            random.uniform(-0.7, 0.7) * body,
        )
        for middle in middles[middles > -body]:
            if 0 <= (row := round(middle + ruling[1])) < _SIDE:
                rule = layers[0, row, max(round(left - body), 0) : max(round(right + body), 0)]
                np.maximum(rule, ruling[0], out=rule)
            if random.random() < (0.6 if notes else 0.07):
                continue
            start = left + body * abs(random.gauss(0, ragged))
            if random.random() < 0.07:
                start = random.uniform(start, right)
            spans = [(start, right - body * abs(random.gauss(0, 0.12)))]
            if random.random() < gaps:
                gap = random.uniform(start, right)
                spans = [(start, gap - body * random.uniform(3.5, 8)), (gap, spans[0][1])]
            y = middle + random.gauss(0, wander)
            for begin, end in spans:
                self._line(layers, self._row(rows, body, begin, end), body, begin, end, y, step)

    def _row(self, rows: Picture, body: float, begin: float, end: float) -> Picture:
        """The ink of what is seen of a line, sometimes with a first word in larger letters."""
        random, width = self.random, max(min(round(end), _SIDE) - max(round(begin), 0), 0)
        row = random.choice(list(rows))
        piece = row.take(np.arange(width) + random.randrange(999), 1, mode="wrap")
        zoom = random.uniform(1.3, 2)
        large = round(zoom * body * random.uniform(2, 4))
        if random.random() < 0.08 and width > 2 * large:
            middle, half = len(row) / 2 + random.uniform(0, 0.15) * body, len(row) / 2 / zoom
            box = (0, middle - half, large / zoom, middle + half)
            piece[:, -large - round(body / 2) :] = 0
            piece[:, -large:] = Image.fromarray(row).resize((large, len(row)), box=box)
        return piece

    def _line(
        self,
        layers: Picture,
        row: Picture,
        body: float,
        begin: float,
        end: float,
        y: float,
        step: float,
    ) -> None:
        left, right, top = max(round(begin), 0), min(round(end), _SIDE), round(y - len(row) / 2)
        upper, lower = max(top, 0), min(top + len(row), _SIDE)
        if right - left < 1.3 * body or lower <= upper:
            return
        inked = np.flatnonzero(row[round(1.6 * body) : round(2.4 * body)].max(0) > 0.2)
        if len(inked) < body / 2:
            return
        piece = row[upper - top : lower - top, inked[0] : inked[-1] + 1]
        left, right = left + inked[0], left + inked[-1] + 1
        ink, line, writing, size, doubt = layers[:, upper:lower, left:right]
        np.maximum(ink, piece, out=ink)
        offsets = np.arange(upper, lower, dtype=np.float32) + 0.5 - top - len(row) / 2
        near = np.abs(offsets) < min(step / 2 + 0.5, 1.2 * body)
        if body < 24:
            writing[near], size[near] = 1, math.log(body / BODY)
        if 4.6 < body < 14.5:
            np.maximum(line, ridge(offsets.astype(np.float32), body)[:, None], out=line)
            # A line that runs on across a gutter does more harm than any other error.
            beyond = layers[4, upper:lower]
            core, reach = np.abs(offsets) < body / 2, round(1.5 * body)
            beyond[core, max(left - reach, 0) : max(left - 2, 0)] = -1.5
            beyond[core, right + 2 : right + reach] = -1.5
        elif 3.6 < body < 18:
            doubt[near] = 1

    def _capitals(self, ink: Picture) -> None:
        """A microfilm's target card."""
        random, card = self.random, Image.new("L", (_SIDE, _SIDE))
        size = random.randint(8, 30)
        font, pen = ImageFont.load_default(size), ImageDraw.Draw(card)
        for y in range(random.randrange(60), _SIDE, round(size * random.uniform(1.5, 4))):
            text = "".join(random.choices(string.ascii_uppercase + "    019", k=16))
            pen.text((random.randrange(90), y), text, 255, font, stroke_width=random.random() * 0.7)
        squeezed = card.resize((round(_SIDE * random.uniform(0.6, 1)), _SIDE))
        ink[:, : squeezed.width] = np.asarray(squeezed) / 255

    def _clutter(self, ink: Picture) -> None:
        """Ruling, frames, blots, worm holes and flourishes."""
        random, marks = self.random, Image.new("L", (_SIDE, _SIDE))
        pen = ImageDraw.Draw(marks)
        for _ in range(random.choice((0, 0, 1, 3, 8))):
            x, y, kind = random.randrange(_SIDE), random.randrange(_SIDE), random.random()
            shade, width = random.randint(60, 255), random.choice((1, 1, 2, 3))
            if kind < 0.3:
                pen.line((0, y, _SIDE, y) if kind < 0.15 else (x, 0, x, _SIDE), shade, width)
            elif kind < 0.5:
                pen.circle((x, y), random.uniform(1, 9), shade if kind < 0.42 else None, shade)
            else:
                path = (x, y) + self.noise.normal(0, 3, (8, 2)).cumsum(0).cumsum(0) / 2
                pen.line(path.ravel().tolist(), shade, width)
        np.maximum(ink, np.asarray(marks, np.float32) / 255, out=ink)

    def _warped(self, layers: Picture) -> Picture:
        random = self.random
        angle = random.gauss(0, random.choice((0.02, 0.05, 0.18)))
        ys, xs = np.indices((HEIGHT, WIDTH), np.float32)
        ys, xs = ys - HEIGHT / 2, xs - WIDTH / 2
        wave = np.sin(xs[:1] / random.uniform(25, 80) + random.uniform(0, 7) + ys / 90)
        ys = ys + wave * random.choice((0, 1, 2, 5)) * random.random()
        cos, sin = math.cos(angle), math.sin(angle)
        grid = np.stack([cos * xs - sin * ys, sin * xs + cos * ys], -1) * (2 / _SIDE)
        grid *= [random.choice((1, 1, 1, 1, 1, -1)) for _ in range(2)]
        pair = torch.from_numpy(layers)[None], torch.from_numpy(grid)[None]
        return grid_sample(*pair, align_corners=False)[0].numpy()

    def _blank(self) -> Picture:
        random = self.random
        [part] = random.choices(self.blanks, [math.sqrt(p.width * p.height) for p in self.blanks])
        if random.random() < 0.3:
            part = part.transpose(Image.Transpose.TRANSPOSE)
        zoom = math.exp(random.uniform(-0.4, 1.5))
        width, height = min(WIDTH * zoom, part.width), min(HEIGHT * zoom, part.height)
        x, y = (int(random.random() * room) for room in (part.width - width, part.height - height))
        size = round(width / zoom), round(height / zoom)
        piece = part.resize(size, Image.Resampling.HAMMING, (x, y, x + width, y + height))
        padding = (0, HEIGHT - size[1]), (0, WIDTH - size[0])
        grey = np.pad(np.asarray(piece, np.float32) / np.float32(255), padding, "symmetric")
        return np.float32(1) - grey if random.random() < 0.2 else grey

    def _photographed(self, layers: Picture, body: float) -> Picture:
        """The worn leaf, perhaps torn or ending; what is not on it leaves the targets too."""
        random, noise, shape = self.random, self.noise, (HEIGHT, WIDTH)
        uniform, chance = random.uniform, random.random
        ink = np.clip(layers[0] * uniform(1, 1.8), 0, 1)
        if chance() < 0.2:
            # Ink that has spread, here and there, makes letters look larger than they are.
            spread = np.clip(1.7 + blotches(shape, 50, noise), 1, 3)
            ink = np.clip(gaussian_filter(ink, body * uniform(0.05, 0.12)) * spread, 0, 1)
        if chance() < 0.3:
            behind = gaussian_filter(
                np.roll(ink[::-1, ::-1], random.randrange(40), 0), uniform(0.6, 2)
            )
            ink = np.maximum(ink, behind * uniform(0.1, 0.5))
        if chance() < 0.5:
            grey = 1 - worn(ink, min(body, 10), random, noise)
        else:
            ink = gaussian_filter(ink, uniform(0.1, 0.8))
            ink *= np.clip(1 + blotches(shape, 30, noise) * uniform(0, 0.35), 0.3, 1.2)
            grey = uniform(0.35, 1) * (1 - np.minimum(ink * uniform(0.3, 1.1), 1))
        if chance() < 0.5:
            paper = self._blank()
            grey = grey * np.clip(paper / (np.median(paper) + 0.01), 0.55, 1.3) ** uniform(0.3, 1)
        if chance() < 0.3:
            stain = blotches(shape, 45, noise) + blotches(shape, random.choice((2, 4)), noise) / 3
            grey *= 1 - uniform(0.2, 0.75) * np.clip(stain * uniform(0.5, 2), 0, 1)
        if chance() < 0.15:
            # Microfilm has few greys.
            grey = np.clip((grey - grey.mean()) * uniform(1.5, 4) + uniform(0.5, 0.85), 0, 1)
        if chance() < 0.3:
            ys, xs = np.indices(shape, np.float32)
            turn = random.randrange(4) * math.pi / 2 + random.gauss(0, 0.15)
            depth = (xs - WIDTH / 2) * math.cos(turn) + (ys - HEIGHT / 2) * math.sin(turn)
            depth += blotches(shape, 25, noise) * random.choice((0, 3, 15))
            off = np.clip(depth - uniform(10, 80), 0, 1)
            beyond = self._blank() if chance() < 0.5 else random.choice((0.02, 0.1, 1))
            grey = (grey + off * (beyond - grey)).astype(np.float32)
            layers[1:] *= off < 0.5
        return (grey + noise.standard_normal(shape, np.float32) * uniform(0, 0.012)).astype("f4")


def _cells(layers: Picture) -> Picture:
    """A convolution's cell lies on the first of its pixels. The last layer holds 1 less the weight."""
    cells = layers[:, :: STRIDE[1], :: STRIDE[0]].copy()
    cells[3] = 1 - cells[3]
    return cells
