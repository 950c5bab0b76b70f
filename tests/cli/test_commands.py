import json
import shutil
import subprocess
import sys

import pytest

from hagaha import read_pages
from hagaha.evaluation import compare

READ = "משה קבל תודה מסיני ומסדה ליהושע\r\n\r\nויהושע לזקנים וזקנים לנכיאים\r\n"
RIGHT = "משה קבל תורה מסיני ומסרה ליהושע\r\n\r\nויהושע לזקנים וזקנים לנביאים\r\n"


@pytest.fixture(autouse=True)
def page(tmp_path):
    (tmp_path / "page.txt").write_bytes(READ.encode())


def test_from_a_corpus_to_a_scored_page(hagaha, examples, tmp_path):
    assert hagaha("index", "build", examples / "corpus", "-o", "index")[0] == 0
    code, printed, _ = hagaha(
        "correct", "page.txt", "--index", "index", "-o", "out", "--explain", "--report", "r.html"
    )
    assert code == 0
    assert (tmp_path / "out" / "page.txt").read_bytes() == RIGHT.encode()
    assert "was ומסדה now ומסרה" in printed
    assert "Pirkei Avot 1:1" in printed
    assert "https://www.sefaria.org/Pirkei_Avot.1.1" in (tmp_path / "r.html").read_text()
    (tmp_path / "truth").mkdir()
    (tmp_path / "truth" / "page.txt").write_bytes(RIGHT.encode())
    scores = json.loads(hagaha("evaluate", "out", "truth", "--before", "page.txt", "--json")[1])
    assert (scores["wer_before"], scores["wer"], scores["fixed"], scores["broke"]) == (30, 0, 3, 0)


def test_json_holds_the_evidence_and_the_provenance(hagaha, example_index, index, tmp_path):
    hagaha("correct", "page.txt", "--index", example_index, "-o", "out", "--format", "json")
    (page,), _ = read_pages([tmp_path / "out"])
    assert page.provenance["index"] == index.fingerprint
    assert all(token.alternatives[0].witnesses for token in page.lines[0].tokens)


def test_a_broken_file_costs_one_line_and_no_other_page(hagaha, example_index, tmp_path):
    (tmp_path / "torn.xml").write_text("<PcGts><Page>")
    code, _, complaints = hagaha(
        "correct", "torn.xml", "page.txt", "gone.txt", "--index", example_index, "-o", "out"
    )
    assert code == 1
    assert sorted(line.split(":")[1].split(",")[0].strip() for line in complaints.splitlines()) == [
        "gone.txt",
        "torn.xml",
    ]
    assert (tmp_path / "out" / "page.txt").read_bytes() == RIGHT.encode()


def test_a_missing_index_is_one_line(hagaha):
    code, _, complaints = hagaha("correct", "page.txt", "--index", "nowhere", "-o", "out")
    assert (code, complaints) == (
        1,
        "hagaha: nowhere: no such index; make one with `hagaha index build`\n",
    )


def test_a_wrong_model_is_one_line_and_text_pages_are_still_written(
    hagaha, examples, example_index, tmp_path
):
    images = [shutil.copy(examples / "page.png", tmp_path / name) for name in ("a.png", "b.png")]
    code, _, complaints = hagaha(
        "correct", *images, "page.txt", "--index", example_index, "--model", "page.txt", "-o", "out"
    )
    assert code == 1
    assert [
        line.startswith("hagaha: page.txt: ")
        for line in complaints.splitlines()
        if "hagaha:" in line
    ] == [True]
    assert [file.name for file in (tmp_path / "out").iterdir()] == ["page.txt"]


@pytest.mark.parametrize(
    "wrong", [("-o", "."), ("-o", "page.txt"), ("-o", "out", "--format", "doc")]
)
def test_a_wrong_call_exits_with_2_and_overwrites_nothing(hagaha, example_index, tmp_path, wrong):
    assert hagaha("correct", "page.txt", "--index", example_index, *wrong)[0] == 2
    assert (tmp_path / "page.txt").read_bytes() == READ.encode()


