"""Tables of abbreviations, synonyms and lemmas. They say which words are one word for matching."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array
from hagaha.errors import InputError
from hagaha.index.tables import table_of
from hagaha.io.files import read_text
from hagaha.text.codes import pack_key
from hagaha.text.folding import fold, visible
from hagaha.text.visual import BACKWARDS, looks_visual

_DATA = Path(__file__).parent / "data"
_DELIMITERS = "\t;,|"

Pairs = list[tuple[str, str]]


class Tables(NamedTuple):
    """Pairs of bare letters. Of two rows for one word, the first counts."""

    abbreviations: Pairs
    synonyms: Pairs
    lemmas: Pairs


def tables_of(
    abbreviations: Iterable[Path] = (), synonyms: Iterable[Path] = (), lemmas: Iterable[Path] = ()
) -> Tables:
    """A user's tables, and after them those that come with hagaha."""
    abbreviations = [*abbreviations, _DATA / "abbreviations.tsv"]
    return Tables(
        [pair for path in abbreviations for pair in _read_table(path, abbreviations=True)],
        [pair for path in (*synonyms, _DATA / "synonyms.tsv") for pair in _read_table(path)],
        [pair for path in lemmas for pair in _read_table(path)],
    )


def _read_table(path: Path, abbreviations: bool = False) -> Pairs:
    text = read_text(path)
    if looks_visual([re.sub(f"[{_DELIMITERS}]", " ", text)]):
        raise InputError(f"{path}: {BACKWARDS}")
    try:
        pairs = list(_pairs(text, path))
    except csv.Error as error:
        raise InputError(f"{path}: not a table: {error}") from None
    if not pairs:
        raise InputError(f"{path}: no row has two columns of Hebrew, parted by a tab or a comma")
    if abbreviations and 2 * sum(
        len(short) >= len(full.replace(" ", "")) for short, full in pairs
    ) > len(pairs):
        raise InputError(f"{path}: the abbreviations must be the first column, not the second")
    return pairs


def _pairs(text: str, path: Path) -> Iterator[tuple[str, str]]:
    delimiter = max(_DELIMITERS, key=text.count)
    # A quotation mark here is gershayim, and folding drops those that a spreadsheet adds.
    rows = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, quoting=csv.QUOTE_NONE)
    started = False
    for number, row in enumerate(rows, 1):
        cells = [folded for cell in row if (folded := fold(cell))]
        title = not started and sum(bool(visible(cell).strip()) for cell in row) == 1
        if len(cells) == 1 and not title:
            raise InputError(f"{path}, line {number}: {cells[0]} has no second column in Hebrew")
        if len(cells) > 1:
            started = True
            yield cells[0].replace(" ", ""), cells[1]


def lemma_table(lemmas: Pairs) -> Array:
    """From packed form to packed lemma."""
    packed = np.array(
        [[pack_key(key.replace(" ", "")) for key in pair] for pair in lemmas], np.int64
    )
    return table_of(*packed.reshape(-1, 2).T)
