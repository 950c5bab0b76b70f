"""The route that searches the lines."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query
from sqlalchemy import select

from hagaha.service.paging import Paging
from hagaha.service.permissions import SignedIn, Store
from hagaha.service.problems import not_found
from hagaha.service.schemas.base import Number
from hagaha.service.search.find import find
from hagaha.service.search.results import Hits
from hagaha.service.search.ways import TOLERANCES, Tolerance
from hagaha.service.tables.material import Manuscript, Membership

router = APIRouter(tags=["search"])


@router.get("/search")
def search(
    caller: SignedIn,
    paging: Paging,
    database: Store,
    q: Annotated[str, Query(max_length=1000)],
    manuscript_id: Annotated[list[Number] | None, Query()] = None,
    tolerance: Annotated[list[Tolerance | Literal["none"]] | None, Query()] = None,
) -> Hits:
    """By default with every tolerance, in all the manuscripts that the caller may read."""
    readable = (
        select(Manuscript.id, Manuscript.title)
        .join(Membership, Membership.project_id == Manuscript.project_id)
        .where(Membership.user_id == caller.user.id)
    )
    with database.snapshot() as connection:
        titles = dict(connection.execute(readable).all())
        if not titles.keys() >= set(manuscript_id or ()):
            raise not_found("manuscript")
        chosen = {number: titles[number] for number in manuscript_id or titles}
        return find(connection, q, chosen, tolerance or TOLERANCES, paging.offset, paging.limit)
