"""The worker's side of a cluster: check the index and models, keep them loaded, and run a task."""

import gc
import logging
import pickle
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from hagaha._version import __version__
from hagaha.errors import StoredFormatError
from hagaha.htr.bank import STARTER
from hagaha.index.store import Index
from hagaha.page import Page
from hagaha.pipeline.digests import Digests, model_digest, model_digests
from hagaha.pipeline.loader import RecogniserChoice
from hagaha.pipeline.stages import Recognition, Stages
from hagaha.pipeline.workers import ClusterError
from hagaha.settings import Settings

Notice = tuple[int, str]
"""A level and a message, for the client's log."""
Answer = tuple[bytes, list[Notice]]

_SHARE = "it must be at the same path on every worker"
_GC_THRESHOLD = 100_000

log = logging.getLogger("hagaha")

# The threads of one process share the models and the log, so they take turns.
_lock = threading.Lock()


class Plan(NamedTuple):
    """What the client sees. `corpus` is the index's path and fingerprint; paths are absolute."""

    settings: Settings
    corpus: tuple[Path, str] | None
    rescoring: bool
    models: Digests


class Scan(NamedTuple):
    """Where a worker finds a page's image, or the image itself where only the client has it."""

    path: Path
    data: bytes | None


def perform(version: str, task: bytes, *earlier: Answer) -> Answer:
    """Tasks and results stay packed, so that Dask need not walk through their many records."""
    if version != __version__:
        raise ClusterError(other_version(_worker().address, __version__, version))
    notices = [notice for _, noted in earlier for notice in noted]
    with _lock, _infrequent_gc():
        plan, stage, arguments, places = pickle.loads(task)
        for place, (result, _) in zip(places, earlier, strict=True):
            arguments[place] = pickle.loads(result)
        stages, load_notices = _stages(plan)
        with _collecting_logs(notices, load_notices):
            result = pickle.dumps(stage(stages, *arguments), pickle.HIGHEST_PROTOCOL)
        return result, list(dict.fromkeys(load_notices + notices))


def other_version(worker: str, theirs: str, ours: str) -> str:
    return f"the worker {worker} has hagaha {theirs}, and this is {ours}; install the same there"


def recognise(
    stages: Stages, page: Page, choice: RecogniserChoice, recognisers: Digests, scan: Scan
) -> Recognition:
    """The result and the errors name the image as the client does."""
    paths = tuple(STARTER if name == "starter" else Path(name) for name, _ in recognisers)
    _compare(recognisers, tuple((str(path), model_digest(path)) for path in paths))
    stages.expect(recognisers)
    with _local_image(scan) as image:
        found, error = stages.recognise(replace(page, image=image), choice._replace(paths=paths))
    if error:
        error = type(error)(str(error).replace(str(image), str(page.image)))
    return Recognition(found and replace(found, image=page.image), error)


@contextmanager
def _local_image(scan: Scan) -> Iterator[Path]:
    if scan.data is None:
        if not scan.path.exists():
            raise ClusterError(f"{scan.path}: the worker {_worker().address} lacks it; {_SHARE}")
        yield scan.path
        return
    with tempfile.TemporaryDirectory(prefix="hagaha-scan-") as folder:
        path = Path(folder, scan.path.name)
        path.write_bytes(scan.data)
        yield path


@lru_cache(maxsize=2)
def _stages(plan: Plan) -> tuple[Stages, list[Notice]]:
    """With a list for the messages logged as its models load, which every later run repeats."""
    _compare(plan.models, model_digests(plan.settings, plan.rescoring))
    settings = replace(plan.settings, jobs=plan.settings.jobs or _worker().threads)
    return Stages(settings, _index(*plan.corpus) if plan.corpus else None), []


@lru_cache(maxsize=2)
def _index(path: Path, fingerprint: str) -> Index:
    try:
        index = Index.open(path)
    except StoredFormatError as error:
        cause = str(error).removeprefix(f"{path}: ").partition(";")[0]
        raise ClusterError(
            f"{path}: the worker {_worker().address} finds {cause}; {_SHARE}"
        ) from None
    if index.fingerprint != fingerprint:
        raise ClusterError(
            f"{path}: the worker {_worker().address} finds another index there, "
            f"{index.fingerprint} and not {fingerprint}"
        )
    return index


def _compare(wanted: Digests, found: Digests) -> None:
    for (name, ours), (_, theirs) in zip(wanted, found, strict=True):
        if ours != theirs:
            raise ClusterError(
                f"{name}: the worker {_worker().address} has {'another' if theirs else 'no such'} "
                "model; the workers need the same model files and HAGAHA_HOME"
            )


class _Worker(NamedTuple):
    address: str
    threads: int


def _worker() -> _Worker:
    from distributed import get_worker

    worker = get_worker()
    return _Worker(worker.address, worker.state.nthreads)


class _Collector(logging.Handler):
    def __init__(self, warnings: list[Notice], load_notices: list[Notice]) -> None:
        super().__init__()
        self._warnings, self._load_notices = warnings, load_notices

    def emit(self, record: logging.LogRecord) -> None:
        notice = record.levelno, record.getMessage()
        kept = self._load_notices if record.levelno == logging.INFO else self._warnings
        if notice not in kept:
            kept.append(notice)


@contextmanager
def _collecting_logs(warnings: list[Notice], load_notices: list[Notice]) -> Iterator[None]:
    handler, level = _Collector(warnings, load_notices), log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


@contextmanager
def _infrequent_gc() -> Iterator[None]:
    """A block makes millions of records and no cycles."""
    usual = gc.get_threshold()
    gc.set_threshold(_GC_THRESHOLD)
    try:
        yield
    finally:
        gc.set_threshold(*usual)
