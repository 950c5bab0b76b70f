"""Pagination of API lists by offset and limit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, Query
from sqlalchemy import Select, func, select
from sqlalchemy.orm import Session

from hagaha.service.schemas.base import LARGEST_ID
from hagaha.service.tables.base import Json


@dataclass(frozen=True, slots=True)
class Window:
    offset: int
    limit: int

    def of(self, session: Session, query: Select, item: Callable[..., Any] | None = None) -> Json:
        """The rows as `schemas.Paged`. `item` gets a row's columns, and makes its entry."""
        total = session.scalar(select(func.count()).select_from(query.order_by(None).subquery()))
        rows = session.execute(query.offset(self.offset).limit(self.limit)).all()
        if item:
            items = [item(*row) for row in rows]
        else:
            items = [row[0] if len(row) == 1 else row._asdict() for row in rows]
        return {"items": items, "total": total, "offset": self.offset, "limit": self.limit}

    def among(self, items: Sequence[Any]) -> Json:
        shown = items[self.offset : self.offset + self.limit]
        return {"items": shown, "total": len(items), "offset": self.offset, "limit": self.limit}


async def _window(
    offset: Annotated[int, Query(ge=0, le=LARGEST_ID)] = 0,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
) -> Window:
    return Window(offset, limit)


Paging = Annotated[Window, Depends(_window)]
