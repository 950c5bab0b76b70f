"""Iterating over the files in a folder or an archive, within limits on what is unpacked."""

import bz2
import gzip
import io
import logging
import lzma
import os
import re
import stat
import struct
import tarfile
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import IO, Any, Self

from hagaha.errors import InputError, LimitError, UnsafeInputError
from hagaha.io.files import natural_key, read_within
from hagaha.io.paths import OUTPUT_MARK

log = logging.getLogger("hagaha")

ARCHIVE_SUFFIXES = (".zip", ".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tbz2", ".tar.xz", ".txz")

_MIB = 2**20
_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_DAMAGE = (
    zipfile.BadZipFile,
    tarfile.TarError,
    zlib.error,
    struct.error,
    lzma.LZMAError,
    EOFError,
    IndexError,
    OSError,
    OverflowError,
    RuntimeError,
    ValueError,
)
_CLUTTER = {"__macosx", "thumbs.db", "desktop.ini"}
_ZIP_ENCRYPTED = 0x1
_ZIP_UTF8 = 0x800
_ZIP_UNICODE_PATH = 0x7075
_SIP = 64
_WINDOWS_HEBREW = frozenset(
    [*range(0xC0, 0xCA), *range(0xCB, 0xD9), *range(0xE0, 0xFB), 0xFD, 0xFE]
)


@dataclass(frozen=True, slots=True)
class Limits:
    """What one archive, with the archives inside it, may unpack to. Sizes are in bytes.

    `ratio` is unpacked size over packed size, and applies only past `ratio_from` bytes, because a
    small file of blank pages packs as tightly as a bomb. `nesting` counts archives in archives.
    """

    member_size: int = 1024 * _MIB
    total_size: int = 200 * 1024 * _MIB
    members: int = 500_000
    ratio: int = 200
    ratio_from: int = 128 * _MIB
    nesting: int = 2


DEFAULT_LIMITS = Limits()
OnError = Callable[[InputError], None]


@dataclass(frozen=True, slots=True)
class Entry:
    """One file. `read()` gives its bytes or raises InputError, and is valid until the next entry.

    `label` names it in messages, `name` is its posix path below what was walked, and `path` is
    None inside an archive.
    """

    label: str
    name: str
    path: Path | None
    read: Callable[[], bytes] = field(repr=False, compare=False)


def is_archive(name: str) -> bool:
    return name.lower().endswith(ARCHIVE_SUFFIXES)


def walk(
    path: Path, *, limits: Limits = DEFAULT_LIMITS, on_error: OnError | None = None
) -> Iterator[Entry]:
    """Yield a file, a folder's files in natural order, or an archive's in the order stored.

    Archives met on the way are opened too. What cannot be listed is raised as an InputError, or
    passed to `on_error`, after which the walk goes on with whatever can still be reached.
    """
    report = on_error or _raise
    if _is_folder(path):
        yield from _folder(path, "", limits, report, frozenset())
    elif is_archive(path.name):
        yield from _archive_file(path, "", limits, report)
    elif problem := _absence(path):
        report(problem)
    else:
        yield Entry(str(path), path.name, path, partial(read_within, path, limits.member_size))


def walk_bytes(data: bytes, label: str, limits: Limits) -> Iterator[Entry]:
    """As `walk`, for an archive in memory."""
    return _archive(io.BytesIO(data), label, "", _Budget(label, len(data), limits), _raise, 0)


def _raise(error: InputError) -> None:
    raise error


def _is_folder(path: Path) -> bool:
    try:
        return path.is_dir()
    except OSError:
        return False


def _absence(path: Path) -> InputError | None:
    try:
        path.stat()
    except FileNotFoundError:
        return InputError(f"{path}: no such file or folder")
    except OSError as error:
        return InputError(f"{path}: cannot read: {error.strerror}")
    return None


def is_system_file(name: str) -> bool:
    """What a file manager leaves in a folder, or Office beside a document that is open."""
    return name.startswith("~$") or name.lower() in _CLUTTER


def _is_clutter(part: str) -> bool:
    return part.startswith(".") or is_system_file(part)


