"""A manuscript as one file: TEI with the diplomatic text, or a reading text, plain or in HTML."""

from os import PathLike
from pathlib import Path

from hagaha.errors import OutputError
from hagaha.formats.edition import html, reading, tei
from hagaha.formats.edition.records import Edition, Header
from hagaha.io.files import write_file

__all__ = ["Edition", "Header", "format_of", "render_edition", "write_edition"]

_WRITERS = {"tei": tei.render, "txt": reading.render, "html": html.render}
_SUFFIXES = {".xml": "tei", ".tei": "tei", ".txt": "txt", ".html": "html", ".htm": "html"}


def format_of(path: Path) -> str:
    if path.suffix.lower() not in _SUFFIXES:
        raise OutputError(f"{path}: an edition's name ends in .xml or .tei, .txt or .html")
    return _SUFFIXES[path.suffix.lower()]


def render_edition(edition: Edition, format: str = "tei") -> bytes:
    """The file's bytes, as `tei`, `txt` or `html`."""
    if format not in _WRITERS:
        raise OutputError(f"unknown format {format!r}; choose from {', '.join(_WRITERS)}")
    return _WRITERS[format](edition)


def write_edition(edition: Edition, path: str | PathLike[str]) -> None:
    """Write it whole or not at all, in the format that the suffix names."""
    write_file(Path(path), render_edition(edition, format_of(Path(path))))
