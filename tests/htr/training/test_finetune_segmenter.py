import warnings
from dataclasses import replace

import numpy as np
import pytest
import torch
from kraken.configs import SegmentationInferenceConfig
from kraken.lib.vgsl import TorchVGSLModel
from kraken.tasks import SegmentationTaskModel
from PIL import Image

from hagaha.errors import InputError
from hagaha.formats import read_pages, write_page
from hagaha.htr.network import save_model
from hagaha.htr.segment import load_segmenter, segment
from hagaha.htr.segmenters import LINE_FINDER
from hagaha.htr.training.finetune_segmenter import finetune_segmenter, line_error
from hagaha.htr.training.loop import Schedule
from hagaha.page import Line, Page
from tests.scans import document

SIZE = (240, 320)
BRIEF = Schedule(rounds=2, steps=2, batch=1)


def ruled_page(folder, top):
    """Six rows of blots that stand on their baselines."""
    pixels, lines = np.full(SIZE[::-1], 235, np.uint8), []
    for y in range(top, top + 6 * 38, 38):
        pixels[y - 12 : y, 30:210] = np.where(np.arange(180) % 9 < 7, 30, 235)
        lines.append(Line(f"l{y}", "", baseline=((30, y), (210, y))))
    Image.fromarray(pixels).save(folder / f"p{top}.png")
    return Page(f"p{top}", tuple(lines), image=folder / f"p{top}.png", size=SIZE)


def heights(lines):
    return [np.mean(line.baseline, axis=0)[1] for line in lines]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("segmenter")


@pytest.fixture(scope="module")
def pages(folder):
    return [ruled_page(folder, top) for top in (50, 61, 72)]


@pytest.fixture(scope="module")
def untrained(folder):
    torch.manual_seed(0)
    model = TorchVGSLModel(
        vgsl=f"[1,{SIZE[1]},0,3 Cr7,7,8,2,2 Cr5,5,8 O2l5]",
        model_type=["segmentation"],
        class_mapping={
            "aux": {"_start_separator": 0, "_end_separator": 1},
            "baselines": {"default": 2, "gloss": 3},
            "regions": {"text": 4},
        },
    )
    with torch.no_grad():
        model.nn[-1].co.bias.fill_(-4)
    save_model(model, folder / "untrained")
    return folder / "untrained"


@pytest.fixture(scope="module")
def trained(folder, pages, untrained):
    schedule = Schedule(rounds=4, steps=50, batch=1, learning_rate=0.01)
    report = finetune_segmenter(pages, folder / "trained", base=untrained, schedule=schedule)
    return folder / "trained", report


def test_a_segmenter_learns_to_find_the_lines_of_another_page(folder, untrained, trained):
    model, report = trained
    assert (report.pages_used, report.pages_validated, len(report.errors)) == (2, 1, 5)
    assert min(report.errors) < 5 < 95 < report.errors[0]
    new = ruled_page(folder, 55)
    assert not segment(new, model=untrained).lines
    assert heights(segment(new, model=model).lines) == pytest.approx(heights(new.lines), abs=3)


def test_the_line_finder_learns_writing_that_it_did_not_know(folder, pages):
    schedule = Schedule(rounds=3, steps=50, batch=1, learning_rate=1e-3)
    report = finetune_segmenter(pages, folder / "finder", base=LINE_FINDER, schedule=schedule)
    assert min(report.errors[1:]) < min(5, report.errors[0])
    new = ruled_page(folder, 55)
    found = segment(new, model=folder / "finder").lines
    assert heights(found) == pytest.approx(heights(new.lines), abs=4)


@pytest.mark.parametrize("name", ["lines.safetensors", "lines.mlmodel"])
def test_plain_kraken_segments_with_what_is_written(pages, trained, tmp_path, name):
    settings = {"schedule": replace(BRIEF, learning_rate=1e-9), "validation_share": 0}
    finetune_segmenter(pages, tmp_path / name, base=trained[0], **settings)
    with warnings.catch_warnings(action="ignore"), Image.open(pages[0].image) as image:
        task = SegmentationTaskModel.load_model(tmp_path / name)
        found = task.predict(image, SegmentationInferenceConfig(accelerator="cpu"))
    assert sorted(heights(found.lines)) == pytest.approx(heights(pages[0].lines), abs=3)