def _folder(
    folder: Path, prefix: str, limits: Limits, report: OnError, above: frozenset[Path]
) -> Iterator[Entry]:
    real = folder.resolve()
    if real in above:
        return
    try:
        children = sorted(folder.iterdir(), key=lambda child: natural_key(child.name))
    except OSError as error:
        report(InputError(f"{folder}: cannot read: {error.strerror}"))
        return
    for child in children:
        name = prefix + child.name
        if _is_clutter(child.name):
            continue
        if os.path.lexists(child / OUTPUT_MARK):
            log.info("%s: earlier output, so skipped", child)
        elif _is_folder(child):
            yield from _folder(child, name + "/", limits, report, above | {real})
        elif problem := _absence(child):
            report(problem)
        elif not child.is_file():
            continue
        elif is_archive(name):
            yield from _archive_file(child, name + "/", limits, report)
        else:
            yield Entry(str(child), name, child, partial(read_within, child, limits.member_size))


class _Budget:
    """Counts what one archive on disk has unpacked to so far."""

    def __init__(self, label: str, packed: int, limits: Limits) -> None:
        self.label, self.packed, self.limits = label, packed, limits
        self.size = self.members = 0

    def spend(self, size: int = 0, members: int = 0) -> None:
        self.size += size
        self.members += members
        limits = self.limits
        if self.members > limits.members:
            raise LimitError(f"{self.label}: holds more than the limit of {limits.members:,} files")
        if self.size > limits.total_size:
            raise LimitError(
                f"{self.label}: unpacks to more than the limit of {limits.total_size:,} bytes"
            )
        if self.size > max(limits.ratio_from, limits.ratio * self.packed):
            raise LimitError(
                f"{self.label}: unpacks to more than the limit of {limits.ratio} times its size"
            )


class _Metered:
    """Counts a tar stream's bytes against the limits, so that oversized headers count like members."""

    def __init__(self, stream: IO[bytes], budget: _Budget) -> None:
        self.stream, self.budget = stream, budget

    def read(self, size: int) -> bytes:
        data = self.stream.read(size)
        self.budget.spend(len(data))
        return data


class _StrictHeader(tarfile.TarInfo):
    """tarfile takes a damaged or missing header for the archive's end, and drops the rest."""

    @classmethod
    def fromtarfile(cls, archive: tarfile.TarFile) -> Self:
        try:
            return super().fromtarfile(archive)
        except tarfile.HeaderError as error:
            if type(error).__name__ == "EOFHeaderError":
                raise
            raise tarfile.ReadError(str(error)) from None


_Member = tuple[str, int, Callable[[], bytes]]


def _archive_file(path: Path, prefix: str, limits: Limits, report: OnError) -> Iterator[Entry]:
    if problem := _absence(path):
        report(problem)
        return
    try:
        with path.open("rb") as handle:
            budget = _Budget(str(path), path.stat().st_size, limits)
            yield from _archive(handle, str(path), prefix, budget, report, 0)
    except InputError as error:
        report(error)
    except OSError as error:
        report(InputError(f"{path}: cannot read: {error.strerror}"))


def _archive(
    handle: IO[bytes], label: str, prefix: str, budget: _Budget, report: OnError, depth: int
) -> Iterator[Entry]:
    limits = budget.limits
    failed: list[InputError] = []
    for stored, size, unpack in _members(handle, label, budget, failed):
        parts = [p for p in re.split(r"[/\\]", stored) if p not in ("", ".")]
        if ".." in parts or re.match(r"[/\\]|[A-Za-z]:[/\\]", stored):
            report(UnsafeInputError(f"{label}: the path {stored!r} leaves the archive"))
            continue
        if not parts or any(map(_is_clutter, parts)):
            continue
        name = unicodedata.normalize("NFC", "/".join(parts))
        inner = f"{label}/{name}"
        read = _reader(unpack, inner, size, limits)
        if not is_archive(name):
            yield Entry(inner, prefix + name, None, read)
        elif depth >= limits.nesting:
            report(LimitError(f"{inner}: archives are nested more than {limits.nesting} deep"))
        else:
            try:
                packed = io.BytesIO(read())
            except InputError as error:
                report(error)
                continue
            yield from _archive(packed, inner, f"{prefix}{name}/", budget, report, depth + 1)
    for problem in failed:
        report(problem)


