"""The fonts, and their glyphs as distance fields that can be bent and thickened cheaply."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont
from scipy.ndimage import distance_transform_edt

from hagaha.errors import InputError

FONT_FOLDER = Path("/usr/share/fonts")
BODY = 40
"""The height of a letter such as ה in a glyph's field, in pixels."""
MARGIN = 8

# File stems from Debian's culmus, culmus-fancy, fonts-sil-ezra and fonts-noto-core, each with its
# share of the lines. The faces that were drawn after manuscripts have the most.
SQUARE = {
    "KeterAramTsova": 6, "KeterYG-Medium": 4, "KeterYG-Bold": 3, "StamAshkenazCLM": 3,
    "StamSefaradCLM": 4, "SILEOT": 4, "SILEOTSR": 2, "ShmulikCLM": 3, "MakabiYG": 2,
    "TaameyAshkenaz-Medium": 2, "TaameyAshkenaz-Bold": 3, "HillelCLM-Medium": 2,
}  # fmt: skip
SEMI_CURSIVE = {
    "NotoRashiHebrew-Regular": 4, "NotoRashiHebrew-Bold": 3, "KtavYadCLM-MediumItalic": 1,
    "AnkaCLM-Bold": 0.5, "ComixNo2CLM-Medium": 1, "GanCLM-Bold": 0.5,
}  # fmt: skip
PRINTED = {
    "FrankRuehlCLM-Medium": 3, "FrankRuehlCLM-Bold": 1, "DrugulinCLM-Bold": 3,
    "DavidCLM-Medium": 2, "DavidCLM-MediumItalic": 1, "NotoSerifHebrew-Regular": 2,
    "NotoSansHebrew-Regular": 0.5, "MiriamCLM-Book": 1, "NachlieliCLM-Light": 0.5,
    "ElliniaCLM-Bold": 0.5, "YehudaCLM-Bold": 0.5, "TrashimCLM-Bold": 1,
}  # fmt: skip
UNSEEN = ("ShofarRegular", "HadasimCLM-Regular", "DorianCLM-Book")
"""A square, a printed and a semi-cursive face. No weight of them is ever trained on."""
FALLBACK = "FrankRuehlCLM-Medium"
POINTING = "SILEOT"


@dataclass(frozen=True, slots=True, eq=False)
class Glyph:
    """`field` is the signed distance to the outline, positive in the ink.

    `baseline` is the row of the field that letters stand on. `width` and `height` are the ink's,
    in letter bodies.
    """

    field: NDArray[np.float32]
    baseline: float
    width: float
    height: float


@dataclass(frozen=True, slots=True, eq=False)
class Face:
    """`stroke` is half the width of the thick strokes, in pixels of the field."""

    glyphs: dict[str, Glyph]
    stroke: float


def load_face(stem: str, characters: str, folder: Path = FONT_FOLDER) -> Face:
    """The glyphs that the font has for `characters`."""
    path = min(folder.rglob(f"{stem}.*[fa]"), default=None)
    if path is None:
        raise InputError(f"{folder}: no font {stem}; see docs/images.md for the packages")
    font = ImageFont.truetype(path, 100, layout_engine=ImageFont.Layout.BASIC)
    _, top, _, bottom = Image.fromarray(_draw(font, "ם")).getbbox() or (0, 0, 0, 1)
    font = font.font_variant(size=round(100 * BODY / (bottom - top)))
    baseline = int(np.nonzero(_draw(font, "ם"))[0].max()) + 1
    missing = _draw(font, "\u0e01")
    drawn = {character: _draw(font, character) for character in characters}
    glyphs = {
        character: _glyph(ink, baseline)
        for character, ink in drawn.items()
        if ink.any() and not np.array_equal(ink, missing)
    }
    field = _glyph(_draw(font, "ב"), baseline).field
    return Face(glyphs, float(np.quantile(field[field > 0], 0.9)))


def _draw(font: ImageFont.FreeTypeFont, character: str) -> NDArray[np.bool_]:
    image = Image.new("L", (7 * BODY, 7 * BODY))
    ImageDraw.Draw(image).text((2 * BODY, 4 * BODY), character, 255, font, anchor="ls")
    return np.asarray(image) > 100


def _glyph(ink: NDArray[np.bool_], baseline: int) -> Glyph:
    rows, columns = np.nonzero(ink)
    ink = ink[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]
    padded = np.pad(ink, MARGIN)
    inside, outside = distance_transform_edt(padded), distance_transform_edt(~padded)
    field = np.where(padded, inside - 0.5, 0.5 - outside).astype(np.float32)
    row = float(baseline - rows.min() + MARGIN)
    return Glyph(field, row, ink.shape[1] / BODY, ink.shape[0] / BODY)
