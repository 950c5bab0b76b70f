import json
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from unittest import mock

import pytest
from sqlalchemy import func, inspect, select

from hagaha.errors import OutputError, StoredFormatError
from hagaha.service.backup import back_up, restore
from hagaha.service.config import Config
from hagaha.service.database import Database
from hagaha.service.tables.base import Base
from hagaha.service.tables.material import Job, Project, Upload
from hagaha.service.tables.review import Decision, LineRow
from tests.service.stored_manuscript import (
    ENGINES,
    IMAGE,
    empty_database,
    layout,
    misread,
    stored_manuscript,
    zipped,
)


@pytest.fixture(params=ENGINES)
def shop(request, tmp_path):
    with stored_manuscript(tmp_path / "data", request.param, None) as made:
        made.load({"a.zip": zipped({"1r.xml": layout(), "page.png": IMAGE}), "2.txt": misread()})
        # Earlier releases stored readings with control characters.
        with mock.patch("hagaha.service.decisions.check_reading"):
            made.review("1r", ["כך\0 כתב"])
        made.submit({"waiting.txt": misread()})
        yield made


@pytest.fixture(params=ENGINES)
def target(request, tmp_path):
    with empty_database(request.param) as url:
        yield Config(data=tmp_path / "restored", database_url=url)


@pytest.fixture
def archive(shop, tmp_path):
    back_up(shop.database.config, tmp_path / "backup.zip")
    return tmp_path / "backup.zip"


def everything(database):
    data = database.config.data
    files = {p.relative_to(data): p.read_bytes() for p in data.glob("uploads/**/*") if p.is_file()}
    with database.reading() as session:
        tables = Base.metadata.sorted_tables
        return files, [session.execute(select(t).order_by(*t.primary_key)).all() for t in tables]


def repack(archive, changes):
    with zipfile.ZipFile(archive) as old:
        members = {name: old.read(name) for name in old.namelist()}
    archive.write_bytes(zipped(members | changes))


def test_a_backup_restores_every_row_and_file_on_either_engine(shop, archive, target):
    assert str(restore(target, archive)) == "manuscripts: 1, pages: 2, decisions: 1, files: 4"
    with closing(Database(target)) as restored:
        assert everything(restored) == everything(shop.database)
        with restored.writing() as session:
            session.add(project := Project(title="New"))
        assert project.id == shop.project.id + 1


def test_a_backup_taken_during_work_is_one_moment(shop, tmp_path):
    with ThreadPoolExecutor(1) as pool:
        taken = pool.submit(back_up, shop.database.config, tmp_path / "backup.zip")
        while not taken.done():
            shop.review("2", ["שוב"], done=False)
            shop.submit({"more.txt": b"more"})
    taken.result()
    restore(config := Config(data=tmp_path / "restored"), tmp_path / "backup.zip")
    with closing(Database(config)) as restored, restored.reading() as session:
        in_force = sum(map(len, session.scalars(select(LineRow.standing))))
        assert in_force == session.scalar(select(func.count(Decision.id)))
        sent = session.scalars(select(Upload)).all()
        assert {upload.job_id for upload in sent} == set(session.scalars(select(Job.id)))
        assert all((config.data / upload.path).stat().st_size == upload.size for upload in sent)


def test_restore_touches_no_folder_or_database_in_use(shop, archive, tmp_path):
    before, config = everything(shop.database), shop.database.config
    with pytest.raises(OutputError, match="not empty"):
        restore(config, archive)
    if config.database_url:
        with pytest.raises(OutputError, match="database is not empty"):
            restore(Config(data=tmp_path / "new", database_url=config.database_url), archive)
    assert everything(shop.database) == before


@pytest.mark.parametrize("shop", ["sqlite"], indirect=True)
@pytest.mark.parametrize(
    ("changes", "why"),
    [
        ({"backup.json": "[]"}, "not a backup"),
        ({"backup.json": json.dumps({"format": "hagaha-backup", "version": 2})}, "version 2"),
        ({"files/uploads/../../escaped": "x"}, "leaves the data folder"),
        ({"tables/lines.jsonl": "{"}, "damaged"),
        ({"tables/users.jsonl": ""}, "refuses its rows"),
    ],
)
def test_a_bad_archive_is_refused_and_leaves_the_target_empty(archive, target, changes, why):
    repack(archive, changes)
    with pytest.raises(StoredFormatError, match=why):
        restore(target, archive)
    assert list(target.data.glob("*")) == []
    with closing(Database(target)) as database:
        assert inspect(database.engine).get_table_names() == []


def test_a_mistyped_folder_is_not_backed_up_as_an_empty_service(tmp_path):
    with pytest.raises(StoredFormatError, match="not a service's data"):
        back_up(Config(data=tmp_path / "typo"), tmp_path / "backup.zip")
    assert list(tmp_path.iterdir()) == []
