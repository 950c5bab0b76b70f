"""TSV and CSV with a column of lines. A line's key is its cell, as a spreadsheet names it: B2."""

import codecs
import csv
import io
import logging
import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from hagaha.errors import InputError
from hagaha.formats.charsets import encode_like
from hagaha.formats.markup import spliced
from hagaha.formats.variants import inert
from hagaha.io.delimited import Cell, Dialect, is_blank, sniff
from hagaha.io.files import decode_text
from hagaha.page import Line, Page, Source

log = logging.getLogger("hagaha")

Rows = Sequence[Sequence[Cell]]

_SURE_HEADERS = (
    *("text", "line text", "transcription", "transcript", "htr", "ocr", "prediction"),
    *("טקסט", "תמלול", "תעתיק"),
)
# A catalogue has such columns too.
_HEADERS = (*_SURE_HEADERS, "content", "תוכן", "נוסח", "line", "lines", "שורה")
_NOT_LINES = {
    "hagaha's list of variants": {"page", "manuscript", "edition", "ref", "url"},
    "hagaha's source map": {"page", "work", "first line", "last ref", "other text"},
    "Tesseract's list of words": {"block num", "line num", "word num"},
}
_HEADER_WITHIN = 10
_LEAD = 3
_HEBREW = re.compile("[א-ת\ufb1d-\ufb4f]")
_BREAK = re.compile(r"(\r\n|\r|\n)")
_KEY = re.compile(r"([A-Z]{1,4})([0-9]{1,9})")


@dataclass(frozen=True, slots=True)
class _Column:
    """`first` is the row of its first line, and `named` whether its header leaves no doubt."""

    number: int
    first: int
    named: bool


def read_table(
    data: bytes, label: str, name: str, encoding: str | None = None, column: str | None = None
) -> tuple[Page, bool]:
    """The page, and whether its column was asked for, or has a header that leaves no doubt."""
    text = decode_text(data, label, encoding)
    dialect, rows = _parse(text)
    found = _chosen(rows, column, label) if column else _found(rows, label)
    while rows and is_blank(rows[-1]):
        rows.pop()
    lines = tuple(
        Line(key, piece)
        for number, row in enumerate(rows[found.first :], found.first + 1)
        if not dialect.delimiter or not is_blank(row)
        for key, piece in _pieces(row, found.number, number).items()
    )
    if found.first and any(len(row) > len(rows[found.first - 1]) for row in rows[found.first :]):
        log.warning("%s: some rows have more cells than the header; is a quote missing?", label)
    if encoding and not _reads_as(data, text):
        # Writing it back must not depend on an option that was given when it was read.
        data = codecs.BOM_UTF8 + text.encode()
    source = Source("tsv" if label.lower().endswith((".tsv", ".tab")) else "csv", label, data)
    return Page(name, lines, source=source), found.named


def _reads_as(data: bytes, text: str) -> bool:
    with suppress(InputError):
        return decode_text(data, "") == text
    return False


def _parse(text: str) -> tuple[Dialect, list[list[Cell]]]:
    first = _BREAK.split(text[:99], 1)[0]
    dialect = Dialect("") if _plain(first.strip('"')) in _HEADERS else sniff(text)
    return dialect, list(dialect.rows(text))


def _plain(header: str) -> str:
    letters = (c for c in unicodedata.normalize("NFKC", header) if unicodedata.category(c) != "Cf")
    return " ".join("".join(letters).casefold().replace("_", " ").split())


def _text(row: Sequence[Cell], column: int) -> str:
    return row[column].text if column < len(row) else ""


def _pieces(row: Sequence[Cell], column: int, number: int) -> dict[str, str]:
    """By key, the lines of one cell."""
    letters, rest = "", column + 1
    while rest:
        rest, letter = divmod(rest - 1, 26)
        letters = chr(ord("A") + letter) + letters
    pieces = _BREAK.split(_text(row, column))[::2]
    return {f"{letters}{number}{f'.{n}' * (n > 1)}": text for n, text in enumerate(pieces, 1)}


def _headed(rows: Rows, names: Sequence[str]) -> Iterator[_Column]:
    """The columns under these headers, which may have a title above them."""
    headers = [[_plain(cell.text) for cell in row] for row in rows[:_HEADER_WITHIN]]
    for name in names:
        for number, row in enumerate(headers, 1):
            if name in row:
                yield _Column(row.index(name), number, name in _SURE_HEADERS)
                break


def _chosen(rows: Rows, column: str, label: str) -> _Column:
    if found := next(_headed(rows, [_plain(column)]), None):
        return replace(found, named=True)
    widest = max(rows[:_HEADER_WITHIN], key=len, default=())
    if re.fullmatch("[0-9]{1,6}", column) and 0 < int(column) <= len(widest):
        return _Column(int(column) - 1, _first_line(rows, int(column) - 1), True)
    names = ", ".join(repr(cell.text[:20]) for cell in widest[:12])
    raise InputError(f"{label}: has no column {column!r}, only {names or 'none'}")


