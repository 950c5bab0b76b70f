"""Reading users' text in the encoding that it came in, and writing files whole or not at all."""

import codecs
import os
import re
import secrets
import shutil
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hagaha.errors import InputError, OutputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HEBREW_WORD = re.compile("[א-ת][\u05b0-\u05c7]*[א-ת]")
_HEBREW_IN_LATIN_WORD = re.compile("[A-Za-z][א-ת]|[א-ת][A-Za-z]")
_HEBREW_IN_UTF8 = re.compile(b"(?:\xd7[\x90-\xaa]){2}")


def read_file(path: Path, at_most: int = -1) -> bytes:
    try:
        with path.open("rb") as handle:
            return handle.read(at_most)
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror or error}") from None


def decode_text(data: bytes, label: str, encoding: str | None = None) -> str:
    """Decode by `encoding`, else by the byte order mark, else as UTF-8, UTF-16 or Windows-1255."""
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    chosen = encoding or marked or _unmarked_utf16(data) or "utf-8"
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
    if "\0" in text:
        raise InputError(f"{label}: this is a binary file, not text")
    return text


def _unmarked_utf16(data: bytes) -> str | None:
    # In UTF-16 the high byte of ASCII is 0 and that of Hebrew 5; UTF-8 text holds neither.
    for name, high in (("utf-16-le", data[1:4000:2]), ("utf-16-be", data[0:4000:2])):
        if high and high.count(0) + high.count(5) > 0.7 * len(high):
            return name
    return None


def _windows_hebrew(data: bytes) -> str | None:
    if _HEBREW_IN_UTF8.search(data):
        return None
    try:
        text = data.decode("cp1255")
    except UnicodeDecodeError:
        return None
    # The accented letters of a Latin code page decode too, but as Hebrew letters in Latin words.
    hebrew = len(_HEBREW_WORD.findall(text)) > len(_HEBREW_IN_LATIN_WORD.findall(text))
    return text if hebrew else None


def natural_key(name: str) -> tuple[list[tuple[int, int, str]], str]:
    """Sorts `f2` before `f10`."""
    parts = re.split(r"([0-9]+)", unicodedata.normalize("NFC", name).casefold())
    return [(0, int(p), "") if i % 2 else (1, 0, p) for i, p in enumerate(parts)], name


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`; the file or folder made there then replaces it."""
    scratch = path.absolute().with_name(f".{secrets.token_hex(6)}.partial")
    try:
        scratch.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        _sync(scratch)
        if scratch.is_dir() and path.is_dir():
            _swap_folders(scratch, path)
        else:
            scratch.replace(path)
    except OSError as error:
        raise OutputError(f"{path}: cannot write: {error.strerror or error}") from error
    finally:
        if scratch.is_dir():
            shutil.rmtree(scratch, ignore_errors=True)
        elif scratch.exists():
            scratch.unlink()


def write_file(path: Path, data: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(data)


def _sync(path: Path) -> None:
    for file in path.rglob("*") if path.is_dir() else [path]:
        if file.is_file():
            with file.open("rb+") as handle:
                os.fsync(handle.fileno())


def _swap_folders(new: Path, path: Path) -> None:
    old = new.with_suffix(".old")
    path.replace(old)
    try:
        new.replace(path)
    except OSError:
        old.replace(path)
        raise
    shutil.rmtree(old, ignore_errors=True)
