"""What each kind of job does. A task may be stopped anywhere, and is then run again."""

from collections.abc import Callable

from hagaha.index.store import Index
from hagaha.service.jobs import (
    adapting,
    aligning,
    fetching,
    intake,
    mapping,
    publishing,
    reading,
    rereading,
    training,
)
from hagaha.service.jobs.run import RunningJob


def correct(run: RunningJob, index: Index | None) -> None:
    intake.take_in(run, index)
    fetching.take_in(run)
    reading.correct_pages(
        run, index, everything=not run.job.payload.keys() & {"upload", "manifest"}
    )


def train(run: RunningJob, index: Index | None) -> None:
    if "adopted" not in run.result:
        training.train(run, index)
    if run.result["adopted"]:
        reading.correct_pages(run, index, everything=True)


def adapt(run: RunningJob, index: Index | None) -> None:
    if "adopted" not in run.result:
        adapting.adapt_recogniser(run, index)
    if run.result["adopted"]:
        reading.correct_pages(run, index, everything=True)


TASKS: dict[str, Callable[[RunningJob, Index | None], None]] = {
    "correct": correct,
    "train": train,
    "adapt": adapt,
    "align": aligning.align_text,
    "lines": rereading.read_lines,
    "map": mapping.make_map,
    "edition": publishing.make_edition,
    "collation": publishing.make_collation,
}
