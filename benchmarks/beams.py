"""The Cambridge pages with their beams, and the corpus that never saw their text."""

from pathlib import Path

from benchmarks.recognition import TEST, TRAIN, cambridge
from hagaha.htr.bank import STARTER
from hagaha.htr.recogniser import Recogniser
from hagaha.htr.training.finetune import finetune
from hagaha.page import Page
from scripts.corpora import CACHE

UNSEEN = "Psalms+Job+Liturgy+Midrash"
"""The prayer books copy whole psalms. The Midrash quotes both books, and holds the text of Geneva."""
DEVELOPMENT = ("0072B", "0074B", "0075A", "0075B", "0076A", "0076B")
"""They neither train the recogniser nor measure it, so settings are chosen on them."""


def read_cambridge(shared: Path, names: tuple[str, ...] = TEST) -> tuple[list[Page], list[str]]:
    """The pages as the fine-tuned starter reads them, with matrices and 50 beams, and their true lines."""
    model = CACHE / "cambridge.safetensors"
    if not model.exists():
        CACHE.mkdir(exist_ok=True)
        finetune(cambridge(shared, TRAIN), model, base=STARTER)
    pages, recogniser = cambridge(shared, names), Recogniser.load(model)
    truth = [line.original for page in pages for line in page.lines]
    return [recogniser.read(page, beams=50) for page in pages], truth
