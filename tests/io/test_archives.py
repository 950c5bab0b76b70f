import io
import random
import tarfile
import zipfile

import pytest

from hagaha.errors import InputError
from hagaha.io.archives import Limits, walk


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def tarred(files, compression="gz"):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode=f"w:{compression}") as archive:
        for name, data in files.items():
            member = tarfile.TarInfo(name)
            if data is None:
                member.type, member.linkname = tarfile.SYMTYPE, "elsewhere"
            member.size = len(data or b"")
            archive.addfile(member, io.BytesIO(data))
    return buffer.getvalue()


@pytest.fixture
def unpack(tmp_path):
    def read(data, name="a.zip", **limits):
        (tmp_path / name).write_bytes(data)
        files, errors = {}, []
        for entry in walk(tmp_path / name, limits=Limits(**limits), on_error=errors.append):
            try:
                files[entry.name] = entry.read()
            except InputError as error:
                errors.append(error)
        return files, " | ".join(map(str, errors))

    return read


def test_a_folder_is_walked_in_natural_order_into_its_archives(tmp_path):
    (tmp_path / "f3").mkdir()
    for name in "f10.txt", "f2.txt", "f3/a.txt", ".hidden":
        (tmp_path / name).write_bytes(b"x")
    (tmp_path / "f4.ZIP").write_bytes(zipped({"b.txt": b"x"}))
    (tmp_path / "f3/loop").symlink_to(tmp_path)
    entries = list(walk(tmp_path))
    assert [entry.name for entry in entries] == ["f2.txt", "f3/a.txt", "f4.ZIP/b.txt", "f10.txt"]
    assert (entries[0].path, entries[2].path) == (tmp_path / "f2.txt", None)
    assert entries[2].label == f"{tmp_path / 'f4.ZIP'}/b.txt"


@pytest.mark.parametrize("compression", ["", "gz", "bz2", "xz"])
def test_a_tar_comes_in_stored_order_without_clutter_or_links(unpack, compression):
    files = {"./z.txt": b"z", "__MACOSX/a": b"", "d/.DS_Store": b"", "link": None, "ד/א": b"a"}
    found, errors = unpack(tarred(files, compression), "a.tar")
    assert (list(found.items()), errors) == ([("z.txt", b"z"), ("ד/א", b"a")], "")


def test_a_link_in_a_zip_is_skipped(unpack):
    link = zipfile.ZipInfo("link")
    link.external_attr = 0o120777 << 16
    assert unpack(zipped({link: b"elsewhere"})) == ({}, "")


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("דף 1", "utf-8"), ("דף 1", "cp862"), ("דף 1", "cp1255"), ("Genève", "cp437")],
)
def test_names_without_the_utf8_flag_are_decoded(unpack, name, encoding):
    stored = name.encode(encoding)
    data = zipped({"Q" * len(stored): b"x"}).replace(b"Q" * len(stored), stored)
    assert unpack(data) == ({name: b"x"}, "")


@pytest.mark.parametrize("pack", [zipped, tarred])
@pytest.mark.parametrize("name", ["../a", "/a", "b/../../a", "..\\a", "C:\\a"])
def test_a_path_that_leaves_the_archive_costs_only_itself(unpack, pack, name):
    files, errors = unpack(pack({name: b"x", "good": b"y"}))
    assert files == {"good": b"y"}
    assert "leaves the archive" in errors


@pytest.mark.parametrize("pack", [zipped, tarred])
@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"member_size": 50_000}, "a.zip/big: 100,000 bytes, over the limit of 50,000"),
        ({"total_size": 50_000}, "more than the limit of 50,000 bytes"),
        ({"members": 1}, "more than the limit of 1 files"),
        ({"ratio_from": 1000}, "more than the limit of 200 times its size"),
    ],
)
def test_each_limit_is_stated_when_passed(unpack, pack, limits, message):
    data = pack({"small": b"x", "big": bytes(100_000)})
    assert unpack(data)[1] == ""
    files, errors = unpack(data, **limits)
    assert "big" not in files
    assert message in errors


def test_archives_nest_only_so_deep(unpack):
    data = zipped({"b.tgz": tarred({"c.zip": zipped({"d": b"x"})})})
    assert unpack(data) == ({"b.tgz/c.zip/d": b"x"}, "")
    assert "c.zip: archives are nested more than 1 deep" in unpack(data, nesting=1)[1]


def test_a_tar_cut_between_members_is_not_taken_for_whole(unpack):
    files, errors = unpack(tarred({"a": b"1", "b": b"2"}, "")[:1024], "a.tar")
    assert files == {"a": b"1"}
    assert "a.tar: damaged" in errors


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_damage_never_passes_for_content(unpack, pack):
    rng = random.Random(0)
    content = rng.randbytes(300)
    data = pack({"a": content})
    for position in range(0, len(data), 3):
        flipped = data[:position] + bytes([data[position] ^ 0xFF]) + data[position + 1 :]
        for damaged in flipped, data[:position]:
            files, errors = unpack(damaged)
            assert errors or set(files.values()) <= {content}


def test_without_a_handler_the_error_is_raised(tmp_path):
    with pytest.raises(InputError, match=r"absent\.zip: no such file"):
        list(walk(tmp_path / "absent.zip"))
