import shutil
import socket
from collections import Counter
from pathlib import Path

import pytest

from hagaha import HagahaError, Index, Page, Settings, build_index, correct
from hagaha.htr import bank
from hagaha.pipeline import blocks, cluster, cluster_worker, resume
from hagaha.pipeline.loader import Models
from hagaha.pipeline.run import Run
from tests.builders import index_of, page_of
from tests.pipeline.codex import contents, write_scans
from tests.service.stored_manuscript import misread, stored_manuscript, zipped


class Farm:
    def __init__(self, local, client, folder):
        self.local, self.client, self.folder = local, client, folder
        self.address = local.scheduler_address
        self.flag = "--scheduler", self.address

    def events(self, kind):
        """How often each worker process did it, since the test began."""
        lines = (line.split() for line in (self.folder / "events").read_text().splitlines())
        return Counter(pid for event, pid in lines if event == kind)


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    from distributed import Client, LocalCluster

    folder = tmp_path_factory.mktemp("farm")
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            local_directory=str(folder),
            preload=[str(Path(__file__).with_name("spy.py"))],
            env={"SPY": str(folder), "HAGAHA_HOME": str(folder / "home")},
        ) as local,
        Client(local, set_as_default=False) as client,
    ):
        yield Farm(local, client, folder)


@pytest.fixture
def farm(started):
    started.client.wait_for_workers(2, timeout=120)
    (started.folder / "events").write_text("")
    return started


def test_a_worker_killed_midway_changes_no_byte(farm, hagaha, texts):
    call = *texts, "--format", "json", "--explain", "-o"
    _, said, _ = hagaha(*call, "out", "--report", "alone.html")
    Path("out").rename("alone")
    (farm.folder / "kill-at-07").touch()
    assert hagaha(*call, "out", "--report", "spread.html", *farm.flag)[:2] == (0, said)
    assert farm.events("death").total() == 1
    assert len(farm.events("vote")) >= 2
    assert len(contents("out")) == 12
    assert contents("out") == contents("alone")
    assert Path("spread.html").read_bytes() == Path("alone.html").read_bytes()


def test_each_worker_maps_the_index_once_over_several_runs(farm, hagaha, texts, example_index):
    shutil.copytree(example_index, "relative")
    for output, least in ("a", 0.3), ("b", 0.4):
        call = *texts[:3], "relative", "--min-confidence", least, "-o", output
        assert hagaha(*call, *farm.flag)[0] == 0
    assert farm.events("vote").total() == 8
    assert set(farm.events("index").values()) == {1}


@pytest.mark.parametrize("command", ["recognize", "correct"])
def test_images_and_their_faults_come_back_as_in_a_local_run(
    farm, hagaha, example_index, monkeypatch, command
):
    write_scans("scans", 5)
    Path("scans/3.png").write_bytes(Path("scans/3.png").read_bytes()[:2000])
    packed = [Path("scans/5.png"), Path("scans/5.xml")]
    Path("scans/5.zip").write_bytes(zipped({path.name: path.read_bytes() for path in packed}))
    for path in packed:
        path.unlink()
    bank.add_recogniser(bank.STARTER, "twin")
    choices, ranking = [], Models.ranking
    monkeypatch.setattr(Models, "ranking", lambda self: choices.append(1) or ranking(self))
    more = ("--index", example_index, "--recognize") if command == "correct" else ()
    call = command, "scans", *more, "--no-cache", "--format", "json", "-o", "out"

    code, said, complaints = hagaha(*call)
    Path("out").rename("alone")
    assert code == 1 and "hagaha: scans/3.png" in complaints
    spread = hagaha(*call, *farm.flag)

    def notices(text):
        return {line for line in text.splitlines() if " pages: " not in line and " of " not in line}

    assert spread[:2] == (code, said)
    assert notices(spread[2]) == notices(complaints) | {"a warning from a worker"}
    assert sorted(contents("out")) == ["1.json", "2.json", "4.json", "5.json"]
    assert contents("out") == contents("alone")
    assert len(choices) == 2 and not farm.events("choice")
    assert farm.events("read").total() == 5
    assert list(farm.events("load").values()) == [1, 1]


def test_a_model_that_is_replaced_between_runs_is_loaded_anew(farm, hagaha):
    write_scans("scans", 4, lines=1)
    for model, code in (b"no model", 1), (bank.STARTER.read_bytes(), 0), (b"no model", 1):
        Path("model").write_bytes(model)
        result = hagaha("recognize", "scans", "--model", "model", "-o", "out", *farm.flag)
        assert (result[0], result[2].count("hagaha: ")) == (code, code)


