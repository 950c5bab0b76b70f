"""The hands and the models of the bank's benchmark, made once and kept in .cache/bank/."""

from collections.abc import Sequence
from pathlib import Path
from random import Random

import numpy as np

from hagaha.htr.bank import STARTER
from hagaha.htr.training.finetune import finetune
from hagaha.htr.training.recogniser import Schedule
from hagaha.page import Line, Page
from hagaha.text.folding import fold
from scripts.corpora import CACHE
from scripts.make_example import BODY, COLUMN, LEADING, SHAPE, aged
from scripts.synthetic import fonts
from scripts.synthetic.pen import Hand, write
from scripts.synthetic.texts import ALPHABET

FOLDER = CACHE / "bank"
FONTS = dict(zip(("shofar", "hadasim", "dorian"), fonts.UNSEEN, strict=True))
_LINES, _WORDS_A_LINE, _WEAR = 16, 12, 0.45


def rendered(shared: Path, font: str, numbers: range) -> list[Page]:
    """Worn pages of the Kaufmann Mishnah. Pages of different numbers share no text."""
    files = sorted((shared / "data/manuscripts/kaufmann/test").glob("*.txt"))
    words = fold(" ".join(file.read_text("utf-8") for file in files)).split()
    face = fonts.load_face(FONTS[font], ALPHABET)
    hand = Hand(face, face, BODY, nib=(0.008, 0.02), ascender=1.4, word_gap=0.45, tremor=0.9)
    FOLDER.mkdir(parents=True, exist_ok=True)
    pages = []
    for number in numbers:
        ink, lines, random = np.zeros(SHAPE, np.float32), [], Random(f"{font}{number}")
        left, right = COLUMN.start - 10, COLUMN.stop + 10
        for row in range(_LINES):
            start, y = (number * _LINES + row) * _WORDS_A_LINE, (row + 2) * LEADING
            text = " ".join(words[start : start + _WORDS_A_LINE])
            written = write(ink, text[::-1], hand, COLUMN, y, random)[::-1]
            polygon = ((left, y - 45), (right, y - 45), (right, y + 17), (left, y + 17))
            lines.append(Line(str(row), written, (), polygon, ((left, y), (right, y))))
        image = FOLDER / f"{font}-{number}.png"
        if not image.exists():
            aged(ink, _WEAR, number).save(image)
        pages.append(Page(image.stem, tuple(lines), image=image))
    return pages


def tuned(name: str, pages: Sequence[Page], rounds: int) -> Path:
    """The starter, fine-tuned on `pages`. Delete .cache/bank/ to train it anew."""
    path = FOLDER / f"{name}.safetensors"
    if not path.exists():
        finetune(pages, path, base=STARTER, schedule=Schedule(rounds=rounds))
    return path
