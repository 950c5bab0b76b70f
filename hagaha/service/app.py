"""The web application: the API under /api/, and the review pages beside it."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from fastapi import FastAPI
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

from hagaha._version import __version__
from hagaha.service.config import Config
from hagaha.service.database import Database
from hagaha.service.guard import Guard
from hagaha.service.problems import handle_errors
from hagaha.service.routes import (
    accounts,
    deletions,
    editions,
    files,
    fragments,
    jobs,
    manifests,
    manuscripts,
    maps,
    projects,
    review,
    search,
)
from hagaha.service.schemas.base import ErrorOut

WEB = Path(__file__).with_name("web")


def create_app(config: Config, database: Database | None = None) -> FastAPI:
    """Migrates the database, which is then `app.state.database`. It starts no worker."""
    store = database or Database(config)
    store.migrate()

    @asynccontextmanager
    async def lifespan(_app: FastAPI) -> AsyncIterator[None]:
        yield
        if database is None:
            store.close()

    # The ready-made documentation pages load their scripts from another host.
    app = FastAPI(
        title="hagaha",
        version=__version__,
        docs_url=None,
        redoc_url=None,
        lifespan=lifespan,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.database = store
    app.add_middleware(Guard, config=config)
    handle_errors(app)
    work = (review, files, search, fragments, jobs, manifests, maps, editions)
    for module in (*work, manuscripts, projects, deletions, accounts):
        app.include_router(
            module.router,
            prefix="/api",
            responses={"4XX": {"model": ErrorOut}, "5XX": {"model": ErrorOut}},
        )
    app.mount("/static/shared", StaticFiles(packages=[("hagaha.formats", "data")]))
    app.mount("/static", StaticFiles(directory=WEB))

    @app.get("/", include_in_schema=False)
    def front_page() -> FileResponse:
        return FileResponse(WEB / "index.html")

    return app
