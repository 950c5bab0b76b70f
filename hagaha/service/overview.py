"""Queries across a manuscript: the queue, the series and the log."""

from typing import Any

from sqlalchemy import Select, func, select, tuple_
from sqlalchemy.orm import Session

from hagaha.service import lines
from hagaha.service.paging import Window
from hagaha.service.tables.accounts import User
from hagaha.service.tables.base import Json
from hagaha.service.tables.material import PageRow
from hagaha.service.tables.review import Decision, Doubt, LineRow

WORTHWHILE = 0.1
"""Below this probability of error, a reviewer looks at more than ten words for each that is wrong."""


def queue(manuscript_id: int) -> Select:
    """Rows for `places`, the likeliest error first."""
    return _places(manuscript_id).order_by(
        Doubt.error_probability.desc(), Doubt.line_id, Doubt.start
    )


def passed(manuscript_id: int, probability: float, line_id: int, start: int) -> Select:
    """The number of doubts in the queue up to this one, which need not be open any more."""
    rank = tuple_(-Doubt.error_probability, Doubt.line_id, Doubt.start)
    return select(func.count()).where(
        Doubt.manuscript_id == manuscript_id, rank <= (-probability, line_id, start)
    )


def outlook(session: Session, manuscript_id: int) -> Json:
    """As `schemas.OutlookOut`."""
    doubts = select(func.count(), func.coalesce(func.sum(Doubt.error_probability), 0)).where(
        Doubt.manuscript_id == manuscript_id
    )
    worthwhile = session.execute(doubts.where(Doubt.error_probability >= WORTHWHILE)).one()
    errors = select(func.sum(PageRow.expected_errors)).where(
        PageRow.manuscript_id == manuscript_id, PageRow.state != "done"
    )
    return {
        "errors": session.scalar(errors) or 0,
        "in_queue": session.execute(doubts).one()[1],
        "least_probability": WORTHWHILE,
        "worthwhile": worthwhile[0],
        "in_worthwhile": worthwhile[1],
    }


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
    """Rows for `places`, in the manuscript's order."""
    return (
        _places(manuscript_id)
        .where(Doubt.original == original, Doubt.proposal == proposal)
        .order_by(PageRow.position, LineRow.position, Doubt.start)
    )


def places(session: Session, window: Window, query: Select) -> Json:
    """As `Paged[PlaceOut]`."""
    found = window.of(session, query)
    return found | {"items": [_place(**columns) for columns in found["items"]]}


def _place(context: Json, image: str | None, **place: Any) -> Json:
    token, line_id, version = context["token"], place["line_id"], place["version"]
    snippet = f"/api/lines/{line_id}/tokens/{token['start']}/image?version={version}"
    return {
        **place,
        **context,
        "snippet": snippet if image and token["box"] else None,
        "token": lines.token_view(token, {}),
    }


def log(manuscript_id: int, page_id: int | None, line_id: int | None) -> Select:
    """Rows of `schemas.DecisionOut`, newest first."""
    columns = (column for column in Decision.__table__.columns if column.name != "before")
    query = (
        select(*columns, User.name.label("author"), LineRow.page_id)
        .add_columns(LineRow.position.label("line_position"), PageRow.name.label("page_name"))
        .join(User, User.id == Decision.author_id)
        .join(LineRow, LineRow.id == Decision.line_id)
        .join(PageRow, PageRow.id == LineRow.page_id)
        .where(Decision.manuscript_id == manuscript_id)
        .order_by(Decision.id.desc())
    )
    if page_id is not None:
        query = query.where(LineRow.page_id == page_id)
    return query if line_id is None else query.where(LineRow.id == line_id)


def _places(manuscript_id: int) -> Select:
    return (
        select(Doubt.page_id, Doubt.line_id, Doubt.error_probability, Doubt.context)
        .add_columns(PageRow.name.label("page_name"), PageRow.image)
        .add_columns(LineRow.position.label("line_position"), LineRow.version)
        .join(LineRow, LineRow.id == Doubt.line_id)
        .join(PageRow, PageRow.id == Doubt.page_id)
        .where(Doubt.manuscript_id == manuscript_id)
    )
