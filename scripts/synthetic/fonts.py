"""The fonts, and loading one as a face."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from hagaha.errors import InputError
from scripts.synthetic.glyphs import BODY, Face, Glyph, glyph_of

FONT_FOLDER = Path("/usr/share/fonts")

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
# From the Open Siddur Project's font pack.
PACK_HANDWRITTEN = {
    "FarissolCLM-BoldItalic": 4, "BenOrRashiRegular": 2, "Mekorot-Rashi": 3, "Solitreo": 1.5,
    "Solitreo-Gross": 1.5, "Mashkit": 3, "ShlomoStam": 1, "ShlomoSemiStam": 1, "BENKOSBA": 0.5,
    "BETSHEAR": 0.5, "HABAKKUK": 0.5, "ISAIAH": 0.5, "4Q503": 0.3, "4Q417kern": 0.5,
    "4Q418kern": 0.5, "4Q416jan": 0.5, "NesherGadol": 1, "NesherKaton": 1, "E_Yehoash_Esther": 1,
    "Nachlaot": 0.5, "Refoyl": 0.5, "GveretLevinAlefAlefAlef": 0.5,
}  # fmt: skip
PACK_PRINTED = {"RommVilna-Regular": 2, "Mekorot-Vilna": 2, "FrankCurledLamed": 1}
UNSEEN = ("ShofarRegular", "HadasimCLM-Regular", "DorianCLM-Book")
"""A square, a printed and a semi-cursive face. No weight of them is ever trained on."""
FALLBACK = "FrankRuehlCLM-Medium"
POINTING = "SILEOT"


def load_face(stem: str, characters: str, folder: Path = FONT_FOLDER) -> Face:
    """The glyphs that the font has for `characters`."""
    path = min(folder.rglob(f"{stem}.*[fFa]"), default=None)
    if path is None:
        raise InputError(f"{folder}: no font {stem}; see docs/images.md for the packages")
    font = ImageFont.truetype(path, 100, layout_engine=ImageFont.Layout.BASIC)
    _, top, _, bottom = Image.fromarray(_draw(font, "ח")).getbbox() or (0, 0, 0, 1)
    font = font.font_variant(size=round(100 * BODY / (bottom - top)))
    baseline = int(np.nonzero(_draw(font, "ח"))[0].max()) + 1
    missing = _draw(font, "\u0e01")
    drawn = {character: _draw(font, character) for character in characters}
    glyphs: dict[str, tuple[Glyph, ...]] = {
        character: (glyph_of(ink, baseline),)
        for character, ink in drawn.items()
        if ink.any() and not np.array_equal(ink, missing)
    }
    return Face.of(glyphs)


def _draw(font: ImageFont.FreeTypeFont, character: str) -> NDArray[np.bool_]:
    image = Image.new("L", (7 * BODY, 7 * BODY))
    ImageDraw.Draw(image).text((2 * BODY, 4 * BODY), character, 255, font, anchor="ls")
    return np.asarray(image) > 100
