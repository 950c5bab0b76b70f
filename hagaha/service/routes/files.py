"""Images and exports."""

import hashlib
import tempfile
from collections.abc import Callable, Iterator
from pathlib import PurePath
from typing import IO, Any
from urllib.parse import quote

from fastapi import APIRouter, Request, Response
from fastapi.responses import StreamingResponse

from hagaha.service import export, images
from hagaha.service.database import Database
from hagaha.service.permissions import Reader, Store
from hagaha.service.problems import not_found
from hagaha.service.schemas.base import Format
from hagaha.service.tables.base import PageState
from hagaha.service.tables.material import Manuscript, PageRow
from hagaha.service.tables.review import LineRow
from hagaha.service.upright import Upright

router = APIRouter(tags=["files"])

_JPEG = "image/jpeg"
_MEDIA_TYPES = {
    ".txt": "text/plain",
    ".xml": "application/xml",
    ".json": "application/json",
    ".html": "text/html",
    ".hocr": "text/vnd.hocr+html",
    ".csv": "text/csv",
    ".tsv": "text/tab-separated-values",
}


def gives(*media_types: str) -> dict[str, Any]:
    content: dict[str, Any] = {media_type: {} for media_type in media_types}
    return {"response_class": Response, "responses": {200: {"content": content}}}


@router.get("/pages/{page_id}/image", **gives(_JPEG))
def page_image(page_id: int, _: Reader, request: Request, database: Store) -> Response:
    with database.reading() as session:
        page = session.get_one(PageRow, page_id)
    return _picture(
        request, page, None, lambda: images.page_file(database.config, page).read_bytes()
    )


@router.get("/lines/{line_id}/image", **gives(_JPEG))
def line_image(line_id: int, _: Reader, request: Request, database: Store) -> Response:
    page, line = _line(database, line_id)
    box = line.geometry["box"]
    box = box and images.with_headroom(box)
    return _picture(request, page, box, lambda: images.crop(database.config, page, box))


@router.get("/lines/{line_id}/tokens/{start}/image", **gives(_JPEG))
def word_image(line_id: int, start: int, _: Reader, request: Request, database: Store) -> Response:
    page, line = _line(database, line_id)
    box = next((token["box"] for token in line.tokens if token["start"] == start), None)
    box = box and images.with_margin(box)
    return _picture(request, page, box, lambda: images.crop(database.config, page, box))


@router.get("/pages/{page_id}/export", **gives(*_MEDIA_TYPES.values()))
def export_page(
    page_id: int,
    _: Reader,
    database: Store,
    format: Format | None = None,
    alternatives: bool = False,
) -> Response:
    with database.reading() as session:
        name, data = export.page_file(
            session, session.get_one(PageRow, page_id), format, alternatives
        )
    return Response(
        data, media_type=_MEDIA_TYPES[PurePath(f"_{name}").suffix], headers=save_as(name)
    )


@router.get("/manuscripts/{manuscript_id}/export", **gives("application/zip"))
def export_manuscript(
    manuscript_id: int,
    _: Reader,
    database: Store,
    format: Format | None = None,
    state: PageState | None = None,
    alternatives: bool = False,
) -> Response:
    # Made whole first, so that a failure is an error and not a short download.
    archive = tempfile.TemporaryFile(dir=database.config.data)  # noqa: SIM115
    with database.reading() as session:
        manuscript = session.get_one(Manuscript, manuscript_id)
        export.write_zip(session, manuscript, format, state, archive, alternatives)
    headers = save_as(f"{manuscript.title}.zip") | {"Content-Length": str(archive.tell())}
    return StreamingResponse(_chunks(archive), media_type="application/zip", headers=headers)


@router.get("/manuscripts/{manuscript_id}/report", **gives("text/html"))
def export_report(manuscript_id: int, _: Reader, database: Store) -> Response:
    with database.reading() as session:
        manuscript = session.get_one(Manuscript, manuscript_id)
        data = export.report(session, manuscript)
    return Response(data, media_type="text/html", headers=save_as(f"{manuscript.title}.html"))


def _picture(request: Request, page: PageRow, box: object, make: Callable[[], bytes]) -> Response:
    """A page's image can be replaced, so the browser asks each time whether its copy still holds."""
    shown = (page.image, page.width, page.height, Upright.of(page.header), box)
    tag = f'"{hashlib.sha256(repr(shown).encode()).hexdigest()[:32]}"'
    headers = {"Cache-Control": "private, no-cache", "ETag": tag}
    if tag in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    return Response(make(), media_type=_JPEG, headers=headers)


def _line(database: Database, line_id: int) -> tuple[PageRow, LineRow]:
    with database.reading() as session:
        line = session.get(LineRow, line_id)
        if line is None:
            raise not_found("line")
        return session.get_one(PageRow, line.page_id), line


def save_as(name: str) -> dict[str, str]:
    """Exports hold users' XML, so they are downloads and never pages of this origin."""
    quoted = quote(export.file_name(name), safe="")
    return {"Content-Disposition": f"attachment; filename*=UTF-8''{quoted}"}


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        while chunk := file.read(1 << 20):
            yield chunk
