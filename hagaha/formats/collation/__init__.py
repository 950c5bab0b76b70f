"""A collation as CSV, as TEI with an apparatus, as CollateX's JSON, or as an HTML synopsis."""

import csv
import io
import json
from os import PathLike
from pathlib import Path

from hagaha.collation import OURS, Collation
from hagaha.errors import OutputError
from hagaha.formats.collation.synopsis import render_synopsis
from hagaha.formats.collation.tei import render_tei
from hagaha.formats.edition import Header
from hagaha.formats.variants import inert
from hagaha.io.files import write_file
from hagaha.text.folding import fold

FORMATS = {".csv": "csv", ".xml": "tei", ".tei": "tei", ".json": "json", ".html": "html"}
_COLUMNS = ("page", "line", "citation", "kind", "reading", "witness", "witness_reading")


def format_of(path: Path) -> str:
    if path.suffix.lower() not in FORMATS:
        raise OutputError(f"{path}: a collation's name ends in one of {', '.join(FORMATS)}")
    return FORMATS[path.suffix.lower()]


def write_collation(collation: Collation, path: str | PathLike[str]) -> None:
    """Write it whole or not at all, in the format that the suffix names."""
    write_file(Path(path), render_collation(collation, format_of(Path(path))))


def render_collation(collation: Collation, format: str, header: Header | None = None) -> bytes:
    """`format` is csv, tei, json or html. Only TEI has a `header`."""
    if format == "tei":
        return render_tei(collation, header or Header(collation.title))
    renderers = {"csv": _csv, "json": _collatex, "html": render_synopsis}
    if format not in renderers:
        raise OutputError(f"{format}: a collation is written as csv, tei, json or html")
    return renderers[format](collation).encode(errors="replace")


def _csv(collation: Collation) -> str:
    text, columns = io.StringIO(), (*_COLUMNS, "misreading", "note")
    rows = ([inert(getattr(entry, name)) for name in columns] for entry in collation.entries)
    csv.writer(text).writerows([columns, *rows])
    return text.getvalue()


def _collatex(collation: Collation) -> str:
    """Its input of tokenised witnesses: `t` as written, `n` to compare by, and our own fields."""
    ours: list[dict[str, object]] = []
    others: dict[str, list[dict[str, object]]] = {siglum: [] for siglum in collation.texts}
    for citation, _, slots in collation.passages:
        for word in collation.words[slots.start // 2 : slots.stop // 2]:
            ours.append(_token(word.text, citation) | {"page": word.page, "line": word.line})
        for siglum, tokens in others.items():
            tokens += [_token(text, citation) for text in collation.reading(siglum, slots).split()]
    witnesses = [
        {"id": name, "tokens": own} for name, own in ({OURS: ours} | others).items() if own
    ]
    return json.dumps({"witnesses": witnesses}, ensure_ascii=False) + "\n"


def _token(text: str, citation: str) -> dict[str, object]:
    return {"t": text + " ", "n": fold(text) or text, "citation": citation}
