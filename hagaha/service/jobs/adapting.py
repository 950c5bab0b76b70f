"""Adapting a manuscript's recogniser to its images, with no reviewed page."""

import secrets
from dataclasses import asdict

from sqlalchemy import select

from hagaha.errors import InputError
from hagaha.index.store import Index
from hagaha.service.jobs import reading
from hagaha.service.jobs.run import RunningJob
from hagaha.service.jobs.training import conclude
from hagaha.service.tables.material import Manuscript, PageRow
from hagaha.training.adapt import DEFAULT_EFFORT, adapt, spread


def adapt_recogniser(run: RunningJob, index: Index | None) -> None:
    if index is None:
        raise InputError("adapting needs a service that runs with --index")
    with run.database.reading() as session:
        manuscript = session.get_one(Manuscript, run.job.manuscript_id)
        with_images = select(PageRow).where(
            PageRow.manuscript_id == manuscript.id, PageRow.image.is_not(None)
        )
        rows = session.scalars(with_images.order_by(PageRow.position)).all()
    if not rows:
        raise InputError("adapting needs page images, and this manuscript has none")
    path = run.config.models / f"recogniser-{manuscript.id}-{secrets.token_hex(4)}.safetensors"
    adaptation = adapt(
        list(reading.load(run, spread(rows, DEFAULT_EFFORT.pages))),
        index,
        path,
        model=reading.settings_of(run, manuscript).model,
        effort=DEFAULT_EFFORT,
        on_error=run.warn,
        progress=run.progress,
    )
    report = {
        "trained": "recogniser",
        "adopted": adaptation.gained,
        "lines_kept_out": adaptation.lines_kept_out,
        "words_kept_out": adaptation.words_kept_out,
        "attested_before": adaptation.attested_before,
        "attested_after": adaptation.attested_after,
        "rounds": [asdict(one) for one in adaptation.rounds],
    }
    conclude(run, path, report)
