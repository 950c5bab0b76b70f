"""Models made by kraken read here as they do in kraken, and get lines like those they learned on."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
import torch
from kraken.configs import RecognitionInferenceConfig
from kraken.containers import BaselineLine, BBoxLine, Segmentation
from kraken.lib.segmentation import calculate_polygonal_environment
from kraken.tasks import RecognitionTaskModel
from PIL import Image, ImageOps

from hagaha.formats.scan import Scan
from hagaha.htr.extract import PADDING, line_images
from hagaha.htr.network import Network
from hagaha.htr.recogniser import Recogniser
from hagaha.htr.seams import TRAINED_ON, trained_on
from hagaha.htr.training.finetune import finetune
from hagaha.htr.training.loop import Schedule

USUAL = "1,120,0,1 Cr3,13,4 Mp2,2 Cr3,9,4 Mp2,2 Gn2 Mp2,2 S1(1x0)1,3 Lbx8"
OURS = {"scan": Scan()._asdict()}


@pytest.fixture(scope="module")
def seamed(transcribed, tmp_path_factory):
    """A straight, a slanted and a bent line in kraken's polygons, on a page in colour."""
    path = tmp_path_factory.mktemp("seamed") / "page.png"
    with Image.open(transcribed.image) as image:
        grey = image.convert("L")
    ImageOps.colorize(grey, "#301000", "#f0e0c0").save(path)
    baselines = [list(line.baseline) for line in transcribed.lines[6:11]]
    (left, y), (right, _) = baselines[2]
    baselines[2] = [(left, y + 4), (right, y - 4)]
    baselines[3].insert(1, (500, baselines[3][0][1] + 5))
    polygons = calculate_polygonal_environment(grey, baselines, scale=(grey.height, 0))
    lines = [
        replace(line, baseline=tuple(baseline), polygon=tuple(map(tuple, polygon)))
        for line, baseline, polygon in zip(
            transcribed.lines[6:11], baselines, polygons, strict=True
        )
    ]
    return replace(transcribed, lines=tuple(lines[1:4]), image=path)


def read_by_kraken(model, page):
    """Each line's text, and its probabilities as frames by classes."""
    if page.lines[0].baseline:
        lines = [
            BaselineLine(id=n.key, baseline=n.baseline, boundary=n.polygon) for n in page.lines
        ]
    else:
        lines = [BBoxLine(id=n.key, bbox=(*n.polygon[0], *n.polygon[2])) for n in page.lines]
    segmentation = Segmentation(lines[0].type, "page.png", "horizontal-rl", False, lines)
    matrices, config = [], RecognitionInferenceConfig(num_line_workers=0, accelerator="cpu")
    greedy = config.decoder

    def keeping(outputs, lengths):
        matrices.append(outputs[0].T.numpy())
        return greedy(outputs, lengths)

    config.decoder = keeping
    with warnings.catch_warnings(action="ignore"), Image.open(page.image) as image:
        records = RecognitionTaskModel.load_model(model).predict(image, segmentation, config)
        return [record.prediction for record in records], matrices


def assert_read_alike(model, page):
    texts, matrices = read_by_kraken(model, page)
    read = Recogniser.load(model).read(page, beams=0)
    assert [line.original for line in read.lines] == [" ".join(t.split()) for t in texts]
    for line, matrix in zip(read.lines, matrices, strict=True):
        np.testing.assert_allclose(np.exp(line.emissions.logprobs), matrix, atol=1e-4)


@pytest.mark.parametrize(
    "kind",
    [
        {"seg_type": None},
        {"seg_type": "bbox", "legacy_polygons": False},
        {"one_channel_mode": "1"},
        {"shape": "1,32,0,3 Cr3,3,4 Mp2,2 S1(1x0)1,3"},
        {"seg_type": None, "shape": "1,1,0,48"},
    ],
    ids=["no label", "labelled boxes", "labelled bitonal", "colour", "rows as channels"],
)
def test_seam_polygons_are_read_as_in_kraken_whatever_the_labels(lstm_file, seamed, kind):
    assert_read_alike(lstm_file(**{"shape": USUAL} | kind), seamed)


