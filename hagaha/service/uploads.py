"""Receiving uploads: saving them to disk, checking the limits, and queueing a job."""

import hashlib
import io
import json
import os
import re
import secrets
import shutil
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import IO

from sqlalchemy import select
from sqlalchemy.orm import Session

from hagaha.errors import InputError, LimitError, OutputError, UnsafeInputError
from hagaha.formats import xmltree
from hagaha.formats.detect import HEAD_SIZE, PAGE_SUFFIXES, XML_SUFFIXES, detect
from hagaha.htr.images import check_size
from hagaha.io.archives import Entry, Limits, is_archive, walk
from hagaha.service import disk
from hagaha.service.config import Config
from hagaha.service.jobs import queue
from hagaha.service.tables.accounts import User
from hagaha.service.tables.base import Json
from hagaha.service.tables.material import Job, Manuscript, Upload

_MIB = 2**20
LIMITS = Limits(member_size=1024 * _MIB, total_size=32 * 1024 * _MIB, members=20_000)
MAX_TRANSCRIPTION_BYTES = 32 * _MIB

_NAME_BYTES = 200
_DEEPEST = 10

Files = Sequence[tuple[str, IO[bytes]]]


@dataclass(frozen=True, slots=True)
class Batch:
    """The files of one submission, on disk but not yet in the database."""

    folder: Path
    uploads: list[Upload]


def submit(
    session: Session,
    config: Config,
    manuscript: Manuscript,
    author: User,
    files: Files,
    idempotency_key: str | None = None,
    options: Json | None = None,
) -> Job:
    """`receive`, then `record`. The session should not have begun, or it locks SQLite meanwhile."""
    with receive(config, files) as batch:
        return record(session, batch, manuscript, author, idempotency_key, options)


@contextmanager
def receive(config: Config, files: Files) -> Iterator[Batch]:
    """Store and check the files. They are removed again if the block fails.

    What is too large or unsafe refuses the whole submission. What is only damaged is left for the
    job to report, so that it does not cost the other files.
    """
    if not files:
        raise InputError("no file was sent")
    if len(files) > config.max_upload_files:
        raise LimitError(
            f"{len(files):,} files, over the limit of {config.max_upload_files:,}; send a zip"
        )
    folder = config.uploads / secrets.token_hex(12)
    try:
        uploads = _store(config, folder / "files", files)
        for upload in uploads:
            _inspect(config.data / upload.path)
        yield Batch(folder, uploads)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise


def record(
    session: Session,
    batch: Batch,
    manuscript: Manuscript,
    author: User,
    idempotency_key: str | None = None,
    options: Json | None = None,
) -> Job:
    """`options` go into the job's payload."""
    contents = sorted((upload.filename, upload.sha256) for upload in batch.uploads)
    payload = {"upload": hashlib.sha256(json.dumps(contents).encode()).hexdigest()} | (
        options or {}
    )
    kind = "align" if payload.get("align") else "correct"
    job = queue.enqueue(
        session, manuscript, kind, author, payload=payload, idempotency_key=idempotency_key
    )
    if job.taken_in or session.scalar(select(Upload.id).where(Upload.job_id == job.id).limit(1)):
        shutil.rmtree(batch.folder)
        return job
    for upload in batch.uploads:
        upload.job_id = job.id
    session.add_all(batch.uploads)
    session.flush()
    return job


def folder_of(config: Config, path: str) -> Path:
    """The folder of the submission to which an upload's `path` belongs."""
    return config.data.joinpath(*Path(path).parts[:2])


def fetch_folder(config: Config, job: Job) -> Path:
    """Where a job keeps its IIIF manifest and images."""
    seed = f"{job.id} {job.created_at} {job.payload['manifest']}"
    return config.uploads / hashlib.sha256(seed.encode()).hexdigest()[:24]


def folders_of(session: Session, config: Config, job: Job) -> list[Path]:
    """The folder of what a job was sent or has fetched, if it has one."""
    if "manifest" in job.payload:
        return [fetch_folder(config, job)]
    paths = session.scalars(select(Upload.path).filter_by(job_id=job.id).limit(1))
    return [folder_of(config, path) for path in paths]