def test_a_resumed_run_on_other_units_and_leftward_baselines_gives_the_same_segmenter(
    pages, untrained, tmp_path
):
    def redrawn(page):
        lines = tuple(
            replace(line, baseline=tuple((2 * x, 2 * y) for x, y in line.baseline[::-1]))
            for line in page.lines
        )
        return replace(page, lines=lines, size=(2 * SIZE[0], 2 * SIZE[1]))

    def interrupt(stage, done, total):
        if (stage, done) == ("training", 3):
            raise InterruptedError

    settings = {"base": untrained, "schedule": BRIEF, "resume": True}
    whole = finetune_segmenter(pages, tmp_path / "a", **settings)
    with pytest.raises(InterruptedError):
        finetune_segmenter(pages, tmp_path / "b", progress=interrupt, **settings)
    assert (tmp_path / "b.checkpoint").exists()
    assert finetune_segmenter(list(map(redrawn, pages)), tmp_path / "b", **settings) == whole
    first, second = (load_segmenter(tmp_path / name).parameters() for name in "ab")
    assert all(map(torch.equal, first, second))


def test_lines_that_are_missed_or_surplus_count_but_a_small_shift_does_not():
    rows = [np.array([[0.0, y], [100, y]]) for y in (0, 40, 80, 120)]
    assert line_error([row + np.array([0, 15]) for row in rows], rows) == 0
    assert line_error(rows[:2], rows) == line_error(rows, rows[:2]) == pytest.approx(100 / 3, 0.01)
    assert line_error([], rows) == 100


def test_training_that_loses_lines_keeps_the_base(pages, trained, tmp_path):
    ruinous = replace(BRIEF, rounds=1, learning_rate=10)
    report = finetune_segmenter(pages, tmp_path / "m", base=trained[0], schedule=ruinous)
    assert report.errors[1] > report.errors[0]
    base, written = (load_segmenter(path).parameters() for path in (trained[0], tmp_path / "m"))
    assert all(map(torch.equal, base, written))


def test_pages_without_baselines_are_refused(pages, untrained, tmp_path):
    page = replace(pages[0], lines=(Line("l", "אב", baseline=((5, 5), (5, 5))),))
    with pytest.raises(InputError, match="p50: no line has a baseline"):
        finetune_segmenter([page], tmp_path / "m", base=untrained)


def test_the_command_trains_a_segmenter_and_reads_documents_with_it(
    hagaha, folder, pages, trained, tmp_path
):
    written, model = [write_page(page, folder, "alto") for page in pages], tmp_path / "m"
    options = ("--rounds", 1, "--seed", 3, "--freeze-first-layer", "--validation-share", 0.5)
    code, said, _ = hagaha(
        "finetune", *written, "--segmenter", "--model", trained[0], "-o", model, *options
    )
    assert (code, [path.name for path in tmp_path.iterdir()]) == (0, ["m"])
    assert "trained on: 1, kept out: 2" in said
    scans = [Image.open(page.image).copy() for page in pages]
    files = {
        "a.pdf": document("PDF", scans[:1]),
        "b.tif": document("TIFF", scans[1:]),
        "c.jp2": document("JPEG2000", scans[:1]),
    }
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    inputs = [tmp_path / name for name in files]
    options = ("--segmenter", model, "--device", "cpu", "-o", tmp_path / "out")
    assert hagaha("recognize", *inputs, *options)[0] == 0
    read, _ = read_pages([tmp_path / "out"])
    assert [(page.name, len(page.lines), page.image and page.image.name) for page in read] == [
        ("a", 6, "a.page.jpg"),
        ("b-0001", 6, "b-0001.page.png"),
        ("b-0002", 6, "b-0002.page.png"),
        ("c", 6, None),
    ]


@pytest.mark.parametrize(
    ("option", "value", "why"),
    [("--segmenter", "nowhere", "nowhere: "), ("--device", "cuda:99", "not there")],
)
def test_a_wrong_segmenter_or_device_is_one_line_and_text_is_still_corrected(
    hagaha, pages, examples, example_index, tmp_path, option, value, why
):
    inputs = [*(page.image for page in pages), examples / "page.gt.txt"]
    code, _, said = hagaha(
        "correct", *inputs, "--index", example_index, option, value, "-o", tmp_path
    )
    [complaint] = [line for line in said.splitlines() if line.startswith("hagaha:")]
    assert (code, why in complaint) == (1, True)
    assert [path.name for path in tmp_path.iterdir()] == ["page.gt.txt"]
