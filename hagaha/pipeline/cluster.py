"""A Dask cluster as a run's workers."""

import logging
import pickle
import secrets
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from hagaha._version import __version__
from hagaha.errors import InputError, ModelError
from hagaha.formats.scratch import lasting_path
from hagaha.htr.bank import STARTER
from hagaha.htr.segmenters import BLLA
from hagaha.index.folder import MANIFEST
from hagaha.index.store import Index
from hagaha.io.files import read_file
from hagaha.page import Page
from hagaha.pipeline import cluster_worker
from hagaha.pipeline.digests import model_digest, model_digests
from hagaha.pipeline.loader import RecogniserChoice
from hagaha.pipeline.stages import Recognition, Stages
from hagaha.pipeline.workers import ClusterError, Task, Workers, WorkersDiedError
from hagaha.settings import Settings

T = TypeVar("T")

CONNECT_SECONDS = 4.0
_TASKS_FOR_A_WORKER = 3
_WAKE_SECONDS = 1.0

log = logging.getLogger("hagaha")


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """A client of the scheduler, all of whose workers have this release."""
    from distributed import Client

    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        cause = error.__cause__ if isinstance(error, OSError) else error
        detail = f" ({cause})" if isinstance(cause, ValueError | TypeError) else ""
        raise ClusterError(f"{address}: no Dask scheduler answers there{detail}") from None

    # Being local, it travels as code, and so runs where hagaha is absent or knows no clusters.
    def release() -> str:
        try:
            return str(__import__("hagaha").__version__)
        except ImportError:
            return "not installed"

    try:
        for worker, theirs in client.run(release, on_error="ignore").items():
            if theirs != __version__:
                raise ClusterError(cluster_worker.other_version(worker, theirs, __version__))
        yield client
    finally:
        client.close()


class Cluster(Workers):
    """`waiting` is called now and then while a result is awaited, and may raise to stop the run."""

    def __init__(
        self,
        client: Any,
        settings: Settings,
        index: Index | None,
        rescoring: bool,
        waiting: Callable[[], None],
    ) -> None:
        self._client, self._address, self._waiting = client, settings.scheduler, waiting
        settings = _for_workers(settings)
        place = (_folder_of(index), index.fingerprint) if index else None
        self._plan = cluster_worker.Plan(
            settings, place, rescoring, model_digests(settings, rescoring)
        )
        self._logged: set[cluster_worker.Notice] = set()
        if not self._workers():
            log.warning("%s: the cluster has no worker yet; waiting for one", self._address)

    def window(self) -> int:
        return _TASKS_FOR_A_WORKER * max(self._workers(), 1)

    def submit(self, stage: Callable[..., T], *arguments: Any) -> Task[T]:
        earlier = {n: task.future for n, task in enumerate(arguments) if isinstance(task, _Remote)}
        plain = [None if n in earlier else argument for n, argument in enumerate(arguments)]
        task = pickle.dumps((self._plan, stage, plain, list(earlier)), pickle.HIGHEST_PROTOCOL)
        # Dask learns how long a kind of task takes from the first part of its key.
        key = f"hagaha_{stage.__name__}-{secrets.token_hex(16)}"
        with self._checking_connection(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            future = self._client.submit(
                cluster_worker.perform,
                __version__,
                task,
                *earlier.values(),
                key=key,
                fifo_timeout=0,
            )
        return _Remote(future, self._result)

    def recognise(self, page: Page, choice: RecogniserChoice | ModelError) -> Task[Recognition]:
        if isinstance(choice, ModelError) or page.image is None:
            return super().recognise(page, choice)
        try:
            unpacked = lasting_path(page.image) != page.image
            data = read_file(page.image, -1 if unpacked else 0)
        except InputError:
            # It fails at once, and in the same words as without a cluster.
            return self.submit(_given, Stages(self._plan.settings, None).recognise(page, choice))
        scan = cluster_worker.Scan(page.image.absolute(), data if unpacked else None)
        recognisers = tuple(
            ("starter" if path == STARTER else str(path.absolute()), model_digest(path))
            for path in choice.paths
        )
        return self.submit(cluster_worker.recognise, page, choice, recognisers, scan)

    def _workers(self) -> int:
        with self._checking_connection():
            return len(self._client.nthreads())

    def _result(self, future: Any) -> Any:
        from distributed import KilledWorker

        with self._checking_connection():
            while not _ends(future, _WAKE_SECONDS):
                self._waiting()
            try:
                packed, notices = future.result()
            except KilledWorker:
                raise WorkersDiedError("every worker that tried it died") from None
        for notice in notices:
            if notice not in self._logged:
                self._logged.add(notice)
                log.log(notice[0], "%s", notice[1])
        return pickle.loads(packed)

    @contextmanager
    def _checking_connection(self) -> Iterator[None]:
        from distributed.client import ClosedClientError
        from distributed.comm import CommClosedError

        try:
            yield
        except (CancelledError, ClosedClientError, CommClosedError):
            raise ClusterError(f"{self._address}: the scheduler is gone") from None


class _Remote(Task[T]):
    def __init__(self, future: Any, fetch: Callable[[Any], T]) -> None:
        self.future, self._fetch = future, fetch

    def result(self) -> T:
        return self._fetch(self.future)


def _given(stages: Stages, value: T) -> T:
    return value


def _ends(future: Any, seconds: float) -> bool:
    try:
        future.exception(timeout=seconds)
    except TimeoutError:
        return False
    return True


def _for_workers(settings: Settings) -> Settings:
    """With absolute paths, and without the recogniser, which comes with each page."""

    def placed(name: str) -> str:
        path = Path(name)
        ours = name not in ("auto", "ngram", "none") and (path / "config.json").is_file()
        return str(path.absolute()) if ours else name

    def method(text: str) -> str:
        name, _, model = text.partition("=")
        of_file = name in ("lexicon", "seq2seq")
        return f"{name}={Path(model).absolute() if of_file else placed(model)}" if model else text

    segmenter = settings.segmenter
    return replace(
        settings,
        scheduler=None,
        model="auto",
        lm=placed(settings.lm),
        segmenter=str(Path(segmenter).absolute()) if segmenter and segmenter != BLLA else segmenter,
        languages=settings.languages and str(Path(settings.languages).absolute()),
        methods=tuple(map(method, settings.methods)),
        before=tuple(map(method, settings.before)),
        after=tuple(map(method, settings.after)),
    )


def _folder_of(index: Index) -> Path:
    """Where its arrays are mapped from."""
    array: Any = index.parts.lexicon.counts
    while array is not None and not hasattr(array, "filename"):
        array = getattr(array, "base", None)
    if array is None:
        raise ClusterError("the workers cannot open an index that is only in memory; save it")
    folder = Path(array.filename).parent
    return next((f for f in (folder, folder.parent) if (f / MANIFEST).is_file()), folder)
