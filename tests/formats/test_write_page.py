import pytest

from hagaha import read_pages, write_page
from hagaha.errors import OutputError


def test_a_page_is_not_written_over_its_own_input(tmp_path, retyped):
    (path := tmp_path / "1r.txt").write_text("משה קבל תודה", "utf-8")
    (page,), _ = read_pages([path])
    with pytest.raises(OutputError, match="is an input"):
        write_page(retyped(page, "משה קבל תורה"), tmp_path)
    assert path.read_text("utf-8") == "משה קבל תודה"
