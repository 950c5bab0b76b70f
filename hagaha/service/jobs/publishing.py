"""Making a manuscript's edition or collation from its reviewed text, in every format."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from sqlalchemy import select

from hagaha.collation import Entry
from hagaha.errors import InputError
from hagaha.formats.collation import render_collation
from hagaha.formats.edition import Header, render_edition
from hagaha.index.store import Index
from hagaha.io.files import replacing
from hagaha.page import Line, Page
from hagaha.pipeline.collate import collate
from hagaha.pipeline.edition import edition
from hagaha.progress import Stage
from hagaha.service import editions, lines, pages
from hagaha.service.jobs.run import RunningJob
from hagaha.service.search.words import placed_tokens
from hagaha.service.tables.base import Json
from hagaha.service.tables.material import Manuscript, PageRow
from hagaha.service.upright import Upright


class _StoredLine(NamedTuple):
    """`tokens` has each token's start, and the end of its reading in the line's text."""

    id: int
    checked: bool
    tokens: list[tuple[int, int]]


class _Loaded(NamedTuple):
    row: PageRow
    page: Page
    lines: list[_StoredLine]


def make_edition(run: RunningJob, index: Index | None) -> None:
    if index is None:
        raise InputError("an edition needs a service that runs with --index")
    asked, loaded = run.job.payload, _load(run, run.job.manuscript_id)
    made = edition(
        [each.page for each in loaded],
        index,
        base=asked["base"],
        header=_header(run),
        images={
            row.name: f"{asked['origin']}api/pages/{row.id}/image"
            for row, _, _ in loaded
            if row.image
        },
        checked={
            (page.name, line.key)
            for _, page, stored in loaded
            for line, known in zip(page.lines, stored, strict=True)
            if known.checked
        },
        uniform=asked["uniform"],
        progress=run.progress,
    )
    _store(run, {name: render_edition(made, name) for name in editions.FORMATS["edition"]})


def make_collation(run: RunningJob, index: Index | None) -> None:
    if index is None:
        raise InputError("a collation needs a service that runs with --index")
    asked, header = run.job.payload, _header(run)
    loaded = {each.page.name: each for each in _load(run, run.job.manuscript_id)}
    found = collate(
        [each.page for each in loaded.values()],
        index,
        base=asked["base"],
        against={
            other["siglum"]: [each.page for each in _load(run, other["manuscript_id"])]
            for other in asked["against"]
        },
        substantive=asked["substantive"],
        title=header.title,
        progress=run.progress,
    )
    files = {name: render_collation(found, name, header) for name in editions.FORMATS["collation"]}
    entries = [_placed(entry, loaded[entry.page]) for entry in found.entries]
    _store(run, files | {editions.ENTRIES: json.dumps(entries).encode()})


def _placed(entry: Entry, loaded: _Loaded) -> Json:
    """The entry as `EntryOut`."""
    line = loaded.lines[entry.line - 1]
    following = (start for start, end in line.tokens if end > entry.start)
    copied = (
        "line",
        "citation",
        "kind",
        "reading",
        "witness",
        "witness_reading",
        "misreading",
        "note",
    )
    return {
        "page_id": loaded.row.id,
        "page_name": entry.page,
        "line_id": line.id,
        "token": next(following, line.tokens[-1][0] if line.tokens else None),
        **{name: getattr(entry, name) for name in copied},
    }


def _header(run: RunningJob) -> Header:
    with run.database.reading() as session:
        own = session.get_one(Manuscript, run.job.manuscript_id)
        reviewers = editions.reviewers_of(session, own.id)
    return Header(own.title, own.shelfmark, own.library, own.date, reviewers)


def _load(run: RunningJob, manuscript_id: int) -> list[_Loaded]:
    """The pages with their decisions, in the coordinates of the images that the service shows."""
    with run.database.reading() as session:
        here = select(PageRow).filter_by(manuscript_id=manuscript_id)
        rows = session.scalars(here.order_by(PageRow.position)).all()
    loaded = []
    for done, row in enumerate(rows):
        run.progress(Stage.LOADING_PAGES, done, len(rows))
        with run.database.reading() as session:
            page = pages.reviewed_page(session, row)
            stored = {
                line.key: _StoredLine(
                    line.id,
                    row.state == "done" or bool(lines.retyping(line)),
                    [(token["start"], end) for token, _, end in placed_tokens(line)],
                )
                for line in pages.line_rows(session, row.id)
            }
        upright = Upright.of(row.header)
        page = replace(
            page,
            lines=tuple(_slim(upright.line(line)) for line in page.lines if line.key in stored),
            size=(row.width, row.height) if row.width and row.height else None,
            image=None,
            source=None,
        )
        loaded.append(_Loaded(row, page, [stored[line.key] for line in page.lines]))
    return loaded


def _slim(line: Line) -> Line:
    """Without witnesses and beams, with which a codex would fill the memory."""
    tokens = (
        replace(t, alternatives=tuple(replace(a, witnesses=()) for a in t.alternatives))
        for t in line.tokens
    )
    return replace(line, tokens=tuple(tokens), hypotheses=())


def _store(run: RunningJob, files: Mapping[str, bytes]) -> None:
    with replacing(editions.folder_of(run.config, run.job)) as folder:
        folder.mkdir()
        for name, data in files.items():
            (folder / name).write_bytes(data)
    editions.remove_older(run.config, run.job)
