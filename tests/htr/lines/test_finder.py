import logging

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageOps

from hagaha import Settings, recognize
from hagaha.evaluation import compare
from hagaha.htr.segment import segment
from hagaha.page import Page

PLAIN = {"rotation": 0, "mirrored": False, "negative": False}


@pytest.fixture(scope="module")
def image(transcribed):
    return Image.open(transcribed.image).convert("L")


@pytest.fixture
def bare(tmp_path):
    def saved(image):
        image.save(tmp_path / "scan.png", compress_level=1)
        return Page("scan", image=tmp_path / "scan.png")

    return saved


def ends(lines):
    return np.array([(line.baseline[0], line.baseline[-1]) for line in lines])


def error(page, transcribed):
    return compare(*([" ".join(n.original for n in p.lines)] for p in (page, transcribed))).cer


@pytest.mark.parametrize("scale", [0.25, 1, 3])
def test_baselines_lie_under_the_letters_at_any_scale(image, transcribed, bare, scale):
    page = segment(bare(ImageOps.scale(image, scale)))
    assert page.provenance["scan"] == PLAIN
    heights = ends(page.lines)[..., 1] / scale
    assert heights == pytest.approx(ends(transcribed.lines)[..., 1], abs=8)


def test_an_opening_is_read_from_its_right_leaf(image, transcribed, bare):
    opening = Image.new("L", (2 * image.width + 150, image.height + 100))
    opening.paste(image, (50, 70))
    opening.paste(image.rotate(2, fillcolor=0), (image.width + 100, 40))
    starts, count = ends(segment(bare(opening)).lines)[:, 0], len(transcribed.lines)
    assert (starts[:, 0] > image.width).tolist() == [True] * count + [False] * count
    assert (np.diff(starts[:, 1].reshape(2, -1)) > 0).all()


def test_a_single_line_that_fills_its_image_is_found(image, transcribed, bare):
    (left, top), _, (right, bottom), _ = transcribed.lines[1].polygon
    assert len(segment(bare(image.crop((left + 20, top + 8, right - 20, bottom - 8)))).lines) == 1


@pytest.mark.parametrize(
    ("rotation", "mirrored", "negative"),
    [(90, False, False), (180, False, True), (270, True, False), (0, True, False)],
)
def test_a_scan_is_read_however_it_lies(
    image, transcribed, bare, starter, rotation, mirrored, negative
):
    image = ImageOps.mirror(image) if mirrored else image
    image = ImageOps.invert(image) if negative else image
    page = segment(bare(image.rotate(-rotation, expand=True)))
    assert tuple(page.provenance["scan"].values()) == (rotation, mirrored, negative)
    assert error(starter.read(page, beams=0), transcribed) < 20


@pytest.mark.parametrize("degrees", [-14, 38])
def test_a_tilted_and_unevenly_lit_scan_is_read(image, transcribed, bare, starter, degrees):
    lit = np.asarray(image) * np.linspace(0.3, 1, image.width)
    tilted = Image.fromarray(lit.astype(np.uint8)).rotate(degrees, Image.Resampling.BICUBIC, True)
    page = segment(bare(tilted))
    assert len(page.lines) == len(transcribed.lines)
    assert error(starter.read(page, beams=0), transcribed) < 25


def test_the_user_is_told_once_also_from_the_cache(image, bare, caplog):
    page = bare(ImageOps.invert(image).rotate(195, expand=True))
    for _ in range(2):
        caplog.clear()
        with caplog.at_level(logging.WARNING, "hagaha"):
            [read] = recognize([page], Settings(model="starter"))
        assert read.provenance["scan"] == PLAIN | {"rotation": 180, "negative": True}
        assert caplog.text.count("upside down and tilted by 15 degrees and a negative") == 1


def test_blank_leaves_and_target_cards_have_no_lines(bare):
    grain = np.random.default_rng(0).normal(200, 6, (300, 400)).astype(np.uint8)
    leaf = ImageOps.expand(Image.fromarray(grain), 30)
    card = leaf.copy()
    ImageDraw.Draw(card).text((70, 100), "START\nREEL 12", font_size=70)
    for scan in (leaf, card, Image.new("L", (16, 16), 255), Image.new("L", (4000, 16))):
        page = segment(bare(scan))
        assert (page.lines, page.provenance["scan"]) == ((), PLAIN)
