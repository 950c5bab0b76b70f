"""Telling citations from text in rows of cells, such as a table's or those of lines with tabs."""

import re
from collections import Counter
from collections.abc import Sequence

from hagaha.text.folding import fold, visible

Row = Sequence[str]

HEBREW = re.compile("[א-ת\ufb1d-\ufb4f]")
_NUMERAL = re.compile("ת{0,2}[קרש]?(?:ט[וז]|[יכלמנסעפצ]?[א-ט]?)")
_ABBREVIATED_UNIT = re.compile('[פמהס][א-ת]?["״][א-ת]')
_LONGEST_CITATION, _MOST_COLUMNS, _LONGEST_HEADING = 80, 4, 8


def cited(rows: Sequence[Row], is_table: bool = False) -> list[tuple[str, str]]:
    """Each row's citation, which is empty if it has none, and its text.

    A row with an empty first cell goes on under the citation above. A header gives no text, and
    where there is one, the text is the column with most Hebrew and not the notes beside it.
    """
    width = 0
    while width < _MOST_COLUMNS and _holds_citations(rows, width):
        width += 1
    starts = (n for n, row in enumerate(rows) if row[width:] and any(map(_is_address, row[:width])))
    if (start := next(starts, None)) is None:
        return [("", " ".join(row)) for row in rows]
    headings = {n for n in range(start) if _is_heading(rows[n], is_table)}
    named = max((len(rows[n]) for n in headings if any(rows[n][width:])), default=width)
    letters = Counter[int]()
    for row in rows if named > width + 1 else ():
        letters.update({n: len(HEBREW.findall(row[n])) for n in range(width, len(row))})
    column = max(letters, key=letters.__getitem__, default=None)
    found, above = [], [""] * width
    for n, row in enumerate(rows):
        if n in headings:
            found.append(("", ""))
        elif len(row) <= width or max(map(len, row[:width])) > _LONGEST_CITATION:
            found.append(("", " ".join(row)))
        else:
            above = [_tidy(cell) or old for cell, old in zip(row, above, strict=False)]
            cells = row[width:] if column is None else [*row[column : column + 1], *row[named:]]
            found.append((_joined(above), " ".join(cells)))
    return found


def names_a_work(citation: str) -> bool:
    """True for `Avot 1:2`, and false for `1:2`."""
    first, _, rest = citation.partition(" ")
    return bool(rest) and not _is_address(first) and fold(first) not in ("פרק", "דף", "סימן")


def _holds_citations(rows: Sequence[Row], column: int) -> bool:
    """Strict, since the half-lines of a poem are parted by tabs too, and are text."""
    texts = [row for row in rows if any(map(HEBREW.search, row[column + 1 :]))]
    if not texts or 4 * len(texts) < sum(any(map(HEBREW.search, row)) for row in rows):
        return False
    cells = [cell for row in texts if (cell := _tidy(row[column]))]
    fit = [cell for cell in cells if _is_address(cell) or not (column or HEBREW.search(cell))]
    header = bool(cells) and cells[0] not in fit
    # Many a short word reads as a Hebrew numeral.
    by_chance = len(fit) < 2 + header and not re.search(r"\d", "".join(fit))
    if not cells or (5 * len(fit) >= 4 * (len(cells) - header) and not by_chance):
        return True
    # A work's name may have a column of its own before the numbers.
    is_name = not column and 2 * len(set(cells)) <= len(texts) + header
    return is_name and any(_is_address(row[1]) for row in texts) and _holds_citations(rows, 1)


def _is_address(cell: str) -> bool:
    """Whether it is short and ends in a number, in digits or Hebrew letters."""
    words = (
        re.findall(r"[^\s,.:;()\[\]-]+", visible(cell)) if len(cell) <= _LONGEST_CITATION else []
    )
    if not words:
        return False
    if re.search(r"\d|^[IVXLC]+$", words[-1]) or _ABBREVIATED_UNIT.fullmatch(words[-1]):
        return True
    return bool(letters := fold(words[-1])) and _NUMERAL.fullmatch(letters) is not None


def _is_heading(row: Row, is_table: bool) -> bool:
    cells = [cell for cell in row if cell.strip()]
    longest = 3 if len(cells) > 1 else _LONGEST_HEADING * is_table
    return all(len(cell.split()) <= longest for cell in cells)


def _tidy(cell: str) -> str:
    return " ".join(visible(cell).split())


def _joined(cells: Row) -> str:
    """`Avot`, `1` and `2` give `Avot 1:2`."""
    return re.sub(r"(?<=\d)\t(?=\d)", ":", "\t".join(filter(None, cells))).replace("\t", " ")
