"""Rendered Yiddish print, beside Tesseract: python -m benchmarks.yiddish [SHARED]

Needs Debian's culmus, fonts-sil-ezra, tesseract-ocr and tesseract-ocr-yid, and Pillow with Raqm.
Both engines get the same bare page images and one thread.
"""

import argparse
import os
import re
import resource
import shutil
import string
import subprocess
import tempfile
import time
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path
from random import Random

import numpy as np
import torch
from PIL import Image, ImageDraw, ImageFilter, ImageFont, features
from rapidfuzz.distance import Levenshtein

from hagaha.htr.bank import STARTER
from hagaha.htr.recogniser import Recogniser
from hagaha.htr.segment import segment
from hagaha.htr.training.finetune import finetune
from hagaha.htr.training.loop import Schedule
from hagaha.page import Line, Page
from scripts.synthetic.fonts import FONT_FOLDER

TEST_FONT = "HadasimCLM-Regular"
TRAINING_FONTS = (
    "FrankRuehlCLM-Medium",
    "FrankRuehlCLM-Bold",
    "DavidCLM-Medium",
    "DavidCLM-Bold",
    "NachlieliCLM-Light",
    "TaameyFrankCLM-Medium",
    "TaameyDavidCLM-Medium",
    "KeterYG-Medium",
    "SILEOT",
)
LATIN = ("Warszawa", "New York", "Berlin", "Odessa", "Lublin", "Paris", "Bund", "Verlag", "Wilno")
SIZE, MARGIN, LEADING, BODY = (1748, 2480), 170, 68, 27
"""A5 at 300 dpi. `BODY` is the height of a letter such as ם."""
ONE_MINUTE = Schedule(rounds=8, steps=100, batch=2)

_FOLDED = str.maketrans(
    {"װ": "וו", "ױ": "וי", "ײ": "יי", "\u200e": "", "\u200f": ""}
    | dict.fromkeys("„“”״", '"')
    | dict.fromkeys("‚‘’׳", "'")
    | dict.fromkeys("־–—", "-")
)


def folded(text: str, points: bool = True) -> str:
    """NFD, with ligatures spelled out, one kind of quote, apostrophe and dash, and single spaces."""
    text = unicodedata.normalize("NFD", text).translate(_FOLDED)
    return " ".join("".join(c for c in text if points or not unicodedata.combining(c)).split())


def words_of(path: Path, random: Random, latin: Sequence[str]) -> Iterator[str]:
    """The file's Yiddish words, with a number or a Latin name after one in thirty."""
    # Most of the fonts have no dash.
    for word in unicodedata.normalize("NFD", path.read_text("utf-8")).replace("–", "-").split():
        if re.fullmatch(r"[\u05b0-\u05f4„“.,:;!?()'\"-]+", word):
            yield word
            if random.random() < 1 / 30:
                yield random.choice((str(random.randrange(2000)), random.choice(latin)))


def load_font(stem: str) -> ImageFont.FreeTypeFont:
    path = min(FONT_FOLDER.rglob(f"{stem}.*[fa]"), default=None)
    if path is None:
        raise SystemExit(f"{FONT_FOLDER}: no font {stem}")
    font = ImageFont.truetype(path, 100)
    return font.font_variant(size=round(100 * BODY / -font.getbbox("ם", anchor="ls")[1]))


def printed_page(words: Iterator[str], stem: str, path: Path, random: Random) -> Page:
    """A page set ragged left, slightly blurred and grainy, with its true lines."""
    font, image, right = load_font(stem), Image.new("L", SIZE, 240), SIZE[0] - MARGIN
    pen, lines, word = ImageDraw.Draw(image), [], next(words)
    for y in range(MARGIN + LEADING, SIZE[1] - MARGIN, LEADING):
        text, word = word, next(words)
        while font.getlength(f"{text} {word}", direction="rtl") <= right - MARGIN:
            text, word = f"{text} {word}", next(words)
        pen.text((right, y), text, 25, font, anchor="rs", direction="rtl")
        left, end = right - round(font.getlength(text, direction="rtl")) - 8, right + 8
        top, bottom = y - round(1.55 * BODY), y + round(0.55 * BODY)
        polygon = ((left, top), (end, top), (end, bottom), (left, bottom))
        lines.append(Line(f"l{y}", text, polygon=polygon, baseline=((left, y), (end, y))))
    grain = np.random.default_rng(random.randrange(2**32)).normal(0, 6, SIZE[::-1])
    pixels = np.asarray(image.filter(ImageFilter.GaussianBlur(0.8))) + grain
    Image.fromarray(pixels.clip(0, 255).astype(np.uint8)).save(path, dpi=(300, 300))
    return Page(path.stem, tuple(lines), image=path)


