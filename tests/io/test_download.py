import hashlib
import random

import filelock
import pytest

from hagaha.errors import DownloadError, OutputError
from hagaha.io import download
from hagaha.io.download import Downloader
from hagaha.io.partial import Checksum
from tests.loopback import clock as clock
from tests.loopback import server as server

BODY = random.Random(0).randbytes(4096)
SHA256 = Checksum("sha256", hashlib.sha256(BODY).hexdigest())


@pytest.fixture
def get(server, tmp_path):
    server.files["/f"] = BODY

    def get(*faults, path="/f", **options):
        server.faults["/f"] = list(faults)
        with Downloader() as downloader:
            downloader.file(server.url + path, tmp_path / "f", **options)
        return (tmp_path / "f").read_bytes()

    return get


def interrupt(get, **options):
    with pytest.raises(DownloadError, match=r"503.*try again"):
        get("cut", 503, 503, **options)


def test_only_the_whole_file_is_left(get, tmp_path):
    seen = []
    assert get("cut", progress=lambda *step: seen.append(step)) == BODY
    assert [path.name for path in tmp_path.iterdir()] == ["f"]
    assert seen[-1] == ("Downloading", 4096, 4096)


def test_cut_connections_resume_for_as_long_as_they_gain(get, server):
    assert get(*["cut"] * 4) == BODY
    assert server.ranges_asked("/f") == [None, *(f"bytes={n}-" for n in (2048, 3072, 3584, 3840))]


def test_a_later_run_resumes(get, server, tmp_path):
    interrupt(get)
    assert not (tmp_path / "f").exists()
    assert get() == BODY
    assert server.requests[-1] == ("/f", "bytes=2048-")


def test_a_download_stopped_after_its_last_byte_is_finished_later(get):
    def stop(stage, done, total):
        if done == total:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        get(progress=stop)
    assert get() == BODY


def test_a_file_that_changed_meanwhile_is_not_spliced(get, server):
    interrupt(get)
    server.files["/f"] = BODY[::-1]
    assert get() == BODY[::-1]


def test_without_validator_or_checksum_it_starts_again(get, server):
    server.validators = False
    assert get("cut") == BODY
    assert server.ranges_asked("/f") == [None, None]


def test_a_damaged_first_half_is_fetched_again(get, server, tmp_path):
    interrupt(get, checksum=SHA256)
    (tmp_path / ".f.part").write_bytes(bytes(2048))
    assert get(checksum=SHA256) == BODY
    assert server.ranges_asked("/f")[-2:] == ["bytes=2048-", None]


def test_a_server_without_ranges_sends_it_all_again(get, server):
    server.ranges = False
    assert get("cut") == BODY
    with pytest.raises(DownloadError):
        get(*["cut"] * 3)


def test_a_range_from_the_wrong_place_is_not_appended(get):
    assert get("cut", "misplace") == BODY


def test_a_redirect_keeps_the_range(get, server):
    server.files["/moved"] = "/f"
    assert get("cut", path="/moved") == BODY
    assert server.ranges_asked("/f") == [None, "bytes=2048-"]


def test_a_busy_server_is_asked_again_after_a_wait(get, monkeypatch, clock):
    monkeypatch.setattr(download, "RETRY_SECONDS", (1, 2, 5))
    assert get(503, 502, 429) == BODY
    assert clock.waits == [1, 2, 5]


def test_a_missing_file_is_asked_for_once(get, server):
    with pytest.raises(DownloadError, match="/f: the server answered 404"):
        get(404)
    assert len(server.requests) == 1


def test_a_wrong_checksum_leaves_the_old_file(get, tmp_path):
    (tmp_path / "f").write_bytes(b"old")
    with pytest.raises(DownloadError, match="sha256 checksum"):
        get("corrupt", checksum=SHA256)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


@pytest.mark.parametrize("size", [10, 5000])
def test_a_wrong_size_is_refused(get, size):
    with pytest.raises(DownloadError, match=f"should have {size:,}"):
        get(size=size)


def test_the_buckets_hash_is_checked(get, server):
    server.bucket = True
    with pytest.raises(DownloadError, match="md5 checksum"):
        get("corrupt")
    assert get("cut") == BODY
    assert get("gzip") == BODY


def test_a_file_with_the_right_checksum_is_not_fetched_again(get, server):
    assert get(checksum=SHA256) == get(checksum=SHA256) == BODY
    assert len(server.requests) == 1


def test_git_sha1_is_gits_blob_id(tmp_path):
    (tmp_path / "f").write_bytes(b"hello\n")
    assert Checksum("git-sha1", "ce013625030ba8dba906f756967f9e9ca394464a").matches(tmp_path / "f")


def test_two_commands_do_not_write_one_file(get, tmp_path):
    with filelock.FileLock(tmp_path / ".f.lock"), pytest.raises(DownloadError, match="another"):
        get()


def test_an_unwritable_place_is_named(server, tmp_path):
    (tmp_path / "file").touch()
    with Downloader() as downloader, pytest.raises(OutputError, match="cannot write"):
        downloader.file(server.url + "/f", tmp_path / "file" / "f")


def test_bad_json_and_bad_addresses_are_plain_errors(server):
    server.files["/page"] = b"<html>"
    with Downloader() as downloader:
        with pytest.raises(DownloadError, match="not JSON"):
            downloader.json(server.url + "/page")
        with pytest.raises(DownloadError, match="not an http"):
            downloader.json("books.json")