def _found(rows: Rows, label: str) -> _Column:
    for row in rows[:_HEADER_WITHIN]:
        header = {_plain(cell.text) for cell in row}
        if what := next((what for what, names in _NOT_LINES.items() if names <= header), None):
            raise InputError(f"{label}: this is {what}, not a table of lines")
    values: dict[int, set[str]] = {}
    for row in rows:
        for number, cell in enumerate(row):
            values.setdefault(number, set()).add(cell.text)
    # A repeated value counts once: a shelf mark in each row is not the text.
    weights = {n: len(_HEBREW.findall("".join(texts))) for n, texts in values.items()}
    most, second = [*sorted(weights.values(), reverse=True), 0, 0][:2]
    headed = list(_headed(rows, _HEADERS))
    for column in headed:
        below = "".join(_text(row, column.number) for row in rows[column.first :])
        is_top = all(
            len(set(map(_plain, (c.text for c in row))) - {""}) < 2
            for row in rows[: column.first - 1]
        )
        if is_top and _HEBREW.search(below) and _LEAD * weights[column.number] >= most:
            return column
    if not most and headed and _plain(rows[headed[0].first - 1][headed[0].number].text) != "line":
        return _Column(headed[0].number, headed[0].first, False)
    if not most or most < _LEAD * second:
        cause = "several columns hold Hebrew" if most else "no column holds Hebrew"
        raise InputError(f"{label}: {cause}; name the column of lines with --column")
    number = max(weights, key=weights.__getitem__)
    return _Column(number, _first_line(rows, number), False)


def _first_line(rows: Rows, column: int) -> int:
    """The row after the header, if there is one: it has no Hebrew, or has words above numbers."""
    width = max(map(_filled, rows[:_HEADER_WITHIN]), default=0)
    at = next(n for n, row in enumerate(rows) if _filled(row) >= min(width, 2))
    top, below = rows[at], [row for row in rows[at + 1 : at + _HEADER_WITHIN] if _filled(row)]
    own = _text(top, column)
    unlike = not _HEBREW.search(own) and any(_HEBREW.search(_text(row, column)) for row in below)
    above_numbers = bool(below) and any(
        _is_wording(cell.text) and all(re.search("[0-9]", _text(row, n)) for row in below)
        for n, cell in enumerate(top)
        if n != column
    )
    is_header = (
        _plain(own) in _HEADERS
        or above_numbers
        or (unlike and all(_is_wording(c.text) for c in top if c.text) and bool(own))
    )
    return at + 1 if is_header else 0


def _filled(row: Sequence[Cell]) -> int:
    return sum(bool(cell.text.strip()) for cell in row)


def _is_wording(text: str) -> bool:
    return any(map(str.isalpha, text)) and not any(map(str.isdigit, text))


def render(page: Page, format: str) -> bytes:
    if page.source and page.source.format == format and (data := _updated(page, page.source)):
        return data
    table = io.StringIO()
    rows = [(inert(line.key), inert(_BREAK.sub(" ", line.text))) for line in page.lines]
    csv.writer(table, "excel-tab" if format == "tsv" else "excel").writerows(
        [("id", "text"), *rows]
    )
    return table.getvalue().encode("utf-8-sig", "replace")


def _updated(page: Page, source: Source) -> bytes | None:
    """None if the page has lines that the table has no place for."""
    text = decode_text(source.data, source.label)
    dialect, rows = _parse(text)
    texts = {line.key: _BREAK.sub(" ", line.text) for line in page.lines}
    edits, placed = [], set[str]()
    for letters, digits in {found.groups() for key in texts if (found := _KEY.match(key))}:
        column = sum(26**n * (ord(c) - ord("A") + 1) for n, c in enumerate(letters[::-1])) - 1
        if not 0 < int(digits) <= len(rows):
            return None
        row = rows[int(digits) - 1]
        pieces = _pieces(row, column, int(digits))
        placed |= pieces.keys()
        parts = _BREAK.split(_text(row, column))
        parts[::2] = [texts.get(key, piece) for key, piece in pieces.items()]
        if (new := "".join(parts)) != _text(row, column):
            edits.append(_edit(dialect, row, column, new))
    if not texts.keys() <= placed:
        return None
    return encode_like(spliced(text, edits), text, source.data) if edits else source.data


def _edit(dialect: Dialect, row: list[Cell], column: int, new: str) -> tuple[int, int, str]:
    cell = row[column] if column < len(row) else Cell(row[-1].end, row[-1].end, "")
    # What was a formula before is the owner's business, but a correction never makes one.
    if inert(cell.text) == cell.text or cell.text[0] != new[:1]:
        new = str(inert(new))
    # Quotes keep a row that has nothing else from becoming a blank one, which holds no line.
    if not new.strip() and is_blank(row[:column] + row[column + 1 :]):
        cell = cell._replace(quoted=True)
    missing = dialect.delimiter * (column + 1 - len(row))
    return cell.start, cell.end, missing + dialect.spell(new, cell)
