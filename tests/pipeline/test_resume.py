import shutil
import signal
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import pytest

from hagaha import Profile, Settings, correct, correct_to_folder, read_pages
from hagaha.formats import render_report
from hagaha.formats.variants import render_variants
from hagaha.htr import bank
from hagaha.pipeline import blocks, resume
from hagaha.pipeline.corrector import Corrector
from hagaha.pipeline.loader import Models
from tests.pipeline import codex
from tests.pipeline.codex import contents, write_scans
from tests.service.stored_manuscript import misread

KILLED_AT_THE_EIGHTH = f"""
import os, signal
from hagaha.io import files
from hagaha.cli import main
from hagaha.pipeline import blocks
from hagaha.pipeline import resume

def write_page(page, *arguments, real=resume.write_page, **options):
    if page.name == "08":
        files._sync = lambda path: os.kill(os.getpid(), signal.SIGKILL)
    return real(page, *arguments, **options)

blocks.BLOCK_WORDS, resume.write_page = {codex.BLOCK_WORDS}, write_page
main()
"""


@pytest.fixture
def stopped(hagaha, monkeypatch):
    """Runs a command, and interrupts it as it is about to write the named page."""
    real = resume.write_page

    def run(name, *call):
        def write_page(page, *arguments, **options):
            if page.name == name:
                raise KeyboardInterrupt
            return real(page, *arguments, **options)

        with monkeypatch.context() as patch:
            patch.setattr(resume, "write_page", write_page)
            assert hagaha(*call)[0] == 130

    return run


@pytest.fixture
def work(monkeypatch):
    """The first page of each block that is voted on, and each page that is recognised."""
    done, of, recognised = [], Corrector.correct, Models.recognised

    def voting(self, pages, *more):
        done.append(f"vote {pages[0].name}")
        return of(self, pages, *more)

    def reading(self, page, *more):
        # The gaps among a page's lines are read apart, and have no keys.
        if all(line.key for line in page.lines):
            done.append(f"read {page.name}")
        return recognised(self, page, *more)

    monkeypatch.setattr(Corrector, "correct", voting)
    monkeypatch.setattr(Models, "recognised", reading)
    return done


def inodes(folder):
    return {path.name: path.stat().st_ino for path in Path(folder).iterdir() if path.is_file()}


def test_a_killed_run_goes_on_to_the_same_bytes(hagaha, texts, work, examples):
    def call(name):
        summaries = "--explain", "--report", f"{name}.html", "--variants", f"{name}.csv"
        return *texts, *summaries, "-o", "out"

    _, said, _ = hagaha(*call("unbroken"))
    Path("out").rename("unbroken")
    script = f"import sys; sys.path.insert(0, {str(examples.parent)!r})\n{KILLED_AT_THE_EIGHTH}"
    killed = subprocess.run([sys.executable, "-c", script, *map(str, call("resumed"))])
    assert killed.returncode == -signal.SIGKILL
    before = inodes("out")
    assert len(before) == 7
    work.clear()

    assert hagaha(*call("resumed"))[:2] == (0, said)
    assert work == ["vote 07", "vote 10"]
    assert before.items() < inodes("out").items()
    assert contents("out") == contents("unbroken")
    for suffix in ".html", ".csv":
        assert Path(f"resumed{suffix}").read_bytes() == Path(f"unbroken{suffix}").read_bytes()


def test_the_summaries_hold_all_that_the_reports_show(hagaha, texts, index):
    Path("in/01.txt").write_text("משה קיבל תורה מסיני ומסרה ליהושע ויהושע לזקנים וזקנים לנביאים")
    hagaha(*texts, "-o", "out", "--report", "report.html", "--variants", "variants.csv")
    whole = correct(read_pages([Path("in")])[0], index, Settings())
    assert any(token.edition for page in whole for line in page.lines for token in line.tokens)
    assert Path("report.html").read_bytes() == render_report(whole, "in")
    assert Path("variants.csv").read_bytes() == render_variants(whole)


ALL = ["vote 01", "vote 04", "vote 07", "vote 10"]


def another_index(hagaha):
    Path("corpus.txt").write_text("משה קבל תורה מסיני ומסרה ליהושע")
    hagaha("index", "build", "corpus.txt", "-o", "index")


def damage_the_journal(old, new):
    [path] = Path("out").glob(f"{resume.PREFIX}*/journal.jsonl")
    path.write_bytes(path.read_bytes().replace(old, new, 1))


