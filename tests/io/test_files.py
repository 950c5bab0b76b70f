import pytest

from hagaha.errors import InputError, OutputError
from hagaha.io.files import decode_text, natural_key, read_file, replacing, write_file


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1255"]
)
def test_hebrew_is_decoded_without_being_told_how(encoding):
    assert decode_text("אמר רבי\r\n".encode(encoding), "f") == "אמר רבי\r\n"


@pytest.mark.parametrize(
    ("data", "encoding", "cause"),
    [
        ("Genève été".encode("latin-1"), None, "byte 3 is not utf-8"),
        ("אמר רבי".encode()[:-1], None, "byte 11 is not utf-8"),
        ("אמר".encode("cp1255"), "utf-8", "byte 0 is not utf-8"),
        (b"text with a \0 in it", None, "binary"),
        (b"a", "klingon", "unknown encoding"),
    ],
)
def test_what_cannot_be_decoded_is_named(data, encoding, cause):
    with pytest.raises(InputError, match=rf"^f\.txt: .*{cause}"):
        decode_text(data, "f.txt", encoding)


def test_an_unreadable_file_is_named(tmp_path):
    with pytest.raises(InputError, match="absent: cannot read"):
        read_file(tmp_path / "absent")


def test_numbers_sort_by_value_and_case_does_not_matter():
    names = ["1", "f1r", "F1v", "f2", "f010", "g"]
    assert sorted(["g", "f010", "f2", "F1v", "f1r", "1"], key=natural_key) == names


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    write_file(tmp_path / "f", b"old")
    with pytest.raises(KeyboardInterrupt), replacing(tmp_path / "f") as scratch:
        scratch.write_bytes(b"half")
        raise KeyboardInterrupt
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [("f", b"old")]


def test_a_folder_is_replaced_whole(tmp_path):
    write_file(tmp_path / "index/old", b"")
    with replacing(tmp_path / "index") as scratch:
        write_file(scratch / "new", b"")
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["index", "new"]


def test_a_place_that_cannot_be_written_is_named(tmp_path):
    write_file(tmp_path / "file", b"")
    with pytest.raises(OutputError, match="below: cannot write"):
        write_file(tmp_path / "file/below", b"")
