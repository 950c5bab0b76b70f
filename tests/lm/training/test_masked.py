import json
import random
from collections import Counter

import pytest
import torch
from safetensors.torch import load_file
from typer.testing import CliRunner

from hagaha.cli import app
from hagaha.errors import InputError, ModelError, OutputError, StoredFormatError
from hagaha.index.corpus import Book, Segment
from hagaha.lm.masked import MaskedScorer
from hagaha.lm.training.masked import train_masked
from hagaha.lm.training.mlm_data import IGNORED, RunningText, train_tokenizer

SAYINGS = [
    'א"ר יוחנן משום רבי שמעון',
    "שנ' ויאמר משה אל העם",
    "קאל אללה תעאלי פי ג'מיע אלכתאב",
    "דער מענטש טראכט און גאט לאכט",
]
LINES = random.Random(0).choices(SAYINGS, k=300)
BOOKS = [Book("Sayings", (), [Segment("", "", line) for line in LINES], "sayings.txt")]


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trained") / "model"
    return folder, train_masked(BOOKS, folder, size="tiny", steps=24)


def test_the_model_learns_word_order_and_opens_as_a_scorer(trained):
    folder, report = trained
    assert report.loss_after < report.loss_unigram - 1
    assert [path.name for path in folder.parent.iterdir()] == ["model"]
    assert json.loads((folder / "hagaha.json").read_text())["version"] == 1
    right, shuffled = MaskedScorer.load(folder).mean_logprobs(
        ["דער מענטש טראכט און גאט לאכט", "גאט טראכט דער לאכט מענטש און"]
    )
    assert right > shuffled + 1


def test_the_tokenizer_keeps_abbreviations_whole_and_ignores_points(trained):
    tokenizer = MaskedScorer.load(trained[0]).tokenizer
    assert tokenizer.tokenize("א״ר שנ' ג׳מיע, טראַכט ﭏ") == ['א"ר', "שנ'", "ג'מיע", "טראכט", "אל"]
    assert tokenizer.unk_token not in tokenizer.tokenize('זץ"ל')


def test_only_hidden_tokens_are_labelled_and_words_are_hidden_whole():
    tokenizer = train_tokenizer(Counter(), 100)
    text = RunningText(["אבגד", "הוזח"] * 500, tokenizer, 40)
    ids, labels = text.batch(0, 50, seed=0, garbled=0)
    hidden = ids == tokenizer.mask_token_id
    assert (hidden == (labels != IGNORED)).all()
    assert 0.2 < hidden.mean() < 0.35
    assert hidden[:, 1:][hidden[:, :-1]].mean() > 0.55


def interrupted(folder, **options):
    def stop(stage, done, total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train_masked(BOOKS, folder, progress=stop, **options)


def test_a_resumed_run_ends_as_an_unbroken_one(tmp_path):
    options = {"size": "tiny", "steps": 5}
    whole = train_masked(BOOKS, tmp_path / "whole", **options)
    interrupted(tmp_path / "parts", **options)
    assert not (tmp_path / "parts").exists()
    with pytest.raises(ModelError, match="another corpus"):
        train_masked(BOOKS * 2, tmp_path / "parts", resume=True, **options)
    state = tmp_path / "parts.checkpoint" / "state.safetensors"
    sound = state.read_bytes()
    state.write_bytes(sound[:100])
    with pytest.raises(StoredFormatError, match="damaged"):
        train_masked(BOOKS, tmp_path / "parts", resume=True, **options)
    state.write_bytes(sound)
    assert train_masked(BOOKS, tmp_path / "parts", resume=True, **options) == whole
    first, second = (load_file(tmp_path / n / "model.safetensors") for n in ("whole", "parts"))
    assert all(torch.equal(first[name], second[name]) for name in first)


def test_the_command_continues_a_model_on_plain_text(trained, tmp_path):
    (tmp_path / "own.txt").write_text("משה רבי העם יוחנן אל\n" * 200, encoding="utf-8")
    arguments = [tmp_path / "own.txt", "-o", tmp_path / "own", "--model", trained[0], "--steps", 4]
    result = CliRunner().invoke(app, ["lm", "train", *map(str, arguments)])
    assert result.exit_code == 0, result.output
    before, after = (float(part.split()[-2]) for part in result.stdout.split(",")[:2])
    assert after < before
    assert MaskedScorer.load(tmp_path / "own").tokenizer.tokenize("טראכט") == ["טראכט"]


def test_a_time_limit_ends_training(tmp_path):
    assert train_masked(BOOKS, tmp_path / "model", size="tiny", minutes=1e-9).steps == 1


def test_what_cannot_work_is_refused_before_training(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(OutputError, match="already there"):
        train_masked(BOOKS, tmp_path)
    with pytest.raises(InputError, match="has 0 words"):
        train_masked([], tmp_path / "model")
    with pytest.raises(InputError, match="more than 0"):
        train_masked(BOOKS, tmp_path / "model", minutes=0)
    with pytest.raises(ModelError, match="nothing to resume"):
        train_masked(BOOKS, tmp_path / "model", resume=True)
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]
