"""Write the example page and its transcription: python -m scripts.make_example

The page is synthetic: the opening of Mishnah Avot in a font that the starter never saw.
"""

import argparse
from dataclasses import replace
from pathlib import Path
from random import Random

import numpy as np
from PIL import Image
from scipy.ndimage import gaussian_filter

from hagaha.io.files import replacing, write_file
from scripts.synthetic import fonts
from scripts.synthetic.pen import Hand, write
from scripts.synthetic.texts import ALPHABET
from scripts.synthetic.wear import Picture, blotches

# Where the scribe differs from the printed Mishnah: the abbreviation אומ', the spellings ירושלם,
# שלושה and קיבל, and the variant ממנו for מהם.
LINES = (
    "משה קיבל תורה מסיני ומסרה ליהושע ויהושע",
    "לזקנים וזקנים לנביאים ונביאים מסרוה לאנשי",
    "כנסת הגדולה הם אמרו שלושה דברים הוו מתונים",
    "בדין והעמידו תלמידים הרבה ועשו סייג לתורה",
    "שמעון הצדיק היה משירי כנסת הגדולה הוא היה",
    "אומ' על שלושה דברים העולם עומד על התורה ועל",
    "העבודה ועל גמילות חסדים אנטיגנוס איש סוכו",
    "קיבל משמעון הצדיק הוא היה אומ' אל תהיו כעבדים",
    "המשמשין את הרב על מנת לקבל פרס אלא הוו",
    "כעבדים המשמשין את הרב שלא על מנת לקבל פרס",
    "ויהי מורא שמים עליכם יוסי בן יועזר איש צרדה",
    "ויוסי בן יוחנן איש ירושלם קיבלו ממנו יוסי בן",
    "יועזר איש צרדה אומ' יהי ביתך בית ועד לחכמים",
)
SHAPE = (1300, 1100)
COLUMN = range(130, 970)
FIRST_BASELINE, LEADING, BODY = 220, 68, 28
PARCHMENT, INK = np.array([232, 216, 180]), np.array([58, 36, 22])


def written_page(folder: Path, seed: int) -> Picture:
    face = fonts.load_face(fonts.UNSEEN[0], ALPHABET, folder)
    hand = Hand(face, face, BODY, nib=(0.008, 0.02), ascender=1.4, word_gap=0.45, tremor=0.6)
    ink = np.zeros(SHAPE, np.float32)
    for number, text in enumerate(LINES):
        # The same strokes are tried out first, to find the width of letters that fills the column.
        filling = hand
        for _ in range(4):
            trial = np.zeros((LEADING, 2 * SHAPE[1]), np.float32)
            write(trial, text[::-1], filling, range(2 * SHAPE[1]), 50, Random(seed + number))
            width = np.flatnonzero(trial.any(axis=0))[-1]
            filling = replace(filling, width=filling.width * len(COLUMN) / float(width))
        baseline = FIRST_BASELINE + number * LEADING
        span = range(COLUMN.start, SHAPE[1])
        write(ink, text[::-1], filling, span, baseline, Random(seed + number))
    return ink


def aged(ink: Picture, wear: float, seed: int) -> Image.Image:
    noise = np.random.default_rng(seed)
    rubbed = np.clip(blotches(SHAPE, 9, noise) + 0.4 * blotches(SHAPE, 90, noise) - 0.6, 0, 1)
    ink = gaussian_filter(ink, 0.8) * np.clip(0.92 - wear * rubbed, 0.05, 1)
    stains = 0.03 * blotches(SHAPE, 160, noise) + 0.012 * blotches(SHAPE, 25, noise) + 0.04
    darkness = np.clip(stains + ink, 0, 1)[..., None]
    colours = (PARCHMENT + darkness * (INK - PARCHMENT)).astype(np.uint8)
    return Image.fromarray(colours).quantize(32, dither=Image.Dither.NONE)


def main() -> None:
    parser = argparse.ArgumentParser(description="Write the example page and its transcription.")
    parser.add_argument("-o", "--output", type=Path, default=Path("examples"))
    parser.add_argument("--fonts", type=Path, default=fonts.FONT_FOLDER)
    parser.add_argument("--wear", type=float, default=0.3, help="how much ink is rubbed off")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    with replacing(args.output / "page.png") as scratch:
        page = aged(written_page(args.fonts, args.seed), args.wear, args.seed)
        page.save(scratch, "PNG", optimize=True)
    write_file(args.output / "page.gt.txt", "".join(f"{line}\n" for line in LINES).encode())


if __name__ == "__main__":
    main()