@pytest.mark.parametrize("label", ["bbox", "baselines"])
def test_boxes_are_read_as_in_kraken_whatever_the_label(lstm_file, transcribed, label):
    lines = tuple(replace(line, baseline=()) for line in transcribed.lines[:2])
    assert_read_alike(lstm_file(label), replace(transcribed, lines=lines))


def test_a_scan_too_large_to_copy_gives_nearly_the_same_lines(lstm_file, seamed, monkeypatch):
    model = Network.load(lstm_file()).model
    whole = line_images(seamed, model)
    monkeypatch.setattr("hagaha.htr.extract.LARGEST_COPIED", 0)
    for one, other in zip(line_images(seamed, model), whole, strict=True):
        assert (one.pixels - other.pixels).abs().mean() < 0.03


def test_our_warp_gives_nearly_krakens_pixels(starter, lstm_file, seamed):
    height = starter.network.model.input[2]
    file = lstm_file(shape=f"1,{height},0,1 S1(1x0)1,3", legacy_polygons=False)
    ours, krakens = (line_images(seamed, n.model) for n in (starter.network, Network.load(file)))
    for one, other in zip(ours, krakens, strict=True):
        assert one.pixels.shape[2] == pytest.approx(other.pixels.shape[2], rel=0.04)
        inner = (i.pixels[None, :, :, PADDING:-PADDING] for i in (one, other))
        first, second = (torch.nn.functional.adaptive_avg_pool2d(p, (24, 300)) for p in inner)
        assert (first - second).abs().mean() < 0.04


def masked_share(image):
    """Of the top and bottom rows, which a seam's mask nearly fills."""
    return float((image.pixels[0, [0, -1], PADDING:-PADDING] > 0.9).float().mean())


@pytest.mark.parametrize(
    ("mark", "outline"), [({}, "seams"), ({TRAINED_ON: "bands"}, "bands")], ids=["theirs", "ours"]
)
def test_our_outlines_are_masked_along_seams_for_others_models(
    lstm_file, transcribed, mark, outline
):
    page = replace(transcribed, lines=transcribed.lines[7:10], provenance=OURS)
    for image in line_images(page, Network.load(lstm_file(**mark)).model):
        assert image.outline == outline
        assert (masked_share(image) > 0.3) == (outline == "seams")


def test_the_starter_and_unmarked_fine_tunes_of_the_first_one_learned_on_bands(starter):
    assert trained_on(starter.network.model.user_metadata) == "bands"
    spec = (
        "[1,48,0,1 Cr{C_0}5,5,16,2,2 Cr{C_1}3,3,32 Mp{Mp_2}2,1,2,1 Cr{C_3}3,3,64 Mp{Mp_4}2,2 "
        "Cr{C_5}3,3,96 Mp{Mp_6}2,1,2,1 S{S_7}1(1x0)1,3 Cr{C_8}1,3,192 Cr{C_9}1,3,192,1,1,1,2 "
        "Cr{C_10}1,3,192,1,1,1,3 O{O_11}1c140]"
    )
    assert trained_on({"vgsl": spec}) == "bands"


@pytest.mark.parametrize("given", ["seams", "bands", "boxes", "ours"])
def test_a_fine_tune_records_what_it_learned_on(lstm_file, transcribed, seamed, tmp_path, given):
    bands = replace(transcribed, lines=transcribed.lines[:2])
    page = {
        "seams": seamed,
        "bands": bands,
        "boxes": replace(bands, lines=tuple(replace(n, baseline=()) for n in bands.lines)),
        "ours": replace(bands, provenance=OURS),
    }[given]
    output = tmp_path / "hand.mlmodel"
    finetune([page], output, base=lstm_file(), schedule=Schedule(rounds=1, steps=1, batch=1))
    [image, _] = line_images(replace(bands, provenance=OURS), Network.load(output).model)
    assert image.outline == ("seams" if given == "ours" else given)
