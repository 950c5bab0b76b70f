"""Reading input files, folders and archives as the pages of one manuscript."""

import logging
import os
import posixpath
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

from hagaha.errors import InputError, LimitError
from hagaha.formats.detect import (
    HEAD_SIZE,
    IMAGE_SUFFIXES,
    PAGE_SUFFIXES,
    Kind,
    detect,
    is_image_name,
    is_tiff,
)
from hagaha.formats.foreign import advice_on
from hagaha.formats.reading import read_as, stem
from hagaha.formats.scratch import unpack_image
from hagaha.formats.writing import DOCUMENT_PAGE, leaf_name
from hagaha.io.archives import DEFAULT_LIMITS, Entry, Limits, is_system_file, walk
from hagaha.io.files import AnyPath, natural_key, read_file
from hagaha.io.paths import path_list
from hagaha.page import Page, Source

log = logging.getLogger("hagaha")

MAX_TRANSCRIPTION_SIZE = 128 * 2**20
_XML_FOLDERS = {"page", "alto", "xml", "pagexml"}


@dataclass(frozen=True, slots=True)
class _File:
    """`place` is where the file lies, as an absolute path in which archives count as folders."""

    place: PurePosixPath
    on_disk: Path | None
    kind: Kind
    page: Page
    image_name: str | None


@dataclass(frozen=True, slots=True)
class _Listing:
    """A page in a METS file: its position, and its image as the METS file spells it."""

    mets: PurePosixPath
    number: int
    image_name: str | None


_Mets = dict[PurePosixPath, list[list[str]]]


def read_pages(
    paths: AnyPath | Iterable[AnyPath],
    *,
    encoding: str | None = None,
    column: str | None = None,
    scratch: Path | None = None,
    limits: Limits = DEFAULT_LIMITS,
    documents: bool = True,
) -> tuple[list[Page], list[InputError]]:
    """The pages of files, folders and archives in natural name order, and what could not be read.

    A METS file among them sets the order of the pages that it lists.
    `encoding` is that of the plain text files and tables, and `column` names a table's column of
    lines, or counts it from 1. Images inside archives, and the pages of a PDF or a multi-page TIFF,
    are unpacked to `scratch`, or to a temporary folder that is removed at exit.
    Without `documents`, for callers who want only text, a PDF is skipped and a TIFF is not split.
    """
    reader = _Reader(encoding, column, scratch, limits, documents)
    given = list(dict.fromkeys(path_list(paths)))
    # A shell's pattern brings lock files and the METS file along with the pages.
    for path in [path for path in given if not is_system_file(path.name)] or given:
        reader.add_path(path)
    if not reader.files and not reader.errors:
        reader.errors += reader.lone_mets
    listed = _listed(reader.files, reader.mets)
    files = sorted(reader.files, key=lambda file: _order(file, listed.get(_fold(file.place))))
    return _named(_with_images(files, listed)), reader.errors


def _order(file: _File, listing: _Listing | None) -> list[object]:
    """What a METS file lists comes first in the METS file's folder."""
    place = file.place
    parts = *place.parent.parts, place.stem, place.suffix
    if listing:
        parts = *listing.mets.parent.parts, "", listing.mets.name, str(listing.number), *parts
    return [natural_key(part) for part in parts]


def _listed(files: Sequence[_File], mets: _Mets) -> dict[str, _Listing]:
    """By place, the files that METS lists. One that is not where it says is known by its name."""
    listed: dict[str, _Listing] = {}
    places = {_fold(file.place) for file in files}
    by_name: dict[str, list[PurePosixPath]] = {}
    for file in files:
        by_name.setdefault(_fold(file.place.name), []).append(file.place)
    for own, pages in mets.items():
        for number, names in enumerate(pages):
            listing = _Listing(own, number, next(filter(is_image_name, names), None))
            for name in names:
                paths = [path.replace("\\", "/") for path in (name, unquote(name))]
                found = [_fold(posixpath.normpath(own.parent / path)) for path in paths]
                namesakes = by_name.get(_fold(posixpath.basename(paths[1])), [])
                near = [_fold(place) for place in namesakes if place.is_relative_to(own.parent)]
                for place in [p for p in found if p in places][:1] or near * (len(near) == 1):
                    listed.setdefault(place, listing)
    return listed


