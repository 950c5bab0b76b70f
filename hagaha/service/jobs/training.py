"""Training on a manuscript's reviewed pages. The result is adopted only if it scores better."""

import secrets
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from sqlalchemy import select

from hagaha.errors import InputError
from hagaha.evaluation import Errors, compare
from hagaha.index.store import Index
from hagaha.page import Page
from hagaha.pipeline import api
from hagaha.profile import Profile
from hagaha.service import uploads
from hagaha.service.jobs import reading
from hagaha.service.jobs.run import RunningJob
from hagaha.service.tables.base import Json
from hagaha.service.tables.material import Manuscript, PageRow
from hagaha.settings import Settings
from hagaha.text.folding import fold
from hagaha.text.marks import as_label
from hagaha.training.finetune import finetune

_ONE_IN = 5
_FEWEST_LINES = 10


class _Lines:
    """Reviewed pages, with every fifth line held out of training.

    The choice depends on the line's place alone. So no earlier model was trained on these lines
    either, and the comparison with it is fair.
    """

    def __init__(self, reviewed: Sequence[tuple[PageRow, Page]]) -> None:
        self.pages = [page for _, page in reviewed]
        self.trained, self.kept_out = [], []
        for row, page in reviewed:
            written = [
                (row.id + n, line) for n, line in enumerate(page.lines) if fold(as_label(line.text))
            ]
            self.trained.append(replace(page, lines=tuple(x for n, x in written if n % _ONE_IN)))
            self.kept_out.append(
                replace(page, lines=tuple(x for n, x in written if not n % _ONE_IN))
            )
        self.trained_count = sum(len(page.lines) for page in self.trained)
        self.kept_count = sum(len(page.lines) for page in self.kept_out)
        self.enough = self.kept_count and self.trained_count + self.kept_count >= _FEWEST_LINES

    def errors(self, read: Iterable[Page]) -> Errors:
        texts = {(page.name, line.key): line.text for page in read for line in page.lines}
        truth = {(page.name, line.key): line.text for page in self.kept_out for line in page.lines}
        return compare([texts.get(place, "") for place in truth], list(truth.values())).errors

    def report(self, trained: str, before: Errors, after: Errors, adopted: bool) -> Json:
        return {
            "trained": trained,
            "adopted": adopted,
            "lines_trained": self.trained_count,
            "lines_kept_out": self.kept_count,
            "cer_before": before.cer,
            "cer_after": after.cer,
            "wer_before": before.wer,
            "wer_after": after.wer,
        }


def train(run: RunningJob, index: Index | None) -> None:
    with run.database.reading() as session:
        manuscript = session.get_one(Manuscript, run.job.manuscript_id)
        done = select(PageRow).where(
            PageRow.manuscript_id == manuscript.id, PageRow.state == "done"
        )
        rows = session.scalars(done.order_by(PageRow.position)).all()
    reviewed = list(zip(rows, reading.load(run, rows, reviewed=True), strict=True))
    with_images = _Lines([(row, page) for row, page in reviewed if reading.is_outlined(page)])
    lines = with_images if with_images.enough else _Lines(reviewed)
    if not lines.enough:
        raise InputError(f"training needs at least {_FEWEST_LINES} lines on pages marked as done")
    kind, suffix = ("recogniser", "safetensors") if lines is with_images else ("profile", "json")
    path = run.config.models / f"{kind}-{manuscript.id}-{secrets.token_hex(4)}.{suffix}"
    settings = reading.settings_of(run, manuscript)
    try:
        if lines is with_images:
            report = _finetune(run, lines, settings, path)
        elif index is None:
            raise InputError("without images, training needs a service that runs with --index")
        else:
            report = _learn(run, lines, settings, index, reading.profile_of(run, manuscript), path)
    except BaseException:
        path.unlink(missing_ok=True)
        raise
    conclude(run, path, report)


def conclude(run: RunningJob, path: Path, report: Json) -> None:
    """Make the file at `path` the manuscript's recogniser or profile, or remove it."""
    if report["adopted"]:
        uploads.sync(path, run.config.data)
    else:
        path.unlink(missing_ok=True)
    with run.writing() as session:
        if report["adopted"]:
            manuscript = session.get_one(Manuscript, run.job.manuscript_id)
            # A profile describes the errors of the recogniser that is being replaced.
            manuscript.profile = None
            setattr(manuscript, report["trained"], path.relative_to(run.config.data).as_posix())
        run.result |= report


def _finetune(run: RunningJob, lines: _Lines, settings: Settings, path: Path) -> Json:
    def errors_of(model: str) -> Errors:
        # Whole pages, since a line without a polygon is cut by the distance to its neighbours.
        reader = replace(settings, model=model)
        return lines.errors(api.recognize(lines.pages, reader, progress=run.progress))

    before = errors_of(settings.model)
    training_pages = [
        replace(
            page,
            lines=tuple(
                line if line in part.lines else replace(line, original="", tokens=())
                for line in page.lines
            ),
        )
        for page, part in zip(lines.pages, lines.trained, strict=True)
    ]
    rounds = run.config.training_rounds
    finetune(training_pages, path, model=settings.model, rounds=rounds, progress=run.progress)
    after = errors_of(str(path))
    adopted = after.character_errors < before.character_errors
    # Text that came with the upload may be from a better recogniser than ours has become.
    as_it_came = lines.errors(map(_unreviewed, lines.kept_out))
    replaces = adopted and after.character_errors < as_it_came.character_errors
    return lines.report("recogniser", before, after, adopted) | {"replaces_imported": replaces}


def _learn(
    run: RunningJob,
    lines: _Lines,
    settings: Settings,
    index: Index,
    old: Profile | None,
    path: Path,
) -> Json:
    machine = [_unreviewed(page) for page in lines.pages]

    def errors_of(profile: Profile | None) -> Errors:
        brief = replace(settings, evidence=False)
        return lines.errors(
            api.correct(machine, index, brief, profile=profile, progress=run.progress)
        )

    new = Profile.of((line.original, line.text) for page in lines.trained for line in page.lines)
    before, after = errors_of(old), errors_of(new)
    new.save(path)
    return lines.report("profile", before, after, after.word_errors < before.word_errors)


def _unreviewed(page: Page) -> Page:
    """Without the image, too: a page with no text would otherwise be recognised."""
    return replace(page, image=None, lines=tuple(replace(line, tokens=()) for line in page.lines))
