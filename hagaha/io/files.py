"""Reading text files in their own encoding, and writing files atomically."""

import codecs
import ctypes
import errno
import json
import os
import re
import secrets
import shutil
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import Any

from hagaha.errors import InputError, LimitError, OutputError

AnyPath = str | PathLike[str]

MAX_TEXT_SIZE = 128 * 2**20
MAX_JSON_DEPTH = 64

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HEBREW_WORD = re.compile("[א-ת][\u05b0-\u05c7\u05f3\u05f4'\"\u200e\u200f]*[א-ת]")
_HEBREW_IN_LATIN_WORD = re.compile("[A-Za-z][א-ת]|[א-ת][A-Za-z]")
_HEBREW_IN_UTF8 = re.compile(b"(?:\xd7[\x90-\xaa]){2}")
_USUAL = re.compile("[\t\n\r -\xff\u0591-\u05f4\u200b-\u202e\u2066-\u2069\ufb1d-\ufb4f]")
_SURROGATE = re.compile("[\ud800-\udfff]")
# Python's table predates the holam of a consonantal vav, which Windows writes as 0xCA.
_WINDOWS_1255 = "".join(
    bytes([byte]).decode("cp1255", "ignore") or ("\u05ba" if byte == 0xCA else "\ufffe")
    for byte in range(256)
)
_NUMERAL = re.compile("ת*[קרש]?(?:ט[וז]|[יכךלמםנןסעפףצץ]?[א-ט]?)")
_MARKED_WORD = re.compile("[א-ת][א-ת'\"׳״’”]*")
_HERE, _EXCHANGE = -100, 2


def read_file(path: Path, at_most: int = -1) -> bytes:
    try:
        with path.open("rb") as handle:
            return handle.read(at_most)
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror or error}") from None


def read_within(path: Path, limit: int = MAX_TEXT_SIZE) -> bytes:
    """The whole file; one over the limit is refused unread."""
    try:
        size = path.stat().st_size
    except OSError:
        size = 0
    # A pipe or a device has no size, and may have no end.
    data = b"" if size > limit else read_file(path, -1 if size else limit + 1)
    if max(size, len(data)) > limit:
        raise LimitError(f"{path}: over the limit of {limit:,} bytes")
    return data


def read_text(path: Path, encoding: str | None = None) -> str:
    return decode_text(read_within(path), str(path), encoding)


def decode_text(data: bytes, label: str, encoding: str | None = None) -> str:
    """Decode by the byte order mark, else by `encoding`, else as UTF-8, UTF-16 or Windows-1255."""
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    chosen = marked or encoding or _unmarked_utf16(data) or "utf-8"
    try:
        text = data.decode(chosen).removeprefix("\ufeff")
    except LookupError:
        raise InputError(f"{label}: unknown encoding {chosen!r}") from None
    except UnicodeDecodeError as error:
        legacy = None if encoding or marked else _windows_hebrew(data)
        if legacy is None:
            raise InputError(
                f"{label}: byte {error.start} is not {chosen} text; save the file as UTF-8"
            ) from None
        text = legacy
    except ValueError:
        raise InputError(f"{label}: not {chosen} text; save the file as UTF-8") from None
    if "\0" in text or (encoding and _SURROGATE.search(text)):
        raise InputError(f"{label}: this is a binary file, not text")
    return text


