"""Plain text: one line of the file is one line of the page."""

import re

from hagaha.errors import LimitError
from hagaha.io.files import decode_text
from hagaha.page import Line, Page, Source

MAX_LINES = 1_000_000
MAX_CHARACTERS = 10_000_000

_ENDING = re.compile(r"\r\n|\r|\n")


def check_extent(lines: int, characters: int, label: str) -> None:
    """A page is corrected in one piece, so these bound the memory of a run."""
    for found, limit, what in (
        (lines, MAX_LINES, "lines"),
        (characters, MAX_CHARACTERS, "characters"),
    ):
        if found > limit:
            raise LimitError(f"{label}: over the limit of {limit:,} {what} a page; split the file")


def read_plaintext(data: bytes, label: str, name: str, encoding: str | None = None) -> Page:
    text = decode_text(data, label, encoding)
    check_extent(0, len(text), label)
    texts = _ENDING.split(text, MAX_LINES + 1)
    if not texts[-1]:
        texts.pop()
    check_extent(len(texts), 0, label)
    lines = tuple(Line(f"l{number}", line) for number, line in enumerate(texts, 1))
    # Kept as UTF-8, so that writing it back does not depend on an option given when it was read.
    return Page(name, lines, source=Source("txt", label, text.encode()))


def render(page: Page) -> bytes:
    texts = [_ENDING.sub(" ", line.text) for line in page.lines]
    source = page.source.data if page.source and page.source.format == "txt" else b"\n"
    endings = _ENDING.findall(source.decode("latin-1"))
    usual = endings[0] if endings else "\n"
    # An empty last line exists only by its ending.
    if texts and texts[-1] and len(endings) == len(texts) - 1 and source[-1:] not in b"\r\n":
        endings.append("")
    endings += [usual] * (len(texts) - len(endings))
    for number in range(1, len(texts)):
        if not texts[number] and endings[number - 1] + endings[number] == "\r\n":
            endings[number] = "\r"
    return "".join(map(str.__add__, texts, endings)).encode()
