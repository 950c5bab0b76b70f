"""A page to the bytes of a format, and to its file."""

import re
from pathlib import Path

from hagaha.errors import OutputError
from hagaha.files import write_file
from hagaha.formats import jsonpage, plaintext
from hagaha.formats.report import render_report
from hagaha.page import Page

_SUFFIXES = {
    "txt": ".txt",
    "page": ".xml",
    "alto": ".xml",
    "json": ".json",
    "tei": ".xml",
    "html": ".html",
}
FORMATS = tuple(_SUFFIXES)


def default_format(page: Page) -> str:
    """The input's format: PAGE for an image, and JSON for a page that came from no file."""
    if page.source is None:
        return "page" if page.image else "json"
    return "page" if page.source.format == "image" else page.source.format


def render(page: Page, format: str) -> bytes:
    _check(format)
    if format == "txt":
        return plaintext.render(page)
    if format == "json":
        return jsonpage.render(page)
    if format == "html":
        return render_report([page], page.name)
    from hagaha.formats import alto_writer, pagexml_writer, tei

    writers = {"page": pagexml_writer.render, "alto": alto_writer.render, "tei": tei.render}
    return writers[format](page)


def output_path(page: Page, outdir: Path, format: str | None = None) -> Path:
    """Where `write_page` puts the page; always directly in `outdir`, whatever its name holds."""
    format = _check(format or default_format(page))
    return outdir / ((re.sub(r"[/\\\0]", "_", page.name) or "page") + _SUFFIXES[format])


def write_page(page: Page, outdir: Path, format: str | None = None) -> Path:
    """Write the page whole or not at all, and return its path."""
    path = output_path(page, outdir, format)
    write_file(path, render(page, format or default_format(page)))
    return path


def _check(format: str) -> str:
    if format not in FORMATS:
        raise OutputError(f"unknown format {format!r}; choose from {', '.join(FORMATS)}")
    return format