class _Reader:
    def __init__(
        self,
        encoding: str | None,
        column: str | None,
        scratch: Path | None,
        limits: Limits,
        documents: bool,
    ) -> None:
        self.documents, self.column = documents, column
        self.encoding, self.scratch, self.limits = encoding, scratch, limits
        self.files: list[_File] = []
        self.errors: list[InputError] = []
        self.mets: _Mets = {}
        self.lone_mets: list[InputError] = []
        self._advice: dict[str, str | None] = {}
        self._doubtful: dict[str, _File | InputError] = {}
        self._seen: set[PurePosixPath] = set()

    def add_path(self, path: Path) -> None:
        absolute = PurePosixPath(posixpath.normpath(path.absolute().as_posix()))
        failures, found, skipped = len(self.errors), False, []
        for entry in walk(path, limits=self.limits, on_error=self.errors.append):
            alone = entry.path == path
            place = absolute if alone else absolute / entry.name
            try:
                if (entry.path and place in self._seen) or self._take(entry, place, alone):
                    found = True
                elif not entry.name.lower().endswith("mets.xml"):
                    skipped.append(entry.name)
            except InputError as error:
                self.errors.append(error)
        if not found and len(self.errors) == failures:
            found = self._take_doubtful(skipped)
        self._doubtful.clear()
        by_advice: dict[str | None, list[str]] = {}
        for name in skipped:
            by_advice.setdefault(self._advice.get(name) or advice_on(name), []).append(name)
        self._advice.clear()
        notes = [
            f"{_some(names)}: {advice}" if advice else f"not pages, so skipped: {_some(names)}"
            for advice, names in by_advice.items()
        ]
        if not found and len(self.errors) == failures:
            nothing = f"{path}: holds no image, text, PAGE, ALTO, hOCR or table"
            self.errors.append(InputError("; ".join([nothing, *notes])))
        else:
            for note in notes:
                log.warning("%s: %s", path, note)

    def _take_doubtful(self, skipped: list[str]) -> bool:
        """Tables that no header marks as pages count only where there is nothing else."""
        tables = {name: file for name, file in self._doubtful.items() if isinstance(file, _File)}
        self.files += tables.values()
        self._seen |= {file.place for file in tables.values()}
        if not tables:
            self.errors += [e for e in self._doubtful.values() if isinstance(e, InputError)]
        skipped[:] = [name for name in skipped if name not in (tables or self._doubtful)]
        return bool(tables)

    def _take(self, entry: Entry, place: PurePosixPath, alone: bool) -> bool:
        """Whether it was a page. A file that was asked for by name has to be one."""
        if not alone and not entry.name.lower().endswith(PAGE_SUFFIXES):
            return False
        data = _contents(entry)
        kind = detect(data, entry.label)
        if kind == "mets":
            from hagaha.formats import mets

            self.mets[place] = mets.page_files(data, entry.label)
            if alone:
                self.lone_mets.append(InputError(f"{entry.label}: {advice_on(entry.name, data)}"))
                return True
        may_have_pages = self.documents and (kind == "pdf" or (kind == "image" and is_tiff(data)))
        if may_have_pages and self._split(entry, entry.path or data, place, kind):
            self._seen.add(place)
            return True
        if kind in ("mets", "pdf", "foreign") and not alone:
            self._advice[entry.name] = advice_on(entry.name, data)
            return False
        try:
            if kind != "image" and len(data) > MAX_TRANSCRIPTION_SIZE:
                raise InputError(
                    f"{entry.label}: over the limit of {MAX_TRANSCRIPTION_SIZE:,} bytes for a page"
                )
            page, image_name, sure = read_as(kind, data, entry.label, self.encoding, self.column)
        except InputError as error:
            if alone or kind != "table":
                raise
            self._doubtful[entry.name] = error
            return False
        if kind == "image":
            image = entry.path or unpack_image(data, place.name, entry.label, self.scratch)
            page = replace(page, image=image)
        page = replace(page, name=stem(entry.label))
        file = _File(place, entry.path, kind, page, image_name)
        if not sure and not alone:
            self._doubtful[entry.name] = file
            return False
        self.files.append(file)
        self._seen.add(place)
        return True

    def _split(self, entry: Entry, source: Path | bytes, place: PurePosixPath, kind: Kind) -> bool:
        """Make an image of each of the document's pages, unless it is just one image already."""
        from hagaha.formats import documents, pdf

        read = documents.pdf_leaves if kind == "pdf" else documents.tiff_leaves
        with read(source, entry.label) as leaves:
            if len(leaves) > self.limits.members:
                raise LimitError(f"{entry.label}: over the limit of {self.limits.members:,} pages")
            size = 0
            for number, leaf in enumerate(leaves, 1):
                try:
                    data, suffix = documents.encoded(leaf(f"{entry.label}: page {number}"))
                except pdf.RendererStoppedError:
                    raise
                except InputError as error:
                    self.errors.append(error)
                    continue
                if (size := size + len(data)) > self.limits.total_size:
                    raise LimitError(
                        f"{entry.label}: page {number} and the rest are left out, being over the "
                        f"limit of {self.limits.total_size:,} bytes"
                    )
                name = f"{place.stem}-{number:04}" if len(leaves) > 1 else place.stem
                image = unpack_image(data, leaf_name(name, suffix), entry.label, self.scratch)
                origin = Source("image", entry.label)
                page = Page(name, image=image, source=origin, provenance={DOCUMENT_PAGE: number})
                self.files.append(_File(place.with_name(image.name), None, "image", page, None))
            return bool(leaves)


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")