def _reader(
    unpack: Callable[[], bytes], label: str, size: int, limits: Limits
) -> Callable[[], bytes]:
    kept: list[bytes] = []

    def read() -> bytes:
        if size > limits.member_size:
            raise LimitError(
                f"{label}: {size:,} bytes, over the limit of {limits.member_size:,} for one file"
            )
        # A tar stream cannot go back for a second reading.
        if not kept:
            try:
                kept.append(unpack())
            except _DAMAGE as error:
                raise InputError(f"{label}: cannot unpack: {_cause(error)}") from None
        return kept[0]

    return read


def _cause(error: Exception) -> str:
    return " ".join(str(error).split()) or "it ends too soon"


def _members(
    handle: IO[bytes], label: str, budget: _Budget, failed: list[InputError]
) -> Iterator[_Member]:
    magic = handle.read(6)
    handle.seek(0)
    try:
        if magic.startswith(b"PK"):
            yield from _zip_members(handle, budget)
        else:
            opener = next((o for m, o in _DECOMPRESSORS.items() if magic.startswith(m)), None)
            yield from _tar_members(opener(handle) if opener else handle, budget)
    except _DAMAGE as error:
        failed.append(InputError(f"{label}: damaged, or not a zip or tar archive: {_cause(error)}"))


def _zip_members(handle: IO[bytes], budget: _Budget) -> Iterator[_Member]:
    with zipfile.ZipFile(handle) as archive:
        members = archive.infolist()
        budget.spend(sum(member.file_size for member in members), len(members))
        for member in members:
            if member.filename.endswith(("/", "\\")) or stat.S_ISLNK(member.external_attr >> 16):
                continue
            yield _zip_name(member), member.file_size, partial(_unzip, archive, member)


def _zip_name(member: zipfile.ZipInfo) -> str:
    if member.flag_bits & _ZIP_UTF8:
        return member.filename
    stored, extra, at = member.orig_filename.encode("cp437"), member.extra, 0
    # WinZip and WinRAR keep the true name in a field of its own, and may put "???" in the usual one.
    while at + 4 <= len(extra):
        kind, size = struct.unpack_from("<HH", extra, at)
        field, at = extra[at + 4 : at + 4 + size], at + 4 + size
        if kind == _ZIP_UNICODE_PATH and field[:5] == struct.pack("<BL", 1, zlib.crc32(stored)):
            stored = field[5:]
            break
    return decode_name(stored.partition(b"\0")[0])


def _unzip(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    if member.flag_bits & _ZIP_ENCRYPTED:
        raise zipfile.BadZipFile("it needs a password")
    # In pieces, so that a member which lies about its size is never inflated whole.
    with archive.open(member) as stream:
        piece, unpacked = _MIB, io.BytesIO()
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            # zipfile inflates all the bzip2 or LZMA that it has read, so it must read little.
            piece = stream.MIN_READ_SIZE = _SIP  # type: ignore[attr-defined]
        unpacked.writelines(iter(partial(stream.read, piece), b""))
        return unpacked.getvalue()


def _tar_members(stream: IO[bytes], budget: _Budget) -> Iterator[_Member]:
    metered: Any = _Metered(stream, budget)
    with tarfile.open(
        fileobj=metered, mode="r|", bufsize=2**16, tarinfo=_StrictHeader, encoding="utf-8"
    ) as archive:
        for member in archive:
            budget.spend(member.size if member.issparse() else 0, 1)
            if member.isfile():
                name = decode_name(member.name.encode("utf-8", "surrogateescape"))
                yield name, member.size, partial(_untar, archive, member)
    # The checksum of a compressed stream comes after the last member.
    while metered.read(_MIB):
        pass


def _untar(archive: tarfile.TarFile, member: tarfile.TarInfo) -> bytes:
    stream = archive.extractfile(member)
    return stream.read() if stream else b""


def decode_name(name: bytes) -> str:
    """macOS and Linux store UTF-8 without saying so; Hebrew Windows uses its DOS code page."""
    try:
        return name.decode("utf-8")
    except UnicodeDecodeError:
        high = [byte for byte in name if byte >= 0x80]
    if not re.search(rb"[A-Za-z][\x80-\xff]|[\x80-\xff][A-Za-z]", name) or len(high) > 2:
        if all(byte <= 0x9A for byte in high):
            return name.decode("cp862")
        if _WINDOWS_HEBREW.issuperset(high):
            return name.decode("cp1255")
    return name.decode("cp437")