def test_a_run_stopped_here_goes_on_there(farm, hagaha, texts, monkeypatch):
    hagaha(*texts, "-o", "alone")
    write_page = resume.write_page

    def stopping(page, *arguments, **options):
        if page.name == "08":
            raise KeyboardInterrupt
        return write_page(page, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(resume, "write_page", stopping)
        hagaha(*texts, "-o", "out")
    assert "had finished: 7" in hagaha(*texts, "-o", "out", *farm.flag)[2]
    assert farm.events("vote").total() == 2
    assert contents("out") == contents("alone")


def test_only_a_window_of_blocks_is_handed_out(farm, index, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_WORDS", 4)
    submitted, submit = [], cluster.Cluster.submit
    monkeypatch.setattr(cluster.Cluster, "submit", lambda *a: submitted.append(1) or submit(*a))
    pages = [page_of("משה קבל תודה מסיני", name=str(number)) for number in range(100)]
    results = Run(pages, index, Settings(scheduler=farm.address)).pages()
    assert next(results).name == "0"
    results.close()
    assert 3 < len(submitted) < 10


@pytest.mark.parametrize("fault", ["no such index", "another index"])
def test_a_worker_that_sees_another_index_or_none_says_so(farm, example_index, tmp_path, fault):
    index = Index.open(shutil.copytree(example_index, tmp_path / "index"))
    shutil.rmtree(tmp_path / "index")
    if fault == "another index":
        (tmp_path / "other.txt").write_text("בראשית ברא אלהים את השמים ואת הארץ")
        build_index([tmp_path / "other.txt"], tmp_path / "index")
    with pytest.raises(HagahaError, match=f"{tmp_path}/index: the worker tcp.* finds {fault}"):
        correct([page_of("משה")], index, Settings(scheduler=farm.address))


def test_an_index_in_memory_is_refused(farm):
    with pytest.raises(HagahaError, match="only in memory"):
        correct([page_of("משה")], index_of("משה קבל תורה"), Settings(scheduler=farm.address))


def test_a_worker_with_another_model_says_so(farm, hagaha, texts, monkeypatch):
    Path("words.txt").write_text("משה")
    real = cluster.model_digests
    # As if the client's disk held another file at that path.
    monkeypatch.setattr(cluster, "model_digests", lambda *a: tuple((n, "0") for n, _ in real(*a)))
    code, _, complaints = hagaha(*texts, "--method", "lexicon=words.txt", "-o", "out", *farm.flag)
    assert code == 1 and "words.txt: the worker" in complaints and "another model" in complaints


def test_a_worker_with_another_release_says_so(farm, hagaha, texts, monkeypatch):
    monkeypatch.setattr(cluster, "__version__", "9.9")
    code, _, complaints = hagaha(*texts, "-o", "out", *farm.flag)
    assert code == 1 and "and this is 9.9" in complaints
    # A worker that joins later is checked by its first task.
    with pytest.raises(HagahaError, match=r"and this is 9\.9"):
        farm.client.submit(cluster_worker.perform, "9.9", b"").result()


def test_an_unreachable_scheduler_is_one_line(hagaha, texts, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        result = hagaha(*texts, "-o", "out", "--scheduler", address)
    assert result == (1, "", f"hagaha: {address}: no Dask scheduler answers there\n")
    assert not Path("out").exists()
    assert hagaha(*texts, "-o", "out", "--scheduler", "")[0] == 2


def test_the_services_jobs_use_the_cluster(farm, tmp_path, example_index):
    with stored_manuscript(tmp_path / "data", "sqlite", example_index) as shop:
        shop.configure(scheduler=farm.address)
        shop.load({"1r.txt": "משה קבל תודה מסיני ומסרה ליהושע".encode(), "1v.txt": misread()})
        assert shop.page("1r").lines[0].text == "משה קבל תורה מסיני ומסרה ליהושע"
    assert farm.events("vote").total() == 1


def test_a_page_that_kills_its_workers_costs_only_itself(farm, index, examples, monkeypatch):
    monkeypatch.setattr(farm.local.scheduler, "allowed_failures", 0)

    deadly = Page("deadly", image=examples / "page.png")
    pages, errors = [page_of("משה קבל תודה מסיני ומסרה ליהושע"), deadly], []
    corrected = correct(pages, index, Settings(scheduler=farm.address), on_error=errors.append)
    assert corrected == correct(pages[:1], index)
    assert [str(error) for error in errors] == [f"{deadly.image}: every worker that tried it died"]
