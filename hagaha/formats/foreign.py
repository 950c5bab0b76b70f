"""Naming the formats that users bring and hagaha does not read, with what to do instead."""

import re
from pathlib import PurePosixPath

_PICTURE = "an image in a format that is not read ({}); convert it to JPEG, PNG or TIFF"
_DOCUMENT = "a document in a format that is not read ({}); save it as plain text (.txt) in UTF-8"
_SHEET = "a spreadsheet in a format that is not read ({}); save it as CSV in UTF-8"
_ARCHIVE = "an archive in a format that is not read ({}); unpack it, or make a zip"
_LAYOUT = "a transcription in a format that is not read ({}); export ALTO, PAGE or plain text"
_LIST = "a list of pages, not a page ({}); give its folder or its zip"

_SUFFIXES = {
    _PICTURE: "heic heif avif jxl djvu djv psd svg dng cr2 cr3 nef arw",
    _DOCUMENT: "docx doc docm odt rtf pages wpd epub",
    _SHEET: "xlsx xls xlsm xlsb ods numbers",
    _ARCHIVE: "rar 7z gz bz2 xz zst",
}
_ADVICE = {suffix: advice for advice, suffixes in _SUFFIXES.items() for suffix in suffixes.split()}
_BINARY = (
    (rb"(?s)\0...ftypavi[fs]", "avif"),
    (rb"(?s)\0...ftyp(?:he[iv][cxms]|m[is]f1)", "heic"),
    (rb"\0\0\0\x0cJXL ", "jxl"),
    (rb"AT&TFORM", "djvu"),
    (rb"8BPS\0", "psd"),
    (rb"\{\\rtf", "rtf"),
    (rb"Rar!\x1a", "rar"),
    (rb"7z\xbc\xaf", "7z"),
)
_MARKUP = (
    (rb"abbyy\.com/FineReader", _LAYOUT, "ABBYY FineReader XML"),
    (rb"<(?:\w+:)?TEI[\s/>.]", _LAYOUT, "TEI"),
    (rb"<DjVuXML", _LAYOUT, "DjVu XML"),
    (rb"<(?:\w+:)?mets[\s/>]", _LIST, "METS"),
)


def binary_format(head: bytes) -> str | None:
    """The usual suffix of the format that these first bytes show, whatever the file is called."""
    return next((suffix for magic, suffix in _BINARY if re.match(magic, head)), None)


def advice_on(name: str, head: bytes = b"") -> str | None:
    """For a file that is no page: its format and what to do, where its start or its name tells."""
    suffix = binary_format(head) or PurePosixPath(name).suffix[1:].lower()
    if suffix in _ADVICE:
        return _ADVICE[suffix].format(suffix.upper())
    text = head[:4096].replace(b"\0", b"")
    return next((say.format(what) for sign, say, what in _MARKUP if re.search(sign, text)), None)
