import hashlib
import subprocess
import sys

import pytest
from huggingface_hub import constants

from hagaha.errors import DownloadError, ModelError
from hagaha.lm import choose_masked
from hagaha.lm.berel import get_berel, installed_language_models, newest_berel
from tests.loopback import server as server

COMMIT = "c0" * 20
FILES = {"config.json": b"{}", "tokenizer.json": b"[]", "model.safetensors": bytes(range(256))}
WEIGHTS = f"/dicta-il/BEREL_3.0/resolve/{COMMIT}/model.safetensors"


@pytest.fixture(autouse=True)
def hub_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(constants, "HF_HUB_CACHE", str(tmp_path))
    monkeypatch.setenv("HF_HUB_CACHE", str(tmp_path))
    return tmp_path


def publish(server, files, repository="dicta-il/BEREL_3.0"):
    siblings = []
    for name, data in files.items():
        blob = hashlib.sha1(b"blob %d\0%s" % (len(data), data)).hexdigest()
        sibling = {"rfilename": name, "size": len(data), "blobId": blob}
        if name.endswith(".safetensors"):
            large = {"size": len(data), "sha256": hashlib.sha256(data).hexdigest()}
            sibling |= {"lfs": large, "blobId": "0" * 40}
        siblings.append(sibling)
        server.files[f"/{repository}/resolve/{COMMIT}/{name}"] = data
    server.put_json(
        f"/api/models/{repository}?blobs=true",
        {"id": repository, "sha": COMMIT, "siblings": siblings},
    )


def test_a_later_model_is_not_installed_under_an_earlier_ones_name(server):
    publish(server, FILES)
    for path in list(server.files):
        server.files[path.replace("3.0", "2.0")] = path
    with pytest.raises(ModelError, match=r"leads to dicta-il/BEREL_3\.0.*models get berel`"):
        get_berel("berel-2", source=server.url)
    assert installed_language_models() == []


def test_only_the_files_that_are_needed_are_installed(server):
    publish(server, FILES | {"pytorch_model.bin": b"pickle", "code.py": b""})
    model = get_berel(source=server.url)
    assert {path.name for path in model.path.iterdir()} == {*FILES, "hagaha.json"}
    assert installed_language_models() == [model]
    server.files.clear()
    assert get_berel("dicta-il/BEREL_3.0", source=server.url) == model


def test_an_interrupted_model_is_not_installed_and_resumes(server):
    publish(server, FILES)
    server.faults[WEIGHTS] = ["cut", 503, 503]
    with pytest.raises(DownloadError):
        get_berel(source=server.url)
    assert installed_language_models() == []
    server.requests.clear()
    model = get_berel(source=server.url)
    assert server.requests[1:] == [(WEIGHTS, "bytes=128-")]
    assert (model.path / "model.safetensors").read_bytes() == FILES["model.safetensors"]


@pytest.mark.parametrize(
    ("file", "kind"), [("model.safetensors", "sha256"), ("config.json", "sha1")]
)
def test_every_file_is_checked(server, file, kind):
    publish(server, FILES)
    server.faults[WEIGHTS.replace("model.safetensors", file)] = ["corrupt"]
    with pytest.raises(DownloadError, match=f"{file}.*{kind}"):
        get_berel(source=server.url)


def test_pickled_weights_are_not_taken(server):
    publish(server, {"config.json": b"{}", "tokenizer.json": b"[]", "pytorch_model.bin": b""})
    with pytest.raises(DownloadError, match=r"no model\.safetensors"):
        get_berel(source=server.url)


def test_auto_means_the_newest_berel_and_never_msbert(server):
    expected = {"MsBERT": None, "BEREL_2.0": "berel-2", "BEREL_3.0": "berel", "BEREL": "berel"}
    for repository, name in expected.items():
        publish(server, FILES, f"dicta-il/{repository}")
        get_berel(f"dicta-il/{repository}", source=server.url)
        assert getattr(newest_berel(), "name", None) == name


def test_the_hugging_face_cache_counts_once_it_has_the_weights(hub_cache):
    repository = hub_cache / "models--dicta-il--BEREL_3.0"
    snapshot = repository / "snapshots" / COMMIT
    snapshot.mkdir(parents=True)
    (repository / "refs").mkdir()
    (repository / "refs" / "main").write_text(COMMIT)
    for name, data in FILES.items():
        assert newest_berel() is None
        (snapshot / name).write_bytes(data)
    assert newest_berel().path == snapshot


@pytest.mark.parametrize(
    ("name", "cause"),
    [("berel", "hagaha models get berel"), ("nobody/nothing", "no such folder"), (".", "config")],
)
def test_a_model_that_is_not_here_is_an_error_and_no_download(name, cause):
    with pytest.raises(ModelError, match=cause):
        choose_masked(name)


def test_auto_without_berel_loads_nothing_heavy(pytestconfig):
    code = (
        "import sys, hagaha.lm, hagaha.htr.bank, hagaha.index.fetch;"
        "print(hagaha.lm.choose_masked('auto'));"
        "print({'torch', 'transformers', 'httpx'} & {*sys.modules})"
    )
    output = subprocess.check_output([sys.executable, "-c", code], cwd=pytestconfig.rootpath)
    assert output.split() == [b"None", b"set()"]