def text_of(page: Page) -> str:
    return " ".join(line.original for line in page.lines)


def tesseract(pages: Sequence[Page], languages: str) -> tuple[list[str], float]:
    def spent() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    start, alone = spent(), os.environ | {"OMP_THREAD_LIMIT": "1"}
    commands = (["tesseract", str(page.image), "-", "-l", languages] for page in pages)
    runs = [subprocess.run(c, env=alone, capture_output=True, check=True) for c in commands]
    return [run.stdout.decode() for run in runs], spent() - start


def hagaha(pages: Sequence[Page], model: Path) -> tuple[list[str], float]:
    recogniser, start = Recogniser.load(model), time.process_time()
    texts = [text_of(recogniser.read(page, beams=0)) for page in pages]
    return texts, time.process_time() - start


def report(name: str, texts: Sequence[str], seconds: float, pages: Sequence[Page]) -> None:
    rates = []
    for points in (True, False):
        read = [folded(text, points) for text in texts]
        true = [folded(text_of(page), points) for page in pages]
        rates.append(100 * sum(map(Levenshtein.distance, read, true)) / sum(map(len, true)))
    print(f"| {name} | {rates[0]:.2f} | {rates[1]:.2f} | {seconds / len(pages):.1f} |", flush=True)


def train_on_other_fonts(text: Path, output: Path) -> None:
    random = Random(1)
    latin = ["".join(random.choices(string.ascii_lowercase, k=6)).title() for _ in range(200)]
    words = words_of(text, random, latin)
    pages = [printed_page(words, f, output.with_name(f"{f}.tif"), random) for f in TRAINING_FONTS]
    finetune(pages, output, base=STARTER, schedule=ONE_MINUTE, validation_share=0.05)


def main() -> None:
    parser = argparse.ArgumentParser(description="Rendered Yiddish print, beside Tesseract.")
    parser.add_argument("shared", type=Path, nargs="?", default=Path("../shared"))
    parser.add_argument("--pages", type=int, default=3)
    parser.add_argument("--keep", type=Path, help="a folder for the pages and the tuned model")
    args = parser.parse_args()
    if not shutil.which("tesseract") or not features.check("raqm"):
        raise SystemExit("this needs tesseract with its yid model, and Pillow with Raqm")
    torch.set_num_threads(1)
    texts, random = args.shared / "data" / "languages", Random(0)
    with tempfile.TemporaryDirectory() as scratch:
        folder = args.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        words = words_of(texts / "test" / "yiddish.txt", random, LATIN)
        pages = [
            printed_page(words, TEST_FONT, folder / f"{n}.png", random) for n in range(args.pages)
        ]
        print(f"{sum(len(folded(text_of(page))) for page in pages):,} characters in {TEST_FONT}")
        print("| engine | CER % | without points | processor seconds a page |\n|---|---|---|---|")
        for languages in ("yid", "yid+eng"):
            report(f"Tesseract, {languages}", *tesseract(pages, languages), pages)
        start = time.process_time()
        found = [segment(Page(page.name, image=page.image)) for page in pages]
        segmenting, start = time.process_time() - start, time.process_time()
        train_on_other_fonts(texts / "train" / "yiddish.txt", folder / "tuned")
        training = time.process_time() - start
        for name, model in (("starter", STARTER), ("fine-tuned", folder / "tuned")):
            read, seconds = hagaha(found, model)
            report(f"hagaha, {name}", read, segmenting + seconds, pages)
    print(f"Segmenting takes {segmenting / len(pages):.1f} s of hagaha's time a page.")
    print(f"Rendering the training pages and fine-tuning took {training:.0f} s.")


if __name__ == "__main__":
    main()
