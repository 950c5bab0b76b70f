import sys
from dataclasses import replace

import pytest
import torch

from hagaha import HagahaError, Page, adapt, build_index, read_pages
from hagaha.cli import main
from hagaha.evaluation import compare
from hagaha.htr.bank import STARTER
from hagaha.htr.ctc import greedy
from hagaha.htr.network import Network
from hagaha.training.adapt import Effort, page_images_of, self_train, spread
from hagaha.training.pseudo_labels import Label
from tests.builders import texts
from tests.htr.conftest import one_thread  # noqa: F401
from tests.service.stored_manuscript import LINES, blurred_image, layout


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The example page, blurred, with outlines whose text is wrong."""
    folder = tmp_path_factory.mktemp("hand")
    (folder / "page.png").write_bytes(blurred_image())
    (folder / "page.xml").write_bytes(layout(["טקסט אחר לגמרי"] * len(LINES)))
    return folder


@pytest.fixture(scope="module")
def pages(folder):
    return read_pages([folder])[0]


def error_rate(model, pages):
    network = Network.load(model)
    [cropped] = page_images_of(pages, network)
    return compare(list(map(greedy, network.emissions(list(cropped.images.values())))), LINES).cer


def same_weights(one, other):
    weights = (network.model.state_dict().values() for network in (one, other))
    return all(map(torch.equal, *weights))


def test_the_command_learns_the_hand_and_exports_the_scribes_own_lines(
    folder, pages, example_index, tmp_path, monkeypatch, capsys
):
    model, truth = tmp_path / "hand", tmp_path / "truth"
    call = ["adapt", folder, "--index", example_index, "-o", model, "--model", "starter"]
    call += ["--rounds", 1, "--steps", 60, "--ground-truth", truth, "--format", "alto"]
    monkeypatch.setattr(sys, "argv", ["hagaha", *map(str, call)])
    with pytest.raises(SystemExit) as ended:
        main()
    assert ended.value.code == 0
    assert "Round 1: pseudo-labelled" in capsys.readouterr().err
    assert error_rate(model, pages) < 0.7 * error_rate(STARTER, pages)
    [page], errors = read_pages([truth])
    assert (page.source.format, page.image.parent, errors) == ("alto", truth, [])
    labelled, written = zip(
        *((text, true) for text, true in zip(texts(page), LINES, strict=True) if text), strict=True
    )
    assert compare(labelled, written).cer < 1.5
    of_the_edition = {"קבל", "שלשה", "ירושלים"} - set(" ".join(LINES).split())
    assert of_the_edition
    assert of_the_edition.isdisjoint(" ".join(labelled).split())


def test_the_text_of_the_input_has_no_effect(pages, index, tmp_path):
    lines = zip(pages[0].lines, LINES, strict=True)
    right = replace(pages[0], lines=tuple(replace(line, original=text) for line, text in lines))
    effort = Effort(rounds=1, steps=5)
    reports = [
        adapt([page], index, tmp_path / "m", model="starter", effort=effort)
        for page in (pages[0], right)
    ]
    assert reports[0] == reports[1]


def test_a_round_that_does_harm_is_undone_and_is_the_last(pages, index):
    def nonsense(read, _):
        return [Label(("אבגד הוזח " * 4,)) for page in read for _ in page.lines]

    network = Network.load(STARTER)
    page_images = list(page_images_of(pages, network))
    report = self_train(network, page_images, index, Effort(rounds=3, steps=15), labeller=nonsense)
    [only] = report.rounds
    assert only.attested < report.attested_before == report.attested_after
    assert not report.gained
    assert same_weights(network, Network.load(STARTER))


def test_a_text_that_is_not_in_the_corpus_is_reported(pages, examples, tmp_path):
    other = build_index([examples / "corpus" / "Genesis.json", examples / "corpus" / "Psalms.json"])
    with pytest.raises(HagahaError, match="page: the text is not in the corpus"):
        adapt(pages, other, tmp_path / "model", model="starter")
    assert not (tmp_path / "model").exists()


def test_a_page_without_an_image_is_named(index, tmp_path):
    errors = []
    with pytest.raises(HagahaError, match="at least 8 lines"):
        adapt([Page("1r")], index, tmp_path / "model", model="starter", on_error=errors.append)
    assert str(errors[0]).startswith("1r: there is no image")


def test_a_long_manuscript_is_sampled_from_end_to_end():
    assert spread(range(100), 4) == [12, 37, 62, 87]
