"""A manuscript in a store, with no HTTP in between, for the tests of jobs and operations."""

import io
import os
import secrets
import zipfile
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from random import Random

import pytest
from PIL import Image, ImageFilter
from sqlalchemy import create_engine, make_url, select, text

from hagaha.formats import render
from hagaha.page import Line, Page
from hagaha.service import decisions, pages, uploads
from hagaha.service.config import Config
from hagaha.service.database import Database
from hagaha.service.jobs import queue
from hagaha.service.jobs.worker import Worker
from hagaha.service.schemas.review import DecisionIn
from hagaha.service.tables.accounts import User
from hagaha.service.tables.material import Job, Manuscript, PageRow, Project
from scripts.make_example import COLUMN, FIRST_BASELINE, LEADING

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
IMAGE = (EXAMPLES / "page.png").read_bytes()
LINES = (EXAMPLES / "page.gt.txt").read_text("utf-8").splitlines()
ENGINES = ("sqlite", "postgresql")


def misread(lines=LINES, seed=0):
    random = Random(seed)
    rivals = {"ר": "ד", "ב": "כ", "ה": "ח"}
    return "\n".join(
        "".join(rivals[c] if c in rivals and random.random() < 0.2 else c for c in line)
        for line in lines
    ).encode()


def layout(lines=LINES, image="page.png"):
    """PAGE with the example's outlines."""
    left, right, outlined = COLUMN.start - 10, COLUMN.stop + 10, []
    for number, line in enumerate(lines):
        y = FIRST_BASELINE + number * LEADING
        polygon = ((left, y - 45), (right, y - 45), (right, y + 17), (left, y + 17))
        outlined.append(Line(f"k{number}", line, polygon=polygon, baseline=((left, y), (right, y))))
    xml = render(Page("page", tuple(outlined), image=EXAMPLES / "page.png"), "page")
    return xml.replace(b"page.png", image.encode())


def blurred_image():
    """The example's image, blurred until the starter misreads many of its words."""
    packed = io.BytesIO()
    blurred = Image.open(io.BytesIO(IMAGE)).convert("L").filter(ImageFilter.GaussianBlur(3.5))
    blurred.save(packed, "PNG")
    return packed.getvalue()


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return packed.getvalue()


@contextmanager
def empty_database(engine):
    """Its URL, which is None for SQLite."""
    if engine == "sqlite":
        yield None
        return
    server = os.environ.get("HAGAHA_TEST_POSTGRES") or pytest.skip("set HAGAHA_TEST_POSTGRES")
    url, name = make_url(server).set(drivername="postgresql+psycopg"), f"t{secrets.token_hex(6)}"
    admin = create_engine(url, isolation_level="AUTOCOMMIT")
    with admin.connect() as connection:
        connection.execute(text(f"CREATE DATABASE {name}"))
        try:
            yield url.set(database=name).render_as_string(hide_password=False)
        finally:
            connection.execute(text(f"DROP DATABASE {name} WITH (FORCE)"))
    admin.dispose()


@contextmanager
def stored_manuscript(data, engine, index):
    with empty_database(engine) as url:
        config = Config(data=data, database_url=url, index=index, model="starter", lm="ngram")
        with closing(Database(config)) as database:
            yield StoredManuscript(database)


class StoredManuscript:
    def __init__(self, database):
        self.database = database
        database.migrate()
        with database.writing() as session:
            self.user = User(name="Dina", name_key="dina", password_hash="")
            self.project = Project(title="Project")
            session.add_all([self.user, self.project])
        self.manuscript = self.add_manuscript("Codex")

    def configure(self, **changes):
        self.database.config = replace(self.database.config, **changes)

    def add_manuscript(self, title):
        manuscript = Manuscript(project_id=self.project.id, title=title)
        with self.database.writing() as session:
            session.add(manuscript)
        return manuscript

    def submit(self, files, key=None, manuscript=None):
        pairs = files.items() if isinstance(files, dict) else files
        streams = [(name, io.BytesIO(data)) for name, data in pairs]
        config, manuscript = self.database.config, manuscript or self.manuscript
        with self.database.writing() as session:
            return uploads.submit(session, config, manuscript, self.user, streams, key)

    def enqueue(self, kind="correct", manuscript=None):
        with self.database.writing() as session:
            return queue.enqueue(session, manuscript or self.manuscript, kind, self.user)

    def finish(self, job):
        with closing(Worker(self.database)) as worker:
            worker.drain()
        return self.fresh(job)

    def load(self, files, manuscript=None):
        job = self.finish(self.submit(files, manuscript=manuscript))
        assert job.state == "done", job.error
        return job

    def change(self, action, job):
        with self.database.writing() as session:
            action(session, session.get_one(Job, job.id))

    def fresh(self, row):
        with self.database.reading() as session:
            return session.get_one(type(row), row.id)

    def all(self, table):
        with self.database.reading() as session:
            return session.scalars(select(table).order_by(table.id)).all()

    def row(self, name):
        return next(row for row in self.all(PageRow) if row.name == name)

    def page(self, name):
        with self.database.reading() as session:
            return pages.reviewed_page(session, self.row(name))

    def review(self, name, texts, done=True):
        """Retype the page's first lines."""
        row = self.row(name)
        with self.database.writing() as session:
            for line, typed in zip(pages.line_rows(session, row.id), texts, strict=False):
                wish = DecisionIn(version=line.version, kind="line", text=typed)
                decisions.decide(session, line.id, self.user, wish)
            if done:
                pages.set_done(session, pages.lock_page(session, row.id), self.user.id)
