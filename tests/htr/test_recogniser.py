import warnings
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest
from kraken.configs import RecognitionInferenceConfig
from kraken.containers import BaselineLine, Segmentation
from kraken.tasks import RecognitionTaskModel
from PIL import Image
from rapidfuzz.distance import Levenshtein

from hagaha.errors import InputError, ModelError
from hagaha.formats import read_pages
from hagaha.htr.recogniser import Recogniser
from hagaha.page import Line, Page
from hagaha.text.folding import fold


def error_rate(read, true):
    pairs = [
        (fold(a.original), fold(b.original)) for a, b in zip(read.lines, true.lines, strict=True)
    ]
    return sum(Levenshtein.distance(*pair) for pair in pairs) / sum(len(b) for _, b in pairs)


def with_lines(page, change):
    return replace(page, lines=tuple(map(change, page.lines)))


def test_the_starter_reads_a_font_that_it_never_saw(starter, transcribed):
    read = starter.read(with_lines(transcribed, lambda line: replace(line, original="ישן")))
    assert error_rate(read, transcribed) < 0.06
    assert [line.key for line in read.lines] == [line.key for line in transcribed.lines]
    assert all(30 < len(line.hypotheses) <= 50 for line in read.lines)


def test_the_starter_reads_a_real_manuscript(starter, shared):
    [page], _ = read_pages([shared / "data/images/cambridge/0075A.xml"])
    assert error_rate(starter.read(page, beams=0), page) < 0.3


def test_cuts_run_leftwards_from_the_lines_first_letter_to_its_last(starter, transcribed):
    line = starter.read(transcribed, beams=0).lines[8]
    assert len(line.cuts) == len(line.original)
    assert list(line.cuts) == sorted(line.cuts, reverse=True)
    assert (line.cuts[0], line.cuts[-1]) == pytest.approx((960, 135), abs=20)


def test_plain_kraken_reads_the_same_with_the_starter(starter, starter_file, transcribed):
    lines = [
        BaselineLine(id=line.key, baseline=line.baseline, boundary=line.polygon)
        for line in transcribed.lines
    ]
    segmentation = Segmentation("baselines", "page.png", "horizontal-rl", False, lines)
    config = RecognitionInferenceConfig(num_line_workers=0, accelerator="cpu")
    with warnings.catch_warnings(action="ignore"), Image.open(transcribed.image) as image:
        model = RecognitionTaskModel.load_model(starter_file)
        records = model.predict(image.convert("L"), segmentation, config)
        krakens = tuple(Line("", record.prediction) for record in records)
    assert error_rate(starter.read(transcribed), Page("", krakens)) < 0.01


@pytest.mark.parametrize(
    "change",
    [
        lambda line: replace(line, baseline=()),
        lambda line: replace(line, polygon=()),
        lambda line: replace(line, baseline=line.baseline[::-1]),
        lambda line: replace(line, baseline=(line.baseline[0],) * 2 + (line.baseline[1],) * 2),
        lambda line: replace(
            line, polygon=[(-40 if x < 500 else 5000, y) for x, y in line.polygon]
        ),
    ],
    ids=["no baseline", "no polygon", "leftward baseline", "repeated points", "beyond the image"],
)
def test_imperfect_geometry_is_still_read(starter, transcribed, change):
    assert error_rate(starter.read(with_lines(transcribed, change), beams=0), transcribed) < 0.12


@pytest.mark.parametrize(
    "polygon", [(), ((5, 5), (90, 5), (200, 5)), ((-90, -90), (-9, -90), (-9, -9))]
)
def test_a_line_without_usable_geometry_stays_with_no_text(starter, transcribed, polygon):
    lines = (Line("lost", "ישן", polygon=polygon), transcribed.lines[0])
    lost, found = starter.read(replace(transcribed, lines=lines)).lines
    assert (lost.key, lost.original, lost.emissions) == ("lost", "", None)
    assert "תורה" in found.original


@pytest.mark.parametrize(
    "kind",
    [
        {"seg_type": "baselines"},
        {"seg_type": "baselines", "legacy_polygons": False, "one_channel_mode": "1"},
        {"seg_type": "baselines", "shape": "1,32,0,3 Cr3,3,4 Mp2,2 S1(1x0)1,3"},
        {"seg_type": "bbox"},
        {"seg_type": None, "shape": "1,1,0,48"},
    ],
    ids=["baselines", "black and white", "colour", "boxes", "rows as channels"],
)
def test_lstm_models_give_a_distribution_for_each_frame(lstm_file, transcribed, kind):
    recogniser = Recogniser.load(lstm_file(**kind))
    [line] = recogniser.read(replace(transcribed, lines=transcribed.lines[:1])).lines
    assert recogniser.name == "lstm"
    assert line.emissions.alphabet == ("", "א", "ב", " ")
    assert len(line.emissions.logprobs) > 100
    assert np.exp(line.emissions.logprobs).sum(axis=1) == pytest.approx(1, abs=1e-4)


def test_a_page_without_an_image_is_named(starter):
    with pytest.raises(InputError, match="f12r: the page has no image"):
        starter.read(Page("f12r"))


def test_a_segmenter_is_not_a_recogniser():
    with pytest.raises(ModelError, match=r"recognition model is needed.* holds segmentation"):
        Recogniser.load(Path(str(files("kraken") / "blla.mlmodel")))


@pytest.mark.parametrize("kept", [None, 0, 7, 100_000])
def test_a_missing_or_truncated_model_gives_one_line(starter_file, tmp_path, kept):
    path = tmp_path / "broken.safetensors"
    if kept is not None:
        path.write_bytes(starter_file.read_bytes()[:kept])
    with pytest.raises(ModelError, match=r"^\S*broken.safetensors: [^\n]*$"):
        Recogniser.load(path)


def test_coordinates_in_other_units_are_scaled_and_a_wrong_size_is_not_believed(
    starter, transcribed
):
    def doubled(line):
        polygon, baseline = (
            tuple((2 * x, 2 * y) for x, y in points) for points in (line.polygon, line.baseline)
        )
        return replace(line, polygon=polygon, baseline=baseline)

    with Image.open(transcribed.image) as image:
        size = (2 * image.width, 2 * image.height)
    pages = (
        transcribed,
        replace(with_lines(transcribed, doubled), size=size),
        replace(transcribed, size=(980, 373)),
    )
    plain, scaled, mistaken = (starter.read(page, beams=0).lines[8] for page in pages)
    assert plain.original == scaled.original == mistaken.original
    assert scaled.cuts == pytest.approx([2 * cut for cut in plain.cuts], abs=1)
