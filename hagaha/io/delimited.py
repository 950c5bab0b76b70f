"""Parsing CSV and TSV into cells with their offsets in the file, which `csv` does not give."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

_DELIMITERS = "\t;,|"
_SAMPLE_SIZE = 2**16
_SAMPLE_ROWS = 200
_STATED = re.compile(r'"?sep=([^\r\n])"?(?:\r\n|\r|\n)', re.IGNORECASE)


class Cell(NamedTuple):
    start: int
    end: int
    text: str
    quoted: bool = False


@dataclass(frozen=True, slots=True)
class Dialect:
    """No `delimiter` means one column. Without an `escape`, a quote inside quotes is doubled."""

    delimiter: str
    quote: str = '"'
    escape: str = ""

    def rows(self, text: str) -> Iterator[list[Cell]]:
        """A quote that does not enclose a whole cell is text: Hebrew has it in abbreviations."""
        stop, quote = re.escape(self.delimiter) + r"\r\n", self.quote
        inside = rf"[^{quote}\\]++|\\." if self.escape else f"[^{quote}]++|{quote}{quote}"
        quoted = f" *+{quote}((?:{inside})*+){quote} *+" if quote else "(?!)()"
        cell = re.compile(rf"(?:{quoted}|([^{stop}]*+))(\r\n|[{stop}]|\Z)", re.DOTALL)
        stated = _STATED.match(text)
        row: list[Cell] = []
        for found in cell.finditer(text, stated.end() if stated else 0):
            if not row and found.start() == len(text):
                return
            if found[1] is None:
                padding, plain = len(found[2]) - len(found[2].lstrip(" ")), found[2].strip(" ")
                start = found.start(2) + padding
                row.append(Cell(start, start + len(plain), plain))
            else:
                row.append(Cell(found.start(1) - 1, found.end(1) + 1, self._plain(found[1]), True))
            if not found[3] or found[3] != self.delimiter:
                yield row
                row = []

    def _plain(self, text: str) -> str:
        if self.escape:
            return re.sub(rf"\\([\\{self.quote}])", r"\1", text)
        return text.replace(self.quote * 2, self.quote)

    def spell(self, text: str, like: Cell) -> str:
        """The text as a cell, in quotes if `like` was, or if it needs them."""
        quote = self.quote or '"'
        opens = text.lstrip().startswith(quote) and not like.text.lstrip().startswith(quote)
        new_quote = quote in text and quote not in like.text and self.delimiter != "\t"
        breaks = any(mark in text for mark in (self.delimiter or ",", "\r", "\n"))
        breaks &= bool(self.delimiter) or "," not in like.text
        if not (like.quoted or breaks or (self.quote and (opens or new_quote))):
            return text
        if self.escape:
            return quote + re.sub(rf"([\\{quote}])", r"\\\1", text) + quote
        return quote + text.replace(quote, quote * 2) + quote


def sniff(text: str) -> Dialect:
    """The dialect that gives the most regular table."""
    sample, stated = text[:_SAMPLE_SIZE], _STATED.match(text)
    quotings = [('"', ""), ("", ""), ("'", "")] + [('"', "\\")] * ('\\"' in sample)
    delimiters = stated[1] if stated else [mark for mark in _DELIMITERS if mark in sample]
    fits = {
        dialect: fit
        for delimiter in delimiters
        for quoting in quotings
        if (fit := _fit(dialect := Dialect(delimiter, *quoting), sample))
    }
    return max(fits, key=fits.__getitem__, default=Dialect(stated[1] if stated else ""))


def _fit(dialect: Dialect, sample: str) -> tuple[bool, float, int, int] | None:
    rows = [row for row in islice(dialect.rows(sample), _SAMPLE_ROWS) if not is_blank(row)]
    widths = Counter(len(row) for row in rows if len(row) > 1)
    # One column may have commas in some of its lines, or in all but its header.
    if not widths or 2 * widths.total() < len(rows) + (len(rows[0]) == 1):
        return None
    # A delimiter that only quoted cells hold parts nothing.
    if dialect.quote != '"' and all(
        len(row) == 1 for row in Dialect(dialect.delimiter).rows(sample)
    ):
        return None
    quoted = sum(cell.quoted for row in rows for cell in row)
    if dialect.quote == "'" and quoted < len(rows):
        quoted = 0
    regular = max(widths.values()) / len(rows)
    # Of equals, the one with more rows has not taken two stray quotes for one cell.
    return dialect.delimiter == "\t", regular, len(rows), quoted


def is_blank(row: list[Cell]) -> bool:
    return not any(cell.quoted or cell.text.strip() for cell in row)
