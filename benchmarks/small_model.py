"""The small masked model that the benchmarks measure with, trained once and kept in .cache/."""

from pathlib import Path

from benchmarks.beams import UNSEEN
from scripts.corpora import CACHE, books_of

STEPS = 3600


def small_masked(shared: Path) -> Path:
    """The model's folder. It never saw the text of the Geneva or Cambridge pages."""
    folder = CACHE / "masked-small"
    if not folder.exists():
        from hagaha.lm.training.masked import train_masked

        resume = folder.with_suffix(".checkpoint").exists()
        train_masked(books_of(shared, without=UNSEEN), folder, steps=STEPS, resume=resume)
    return folder
