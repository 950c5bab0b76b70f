"""Running one manuscript through the stages, a few blocks at a time."""

import logging
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple, Protocol, TypeVar

from hagaha._version import __version__
from hagaha.errors import ModelError, OnError, stop
from hagaha.formats.notices import BACKWARDS, GARBLED, notice_of, suspect_notices, text_fault
from hagaha.index.store import Index
from hagaha.page import UNREADABLE, Page
from hagaha.pipeline.blocks import blocks_of, needs_reading
from hagaha.pipeline.digests import digest_of, model_digest, model_digests, page_digest
from hagaha.pipeline.loader import RecogniserChoice
from hagaha.pipeline.stages import Recognition, Stages
from hagaha.pipeline.workers import Task, ThisProcess, Workers, WorkersDiedError
from hagaha.progress import Progress, Stage, silent
from hagaha.reuse.inputs import CORPUS_ALONE, VoteInputs
from hagaha.settings import Settings

T = TypeVar("T")
Places = tuple[int, ...]
"""Of pages in their block."""

log = logging.getLogger("hagaha")


class Batch(NamedTuple):
    """A block's result. `key` is a digest of all that it depends on, if a record asked for one.

    `pages` lacks those `left_out`, and is None where the record has the block as finished.
    """

    key: str
    left_out: Places
    pages: list[Page] | None


class Record(Protocol):
    def finished(self, key: str) -> Places | None:
        """If an earlier run finished this block, the pages that it could not read."""


@dataclass(slots=True)
class _Started:
    pages: Sequence[Page]
    key: str
    left_out_before: Places | None
    recognitions: dict[int, Task[Recognition]] = field(default_factory=dict)
    outcomes: dict[int, Task[Recognition]] = field(default_factory=dict)
    vote: Task[list[Page]] | None = None

    @property
    def tasks(self) -> int:
        return max(len(self.recognitions), 1)


