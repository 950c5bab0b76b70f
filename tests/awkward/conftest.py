import sys

import pytest

from hagaha.page import Line, Page

collect_ignore = [] if sys.platform == "linux" else ["test_limits.py", "test_half_written.py"]


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(scope="session")
def outlined(examples):
    """The example page with the text and the outline of its first line."""
    from scripts.make_example import COLUMN, FIRST_BASELINE

    left, right, y = COLUMN.start - 10, COLUMN.stop + 10, FIRST_BASELINE
    text = (examples / "page.gt.txt").read_text("utf-8").splitlines()[0]
    polygon = ((left, y - 45), (right, y - 45), (right, y + 17), (left, y + 17))
    line = Line("l1", text, polygon=polygon, baseline=((left, y), (right, y)))
    return Page("page", (line,), image=examples / "page.png")
