"""A page's lines as the line editor shows them. Edits are saved as any other change."""

from typing import Any

from fastapi import APIRouter
from sqlalchemy import select

from hagaha.service import lines, pages, suspects
from hagaha.service.permissions import Reader, Store
from hagaha.service.schemas.layout import LayoutOut
from hagaha.service.tables.accounts import User
from hagaha.service.tables.material import PageRow
from hagaha.service.tables.review import Decision, LineRow
from hagaha.service.upright import Upright

router = APIRouter()


@router.get("/pages/{page_id}/layout", response_model=LayoutOut)
def get_layout(page_id: int, _: Reader, database: Store) -> Any:
    log = select(Decision.key, User.name).join(User).join(LineRow, LineRow.id == Decision.line_id)
    log = log.where(LineRow.page_id == page_id, Decision.before.is_not(None))
    with database.reading() as session:
        page = session.get_one(PageRow, page_id)
        logged = session.execute(log.order_by(Decision.id)).all()
        rows = pages.line_rows(session, page_id, evidence=True, removed=True)
    kinds, upright = pages.region_kinds(page), Upright.of(page.header)
    standing = {made["key"] for row in rows for made in row.edits}
    return {
        "reading": page.reading,
        "lines": [
            {
                "id": row.id,
                "key": row.key,
                "text": row.text,
                "region": kinds.get(row.evidence["region"], "other"),
                "polygon": row.geometry["polygon"],
                "ends": (band := lines.band(row)) and band.ends,
                "unread": row.unread,
                "seen": [made["key"] for made in (*row.edits, *row.standing)],
            }
            for row in rows
            if not row.removed
        ],
        "suspects": [suspects.view(s, upright) for s in suspects.remaining(page.header, rows)],
        "edits": [{"key": k, "author": name, "undone": k not in standing} for k, name in logged],
    }
