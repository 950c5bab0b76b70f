"""Parsing one file's bytes into a page, with the reader of its format."""

import logging
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from hagaha.errors import InputError, LimitError
from hagaha.formats import jsonpage, plaintext
from hagaha.formats.detect import Kind, detect
from hagaha.formats.foreign import advice_on
from hagaha.formats.notices import notice_of, text_fault
from hagaha.page import UNREADABLE, Page, Source
from hagaha.text.marks import MAX_SIGNS, has_too_many_signs

log = logging.getLogger("hagaha")


class ParsedPage(NamedTuple):
    """A page and its image's file name. `sure` is False for a table whose header leaves a doubt."""

    page: Page
    image_name: str | None
    sure: bool


def read_page(
    data: bytes, label: str, *, encoding: str | None = None, column: str | None = None
) -> Page:
    """Read one file, whose name is `label`. No other file is looked for, not even its image."""
    return read_as(detect(data, label), data, label, encoding, column).page


def read_as(
    kind: Kind, data: bytes, label: str, encoding: str | None, column: str | None = None
) -> ParsedPage:
    name = stem(label)
    image_name, sure = None, True
    if kind == "txt":
        page = plaintext.read_plaintext(data, label, name, encoding)
        if not page.lines:
            log.warning("%s: the file is empty", label)
    elif kind == "page":
        from hagaha.formats import pagexml

        page, image_name = pagexml.read_pagexml(data, label, name)
    elif kind == "alto":
        from hagaha.formats import alto

        page, image_name = alto.read_alto(data, label, name)
    elif kind == "hocr":
        from hagaha.formats import hocr

        page, image_name = hocr.read_hocr(data, label, name)
    elif kind == "table":
        from hagaha.formats import table

        page, sure = table.read_table(data, label, name, encoding, column)
    elif kind == "json":
        page = jsonpage.read_json(data, label)
        image_name = page.image.name if page.image else None
    elif kind == "image":
        page = Page(name, source=Source("image", label))
    else:
        unknown = "not an image, plain text, PAGE, ALTO, hOCR, a table or hagaha's JSON"
        raise InputError(f"{label}: {advice_on(label, data) or unknown}")
    plaintext.check_extent(len(page.lines), sum(map(len, page.as_read)), label)
    if any(map(has_too_many_signs, page.as_read)):
        raise LimitError(f"{label}: over the limit of {MAX_SIGNS:,} editors' signs a line")
    if fault := text_fault(page):
        page = replace(page, provenance={UNREADABLE: fault, **page.provenance})
        log.warning("%s: %s", label, notice_of(page), extra={"unreadable": True})
    return ParsedPage(page, image_name, sure)


def stem(label: str) -> str:
    return PurePosixPath(Path(label).as_posix()).stem