class Run:
    """The entry of the library, the command line and the service. With no index it only recognises."""

    def __init__(
        self,
        pages: Sequence[Page],
        index: Index | None,
        settings: Settings,
        inputs: VoteInputs = CORPUS_ALONE,
        *,
        on_error: OnError = stop,
        progress: Progress = silent,
    ) -> None:
        self._pages, self._index, self._inputs = pages, index, inputs
        self._settings = settings if index else replace(settings, recognize=True)
        self._on_error, self._progress = on_error, progress
        self._unread = [page for page in pages if needs_reading(page, self._settings)]
        self._stages = Stages(self._settings, index, progress)
        self._model_failed = False
        self._pages_read = self._pages_done = 0

    def pages(self) -> Iterator[Page]:
        for batch in self.batches():
            yield from batch.pages or ()
            del batch

    def batches(self, record: Record | None = None) -> Iterator[Batch]:
        """In the manuscript's order. Whoever keeps none of them holds one block at a time."""
        alone = ([page] for page in self._pages)
        blocks = blocks_of(self._pages, self._settings) if self._index else alone
        with self._workers() as workers:
            workers.submit(Stages.prepare, self._inputs.profile, bool(self._unread)).result()
            started: deque[_Started] = deque()
            for pages in blocks:
                key = self._key(pages) if record else ""
                block = _Started(pages, key, record.finished(key) if record else None)
                started.append(self._start(workers, block))
                del block
                window = workers.window()
                while started and sum(b.tasks for b in started) - started[0].tasks >= window:
                    yield self._finish(workers, started.popleft())
            while started:
                yield self._finish(workers, started.popleft())
        if not self._index:
            self._progress(Stage.READING_PAGES, len(self._pages), len(self._pages))

    @contextmanager
    def _workers(self) -> Iterator[Workers]:
        if self._settings.scheduler is None:
            yield ThisProcess(self._stages)
            return
        from hagaha.pipeline.cluster import Cluster, connected

        with connected(self._settings.scheduler) as client:
            yield Cluster(client, self._settings, self._index, self._rescoring, self._report)

    def _start(self, workers: Workers, block: _Started) -> _Started:
        """Of a finished block only the pages that failed are tried, as the cause may have passed."""
        unread = [n for n, page in enumerate(block.pages) if needs_reading(page, self._settings)]
        finished = block.left_out_before is not None
        for place in block.left_out_before or (() if finished else unread):
            if place not in block.recognitions:
                self._recognise(workers, block, place)
        if self._index and not finished:
            block.vote = self._vote(workers, block, ())
        return block

    def _recognise(self, workers: Workers, block: _Started, place: int) -> Task[Recognition]:
        block.recognitions[place] = recognition = workers.recognise(
            block.pages[place], self._choice
        )
        block.outcomes[place] = (
            workers.submit(Stages.error_of, recognition) if self._index else recognition
        )
        return block.outcomes[place]

    def _vote(self, workers: Workers, block: _Started, without: Places) -> Task[list[Page]]:
        pages = [
            block.recognitions.get(n, p) for n, p in enumerate(block.pages) if n not in without
        ]
        inputs = replace(self._inputs, transcriptions=self._transcriptions_of(block.pages))
        return workers.submit(Stages.vote, inputs, *pages)

    def _finish(self, workers: Workers, block: _Started) -> Batch:
        recognitions = self._await_recognition(workers, block, {})
        if block.left_out_before is not None:
            if all(recognition.error for recognition in recognitions.values()):
                self._pages_read += sum(needs_reading(p, self._settings) for p in block.pages)
                self._pages_read -= len(recognitions)
                self._pages_done += len(block.pages)
                return Batch(block.key, block.left_out_before, None)
            block.left_out_before = None
            recognitions = self._await_recognition(
                workers, self._start(workers, block), recognitions
            )
        left_out = tuple(sorted(n for n, recognition in recognitions.items() if recognition.error))
        if block.vote is None:
            pages = [recognition.page for recognition in recognitions.values() if recognition.page]
        else:
            try:
                pages = _with_retry(block.vote, partial(self._vote, workers, block, left_out))
            except WorkersDiedError as error:
                names = f"pages {block.pages[0].name} to {block.pages[-1].name}"
                self._on_error(WorkersDiedError(f"{names}: {error}; have they memory enough?"))
                pages = []
        if self._index and any(page.image for page in pages):
            from hagaha.pipeline.suspect_lines import flagged

            # Here and not with the vote, whose worker may not have the images.
            pages = flagged(pages, self._index)
        # Reading their files has warned of these.
        told = {
            page.name
            for page in block.pages
            if page.provenance.get(UNREADABLE) in (BACKWARDS, GARBLED) and text_fault(page)
        }
        for page in pages:
            for suspect in dict.fromkeys(clause for _, clause in suspect_notices(page)):
                log.warning("%s: %s", page.name, suspect)
            if page.name not in told and (notice := notice_of(page)):
                log.warning("%s: %s", page.image or page.name, notice, extra={"unreadable": True})
        self._pages_done += len(block.pages)
        return Batch(block.key, left_out, pages)

    def _await_recognition(
        self, workers: Workers, block: _Started, known: Mapping[int, Recognition]
    ) -> dict[int, Recognition]:
        """Wait for recognition, and report the pages that failed. A wrong model is reported once."""
        recognitions = dict(known)
        for place in [place for place in block.outcomes if place not in known]:
            self._progress(Stage.READING_PAGES, self._pages_read, len(self._unread))
            try:
                again = partial(self._recognise, workers, block, place)
                recognitions[place] = _with_retry(block.outcomes[place], again)
            except WorkersDiedError as died:
                page = block.pages[place]
                recognitions[place] = Recognition(None, WorkersDiedError(f"{page.image}: {died}"))
            self._pages_read += 1
            if error := recognitions[place].error:
                if not (isinstance(error, ModelError) and self._model_failed):
                    self._on_error(error)
                self._model_failed |= isinstance(error, ModelError)
        return recognitions

    def _report(self) -> None:
        if self._pages_read < len(self._unread):
            self._progress(Stage.READING_PAGES, self._pages_read, len(self._unread))
        else:
            self._progress(Stage.CORRECTING_PAGES, self._pages_done, len(self._pages))

    def _transcriptions_of(self, pages: Sequence[Page]) -> list[Page]:
        names = {page.name for page in (*pages, *self._inputs.context)}
        return [other for other in self._inputs.transcriptions if other.name in names]

    @cached_property
    def _choice(self) -> RecogniserChoice | ModelError:
        images = any(page.image for page in self._unread)
        return self._stages.choose(self._unread) if images else RecogniserChoice((), {})

    @cached_property
    def _rescoring(self) -> bool:
        beams = any(line.hypotheses for page in self._pages for line in page.lines)
        return bool(self._index and (beams or self._unread))

    def _key(self, pages: Sequence[Page]) -> str:
        own = (page_digest(page, needs_reading(page, self._settings)) for page in pages)
        return digest_of(
            [self._digest, *own, "", *map(page_digest, self._transcriptions_of(pages))]
        )

    @cached_property
    def _digest(self) -> str:
        """Of what all the blocks depend on."""
        choice = self._choice
        recognisers = (
            list(map(model_digest, choice.paths)) if isinstance(choice, RecogniserChoice) else []
        )
        return digest_of(
            [
                __version__,
                replace(self._settings, jobs=0, scheduler=None, cache=True),
                self._index and self._index.fingerprint,
                model_digests(self._settings, self._rescoring),
                (choice, recognisers),
                (self._inputs.profile, bool(self._unread)),
                list(map(page_digest, self._inputs.references)),
                list(map(page_digest, self._inputs.context)),
            ]
        )


def _with_retry(task: Task[T], again: Callable[[], Task[T]]) -> T:
    """Dask blames a worker's death on all the tasks that waited there, and on those that need them."""
    try:
        return task.result()
    except WorkersDiedError:
        return again().result()
