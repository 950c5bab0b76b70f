import warnings
from dataclasses import replace

import numpy as np
import pytest
import torch
from kraken.configs import RecognitionInferenceConfig
from kraken.containers import BaselineLine, Segmentation
from kraken.lib.models import load_any
from kraken.models import load_models
from kraken.tasks import RecognitionTaskModel
from PIL import Image

from hagaha.errors import InputError, StoredFormatError
from hagaha.htr.network import Network
from hagaha.htr.recogniser import Recogniser
from hagaha.htr.training import checkpoint
from hagaha.htr.training.finetune import finetune
from hagaha.htr.training.recogniser import Schedule
from hagaha.page import Line

BRIEF = Schedule(rounds=1, steps=2, batch=2)


def matrix(model, page):
    first = replace(page, lines=page.lines[:1])
    return Recogniser.load(model).read(first, beams=0).lines[0].emissions.logprobs


def weights(model):
    return list(Network.load(model).model.parameters())


def interrupted(pages, output, *, at, **settings):
    def interrupt(stage, done, total):
        if stage == "training" and done == at:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        finetune(pages, output, resumable=True, progress=interrupt, **settings)


def read_by_kraken(model, page, number):
    line = page.lines[number]
    lines = [BaselineLine(id=line.key, baseline=line.baseline, boundary=line.polygon)]
    segmentation = Segmentation("baselines", "page.png", "horizontal-rl", False, lines)
    config = RecognitionInferenceConfig(num_line_workers=0, accelerator="cpu")
    with warnings.catch_warnings(action="ignore"), Image.open(page.image) as image:
        task = RecognitionTaskModel.load_model(model)
        return next(task.predict(image.convert("L"), segmentation, config)).prediction


def test_a_new_character_is_learned_and_plain_kraken_reads_it_from_both_containers(
    transcribed, starter_file, tmp_path
):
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
    ours = Recogniser.load(tmp_path / "hand").read(transcribed).lines[8].original
    assert "ﬥ" in ours
    Network.load(tmp_path / "hand").save(tmp_path / "hand.mlmodel")
    assert read_by_kraken(tmp_path / "hand", transcribed, 8).strip() == ours
    assert read_by_kraken(tmp_path / "hand.mlmodel", transcribed, 8).strip() == ours
    with warnings.catch_warnings(action="ignore"):
        assert "ﬥ" in load_any(tmp_path / "hand.mlmodel").codec.c2l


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


@pytest.mark.parametrize(("lstm", "share"), [(False, 0.25), (True, 0)])
def test_an_interrupted_and_resumed_run_equals_an_uninterrupted_one(
    transcribed, starter_file, lstm_file, tmp_path, lstm, share
):
    pages, out = [replace(transcribed, lines=transcribed.lines[:6])], tmp_path / "out"
    settings = {
        "base": lstm_file() if lstm else starter_file,
        "schedule": Schedule(rounds=3, steps=2, batch=2, learning_rate=1e-4),
        "validation_share": share,
        "frozen_first_layer": lstm,
    }
    whole = finetune(pages, out / "whole", **settings)
    interrupted(pages, out / "broken", at=3, **settings)
    assert {path.name for path in out.iterdir()} == {"whole", "broken.checkpoint"}
    steps = []
    resumed = finetune(
        pages,
        out / "broken",
        resume=True,
        progress=lambda stage, done, _: stage == "training" and steps.append(done),
        **settings,
    )
    assert (steps[0], resumed) == (2, whole)
    assert all(map(torch.equal, weights(out / "broken"), weights(out / "whole")))
    assert not torch.equal(weights(out / "whole")[2], weights(settings["base"])[2])
    assert {path.name for path in out.iterdir()} == {"whole", "broken"}


def test_a_checkpoint_serves_only_the_run_that_wrote_it(
    transcribed, starter_file, lstm_file, tmp_path, monkeypatch
):
    page = replace(transcribed, lines=transcribed.lines[:2])
    retyped = replace(page, lines=(replace(page.lines[0], original="משה"), page.lines[1]))
    settings = {"base": starter_file, "schedule": replace(BRIEF, rounds=2)}
    interrupted([page], tmp_path / "m", at=2, **settings)

    def refused(why, page=page, **changes):
        with pytest.raises(StoredFormatError, match=rf"m\.checkpoint: .*{why}"):
            finetune([page], tmp_path / "m", resume=True, **settings | changes)

    refused("had other pages;", retyped)
    refused("had another base model", base=lstm_file())
    refused("had other settings;", seed=1)
    monkeypatch.setattr(checkpoint, "VERSION", 0)
    refused("newer hagaha")
    (tmp_path / "m.checkpoint").write_bytes(b"torn")
    refused("damaged")
    assert finetune([retyped], tmp_path / "m", resumable=True, **settings).rounds == 2


def test_a_frozen_first_layer_alone_stays_as_it_was(transcribed, starter_file, tmp_path):
    page = replace(transcribed, lines=transcribed.lines[:2])
    finetune([page], tmp_path / "m", base=starter_file, schedule=BRIEF, frozen_first_layer=True)
    same = list(map(torch.equal, weights(tmp_path / "m"), weights(starter_file)))
    assert same == [True, True] + [False] * (len(same) - 2)


def test_marked_lines_and_notes_are_no_labels(transcribed, starter_file, tmp_path):
    spellings = ("{}⦃a note⦄", "⸢{}⸣", "{} [...]")
    lines = [
        replace(line, original=spelling.format(line.original))
        for line, spelling in zip(transcribed.lines, spellings, strict=False)
    ]
    report = finetune(
        [replace(transcribed, lines=tuple(lines))],
        tmp_path / "hand",
        base=starter_file,
        schedule=Schedule(rounds=1, steps=1, batch=1),
    )
    assert (report.lines_used, report.lines_left_out, report.new_characters) == (1, 2, ())
