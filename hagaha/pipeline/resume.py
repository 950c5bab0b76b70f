"""Writing a run's pages to a folder, with a record from which a stopped run goes on.

The record is a hidden folder among the pages. A page is made there, entered in the journal and
only then moved out, so that no page is in place without its entry.
"""

import json
import logging
import secrets
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, fields, replace
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from filelock import FileLock, Timeout

from hagaha.errors import OnError, OutputError, stop
from hagaha.formats import default_format, output_path, write_page
from hagaha.formats.changes import count_changes
from hagaha.formats.writing import image_to_deliver
from hagaha.io.files import cause_of
from hagaha.page import Alternative, Line, Page, Token, Witness
from hagaha.pipeline.digests import digest_of, file_digest
from hagaha.pipeline.run import Places, Run

FORMAT = "hagaha-journal"
VERSION = 1
PREFIX = ".hagaha-run-"
_JOURNAL = "journal.jsonl"

Entry = dict[str, Any]

log = logging.getLogger("hagaha")


@dataclass(slots=True)
class Written:
    """`resumed` of the `pages` were there already. `summaries` hold only changes and variants."""

    pages: int = 0
    resumed: int = 0
    changes: int = 0
    summaries: list[Page] = field(default_factory=list)


def files_written(pages: Iterable[Page], outdir: Path, format: str | None) -> list[Path]:
    """The pages' files, and the images that are delivered with them."""
    files = []
    for page in pages:
        path = output_path(page, outdir, format)
        image = image_to_deliver(page, path.stem, format or default_format(page))
        files += [path, outdir / image] if image else [path]
    return files


@contextmanager
def writing_to(
    outdir: Path,
    format: str | None = None,
    *,
    summarise: bool = False,
    on_error: OnError = stop,
    **options: Any,
) -> Iterator[Callable[[Run], Written]]:
    """Gives a function that writes those of a run's pages that a stopped run has not.

    `options` go to `write_page`. The records go only if the `with` block reaches its end.
    """
    with ExitStack() as held:
        journal = _Journal(outdir, format, options, summarise, held)
        yield partial(_write_run, journal, on_error)
    for folder in (*journal.stopped, journal.own):
        shutil.rmtree(folder, ignore_errors=True)


def _write_run(journal: "_Journal", on_error: OnError, run: Run) -> Written:
    written = Written()
    for key, left_out, pages in run.batches(journal):
        entries = journal.entries(key, left_out)
        written.resumed += len(entries)
        for number, page in enumerate(pages or ()):
            place = {"key": key, "left_out": left_out, "number": number, "of": len(pages or ())}
            try:
                entries[number] = entries.get(number) or journal.write(page, place)
            except OutputError as error:
                on_error(error)
        for _, entry in sorted(entries.items()):
            written.pages += 1
            written.changes += entry["changes"]
            written.summaries += [_summary(entry["summary"])] if "summary" in entry else []
        # The next block should not be voted on while this one is still held.
        del pages, entries
    if written.resumed:
        log.info("Pages that a stopped run had finished: %d", written.resumed)
    return written


