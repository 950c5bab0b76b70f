import hashlib
import importlib.util
import json
from pathlib import Path

import numpy as np
import pytest
from safetensors.numpy import save

from hagaha.errors import DownloadError, ModelError
from hagaha.htr import bank
from hagaha.htr.bank import add_recogniser, get_recogniser, list_recognisers, recogniser_path
from tests.loopback import server as server

RECORDS = {"biblia": "/api/records/5468286", "italian": "/api/records/5468573"}


def weights(task="recognition"):
    return save({"w": np.ones(300)}, {"kraken_meta": json.dumps({"m": {"_tasks": [task]}})})


def publish(server, name, data):
    md5 = hashlib.md5(data).hexdigest()
    files = [
        {"key": "metadata.json", "size": 2, "checksum": "md5:0"},
        {"key": "Model 01.safetensors", "size": len(data), "checksum": f"md5:{md5}"},
    ]
    server.put_json(RECORDS[name], {"files": files})
    path = f"{RECORDS[name]}/files/Model 01.safetensors/content"
    server.files[path] = data
    return path


@pytest.fixture
def own(tmp_path):
    (tmp_path / "trained").write_bytes(weights())
    return tmp_path / "trained"


def test_auto_is_the_starter_until_something_is_installed():
    assert recogniser_path("auto") == recogniser_path("starter") == bank.STARTER
    assert [r.name for r in list_recognisers() if r.installed] == ["starter"]


def test_the_starter_is_a_kraken_recogniser():
    assert add_recogniser(bank.STARTER, "copy").path.suffix == ".safetensors"


def test_auto_prefers_the_users_newest_then_the_general_model(server, own):
    for name in ("biblia", "italian"):
        publish(server, name, weights())
        get_recogniser(name, source=server.url)
    assert recogniser_path("auto") == recogniser_path("biblia")
    add_recogniser(own, "old")
    new = add_recogniser(own, "new", script="Yemenite", licence="CC0")
    assert recogniser_path("auto") == new.path
    assert list_recognisers()[0] == bank.Recogniser("new", "Yemenite", "CC0", "trained", new.path)


def test_a_published_model_is_downloaded_once(server):
    server.faults[publish(server, "biblia", weights())] = [503, "cut"]
    installed = get_recogniser("BiblIA", source=server.url + "/")
    assert installed.path.read_bytes() == weights()
    server.files.clear()
    assert get_recogniser("biblia", source=server.url) == installed


def test_a_bad_download_installs_nothing(server):
    server.faults[publish(server, "biblia", weights())] = ["corrupt"]
    with pytest.raises(DownloadError, match="md5"):
        get_recogniser("biblia", source=server.url)
    publish(server, "biblia", b"<html>")
    with pytest.raises(ModelError, match="not a kraken model"):
        get_recogniser("biblia", source=server.url)
    server.put_json(RECORDS["biblia"], {"files": []})
    with pytest.raises(DownloadError, match="no kraken model"):
        get_recogniser("biblia", source=server.url)
    with pytest.raises(ModelError, match="hagaha models get biblia"):
        recogniser_path("biblia")


def test_a_path_is_taken_as_it_is(own):
    assert recogniser_path(str(own)) == own
    with pytest.raises(ModelError, match="no such file or recogniser"):
        recogniser_path(str(own.with_name("absent")))


def test_a_name_is_replaced_only_on_request(own):
    add_recogniser(own, "mine")
    with pytest.raises(ModelError, match="already"):
        add_recogniser(own, "Mine")
    assert add_recogniser(own, "mine", licence="CC0", overwrite=True) in list_recognisers()


@pytest.mark.parametrize("name", ["", "..", "../x", "a/b", "auto", "Starter"])
def test_unusable_names_are_refused(own, name):
    with pytest.raises(ModelError, match="name"):
        add_recogniser(own, name)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "not a kraken model"),
        (save({"w": np.ones(3)}), "not a kraken model"),
        (weights()[:-1], "cut short"),
        (weights("segmentation"), "not a recogniser"),
    ],
    ids=["empty", "foreign", "truncated", "segmenter"],
)
def test_other_files_are_refused(own, data, cause):
    own.write_bytes(data)
    with pytest.raises(ModelError, match=cause):
        add_recogniser(own, "mine")


def test_krakens_older_format_is_understood(own):
    segmenter = Path(importlib.util.find_spec("kraken").origin).with_name("blla.mlmodel")
    with pytest.raises(ModelError, match="not a recogniser"):
        add_recogniser(segmenter, "mine")
    own.write_bytes(segmenter.read_bytes().replace(b'"segmentation"', b' "recognition"'))
    assert add_recogniser(own, "mine").path.suffix == ".mlmodel"
