"""Detecting a file's format from its first bytes and its suffix."""

import re
from pathlib import PurePosixPath
from typing import Literal

from hagaha.errors import InputError
from hagaha.formats.foreign import advice_on, binary_format

Kind = Literal["txt", "page", "alto", "hocr", "table", "json", "image", "pdf", "mets", "foreign"]

HEAD_SIZE = 2**16
_JPEG_2000 = (".jp2", ".jpx", ".jpf", ".j2k")
IMAGE_SUFFIXES = (".jpg", ".jpeg", ".png", ".tif", ".tiff", *_JPEG_2000, ".webp", ".bmp", ".gif")
XML_SUFFIXES = (".xml", ".page", ".pagexml", ".alto")
TEXT_SUFFIXES = (".txt", ".text")
HTML_SUFFIXES = (".hocr", ".html", ".htm", ".xhtml")
TABLE_SUFFIXES = (".csv", ".tsv", ".tab")
PAGE_SUFFIXES = (
    *(*TEXT_SUFFIXES, *XML_SUFFIXES, *HTML_SUFFIXES, *TABLE_SUFFIXES),
    *(".json", ".pdf", *IMAGE_SUFFIXES),
)

_IMAGE = re.compile(
    rb"\xff\xd8\xff|\x89PNG|II[*+]\0|MM\0[*+]|\0\0\0\x0cjP  |\xffO\xffQ"
    rb"|RIFF....WEBP|GIF8[79]a|BM....\0{4}",
    re.DOTALL,
)
_DOCUMENT = re.compile(rb"PK\x03\x04|\xd0\xcf\x11\xe0|\x1f\x8b")
_ROOT = re.compile(
    r"(?:\s|<\?.*?\?>|<!--.*?-->)*+<(?:!DOCTYPE\s+)?(?:[\w.-]+:)?([A-Za-z][\w.-]*)", re.DOTALL
)
_HOCR = re.compile(
    r"""<[a-z][^<>]*?\sclass\s*+=\s*+["']?[\w\s-]{0,99}?\bocrx?_(?:page|carea|par|line|word)\b""",
    re.IGNORECASE,
)
_ROOTS: dict[str, Kind] = {"PcGts": "page", "alto": "alto", "mets": "mets"}


def is_image_name(name: str) -> bool:
    return name.lower().endswith(IMAGE_SUFFIXES)


def is_tiff(head: bytes) -> bool:
    return head.startswith((b"II", b"MM"))


def detect(head: bytes, label: str) -> Kind:
    """`foreign` is a sound file in a format that holds no page for us."""
    suffix = PurePosixPath(label).suffix.lower()
    if not head and suffix in (*IMAGE_SUFFIXES, *XML_SUFFIXES, ".json", ".hocr"):
        raise InputError(f"{label}: the file is empty")
    if _IMAGE.match(head):
        return "image"
    if binary_format(head):
        # Under a page's name it must not be skipped as a stray file.
        if suffix in PAGE_SUFFIXES:
            raise InputError(f"{label}: {advice_on(label, head)}")
        return "foreign"
    if suffix in IMAGE_SUFFIXES:
        raise InputError(f"{label}: not an image, despite its name")
    # A PDF may have other bytes before its header.
    if head.startswith(b"%PDF-") or suffix == ".pdf":
        return "pdf"
    if _DOCUMENT.match(head):
        return "foreign"
    # Without its zero bytes and byte order mark, ASCII markup reads the same in every encoding.
    text = head[:HEAD_SIZE].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff").decode("latin-1")
    root = _ROOT.match(text)
    if root and root[1] in _ROOTS:
        return _ROOTS[root[1]]
    if (suffix == ".json" or text.lstrip().startswith("{")) and '"hagaha-page"' in text:
        return "json"
    if suffix in TABLE_SUFFIXES:
        return "table"
    if suffix == ".hocr" or ((root or suffix in HTML_SUFFIXES) and _HOCR.search(text)):
        return "hocr"
    if suffix in XML_SUFFIXES and not root:
        raise InputError(f"{label}: not XML, despite its name")
    if suffix in (*XML_SUFFIXES, *HTML_SUFFIXES, ".json") or text.lstrip().startswith("<?xml"):
        return "foreign"
    return "foreign" if b"\0\0\0\0" in head[:HEAD_SIZE] and advice_on(label) else "txt"
