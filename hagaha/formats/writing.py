"""Serialising a page in an output format, and writing its file."""

import re
from dataclasses import replace
from pathlib import Path

from hagaha.errors import InputError, OutputError
from hagaha.formats import jsonpage, plaintext
from hagaha.formats.report import render_report
from hagaha.io.files import read_file, write_file
from hagaha.page import Page

_SUFFIXES = {
    "txt": ".txt",
    "page": ".xml",
    "page2013": ".xml",
    "alto": ".xml",
    "json": ".json",
    "tei": ".xml",
    "html": ".html",
    "hocr": ".hocr",
    "csv": ".csv",
    "tsv": ".tsv",
}
FORMATS = tuple(_SUFFIXES)
DOCUMENT_PAGE = "document_page"
"""In a page's provenance: its number in the PDF or multi-page TIFF that its image was made from."""


def default_format(page: Page) -> str:
    """The input's format: PAGE for an image, and JSON for a page that came from no file."""
    if page.source is None:
        return "page" if page.image else "json"
    return "page" if page.source.format == "image" else page.source.format


def render(page: Page, format: str, *, alternatives: bool = False) -> bytes:
    """With `alternatives`, PAGE and ALTO also hold the other readings and the confidences."""
    _check(format)
    if format == "txt":
        return plaintext.render(page)
    if format == "json":
        return jsonpage.render(page)
    if format == "html":
        return render_report([page], page.name)
    from hagaha.formats import alto_writer, hocr_writer, pagexml_writer, table, tei
    from hagaha.formats.recovered_lines import with_recovered_lines

    if format in ("csv", "tsv"):
        return table.render(page, format)
    if format == "page2013":
        return pagexml_writer.render_2013(with_recovered_lines(page), alternatives)
    if format in ("page", "alto"):
        writer = pagexml_writer if format == "page" else alto_writer
        return writer.render(with_recovered_lines(page), alternatives)
    return (hocr_writer if format == "hocr" else tei).render(page)


def output_path(page: Page, outdir: Path, format: str | None = None) -> Path:
    """Where `write_page` puts the page; always directly in `outdir`, whatever its name holds."""
    format = _check(format or default_format(page))
    return outdir / ((re.sub(r"[/\\\0]", "_", page.name) or "page") + _SUFFIXES[format])


def write_page(
    page: Page, outdir: Path, format: str | None = None, *, alternatives: bool = False
) -> Path:
    """Write the page whole or not at all, and return its path."""
    path = output_path(page, outdir, format)
    format = format or default_format(page)
    if page.image and (name := image_to_deliver(page, path.stem, format)):
        try:
            write_file(outdir / name, read_file(page.image))
        except InputError as error:
            raise OutputError(f"{path}: its image is gone: {error}") from error
        page = replace(page, image=Path(name))
    write_file(path, render(page, format, alternatives=alternatives))
    return path


def image_to_deliver(page: Page, stem: str, format: str) -> str | None:
    """A name for the image, if the format names one and the user has it only inside a document."""
    if (
        page.image
        and DOCUMENT_PAGE in page.provenance
        and format in ("page", "page2013", "alto", "hocr", "json")
    ):
        return leaf_name(stem, page.image.suffix)
    return None


def leaf_name(stem: str, suffix: str) -> str:
    """Not plain `STEM.jpg`, which may be a scan of the user's in the output folder."""
    return f"{stem}.page{suffix}"


def _check(format: str) -> str:
    if format not in FORMATS:
        raise OutputError(f"unknown format {format!r}; choose from {', '.join(FORMATS)}")
    return format