def parse_json(data: bytes, label: str) -> Any:
    """In any encoding that `decode_text` knows, and no deeper than any later step can follow."""
    too_deep = LimitError(f"{label}: JSON nested over the limit of {MAX_JSON_DEPTH} deep")
    try:
        document = json.loads(decode_text(data, label))
    except json.JSONDecodeError as error:
        raise InputError(f"{label}: not valid JSON, at line {error.lineno}: {error.msg}") from None
    except ValueError:
        raise InputError(f"{label}: not valid JSON: a number has too many digits") from None
    except RecursionError:
        raise too_deep from None
    level = [document] if isinstance(document, (list, dict)) else []
    for _ in range(MAX_JSON_DEPTH):
        inside = (outer.values() if isinstance(outer, dict) else outer for outer in level)
        level = [item for items in inside for item in items if isinstance(item, (list, dict))]
    if level:
        raise too_deep
    return document


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:4000]
    # These are the high bytes of ASCII, Hebrew and its presentation forms; UTF-8 text has none.
    if not any(byte in head for byte in b"\0\5\xfb"):
        return None
    usual = {n: len(_USUAL.findall(head.decode(n, "ignore"))) for n in ("utf-16-le", "utf-16-be")}
    best = max(usual, key=usual.__getitem__)
    return best if usual[best] > 0.7 * len(head) / 2 else None


def _windows_hebrew(data: bytes) -> str | None:
    if _HEBREW_IN_UTF8.search(data):
        return None
    try:
        text, _ = codecs.charmap_decode(data, "strict", _WINDOWS_1255)
    except UnicodeDecodeError:
        return None
    # The accented letters of a Latin code page decode too, but as Hebrew letters in Latin words.
    hebrew = len(_HEBREW_WORD.findall(text)) > len(_HEBREW_IN_LATIN_WORD.findall(text))
    return text if hebrew else None


def natural_key(name: str) -> tuple[list[tuple[int, int, str]], str]:
    """Sorts `f2` before `f10`, and Hebrew numerals by their value."""
    folded = _MARKED_WORD.sub(_sortable, unicodedata.normalize("NFC", name).casefold())
    parts = re.split(r"([0-9]+)", folded)
    parts[1::2] = [digits.lstrip("0") for digits in parts[1::2]]
    return [(0, len(p), p) if i % 2 else (1, 0, p) for i, p in enumerate(parts)], name


def _sortable(word: re.Match[str]) -> str:
    """Numerals sort as words do, once their marks are gone and 15 and 16 are spelled from ten."""
    letters = re.sub("[^א-ת]", "", word[0])
    if not _NUMERAL.fullmatch(letters):
        return word[0]
    return letters.replace("טו", "יה").replace("טז", "יו")


def cause_of(error: OSError) -> str:
    """Why a write failed. NumPy reports a full disk only by the count of what it wrote."""
    short = re.search(r"requested and \d+ written", str(error))
    return os.strerror(errno.ENOSPC) if short else error.strerror or str(error)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`; the file or folder made there then replaces it."""
    scratch = path.absolute().parent / f".{secrets.token_hex(6)}.partial"
    try:
        if path.exists() and not (path.is_file() or path.is_dir()):
            raise OutputError(f"{path}: cannot write: it is a device or a pipe; name a file")
        scratch.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        _sync(scratch)
        if scratch.is_dir() and path.is_dir():
            _swap_folders(scratch, path)
        else:
            scratch.replace(path)
    except OSError as error:
        raise OutputError(f"{path}: cannot write: {cause_of(error)}") from error
    finally:
        _remove(scratch)


def write_file(path: Path, data: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(data)


def _sync(path: Path) -> None:
    for file in path.rglob("*") if path.is_dir() else [path]:
        if file.is_file():
            with file.open("rb+") as handle:
                os.fsync(handle.fileno())


def _remove(path: Path) -> None:
    with suppress(OSError):
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink()


def _swap_folders(new: Path, path: Path) -> None:
    if _exchanged(new, path):
        return
    old = new.with_suffix(".old")
    try:
        path.replace(old)
        new.replace(path)
    finally:
        if not os.path.lexists(path):
            old.replace(path)
        _remove(old)


def _exchanged(one: Path, other: Path) -> bool:
    """Swap two names in one step, so that even a killed process leaves one of the two in place."""
    rename = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    return rename is not None and rename(_HERE, bytes(one), _HERE, bytes(other), _EXCHANGE) == 0
