import logging
from dataclasses import replace
from random import Random

import numpy as np
import pytest
import torch
from PIL import Image

from hagaha import Page, Settings, recognize
from hagaha.errors import ModelError
from hagaha.htr import bank
from hagaha.htr.choice import SHORTLIST, signatures_of, table
from hagaha.htr.legibility import legibility
from hagaha.htr.network import Network
from hagaha.htr.reader import Reader
from hagaha.pipeline.loader import Models


@pytest.fixture(scope="module")
def cocksure(starter_file, tmp_path_factory):
    """The starter with five pairs of letters exchanged, and ten times as sure of itself."""
    network = Network.load(starter_file)
    order = list(range(len(network.alphabet)))
    for pair in ("דר", "בכ", "הח", "םס", "וז"):
        a, b = map(network.alphabet.index, pair)
        order[a], order[b] = b, a
    with torch.no_grad():
        for values in list(network.model.parameters())[-2:]:
            values.copy_(10 * values[order])
    path = tmp_path_factory.mktemp("models") / "cocksure.safetensors"
    network.save(path)
    return path


def signatures(page):
    return signatures_of([page], Reader(Settings()))


@pytest.mark.parametrize("indexed", [False, True])
def test_a_confidently_wrong_model_is_not_chosen(transcribed, cocksure, index, indexed):
    bank.add_recogniser(cocksure, "cocksure", signatures=signatures(transcribed))
    best, worst = Models(Settings(), index if indexed else None, [transcribed]).ranking()
    assert (best.name, worst.name) == ("starter", "cocksure")
    assert worst.hand_distance < best.hand_distance


@pytest.mark.parametrize("indexed", [False, True])
def test_silence_noise_and_a_stock_phrase_are_less_legible_than_a_flawed_reading(
    transcribed, index, indexed
):
    truth, random = [line.original for line in transcribed.lines], Random(0)
    pieces = index.pieces if indexed else None
    flawed = ["".join(c if random.random() > 0.1 else "ט" for c in text) for text in truth]
    assert legibility(truth, pieces) > legibility(flawed, pieces)
    for worse in (
        [""] * len(truth),
        [truth[0]] * len(truth),
        ["".join(random.sample(text, len(text))) for text in truth],
    ):
        assert legibility(flawed, pieces) > legibility(worse, pieces)


def test_auto_says_and_records_what_it_chose(transcribed, cocksure, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("hagaha"), "propagate", True)
    bank.add_recogniser(cocksure, "cocksure")
    with caplog.at_level(logging.INFO, "hagaha"):
        (page,) = recognize([transcribed])
    assert page.lines == recognize([transcribed], Settings(model="starter"))[0].lines
    assert list(page.provenance["model_choice"]["legibility"]) == ["starter", "cocksure"]
    assert "Chose starter. To overrule it: --model NAME" in caplog.text
    assert Models(Settings(), None, [transcribed]).base == bank.STARTER


def test_distant_hands_are_not_tried_but_a_model_with_no_sample_is(transcribed, starter_file):
    page = replace(transcribed, lines=transcribed.lines[:3])
    (own,) = signatures(page)
    for number in range(SHORTLIST):
        bank.add_recogniser(starter_file, f"near{number}", signatures=[own])
    bank.add_recogniser(starter_file, "far")
    bank.set_signatures("far", [own[::-1]])
    bank.add_recogniser(starter_file, "unsampled")
    ranks = Models(Settings(), None, [page]).ranking()
    assert [s.name for s in ranks if s.legibility is None] == ["starter", "far"]
    assert "not tried" in table(ranks).splitlines()[-1]


def test_a_signature_follows_the_hand_and_not_the_text_or_the_size(transcribed, tmp_path):
    image = Image.open(transcribed.image).convert("L")
    image.resize((2 * image.width, 2 * image.height)).save(tmp_path / "large.png")
    image.resize((image.width // 2, image.height)).save(tmp_path / "narrow.png")
    first, second = transcribed.lines[:6], transcribed.lines[6:]
    halved = tuple(
        replace(line, baseline=(), polygon=tuple((x // 2, y) for x, y in line.polygon))
        for line in first
    )
    own, same_hand, other_hand = (
        np.array(signatures(page))
        for page in (
            replace(transcribed, lines=first),
            Page("large", second, image=tmp_path / "large.png", size=image.size),
            Page("narrow", halved, image=tmp_path / "narrow.png"),
        )
    )
    assert 2 * np.linalg.norm(own - same_hand) < np.linalg.norm(own - other_hand)


def test_a_broken_model_and_a_torn_page_do_not_stop_the_choice(transcribed, cocksure, tmp_path):
    bank.add_recogniser(cocksure, "broken").path.write_bytes(b"no model")
    bank.add_recogniser(cocksure, "cocksure")
    (tmp_path / "torn.png").write_bytes(b"\x89PNG")
    errors = []
    (page,) = recognize(
        [replace(transcribed, image=tmp_path / "torn.png"), transcribed], on_error=errors.append
    )
    assert page.provenance["recogniser"] == "starter"
    assert ["torn.png" in str(error) for error in errors] == [True]


def test_a_list_of_models_keeps_the_comma_in_a_files_name(tmp_path):
    (tmp_path / "a,b").touch()
    assert bank.members(f"x, y,{tmp_path}/a,b,z") == ["x", "y", f"{tmp_path}/a,b", "z"]
    with pytest.raises(ModelError, match="empty"):
        bank.members("x,")


def test_training_refuses_an_ensemble(cocksure):
    with pytest.raises(ModelError, match="one model"):
        _ = Models(Settings(model=f"starter,{cocksure}"), None, []).base


def test_the_starter_takes_no_samples():
    with pytest.raises(ModelError, match="added or downloaded"):
        bank.set_signatures("starter", [(1.0,)])
