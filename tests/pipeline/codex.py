"""A small manuscript of several blocks, on disk."""

import shutil
from pathlib import Path

from tests.service.stored_manuscript import EXAMPLES, LINES, layout, misread

BLOCK_WORDS = 3 * len(" ".join(LINES).split()) + 10
"""Three pages."""
PAGES = 12


def write_texts(folder):
    Path(folder).mkdir()
    for number in range(1, PAGES + 1):
        Path(folder, f"{number:02}.txt").write_bytes(misread(seed=number))


def write_scans(folder, count=3, lines=3):
    """Images with the outlines of a few lines, which spares segmenting them."""
    Path(folder).mkdir()
    for number in range(1, count + 1):
        shutil.copyfile(EXAMPLES / "page.png", Path(folder, f"{number}.png"))
        outlined = layout(LINES[: lines + number - 1], f"{number}.png")
        Path(folder, f"{number}.xml").write_bytes(outlined)


def contents(folder):
    """It fails on anything but files."""
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}
