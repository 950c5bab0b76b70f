from dataclasses import replace

import numpy as np
import pytest
from kraken.models import load_models

from hagaha.errors import InputError
from hagaha.htr.finetune import finetune
from hagaha.htr.recogniser import Recogniser
from hagaha.htr.training import Schedule
from hagaha.page import Line

BRIEF = Schedule(rounds=1, steps=2, batch=2)


def matrix(model, page):
    first = replace(page, lines=page.lines[:1])
    return Recogniser.load(model).read(first, beams=0).lines[0].emissions.logprobs


def test_a_new_character_is_learned(transcribed, starter_file, tmp_path):
    lines = tuple(replace(n, original=n.original.replace("ל", "ﬥ")) for n in transcribed.lines)
    report = finetune(
        [replace(transcribed, lines=lines)],
        tmp_path / "hand",
        base=starter_file,
        schedule=Schedule(rounds=6, steps=20, batch=2, learning_rate=1e-3),
        validation_share=0.25,
    )
    assert (report.lines_used, report.lines_validated, report.new_characters) == (10, 3, ("ﬥ",))
    assert report.cer_after < report.cer_before
    assert "ﬥ" in Recogniser.load(tmp_path / "hand").read(transcribed).lines[8].original


@pytest.mark.parametrize("name", ["model", "model.mlmodel", "model.safetensors"])
def test_one_file_is_written_at_exactly_the_path(transcribed, starter_file, tmp_path, name):
    (tmp_path / name).write_text("an older model")
    unmoved = replace(BRIEF, learning_rate=1e-12)
    finetune([transcribed], tmp_path / name, base=starter_file, schedule=unmoved)
    assert [path.name for path in tmp_path.iterdir()] == [name]
    assert load_models(tmp_path / name)[0].seg_type == "baselines"
    expected = matrix(starter_file, transcribed)
    assert np.allclose(matrix(tmp_path / name, transcribed), expected, atol=1e-3)


def test_the_seed_decides_the_model(transcribed, starter_file, tmp_path):
    def trained(seed):
        settings = {"schedule": BRIEF, "validation_share": 0, "seed": seed}
        finetune([transcribed], tmp_path / "m", base=starter_file, **settings)
        return matrix(tmp_path / "m", transcribed)

    first = trained(1)
    assert np.array_equal(first, trained(1))
    assert not np.array_equal(first, trained(2))


@pytest.mark.parametrize("kind", [{}, {"seg_type": "bbox", "shape": "1,1,0,48"}])
def test_an_lstm_model_is_trained_and_its_alphabet_grown(transcribed, lstm_file, tmp_path, kind):
    page = replace(transcribed, lines=transcribed.lines[:3])
    report = finetune([page], tmp_path / "m", base=lstm_file(**kind), schedule=BRIEF)
    assert {"ש", "ם"} < set(report.new_characters)
    assert report.cer_after is None
    assert matrix(tmp_path / "m", page).shape[1] == 4 + len(report.new_characters)


def test_training_that_only_harms_stops_early_and_keeps_the_base(
    transcribed, starter_file, tmp_path
):
    ruinous = Schedule(rounds=50, steps=2, batch=1, learning_rate=0.1, patience=2)
    report = finetune([transcribed], tmp_path / "m", base=starter_file, schedule=ruinous)
    assert report.rounds == 2
    assert np.array_equal(matrix(tmp_path / "m", transcribed), matrix(starter_file, transcribed))


def test_lines_without_text_or_outline_are_counted(transcribed, starter_file, tmp_path):
    first, second = transcribed.lines[:2]
    page = replace(transcribed, lines=(first, replace(second, original=" \u200f"), Line("x", "אב")))
    report = finetune([page], tmp_path / "m", base=starter_file, schedule=BRIEF)
    assert (report.lines_used, report.lines_left_out) == (1, 2)


def test_pages_with_nothing_to_learn_from_are_refused(transcribed, starter_file, tmp_path):
    with pytest.raises(InputError, match="page: no line has both"):
        finetune(
            [replace(transcribed, lines=(Line("x", "אב"),))], tmp_path / "m", base=starter_file
        )


def test_cancelling_writes_nothing(transcribed, starter_file, tmp_path):
    def cancel(stage, done, total):
        if stage == "training" and done:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        finetune([transcribed], tmp_path / "m", base=starter_file, progress=cancel)
    assert not list(tmp_path.iterdir())
