"""The executor interface of a run, after `concurrent.futures`, and its in-process implementation."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from hagaha.errors import HagahaError, ModelError
from hagaha.page import Page
from hagaha.pipeline.loader import RecogniserChoice
from hagaha.pipeline.stages import Recognition, Stages

T = TypeVar("T")


class ClusterError(HagahaError):
    """The scheduler is out of reach, or a worker does not see what this process sees."""


class WorkersDiedError(ClusterError):
    """Every worker that took up a task died."""


class Task(ABC, Generic[T]):
    @abstractmethod
    def result(self) -> T:
        """Wait for it."""


class Workers(ABC):
    @abstractmethod
    def submit(self, stage: Callable[..., T], *arguments: Any) -> Task[T]:
        """Have a method of `Stages` called. A task among the arguments stands for its result."""

    @abstractmethod
    def window(self) -> int:
        """How many tasks should wait behind the one whose result is wanted next."""

    def recognise(self, page: Page, choice: RecogniserChoice | ModelError) -> Task[Recognition]:
        return self.submit(Stages.recognise, page, choice)


class ThisProcess(Workers):
    """It does each task when its result is asked for."""

    def __init__(self, stages: Stages) -> None:
        self._stages = stages

    def submit(self, stage: Callable[..., T], *arguments: Any) -> Task[T]:
        return _Deferred(
            lambda: stage(
                self._stages, *(a.result() if isinstance(a, Task) else a for a in arguments)
            )
        )

    def window(self) -> int:
        return 0


class _Deferred(Task[T]):
    def __init__(self, work: Callable[[], T]) -> None:
        self._work = work
        self._done: list[T] = []

    def result(self) -> T:
        if not self._done:
            self._done.append(self._work())
        return self._done[0]
