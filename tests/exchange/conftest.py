import pytest

from hagaha.io import download
from tests.exchange.escriptorium_server import running
from tests.exchange.manifests import Library
from tests.loopback import clock as clock


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(download, "RETRY_SECONDS", (0, 0))


@pytest.fixture
def library():
    with running(Library()) as server:
        yield server


@pytest.fixture
def elsewhere():
    with running(Library()) as server:
        yield server