def sync(path: Path, root: Path) -> None:
    """Put a file or folder on the disk, with the entries that lead to it from `root`."""
    for place in (path, *(above for above in path.parents if above.is_relative_to(root))):
        descriptor = os.open(place, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _store(config: Config, folder: Path, files: Files) -> list[Upload]:
    uploads: list[Upload] = []
    total = 0
    try:
        for filename, stream in files:
            name = _relative_name(filename)
            path = _free_path(folder, name)
            path.parent.mkdir(parents=True, exist_ok=True)
            digest, size = hashlib.sha256(), 0
            with path.open("xb") as copy:
                while piece := stream.read(_MIB):
                    size += len(piece)
                    if total + size > config.max_upload_bytes:
                        raise LimitError(
                            f"{name}: over the limit of {config.max_upload_bytes:,} bytes for one upload"
                        )
                    if not disk.has_room(config):
                        raise disk.DiskFullError
                    digest.update(piece)
                    copy.write(piece)
            total += size
            sync(path, folder)
            stored = path.relative_to(config.data).as_posix()
            uploads.append(Upload(filename=name, path=stored, size=size, sha256=digest.hexdigest()))
        sync(folder, config.data)
    except OSError as error:
        raise OutputError(f"the upload cannot be stored: {error.strerror}") from error
    return uploads


def _relative_name(filename: str) -> str:
    """With the folders that it was dropped in, which order and pair pages as those of a zip do."""
    parts = re.split(r"[/\\]", filename)
    outside = ".." in parts or not parts[0] or parts[0].endswith(":")
    kept = parts[-1:] if outside else [p for p in parts[:-1] if p.strip(".")] + parts[-1:]
    return "/".join(map(_plain_name, kept[-_DEEPEST:]))


def _free_path(folder: Path, name: str) -> Path:
    """The second file of each name goes into one folder, the third into the next, and so on."""
    paths = (folder / name if number == 1 else folder / f"~{number}" / name for number in count(1))
    return next(p for p in paths if not p.exists() and not any(map(Path.is_file, p.parents)))


def _plain_name(part: str) -> str:
    """As any file system can hold it."""
    name = unicodedata.normalize("NFC", part)
    name = re.sub(r"[\x00-\x1f\x7f\ud800-\udfff]|^~(?!\$)", "_", name).strip()
    while len(name.encode()) > _NAME_BYTES:
        middle = len(name) // 2
        name = name[:middle] + name[middle + 1 + len(name) // 100 :]
    return name if name.strip(".") else "unnamed"


def _inspect(path: Path) -> None:
    def refuse_unsafe(error: InputError) -> None:
        if isinstance(error, UnsafeInputError):
            raise type(error)(str(error).replace(f"{path.parent}/", "")) from None

    if not is_archive(path.name) and path.stat().st_size > LIMITS.member_size:
        raise LimitError(
            f"{path.name}: over the limit of {LIMITS.member_size:,} bytes for one file"
        )
    for entry in walk(path, limits=LIMITS, on_error=refuse_unsafe):
        try:
            _inspect_file(entry)
        except InputError as error:
            refuse_unsafe(error)


def _inspect_file(entry: Entry) -> None:
    if not entry.name.lower().endswith(PAGE_SUFFIXES):
        return
    with entry.path.open("rb") if entry.path else io.BytesIO(entry.read()) as stream:
        kind = detect(stream.read(HEAD_SIZE), entry.label)
        stream.seek(0)
        if kind == "image":
            check_size(stream, entry.label)
            return
        if kind == "pdf" or (kind == "foreign" and not entry.name.lower().endswith(XML_SUFFIXES)):
            return
        data = stream.read(MAX_TRANSCRIPTION_BYTES + 1)
    if len(data) > MAX_TRANSCRIPTION_BYTES:
        raise LimitError(
            f"{entry.label}: over the limit of {MAX_TRANSCRIPTION_BYTES:,} bytes for a transcription"
        )
    if kind not in ("txt", "json", "hocr", "table") and b"<!DOCTYPE" in data.replace(b"\0", b""):
        xmltree.parse(data, entry.label)
