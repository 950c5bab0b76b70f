import inspect
import os
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

import hagaha
from hagaha import HagahaError, Line, Page
from hagaha.index.corpus import read_corpus
from hagaha.service.backup import back_up
from hagaha.service.config import Config

PAGE = Page("1r", (Line("1", "משה קבל תודה מסיני"),))
FUNCTIONS = [name for name in hagaha.__all__ if name.islower()]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_argument_of_a_wrong_type_is_named(name):
    function = getattr(hagaha, name)
    parameters = inspect.signature(function).parameters
    needed = {key: object() for key, p in parameters.items() if p.default is p.empty}
    needed.pop("options", None)
    with pytest.raises(HagahaError, match=f"^{name}: {next(iter(needed))} must be "):
        function(**needed)
    assert pickle.loads(pickle.dumps(function)) is function


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"transcriptions": [[PAGE]]}, r"transcriptions\[0\] must be a Page, not a list"),
        ({"pages": PAGE}, "pages must be a list of Pages, not a Page"),
        ({"pages": ([PAGE], [])}, r"pages\[0\] must be a Page, not a list"),
        ({"pages": [Page("1r", ("משה",))]}, r"pages\[0\].lines\[0\] must be a Line, not a string"),
        ({"index": "index"}, "index must be an Index, not a string"),
        ({"settings": {"jobs": 1}}, "settings must be a Settings, not a dict"),
    ],
)
def test_a_wrong_shape_is_named(index, wrong, message):
    with pytest.raises(HagahaError, match=message):
        hagaha.correct(**{"pages": [PAGE], "index": index, **wrong})


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Its name has neither a dot nor a slash, which taken alone would be large folders."""
    monkeypatch.chdir(tmp_path)
    Path("htr").mkdir()
    Path("htr/1r.txt").write_text(PAGE.lines[0].text)
    return "htr"


def test_a_single_path_is_that_path(folder):
    for given in folder, Path(folder):
        assert [page.name for page in hagaha.read_pages(given)[0]] == ["1r"]
        assert len(list(read_corpus(given, print))) == 1
    assert hagaha.build_index(folder).words == 4
    assert hagaha.evaluate(folder, folder).wer == 0


def test_the_library_replaces_no_input(folder, index):
    pages, _ = hagaha.read_pages(folder)
    hagaha.build_index(folder, "index")
    Path("index/book.txt").write_text("משה")
    for call in (
        lambda: hagaha.correct_to_folder([PAGE], index, folder, format="txt", context=pages),
        lambda: hagaha.adapt(pages, index, "htr/1r.txt"),
        lambda: hagaha.train_languages({"mine": "htr/1r.txt"}, "htr/1r.txt"),
        lambda: hagaha.add_to_index("index/book.txt", "index"),
        lambda: back_up(Config(data=Path(), database_url="sqlite://"), Path("uploads/x")),
    ):
        with pytest.raises(HagahaError, match="would be overwritten"):
            call()
    assert Path("htr/1r.txt").read_text() == PAGE.lines[0].text


FORKING = """
import multiprocessing, faiss, hagaha, numpy

def search():
    codes = numpy.zeros((500, 32), numpy.uint8)
    return len(faiss.knn_hamming(codes, codes, 3)[0])

search()
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply_async(search).get(30))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="forking is the default only there")
def test_a_forked_worker_can_use_faiss_after_its_parent():
    environment = {**os.environ, "OMP_NUM_THREADS": "2"}
    assert subprocess.check_output([sys.executable, "-c", FORKING], env=environment) == b"500\n"
