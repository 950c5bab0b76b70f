"""Queries across a manuscript: the dashboard, the queue, the series and the log."""

from sqlalchemy import ColumnElement, Select, case, func, literal, select

from hagaha.service import lines
from hagaha.service.tables.accounts import User
from hagaha.service.tables.base import Json, Role
from hagaha.service.tables.material import Job, Manuscript, PageRow
from hagaha.service.tables.review import Decision, Doubt, LineRow


def dashboard(which: ColumnElement[bool], role: Role) -> Select:
    """Rows of `schemas.ManuscriptOut`."""
    unfinished = PageRow.state != "done"
    sums = {
        "pages_pending": case((PageRow.state == "pending", 1)),
        "pages_done": case((PageRow.state == "done", 1)),
        "words": PageRow.words,
        "decided": PageRow.decided,
        "open_doubts": case((unfinished, PageRow.open_doubts)),
        "expected_errors": case((unfinished, PageRow.expected_errors)),
    }
    active = select(func.count(Job.id)).where(
        Job.manuscript_id == Manuscript.id, Job.state.in_(("queued", "running"))
    )
    return (
        select(
            Manuscript.id,
            Manuscript.project_id,
            Manuscript.title,
            literal(role).label("role"),
            Manuscript.recogniser.is_not(None).label("has_recogniser"),
            Manuscript.profile.is_not(None).label("has_profile"),
            func.count(PageRow.id).label("pages"),
            *(func.coalesce(func.sum(value), 0).label(name) for name, value in sums.items()),
            active.scalar_subquery().label("active_jobs"),
        )
        .outerjoin(PageRow, PageRow.manuscript_id == Manuscript.id)
        .where(which)
        .group_by(Manuscript.id)
        .order_by(Manuscript.id)
    )


def queue(manuscript_id: int) -> Select:
    """Rows for `place`, the likeliest error first."""
    return _places(manuscript_id).order_by(
        Doubt.error_probability.desc(), Doubt.line_id, Doubt.start
    )


def series(manuscript_id: int) -> Select:
    count = func.count().label("count")
    mean = (1 - func.avg(Doubt.error_probability)).label("mean_probability")
    return (
        select(Doubt.original, Doubt.proposal, count, mean)
        .where(Doubt.manuscript_id == manuscript_id, Doubt.original != Doubt.proposal)
        .group_by(Doubt.original, Doubt.proposal)
        .order_by(count.desc(), func.min(Doubt.line_id), Doubt.original, Doubt.proposal)
    )


def series_places(manuscript_id: int, original: str, proposal: str) -> Select:
    """Rows for `place`, in the manuscript's order."""
    return (
        _places(manuscript_id)
        .where(Doubt.original == original, Doubt.proposal == proposal)
        .order_by(PageRow.position, LineRow.position, Doubt.start)
    )


def place(line: LineRow, start: int, page_name: str, image: str | None) -> Json:
    """One `schemas.PlaceOut`."""
    token = next(token for token in line.tokens if token["start"] == start)
    snippet = f"/api/lines/{line.id}/tokens/{start}/image?version={line.version}"
    return {
        "page_id": line.page_id,
        "page_name": page_name,
        "line_id": line.id,
        "line_position": line.position,
        "version": line.version,
        "before": lines.current_text(line, 0, start),
        "after": lines.current_text(line, token["end"]),
        "error_probability": 1 - token["probability"],
        "snippet": snippet if image and token["box"] else None,
        "token": lines.token_view(token, {}),
    }


def log(manuscript_id: int, page_id: int | None, line_id: int | None) -> Select:
    """Rows of `schemas.DecisionOut`, newest first."""
    query = (
        select(*Decision.__table__.columns, User.name.label("author"), LineRow.page_id)
        .join(User, User.id == Decision.author_id)
        .join(LineRow, LineRow.id == Decision.line_id)
        .where(Decision.manuscript_id == manuscript_id)
        .order_by(Decision.id.desc())
    )
    if page_id is not None:
        query = query.where(LineRow.page_id == page_id)
    return query if line_id is None else query.where(LineRow.id == line_id)


def _places(manuscript_id: int) -> Select:
    return (
        select(LineRow, Doubt.start, PageRow.name, PageRow.image)
        .select_from(Doubt)
        .join(LineRow, LineRow.id == Doubt.line_id)
        .join(PageRow, PageRow.id == Doubt.page_id)
        .where(Doubt.manuscript_id == manuscript_id)
    )
