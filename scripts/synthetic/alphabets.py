"""Faces made from photographs of single letters, cut from manuscripts."""

import csv
from collections import defaultdict
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy.ndimage import gaussian_filter, label, zoom

from scripts.synthetic.glyphs import ALEF_LAMED, BODY, Face, Glyph, glyph_of

_OF_BODY_HEIGHT = "בהחכםסתרד"
_STANDING = "אטשמםס"
"""These rise above the body where they are tall; the other letters hang from its top."""


def load_alphabets(folder: Path) -> dict[str, Face]:
    """`folder` has a subfolder for each hand, and a letters.tsv of files and their letters."""
    hands: dict[str, list[tuple[str, NDArray[np.float32]]]] = defaultdict(list)
    with (folder / "letters.tsv").open(encoding="utf-8") as table:
        for row in csv.DictReader(table, delimiter="\t"):
            letter = row["letter"].replace("אל", ALEF_LAMED)
            hands[Path(row["file"]).parent.name].append((letter, _ink(folder / row["file"])))
    faces = {}
    for name, letters in sorted(hands.items()):
        body = np.median([_height(ink) for letter, ink in letters if letter in _OF_BODY_HEIGHT])
        glyphs: dict[str, tuple[Glyph, ...]] = defaultdict(tuple)
        for letter, ink in letters:
            glyphs[letter] += (_placed(letter, zoom(ink, BODY / body, order=3) > 0.5),)
        faces[name] = Face.of(
            {c: tuple(sorted(g, key=lambda one: one.width)) for c, g in glyphs.items()}
        )
    return faces


def _ink(path: Path) -> NDArray[np.float32]:
    """From 0 on the paper to 1 in the strokes, without specks and the neighbours' parts."""
    with Image.open(path) as image:
        grey = gaussian_filter(np.asarray(image.convert("L"), np.float32), 0.7)
    paper = np.quantile(grey, 0.6)
    strokes = np.quantile(grey[grey < (paper + grey.min()) / 2], 0.4)
    ink = ((paper - grey) / (paper - strokes)).clip(0, 1)
    parts, _ = label(ink > 0.5, np.ones((3, 3)))
    sizes = np.bincount(parts.ravel())
    largest = sizes[1:].max()
    at_edge = np.isin(np.arange(len(sizes)), [parts[[0, -1]].ravel(), parts[:, [0, -1]].ravel()])
    stray = (sizes < 0.05 * largest) | (at_edge & (sizes < 0.5 * largest))
    return np.where(stray[parts] & (parts > 0), 0, ink)


def _height(ink: NDArray[np.float32]) -> int:
    return int(np.ptp(np.nonzero(ink > 0.5)[0])) + 1


def _placed(letter: str, ink: NDArray[np.bool_]) -> Glyph:
    """The photographs have no baseline, so it is put where the letter's kind suggests."""
    rows = np.nonzero(ink)[0]
    top, bottom = float(rows.min()), float(rows.max() + 1)
    excess = bottom - top - BODY
    if letter in ("ל", ALEF_LAMED):
        below = max(0.2 * (excess - 0.5 * BODY), 0)
    elif letter in _STANDING:
        below = 0.3 * excess
    else:
        below = (1.0 if letter == "י" else 0.85) * excess
    return glyph_of(ink, bottom - below)