class _Journal:
    def __init__(
        self,
        outdir: Path,
        format: str | None,
        options: dict[str, Any],
        summarise: bool,
        held: ExitStack,
    ) -> None:
        self._outdir, self._format, self._options = outdir, format, options
        self._summarise, self._held = summarise, held
        manner = digest_of([format, options, summarise])
        self._header = {"format": FORMAT, "version": VERSION, "manner": manner}
        self.own = outdir / f"{PREFIX}{secrets.token_hex(4)}"
        self._file: BinaryIO | None = None
        self._earlier: dict[str, dict[Places, dict[int, Entry]]] = {}
        self.stopped = [folder for folder in sorted(outdir.glob(f"{PREFIX}*")) if _is_idle(folder)]
        for folder in self.stopped:
            self._load(folder / _JOURNAL)

    def finished(self, key: str) -> Places | None:
        """From here on only the entries whose files are whole count."""
        versions = self._earlier.get(key, {})
        for entries in versions.values():
            for number in [n for n, entry in entries.items() if not self._is_whole(entry)]:
                del entries[number]
        for left_out, entries in versions.items():
            if entries and all(entry["of"] == len(entries) for entry in entries.values()):
                return left_out
        return None

    def entries(self, key: str, left_out: Places) -> dict[int, Entry]:
        return self._earlier.pop(key, {}).get(left_out, {})

    def write(self, page: Page, place: Entry) -> Entry:
        staging, path = self.own / "page", output_path(page, self._outdir, self._format)
        entry = place | _entry(page, self._summarise)
        try:
            file = self._file = self._file or self._begin()
            made = write_page(page, staging, self._format, **self._options)
            # The page comes last, after any image that it names.
            files = sorted(staging.iterdir(), key=made.__eq__)
            digests = {staged.name: file_digest(staged) for staged in files}
            text = _packed(entry | {"files": digests})
            file.write(b"%b %b\n" % (digest_of([text]).encode(), text))
            for staged in files:
                staged.replace(self._outdir / staged.name)
        except (OSError, OutputError) as error:
            shutil.rmtree(staging, ignore_errors=True)
            if isinstance(error, OSError):
                raise OutputError(f"{path}: cannot write: {cause_of(error)}") from error
            raise OutputError(str(error).replace(str(staging), str(self._outdir))) from error
        return entry

    def _begin(self) -> BinaryIO:
        self.own.mkdir(parents=True, exist_ok=True)
        # Without locks, as on some network drives, only a second run at once could take this one for stopped.
        with suppress(OSError, NotImplementedError):
            self._held.enter_context(FileLock(self.own / "lock"))
        file = self._held.enter_context((self.own / _JOURNAL).open("ab", buffering=0))
        file.write(_packed(self._header) + b"\n")
        return file

    def _load(self, path: Path) -> None:
        """A line that was cut short, or a journal of another version, only means more to do."""
        with suppress(OSError, ValueError), path.open("rb") as file:
            if json.loads(file.readline()) != self._header:
                return
            for line in file:
                check, _, text = line.rstrip(b"\n").partition(b" ")
                if check == digest_of([text]).encode():
                    entry = json.loads(text)
                    versions = self._earlier.setdefault(entry["key"], {})
                    versions.setdefault(tuple(entry["left_out"]), {})[entry["number"]] = entry

    def _is_whole(self, entry: Entry) -> bool:
        files = entry["files"].items()
        return all(file_digest(self._outdir / name) == digest for name, digest in files)


def _is_idle(folder: Path) -> bool:
    """Another run may be writing other pages to the same folder."""
    try:
        with FileLock(folder / "lock", timeout=0):
            return True
    except Timeout:
        return False
    except (OSError, NotImplementedError):
        return True


def _packed(entry: Entry) -> bytes:
    return json.dumps(entry, separators=(",", ":")).encode()


def _entry(page: Page, summarise: bool) -> Entry:
    entry: Entry = {"changes": count_changes(page.lines)}
    if summarise:
        lines = [
            (line.key, line.original, [t for t in line.tokens if t.changed or t.edition])
            for line in page.lines
        ]
        # Not the page JSON, which would turn an infinite gain into a finite one.
        entry["summary"] = json.dumps(
            [page.name, dict(page.provenance), lines], ensure_ascii=False, default=_plain
        )
    return entry


def _plain(value: Any) -> Any:
    if isinstance(value, Token | Alternative | Witness):
        return [getattr(value, part.name) for part in fields(value)]
    return str(value)


def _summary(stored: str) -> Page:
    name, provenance, lines = json.loads(stored)
    made = (Line(key, original, tuple(map(_token, tokens))) for key, original, tokens in lines)
    return Page(name, tuple(made), provenance=provenance)


def _token(stored: list[Any]) -> Token:
    start, end, original, text, alternatives, edition = stored
    ranked = tuple(_alternative(Alternative(*parts)) for parts in alternatives)
    return Token(start, end, original, text, ranked, edition and Witness(*edition))


def _alternative(stored: Any) -> Alternative:
    witnesses = tuple(Witness(*parts) for parts in stored.witnesses)
    return replace(stored, sources=tuple(stored.sources), witnesses=witnesses)