def _contents(entry: Entry) -> bytes:
    if entry.path is None:
        return entry.read()
    opened_later = is_image_name(entry.name) or entry.name.lower().endswith(".pdf")
    return read_file(entry.path, HEAD_SIZE if opened_later else MAX_TRANSCRIPTION_SIZE + 1)


def _fold(place: PurePosixPath | str) -> str:
    return unicodedata.normalize("NFC", str(place)).casefold()


class _Images:
    """Finds a transcription's image among the inputs, or beside it on disk."""

    def __init__(self, files: Sequence[_File]) -> None:
        self._given = {_fold(f.place): f.page.image for f in files if f.kind == "image"}
        self._by_name: dict[str, list[Path | None]] = {}
        for place, image in self._given.items():
            self._by_name.setdefault(posixpath.basename(place), []).append(image)
        self._listings: dict[PurePosixPath, dict[str, Path]] = {}

    def find(self, file: _File, folder: PurePosixPath, name: str | None) -> Path | None:
        parts = [part for part in re.split(r"[/\\]", name or "") if part not in ("", ".")]
        for place in _likely_places(folder, parts, file.place.stem):
            found = self._given.get(_fold(place))
            if found or (file.on_disk and (found := self._on_disk(place))):
                return found
        elsewhere = self._by_name.get(_fold(parts[-1]), []) if parts else []
        return elsewhere[0] if len(elsewhere) == 1 else None

    def _on_disk(self, place: PurePosixPath) -> Path | None:
        folder = place.parent
        if folder not in self._listings:
            try:
                images = [p for p in sorted(Path(folder).iterdir()) if is_image_name(p.name)]
            except (OSError, ValueError):
                images = []
            self._listings[folder] = {_fold(image.name): image for image in images}
        return self._listings[folder].get(_fold(place.name))


def _likely_places(folder: PurePosixPath, parts: list[str], own: str) -> Iterator[PurePosixPath]:
    """A name in a file never leads further than the file's folder and the one above."""
    folders = [folder]
    # Transkribus and OCR-D keep the XML one folder below the images.
    if folder.name.lower() in _XML_FOLDERS or len(parts) > 1:
        folders.append(folder.parent)
    names = [parts[-1], unquote(parts[-1]).replace("/", "_")] if parts else []
    if len(parts) > 1 and ".." not in parts:
        names.insert(0, "/".join(parts))
    stems = [posixpath.splitext(parts[-1])[0], own] if parts else [own]
    names += [name + suffix for name in stems for suffix in IMAGE_SUFFIXES]
    return (near / name for name in names for near in folders)


def _with_images(files: Sequence[_File], listed: dict[str, _Listing]) -> list[Page]:
    images = _Images(files)
    pages, claimed = [], set()
    for file in files:
        page = file.page
        if file.kind in ("page", "alto", "hocr") or (file.kind == "json" and _has_lost_image(file)):
            folder, name = file.place.parent, file.image_name
            listing = listed.get(_fold(file.place))
            if name is None and listing and listing.image_name:
                folder, name = listing.mets.parent, listing.image_name
                page = replace(page, provenance={**page.provenance, "image_name": name})
            page = replace(page, image=images.find(file, folder, name))
        if page.image and file.kind != "image":
            claimed.add(os.path.realpath(page.image))
        pages.append(page)
    return [
        page
        for page, file in zip(pages, files, strict=True)
        if file.kind != "image" or os.path.realpath(page.image or "") not in claimed
    ]


def _has_lost_image(file: _File) -> bool:
    """The path in a JSON page is followed only from a file on disk, and only to an image."""
    image = file.page.image
    if image is None:
        return False
    return not (file.on_disk and is_image_name(image.name) and os.access(image, os.R_OK))


def _named(pages: Sequence[Page]) -> list[Page]:
    """Names that differ even where the file system ignores case. Images give way to texts."""
    taken = {_fold(page.name) for page in pages}
    latest: dict[str, int] = {}
    named, renamed = list(pages), []
    for position, page in sorted(enumerate(pages), key=lambda item: not item[1].lines):
        key = _fold(page.name)
        if key in latest:
            while f"{key}-{latest[key]}" in taken:
                latest[key] += 1
            taken.add(f"{key}-{latest[key]}")
            named[position] = replace(page, name=f"{page.name}-{latest[key]}")
            renamed.append(named[position].name)
        latest.setdefault(key, 2)
    if renamed:
        log.warning("%d pages share a name with another; one is now %s", len(renamed), renamed[0])
    return named
