import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
import torch
from kraken.lib.vgsl import TorchVGSLModel
from PIL import Image, ImageOps

from hagaha import Page, Settings, recognize
from hagaha.cli import main
from hagaha.errors import InputError
from hagaha.htr.bank import add_recogniser
from hagaha.htr.cache import Cache
from hagaha.htr.network import save_model
from hagaha.io.home import home

ENTRY = {"a": np.arange(1000.0), "b": np.arange(3)}


def test_a_damaged_entry_is_absent_or_whole(tmp_path):
    cache = Cache(tmp_path, 10**6)
    cache.put("key", {"a": np.arange(3.0), "b": np.arange(2)})
    (path,) = tmp_path.iterdir()
    whole, absent = path.read_bytes(), 0
    for at in range(len(whole)):
        for data in (whole[:at], whole[:at] + bytes([whole[at] ^ 0x55]) + whole[at + 1 :]):
            path.write_bytes(data)
            entry = cache.get("key")
            absent += entry is None
            if entry is not None:
                assert {k: v.tolist() for k, v in entry.items()} == {"a": [0, 1, 2], "b": [0, 1]}
    assert absent > len(whole)


def test_a_pickle_is_never_loaded(tmp_path):
    cache = Cache(tmp_path, 10**6)
    cache.put("key", {"a": np.array([{}], object)})
    assert cache.get("key") is None


def test_the_entry_used_longest_ago_makes_room(tmp_path):
    cache = Cache(tmp_path, 20_000)
    cache.put("first", ENTRY)
    cache.put("second", ENTRY)
    for path in tmp_path.iterdir():
        os.utime(path, (1, 1))
    cache.get("first")
    cache.put("third", ENTRY)
    assert [key for key in ("first", "second", "third") if cache.get(key)] == ["first", "third"]


def test_a_cache_that_cannot_be_written_costs_no_page(transcribed):
    (home() / "cache").write_text("in the way")
    assert recognize([transcribed])[0].lines[0].original


def test_without_the_cache_nothing_is_kept_and_the_result_is_the_same(transcribed):
    uncached = recognize([transcribed], Settings(cache=False))
    assert not list(home().iterdir())
    assert uncached == recognize([transcribed]) == recognize([transcribed])


def test_a_wrong_limit_is_named(monkeypatch):
    monkeypatch.setenv("HAGAHA_CACHE_MB", "lots")
    with pytest.raises(InputError, match="HAGAHA_CACHE_MB"):
        Cache.at_home()


def test_a_changed_image_outline_or_model_is_read_anew(
    transcribed, starter_file, lstm_file, tmp_path
):
    image = shutil.copy(transcribed.image, tmp_path / "page.png")
    model = shutil.copy(starter_file, tmp_path / "model")

    def text(number):
        page = Page("p", transcribed.lines[number : number + 1], image=image)
        return recognize([page], Settings(model=str(model)))[0].lines[0].original

    texts = [text(0), text(1)]
    ImageOps.mirror(Image.open(image)).save(image)
    texts.append(text(0))
    shutil.copy(lstm_file(), model)
    assert len({*texts, text(0)}) == 4


@pytest.fixture
def segmenter(tmp_path):
    """Takes every run of dense ink for a baseline, and so is far quicker than blla."""
    classes = {"aux": {"_start_separator": 0, "_end_separator": 1}, "baselines": {"default": 2}}
    model = TorchVGSLModel(
        vgsl="[1,325,0,3 Cr3,31,1 O2l3]", model_type=["segmentation"], class_mapping=classes
    )
    blur, offset, gain, threshold = model.parameters()
    with torch.no_grad():
        blur.fill_(1 / blur.numel())
        offset.zero_()
        gain.copy_(torch.tensor([0, 0, 60]).view_as(gain))
        threshold.fill_(-20)
    save_model(model, tmp_path / "segmenter")
    return str(tmp_path / "segmenter")


def test_a_rerun_of_a_bare_image_needs_no_torch_and_writes_the_same(
    examples, example_index, segmenter, starter_file, tmp_path, monkeypatch
):
    add_recogniser(starter_file, "copy")
    command = ["correct", str(examples / "page.png"), "--index", str(example_index)]
    command += ["--segmenter", segmenter, "--format", "json", "-o"]
    monkeypatch.setattr(sys, "argv", ["hagaha", *command, str(tmp_path / "first")])
    with pytest.raises(SystemExit):
        main()
    without_torch = "import sys; sys.modules['torch'] = None; from hagaha.cli import main; main()"
    subprocess.run([sys.executable, "-c", without_torch, *command, tmp_path / "again"], check=True)
    first, again = ((tmp_path / run / "page.json").read_bytes() for run in ("first", "again"))
    assert first == again
    assert sum(bool(line["original"]) for line in json.loads(first)["lines"]) > 5