@pytest.mark.parametrize(
    ("change", "more", "votes"),
    [
        (lambda _: None, ("--jobs", 1), ALL[3:]),
        (lambda _: Path("in/05.txt").write_bytes(misread(seed=99)), (), ALL[1::2]),
        (lambda _: Path("other/05.txt").write_bytes(misread(seed=99)), (), ALL[1::2]),
        (lambda _: Path("out/02.txt").unlink(), (), ALL[::3]),
        (lambda _: Path("out/02.txt").write_text("altered"), (), ALL[::3]),
        (lambda _: damage_the_journal(b'"changes":', b'"changes":1'), (), ALL[::3]),
        (lambda _: damage_the_journal(b'"version":1', b'"version":2'), (), ALL),
        (lambda _: Profile((), {"min_confidence": 0.9}).save("profile"), (), ALL),
        (lambda _: Path("words.txt").write_text("תורה"), (), ALL),
        (another_index, (), ALL),
        (lambda _: None, ("--min-confidence", 0.9), ALL),
        (lambda _: None, ("--format", "txt"), ALL),
        (lambda _: None, ("--explain",), ALL),
    ],
)
def test_what_has_changed_is_not_taken_for_finished(
    hagaha, texts, stopped, work, change, more, votes
):
    shutil.copytree(texts[3], "index")
    shutil.copytree("in", "other")
    Profile(()).save("profile")
    Path("words.txt").write_text("משה")
    aids = "--profile", "profile", "--method", "lexicon=words.txt", "--transcription", "other"
    call = *texts[:3], "index", *aids
    stopped("10", *call, "-o", "out")
    change(hagaha)
    work.clear()
    assert hagaha(*call, *more, "-o", "out")[0] == 0
    assert work == votes
    hagaha(*call, *more, "-o", "unbroken")
    assert contents("out") == contents("unbroken")


def test_a_recognised_page_is_read_again_only_with_another_image_or_model(hagaha, stopped, work):
    write_scans("scans", lines=1)
    shutil.copyfile(bank.STARTER, "model")
    call = "recognize", "scans", "--model", "model", "--no-cache", "-o"
    hagaha(*call, "unbroken")

    def read_after(altered=None):
        shutil.rmtree("out", ignore_errors=True)
        stopped("3", *call, "out")
        if altered:
            altered()
        work.clear()
        assert hagaha(*call, "out")[0] == 0
        assert contents("out") == contents("unbroken")
        return work

    def alter(name, old, new):
        return lambda: Path(name).write_bytes(new(Path(name).read_bytes(), old))

    assert read_after() == ["read 3"]
    assert read_after(alter("scans/1.png", b"\0", bytes.__add__)) == ["read 1", "read 3"]
    last_weight = alter("model", -4, lambda data, at: data[:at] + bytes([data[at] ^ 1]) + data[-3:])
    assert read_after(last_weight) == ["read 1", "read 2", "read 3"]


@pytest.mark.parametrize("passing", [False, True])
def test_a_page_that_failed_is_tried_again(
    hagaha, stopped, work, monkeypatch, example_index, passing
):
    write_scans("scans", 4, lines=1)
    monkeypatch.setattr(blocks, "BLOCK_WORDS", 4000)
    recognised, failing = Models.recognised, {"2"}

    def flaky(self, page, *more):
        if page.name in failing:
            raise RuntimeError("out of memory")
        return recognised(self, page, *more)

    monkeypatch.setattr(Models, "recognised", flaky)
    call = "correct", "scans", "--recognize", "--index", example_index, "-o"
    stopped("3", *call, "out")
    if passing:
        failing.clear()
    work.clear()
    code, _, complaints = hagaha(*call, "out")
    assert work == [
        *(["read 2", "read 1", "vote 1"] if passing else []),
        "read 3",
        "read 4",
        "vote 3",
    ]
    assert (code, "scans/2.png: cannot be recognised" in complaints) == (1 - passing, not passing)
    hagaha(*call, "unbroken")
    assert contents("out") == contents("unbroken")


def test_a_second_run_into_the_folder_leaves_the_first_its_record(hagaha, texts, monkeypatch, work):
    real = resume.write_page
    Path("more.txt").write_bytes(misread())

    def meanwhile(page, *arguments, **options):
        if page.name == "04":
            assert hagaha("correct", "more.txt", *texts[2:], "-o", "out")[0] == 0
            raise KeyboardInterrupt
        return real(page, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(resume, "write_page", meanwhile)
        hagaha(*texts, "-o", "out")
    work.clear()
    hagaha(*texts, "-o", "out")
    assert work == ALL[1:]
    assert len(contents("out")) == codex.PAGES + 1


def test_a_page_that_cannot_be_written_is_named_and_costs_no_other(hagaha, texts):
    Path("out/02.txt").mkdir(parents=True)
    code, said, complaints = hagaha(*texts, "-o", "out")
    assert (code, complaints) == (1, "hagaha: out/02.txt: cannot write: Is a directory\n")
    assert said.startswith("11 pages") and len(list(Path("out").iterdir())) == codex.PAGES


def test_a_report_that_could_not_be_written_costs_no_second_vote(hagaha, texts, work, monkeypatch):
    with monkeypatch.context() as full:
        full.setattr("hagaha.formats.render_report", Mock(side_effect=OSError("the disk is full")))
        assert hagaha(*texts, "-o", "out", "--report", "report.html")[0] == 1
    work.clear()
    assert hagaha(*texts, "-o", "out", "--report", "report.html")[0] == 0
    assert work == [] and len(contents("out")) == codex.PAGES


def test_the_library_goes_on_where_it_stopped(texts, work, index, monkeypatch):
    pages, real = read_pages(["in"])[0], resume.write_page

    def write_page(page, *arguments, **options):
        if page.name == "08":
            raise KeyboardInterrupt
        return real(page, *arguments, **options)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(resume, "write_page", write_page)
        correct_to_folder(pages, index, "out")
    work.clear()
    assert correct_to_folder(pages, index, "out") == len(pages)
    assert work == ["vote 07", "vote 10"]
    correct_to_folder(pages, index, "unbroken")
    assert contents("out") == contents("unbroken")
