import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=100)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def shared():
    """The folder of real manuscripts beside the checkout."""
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        end = pytest.fail if os.environ.get("CI") else pytest.skip
        end("the real data in ../shared is not here")
    return folder


@pytest.fixture(scope="session")
def examples():
    return ROOT / "examples"


@pytest.fixture(autouse=True)
def empty_home(tmp_path_factory, monkeypatch):
    """No test sees, or writes to, the models that the developer has installed."""
    monkeypatch.setenv("HAGAHA_HOME", str(tmp_path_factory.mktemp("home")))


@pytest.fixture
def hagaha(monkeypatch, capsys, tmp_path):
    """Runs a command in a scratch folder, and gives its exit code, its output and its complaints."""
    from hagaha.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["hagaha", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return run


@pytest.fixture(scope="session")
def example_index(examples, tmp_path_factory):
    """The path of the example corpus's index."""
    from hagaha import build_index

    path = tmp_path_factory.mktemp("index") / "example"
    build_index([examples / "corpus"], path)
    return path


@pytest.fixture(scope="session")
def index(example_index):
    from hagaha import Index

    return Index.open(example_index)


@pytest.fixture(scope="session")
def sefaria(shared, tmp_path_factory):
    """The index of the 2024 corpus, built anew."""
    from hagaha import build_index

    archive = shared / "data" / "corpus" / "sefaria-2024.tar.xz"
    return build_index([archive], tmp_path_factory.mktemp("index") / "sefaria")
