"""The learned-error correctors that the benchmarks measure, trained once and kept in .cache/."""

from pathlib import Path

from hagaha.formats import read_pages
from hagaha.lm.training.clean_text import passages_of
from hagaha.lm.training.seq2seq import Errors, train_corrector
from hagaha.profile import Profile
from scripts.corpora import CACHE, books_of

PERIOD = ("Tanakh", "Mishnah", "Talmud", "Midrash")
"""A midrash quotes the Bible in most of its lines."""


def geneva_profile(shared: Path) -> Profile:
    folder = shared / "data" / "manuscripts" / "geneva"
    machine = {page.name: page for page in read_pages([folder / "htr"])[0]}
    pairs: list[tuple[str, str]] = []
    for page in read_pages([folder / "train"])[0]:
        read, written = ([line.original for line in p.lines] for p in (machine[page.name], page))
        # Where no volunteer got to a page, its "transcription" is the machine's own reading.
        if read != written:
            pairs += zip(read, written, strict=True)
    return Profile.of(pairs)


def corrector(shared: Path, errors: Errors, without: str = "") -> Path:
    """Both kinds have the same clean text, size, steps and seed. `without` is as in `books_of`."""
    name = "-".join(["corrector", errors, *(["without", without] if without else [])])
    path = CACHE / f"{name}.safetensors"
    if not path.exists():
        period = [category for category in PERIOD if category not in without.split("+")]
        passages = passages_of(books_of(shared, without=without), period)
        train_corrector(passages, path, geneva_profile(shared), errors=errors)
    return path
