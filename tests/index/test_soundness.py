import json
import os
import shutil

import numpy as np
import pytest

from hagaha import Index, add_to_index
from hagaha.errors import StoredFormatError
from hagaha.index import soundness
from tests.index.test_shards import written

HARMLESS = ("neighbours.signatures.npy", "sentencepiece.proto.npy")
"""Any bytes in these are safe for the compiled loops, and only a checksum tells."""


@pytest.fixture
def path(example_index, tmp_path):
    return shutil.copytree(example_index, tmp_path / "index")


def without_checksums(path):
    """As the first release wrote it."""
    manifest = json.loads((path / "index.json").read_text())
    del manifest["checksums"], manifest["shard_words"]
    (path / "index.json").write_text(json.dumps(manifest))


def assert_refused(path, name, change):
    whole = (path / name).read_bytes()
    (path / name).write_bytes(change(whole))
    with pytest.raises(StoredFormatError, match="damaged index"):
        Index.open(path)
    (path / name).write_bytes(whole)


def test_one_wrong_bit_in_any_array_is_found(path):
    for file in path.glob("*.npy"):
        assert_refused(path, file.name, lambda data: data[:-1] + bytes([data[-1] ^ 1]))
    assert_refused(path, "index.json", lambda data: data.replace(b"Genesis", b"Exodus"))


def test_without_checksums_arrays_that_would_lead_astray_are_found(path):
    without_checksums(path)
    for file in path.glob("*.npy"):
        if file.name not in HARMLESS:
            assert_refused(path, file.name, lambda data: data[:128].ljust(len(data), b"\xff"))
    for name in ("passages.postings.npy", "passages.buckets.npy", "word_ngrams.share.npy"):
        assert_refused(path, name, lambda data: data[:128].ljust(len(data), b"\0"))


@pytest.mark.parametrize(
    "wrong", [(b"<i4", b"<f4"), (b"<i4", b"<i2"), (b"(", b"[("), (b"\x93N", b"PK")]
)
def test_a_wrong_header_is_found(path, wrong):
    without_checksums(path)
    assert_refused(path, "passages.starts.npy", lambda data: data.replace(*wrong, 1)[: len(data)])


def test_an_index_without_checksums_opens_unchanged_and_takes_texts(path, index, tmp_path):
    without_checksums(path)
    files = {file: file.read_bytes() for file in path.iterdir()}
    assert Index.open(path).fingerprint == index.fingerprint
    assert {file: file.read_bytes() for file in path.iterdir()} == files
    assert add_to_index([written(tmp_path / "new", a="אחד שנים")], path).words == index.words + 2


def test_a_large_index_is_read_through_only_when_its_files_are_new(path, monkeypatch):
    read, checksum_of = [], soundness.checksum_of
    monkeypatch.setattr(soundness, "ALWAYS_READ", 0)
    monkeypatch.setattr(soundness, "checksum_of", lambda f: read.append(f) or checksum_of(f))

    def reads(**options):
        read.clear()
        Index.open(path, **options)
        return bool(read)

    assert [reads(), reads(), reads(check=True), reads()] == [True, False, True, False]
    file = path / "passages.postings.npy"
    before, postings = file.stat(), np.load(file)
    np.save(file, postings[::-1])
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    with pytest.raises(StoredFormatError, match=r"postings\.npy does not match"):
        Index.open(path)


def test_opening_needs_nowhere_to_write(path, index, monkeypatch):
    monkeypatch.setattr(soundness, "ALWAYS_READ", 0)
    monkeypatch.setenv("HAGAHA_HOME", str(path / "index.json"))
    path.chmod(0o555)
    before = path.stat().st_mtime_ns
    assert Index.open(path).fingerprint == index.fingerprint
    assert path.stat().st_mtime_ns == before
    path.chmod(0o755)
