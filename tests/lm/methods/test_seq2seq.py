import json
from dataclasses import replace
from random import Random

import pytest
import torch
from safetensors.torch import save_file
from typer.testing import CliRunner

from hagaha.cli import app
from hagaha.errors import InputError, ModelError, StoredFormatError
from hagaha.lm.methods.seq2seq import FORMAT, Edit, Network, Seq2Seq, changed, changes
from hagaha.lm.training.search import greedy_search
from hagaha.lm.training.seq2seq import PUBLISHED, Design, train_corrector
from hagaha.profile import Profile
from hagaha.text.tokens import words_of
from tests.builders import page_of

WORDS = ["אמר", "רבי", "משה", "ישראל", "תורה", "שלום"]
TINY = Design(units=16, batch=16, learning_rate=0.02)
PASSAGES = [" ".join(Random(seed).choices(WORDS, k=4)) for seed in range(60)]
PROFILE = Profile.of((text.replace("ר", "ד", n % 3), text) for n, text in enumerate(PASSAGES))


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    path = tmp_path_factory.mktemp("corrector") / "model"
    return path, train_corrector(PASSAGES, path, PROFILE, design=TINY, steps=60)


def corrected(corrector, *lines):
    return [reading.text for reading in corrector.read(page_of(*lines))]


def test_it_undoes_the_learned_error_and_keeps_all_else(trained):
    path, report = trained
    assert report.errors_after < report.errors_before
    assert list(path.parent.iterdir()) == [path]
    lines = ["אמד רבי משה", "שָׁלוֹם, יִשְׂדָﭏ: 12 abc", "משה [אמד] תורה", "", "abc"]
    assert corrected(Seq2Seq.load(path), *lines) == [
        "אמר רבי משה",
        "שָׁלוֹם, יִשְׂרָﭏ: 12 abc",
        *lines[2:],
    ]


def test_generic_errors_take_only_the_written_lines_from_the_profile(tmp_path):
    def weights(profile, errors):
        train_corrector(PASSAGES, tmp_path / "m", profile, errors=errors, design=TINY, steps=2)
        return Seq2Seq.load(tmp_path / "m").network.neighbours.weight.tolist()

    flawless = Profile.of((text, text) for text in PASSAGES)
    assert weights(flawless, "generic") == weights(PROFILE, "generic")
    assert weights(flawless, "generic") != weights(PROFILE, "learned")


def test_an_edit_under_the_threshold_is_only_suggested(trained):
    (reading,) = Seq2Seq.load(trained[0], threshold=1.1).read(page_of("אמד רבי משה"))
    assert reading.text == "אמד רבי משה"
    assert (0, 3, "אמר") in [suggestion[:3] for suggestion in reading.suggestions]


def test_a_reading_does_not_depend_on_the_other_lines(trained):
    corrector = Seq2Seq.load(trained[0])
    together = corrector.read(page_of("אמד רבי", PASSAGES[0] * 3))
    assert together[:1] == corrector.read(page_of("אמד רבי"))


def test_the_seed_decides_the_file(tmp_path):
    for name, seed in ("a", 0), ("b", 0), ("c", 1):
        train_corrector(PASSAGES, tmp_path / name, PROFILE, design=TINY, steps=2, seed=seed)
    a, b, c = ((tmp_path / name).read_bytes() for name in "abc")
    assert a == b != c


@pytest.mark.parametrize(
    ("line", "outputs", "expected"),
    [
        ("אב גד", {3: ""}, "אבגד"),
        ("אב. גד", {3: ""}, "אב. גד"),
        ("אב [גד]", {3: "", 4: "ה"}, "אב [גד]"),
        ("[אב] גד", {0: "ו", 3: ""}, "[אב] גד"),
        ("אב גד", {0: "ו", 3: " ה", 5: "דם"}, "ואב הגדם"),
        ("אבגד.", {2: "ב "}, "אב גד."),
        ("אב ג דה", {4: ""}, "אב דה"),
    ],
)
def test_edits_become_changes_of_words(line, outputs, expected):
    words = words_of(line)
    edits = [*(Edit(*edit, 0.9) for edit in outputs.items()), Edit(1, "ת", 0.1), Edit(1, "ש", 0.9)]
    assert changed(line, list(changes(line, words, edits, 0.5))) == expected


def test_a_deep_network_is_stored_and_loaded(tmp_path):
    deep = Seq2Seq(Network(3, PUBLISHED.layers, 4, PUBLISHED.dropout), ["=", "?", ""], 0.7)
    deep.save(tmp_path / "m")
    loaded = Seq2Seq.load(tmp_path / "m")
    assert loaded.threshold == 0.7
    assert loaded.revise("אמר", 0) == deep.revise("אמר", 0) != []


def test_other_files_are_refused_by_name(trained, tmp_path):
    with pytest.raises(ModelError, match="missing: no such file"):
        Seq2Seq.load(tmp_path / "missing")
    (tmp_path / "cut").write_bytes(trained[0].read_bytes()[:5000])
    save_file({"x": torch.zeros(1)}, tmp_path / "other")
    save_file({"x": torch.zeros(1)}, tmp_path / "newer", {FORMAT: json.dumps({"version": 2})})
    for name, cause in ("cut", "not a"), ("other", "not a"), ("newer", "corrector version 2"):
        with pytest.raises(StoredFormatError, match=f"{name}: {cause}"):
            Seq2Seq.load(tmp_path / name)


def test_learned_errors_need_some(tmp_path):
    with pytest.raises(InputError, match="corrected lines"):
        train_corrector(PASSAGES, tmp_path / "m", Profile.of([("אמר רבי", "אמר רבי")]))


@pytest.mark.parametrize(("overrun", "units"), [(1, 256), (2, 128)])
def test_the_search_keeps_each_best_value_until_the_time_is_up(overrun, units):
    spent = []

    def loss(design, seconds):
        spent.append(seconds * overrun)
        return abs(design.layers - 2) + abs(design.units - 256)

    start, choices = Design(layers=1, units=128), {"layers": (1, 2, 4), "units": (128, 256)}
    best = greedy_search(start, choices, loss, 60, clock=lambda: sum(spent))
    assert best == replace(start, layers=2, units=units)


def test_the_command_searches_and_trains(tmp_path):
    book, profile, model = tmp_path / "book.txt", tmp_path / "profile.json", tmp_path / "model"
    book.write_text("\n".join(PASSAGES), encoding="utf-8")
    PROFILE.save(profile)

    def run(*arguments):
        return CliRunner().invoke(app, ["lm", "corrector", *map(str, (book, *arguments))])

    result = run("-o", model, "--profile", profile, "--steps", 2, "--search", 0.002)
    assert "on the 7 lines" in result.output
    assert Seq2Seq.load(model).name == "seq2seq"
    assert run("-o", model, "--errors", "learned").exit_code == 2
    assert run("-o", book).exit_code == 2
