"""One file's bytes to a page."""

import logging
from pathlib import Path, PurePosixPath

from hagaha.errors import InputError
from hagaha.formats import jsonpage, plaintext
from hagaha.formats.detect import Kind, detect
from hagaha.formats.direction import looks_visual
from hagaha.page import Page, Source

log = logging.getLogger("hagaha")


def read_page(data: bytes, label: str, *, encoding: str | None = None) -> Page:
    """Read one file, whose name is `label`. No other file is looked for, not even its image."""
    return read_as(detect(data, label), data, label, encoding)[0]


def read_as(kind: Kind, data: bytes, label: str, encoding: str | None) -> tuple[Page, str | None]:
    """The page, and the name that the file gives its image."""
    name = stem(label)
    image_name = None
    if kind == "txt":
        page = plaintext.read(data, label, name, encoding)
        if not page.lines:
            log.warning("%s: the file is empty", label)
    elif kind == "page":
        from hagaha.formats import pagexml

        page, image_name = pagexml.read(data, label, name)
    elif kind == "alto":
        from hagaha.formats import alto

        page, image_name = alto.read(data, label, name)
    elif kind == "json":
        page = jsonpage.read(data, label)
        image_name = page.image.name if page.image else None
    elif kind == "image":
        page = Page(name, source=Source("image", label))
    else:
        raise InputError(f"{label}: not an image, plain text, PAGE, ALTO or hagaha's JSON")
    if looks_visual(line.original for line in page.lines):
        log.warning("%s: the Hebrew seems to be stored backwards, in visual order", label)
    return page, image_name


def stem(label: str) -> str:
    return PurePosixPath(Path(label).as_posix()).stem
