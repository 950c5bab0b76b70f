from contextlib import closing

import pytest

from hagaha.service.app import create_app
from hagaha.service.config import Config
from hagaha.service.database import Database
from tests.service.site import Site
from tests.service.stored_manuscript import ENGINES, empty_database


@pytest.fixture(params=ENGINES)
def empty_store(request, tmp_path):
    """A database with no tables, once on each engine."""
    with empty_database(request.param) as url:
        config = Config(
            data=tmp_path / "data",
            database_url=url,
            login_failures=2,
            max_upload_bytes=2 << 20,
            max_upload_files=3,
        )
        with closing(Database(config)) as database:
            yield database


@pytest.fixture
def site(empty_store):
    return Site(create_app(empty_store.config, empty_store))