def test_the_example_image_is_read_rescored_and_improved(hagaha, examples, example_index, tmp_path):
    (tmp_path / "torn.png").write_bytes((examples / "page.png").read_bytes()[:2000])
    code, _, complaints = hagaha(
        "correct",
        examples / "page.png",
        "torn.png",
        "--index",
        example_index,
        "-o",
        "out",
        "--format",
        "json",
        "--lm",
        "ngram",
    )
    assert code == 1
    assert "torn.png" in complaints
    (page,), _ = read_pages([tmp_path / "out"])
    truth = (examples / "page.gt.txt").read_text().splitlines()
    scores = compare(
        [line.text for line in page.lines], truth, [line.original for line in page.lines]
    )
    assert scores.fixed >= 3
    assert scores.broke == 0
    assert page.lines[0].hypotheses[0].lm_logprob < 0
    assert (page.provenance["recogniser"], page.provenance["language_model"]) == (
        "starter",
        "ngram",
    )


def test_models_can_be_added_and_listed(hagaha):
    from hagaha.htr.bank import STARTER

    assert hagaha("models", "add", STARTER, "--name", "mine")[0] == 0
    rows = {line.split()[0]: line for line in hagaha("models", "list")[1].splitlines()}
    assert " yes " in rows["mine"]
    assert " no " in rows["biblia"]


@pytest.mark.parametrize("command", ["--help", "correct page.txt --index {} -o out"])
def test_text_runs_do_not_import_torch(command, example_index, tmp_path):
    (tmp_path / "page.txt").write_bytes(READ.encode())
    call = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "hagaha",
        *command.format(example_index).split(),
    ]
    ran = subprocess.run(call, cwd=tmp_path, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in ran.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"torch", "kraken", "transformers", "pandas"}


def test_a_profile_is_learned_and_used(hagaha, example_index, tmp_path):
    (tmp_path / "true.txt").write_bytes(RIGHT.encode())
    code, printed, _ = hagaha(
        "learn", "--htr", "page.txt", "--gt", "true.txt", "--index", example_index, "-o", "hand"
    )
    assert (code, printed.splitlines()[0]) == (0, "hand: learned from 2 lines")
    options = (
        "--profile",
        "hand",
        "--transcription",
        "true.txt",
        "--variants",
        "v.csv",
        "--format",
        "json",
    )
    assert hagaha("correct", "page.txt", "--index", example_index, "-o", "out", *options)[0] == 0
    (page,), _ = read_pages([tmp_path / "out"])
    assert page.provenance["profile_lines"] == 2
    assert "transcription" in page.lines[0].tokens[2].alternatives[0].sources
    assert (tmp_path / "v.csv").read_text("utf-8-sig").startswith("page,line,kind,")


def test_models_take_samples_are_ranked_and_vote(hagaha, examples, tmp_path):
    from hagaha import Line, Page, write_page
    from hagaha.htr.bank import STARTER, list_recognisers

    shutil.copy(examples / "page.png", tmp_path)
    line = Line("1", "", polygon=((120, 175), (980, 175), (980, 237), (120, 237)))
    write_page(Page("page", (line,), image=tmp_path / "page.png"), tmp_path, "page")
    added = hagaha("models", "add", STARTER, "--name", "mine", "--sample", "page.xml", "page.xml")
    assert (added[0], len(list_recognisers()[0].signatures)) == (0, 2)
    assert hagaha("models", "sample", "mine", "page.xml")[0] == 0
    assert len(list_recognisers()[0].signatures) == 1
    ranking = hagaha("models", "rank", "page.xml")[1].splitlines()
    assert [row.split()[0] for row in ranking] == ["model", "mine", "starter"]
    assert hagaha("models", "rank", "page.txt")[0] == 1
    models = "--model", "mine", "--model", "starter", "--enhance", "--no-cache"
    assert hagaha("recognize", "page.xml", "-o", "out", "--format", "json", *models)[0] == 0
    (page,), _ = read_pages([tmp_path / "out"])
    assert page.provenance["recogniser"] == "mine, starter"
    assert page.provenance["enhancements"] == ["contrast", "thin", "wide"]
