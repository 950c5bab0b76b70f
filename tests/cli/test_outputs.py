import os
import re
import shutil
from pathlib import Path

import pytest
import typer

from hagaha.cli import app
from hagaha.cli.options import title_of
from hagaha.cli.outputs import NAMING_FILES, UPDATES, WRITES
from hagaha.io.paths import OUTPUT_MARK

READ = "משה קבל תודה מסיני ומסדה ליהושע\n"
READS = {
    *("inputs", "index", "profile", "transcription", "text", "against", "pages", "corpus", "htr"),
    *("gt", "file", "model", "more", "sample", "abbreviations", "synonyms", "lemmas", "archive"),
    *("token_file", "data", "evaluate output", "evaluate reference", "evaluate before"),
}
"""The paths that replace no file of the user's, by name or by command and name."""


def commands(command=None, name=""):
    command = command or typer.main.get_command(app)
    for word, below in getattr(command, "commands", {}).items():
        yield from commands(below, f"{name} {word}".strip())
    if not hasattr(command, "commands"):
        yield name, {parameter.name: parameter for parameter in command.params}


COMMANDS = dict(commands())


def is_path(parameter):
    return "Path" in str(parameter.type_descriptor.annotation)


def test_every_path_of_every_command_is_known_as_read_or_as_written():
    for name, parameters in COMMANDS.items():
        for key, parameter in parameters.items():
            if is_path(parameter):
                assert key in WRITES.get(name, ()) or {key, f"{name} {key}"} & READS, (name, key)
            elif re.search("FILE|FOLDER|DIR|MODEL|INPUT", parameter.metavar or ""):
                assert key in NAMING_FILES, (name, key)
    assert all(set(written) <= set(COMMANDS[name]) for name, written in WRITES.items())


def clashes():
    for name, written in WRITES.items():
        for output in written:
            for key, parameter in COMMANDS[name].items():
                if key not in (output, UPDATES.get(name)) and (
                    is_path(parameter) or key in NAMING_FILES
                ):
                    yield name, output, key


def test_no_output_of_any_command_replaces_any_other_of_its_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("kept").write_text(READ)
    Path("hagaha.sqlite").hardlink_to("kept")
    Path("link").symlink_to("kept")
    tree = typer.main.get_command(app)
    for name, output, other in clashes():
        for spelling in "kept", "link", "hagaha.sqlite", "new/../kept":
            chosen = {output: spelling, other: "." if other == "data" else "kept"}
            if spelling.startswith("new"):
                Path("new").mkdir(exist_ok=True)
            words = name.split()
            for key, parameter in COMMANDS[name].items():
                if key in chosen or parameter.required:
                    option = [flag for flag in parameter.opts[:1] if flag.startswith("-")]
                    if option and "bool" in str(parameter.type_descriptor.annotation):
                        break
                    words += [*option, chosen.get(key, f"some-{key}")]
            else:
                with pytest.raises(typer.BadParameter, match=r"an input|both write|not a folder"):
                    tree.main(words, standalone_mode=False)
    assert Path("kept").read_text() == READ
    assert sorted(os.listdir()) == ["hagaha.sqlite", "kept", "link", "new"]  # noqa: PTH208


@pytest.fixture
def correct(hagaha, example_index):
    for folder in "htr", "second":
        Path(folder).mkdir()
        Path(folder, "1r.txt").write_text(READ)
    shutil.copytree(example_index, "index")
    return lambda call: hagaha("correct", "--index", "index", *call.split())


def contents():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


@pytest.mark.parametrize(
    ("call", "code"),
    [
        ("htr -o htr", 2),
        ("htr --transcription second -o second", 2),
        ("htr --transcription second -o alias", 2),
        ("htr -o out --variants htr/1r.txt", 2),
        ("htr -o out --report htr/torn.xml", 2),
        ("htr -o out --report index/index.json", 2),
        ("second -o out --report out/1r.txt", 2),
        ("htr -o out --report both --variants both", 2),
        ("htr -o out/pages --report out", 2),
        ("htr -o out --report second", 1),
        ("htr -o out --report second/1r.txt/report.html", 1),
        ("htr -o second/1r.txt/out", 1),
    ],
)
def test_a_refused_call_writes_nothing(correct, call, code):
    Path("alias").symlink_to("second")
    Path("htr/torn.xml").write_text("<PcGts>")
    before = contents()
    assert correct(call)[0] == code
    assert contents() == before


def test_output_among_the_inputs_is_written_again_and_read_only_by_name(correct):
    for call in ["htr -o htr/out --report htr/r.html --variants htr/v.csv"] * 2:
        assert correct(call)[:2] == (0, "1 page written to htr/out, with 2 changes\n")
    assert correct("htr -o htr/out2")[1].startswith("1 page written")
    assert correct("htr/out -o again")[1] == "1 page written to again, with 0 changes\n"
    assert not Path("again", OUTPUT_MARK).exists()


def test_a_folder_that_holds_inputs_is_never_marked_as_output(correct):
    Path("second").rename("htr/second")
    assert correct("htr -o htr/second --format json")[0] == 0
    assert not Path("htr/second", OUTPUT_MARK).exists()


def test_a_title_names_the_manuscript_and_not_the_kind_of_file(tmp_path):
    pages = tmp_path / "Vat. ebr. 44" / "htr"
    pages.mkdir(parents=True)
    assert title_of([pages]) == title_of([pages / "1r.txt", pages / "1v.txt"]) == "Vat. ebr. 44"
    assert title_of([pages / "1r.txt"]) == "1r"


@pytest.mark.parametrize("model", ["bad.mlmodel", "auto,bad.mlmodel"])
def test_a_damaged_model_is_found_before_any_segmenting(hagaha, examples, monkeypatch, model):
    segmented = []
    monkeypatch.setattr("hagaha.htr.segment.segment", lambda *a, **_: segmented.append(a))
    Path("bad.mlmodel").write_text("not a model")
    code, _, complaints = hagaha("recognize", examples / "page.png", "-o", "out", "--model", model)
    assert (code, segmented) == (1, [])
    assert "bad.mlmodel" in complaints
