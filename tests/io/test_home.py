import pytest

from hagaha.errors import StoredFormatError
from hagaha.io.home import RECORD, home, read_record


def test_the_variable_overrides_the_platforms_folder(monkeypatch, tmp_path):
    monkeypatch.setenv("HAGAHA_HOME", str(tmp_path))
    assert home() == tmp_path
    monkeypatch.setenv("HAGAHA_HOME", "")
    assert home().is_absolute()
    assert home().name == "hagaha"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{"version": 2}', "newer"),
        ('{"version": 1}', "damaged"),
        ("[", "damaged"),
        ("[]", "damaged"),
    ],
)
def test_an_unreadable_record_says_why(tmp_path, content, cause):
    (tmp_path / RECORD).write_text(content)
    with pytest.raises(StoredFormatError, match=cause):
        read_record(tmp_path, "origin")
