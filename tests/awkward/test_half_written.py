"""A full disk, an interrupt, a kill or a damaged index leaves the old files, and says one line."""

import errno
import json
import os
import shutil
import signal
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from hagaha import Index
from hagaha.errors import OutputError, StoredFormatError
from hagaha.io import files
from tests.awkward.capped import (
    capped,
    die_when_the_disk_is_full,
    print_to_a_full_disk,
    signal_before_renaming,
)
from tests.awkward.disguises import READ, WRITTEN

WRITERS = {
    "page": ("correct p.txt --index INDEX -o out", "out/p.txt", 400),
    "report": ("correct p.txt --index INDEX -o other --report out/r.html", "out/r.html", 3000),
    "profile": ("learn --htr p.txt --gt true.txt --index INDEX -o out/hand", "out/hand", 400),
    "map": ("map p.txt --index INDEX -o out", "out/map.json", 9000),
    "languages": ("train-languages own=long.txt -o out/model", "out/model", 9000),
    "index": ("index build true.txt -o out/index", "out/index", 9000),
}


def contents(folder="out"):
    """Of the files that are not hidden."""
    paths = (path for path in Path(folder).rglob("*") if "/." not in str(path))
    return {str(path): path.read_bytes() for path in paths if path.is_file()}


@pytest.fixture
def over_old(here, example_index):
    """Lays out the inputs and an old result, and gives the command that would replace it."""
    for name, text in ("p", READ), ("true", WRITTEN), ("long", WRITTEN * 60):
        Path(f"{name}.txt").write_bytes(text.encode())
    Path("out").mkdir()

    def lay_out(writer):
        call, target, _ = WRITERS[writer]
        if writer == "index":
            shutil.copytree(example_index, target)
        else:
            Path(target).write_bytes(b"old")
        return [example_index if word == "INDEX" else word for word in call.split()], contents()

    return lay_out


@pytest.mark.parametrize("writer", WRITERS)
def test_a_full_disk_keeps_the_old_file(over_old, writer):
    call, old = over_old(writer)
    code, complaints = capped(call, file_size=WRITERS[writer][2])
    (line,) = (line for line in complaints.splitlines() if not line.startswith("Lines left out"))
    assert (code, line.startswith("hagaha: out"), "cannot write" in line) == (1, True, True), line
    assert (contents(), list(Path().rglob("*.partial"))) == (old, [])


@pytest.mark.parametrize(
    ("writer", "number"),
    [
        ("page", signal.SIGINT),
        ("index", signal.SIGTERM),
        ("profile", signal.SIGHUP),
        ("map", signal.SIGTERM),
    ],
)
def test_an_interrupt_keeps_the_old_file(over_old, writer, number):
    call, old = over_old(writer)
    code, complaints = capped(call, prepare=partial(signal_before_renaming, number))
    assert (code, complaints.count("hagaha: interrupted"), "Traceback" in complaints) == (
        128 + number,
        1,
        False,
    )
    assert (contents(), list(Path().rglob("*.partial"))) == (old, [])


@pytest.mark.parametrize("writer", ["page", "index"])
def test_a_kill_in_the_middle_of_a_write_keeps_the_old_file(over_old, writer):
    call, old = over_old(writer)
    ending = capped(call, file_size=WRITERS[writer][2], prepare=die_when_the_disk_is_full)
    assert (ending.code, contents()) == (-signal.SIGXFSZ, old)


@pytest.mark.usefixtures("over_old")
def test_printing_to_a_full_disk_is_an_error():
    ending = capped(["evaluate", "p.txt", "true.txt", "--json"], prepare=print_to_a_full_disk)
    assert ending == (1, "hagaha: stopped: No space left on device\n")


@pytest.mark.parametrize("name", ["model.safetensors", "model.mlmodel"])
def test_a_full_disk_keeps_the_old_recogniser(here, monkeypatch, name):
    from hagaha.htr import bank
    from hagaha.htr.network import Network

    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    network = Network.load(bank.recogniser_path("starter"))
    Path(name).write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OutputError, match=f"{name}: cannot write: No space"):
        network.save(Path(name))
    assert [(path.name, path.read_bytes()) for path in here.iterdir()] == [(name, b"old")]


def test_a_folder_survives_an_interrupt_between_its_two_renamings(here, monkeypatch):
    def replace(source, target, rename=Path.replace):
        if source.suffix == ".partial":
            raise KeyboardInterrupt
        rename(source, target)

    files.write_file(Path("model/old"), b"")
    monkeypatch.setattr(files, "_exchanged", lambda *_: False)
    monkeypatch.setattr(Path, "replace", replace)
    with pytest.raises(KeyboardInterrupt), files.replacing(Path("model")) as scratch:
        scratch.mkdir()
    assert sorted(path.name for path in here.rglob("*")) == ["model", "old"]


def test_a_pipe_is_not_replaced_by_a_file(here):
    os.mkfifo("pipe")
    with pytest.raises(OutputError, match="pipe: cannot write"):
        files.write_file(Path("pipe"), b"")
    assert Path("pipe").is_fifo()


def overwrite(file, fill):
    array = np.load(file, mmap_mode="r+")
    before = array.tobytes()
    array.reshape(-1).view(np.uint8)[:] = fill(array.nbytes)
    array.flush()
    return array.tobytes() != before


FILLS = {
    "zeros": lambda size: 0,
    "large": lambda size: 0x7F,
    "noise": lambda size: np.random.default_rng(0).integers(0, 256, size),
}


@pytest.mark.parametrize("fill", FILLS.values(), ids=FILLS)
def test_an_array_of_the_right_size_with_wrong_content_is_refused(here, example_index, fill):
    shutil.copytree(example_index, "index")
    for file in sorted(Path("index").rglob("*.npy")):
        sound = file.read_bytes()
        if np.load(file).size and overwrite(file, fill):
            with pytest.raises(StoredFormatError, match=r"^index: damaged index"):
                Index.open("index")
        file.write_bytes(sound)


@pytest.mark.parametrize("array", ["passages.postings", "sentencepiece.proto"])
@pytest.mark.parametrize("checksums", [True, False], ids=["with checksums", "of the first release"])
def test_a_damaged_index_gives_one_line_and_no_page(over_old, example_index, checksums, array):
    shutil.copytree(example_index, "index")
    if not checksums:
        manifest = json.loads(Path("index/index.json").read_bytes())
        del manifest["checksums"]
        Path("index/index.json").write_text(json.dumps(manifest))
    overwrite(f"index/{array}.npy", FILLS["large"])
    code, complaints = capped(["correct", "p.txt", "--index", "index", "-o", "out"])
    assert (code, complaints.count("\n"), "index: damaged index" in complaints, contents()) == (
        1,
        1,
        True,
        {},
    )
