from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageOps

from hagaha import Settings, correct, read_pages
from tests.service.stored_manuscript import LINES, layout


@pytest.fixture
def scans(examples, tmp_path):
    """The example page, and its mirror image: outlines with writing that no model knows."""
    folder = tmp_path / "in"
    folder.mkdir()
    with Image.open(examples / "page.png") as image:
        image.save(folder / "plain.png")
        ImageOps.mirror(image).save(folder / "alien.png")
    for name in ("plain", "alien"):
        outlines = layout([""] * len(LINES)).replace(b"page.png", f"{name}.png".encode())
        (folder / f"{name}.xml").write_bytes(outlines)
    return folder


def test_an_unreadable_page_is_named_with_a_remedy_and_is_not_corrected(
    hagaha, scans, example_index, tmp_path
):
    call = "correct", scans, "--index", example_index, "--lm", "ngram", "--format", "json"
    code, _, said = hagaha(*call, "-o", "out", "--report", "report.html")
    [notice] = [line for line in said.splitlines() if "cannot read this hand" in line]
    assert code == 0
    assert "alien.png" in notice and "hagaha adapt" in notice and "models get" in notice
    alien, plain = read_pages([tmp_path / "out"])[0]
    assert (alien.provenance["unreadable"], plain.provenance.get("unreadable")) == (
        "illegible",
        None,
    )
    assert not any(line.tokens for line in alien.lines)
    assert all(line.tokens for line in plain.lines)
    assert "alien</bdi></a>: the recogniser cannot read" in (tmp_path / "report.html").read_text()


def test_a_better_reading_clears_the_notice(scans, index):
    [page] = read_pages([scans / "plain.xml"])[0]
    marked = replace(page, provenance={"unreadable": "illegible"})
    [read] = correct([marked], index, Settings(model="starter", lm="ngram"))
    assert "unreadable" not in read.provenance


def test_a_blank_leaf_is_named(hagaha, tmp_path):
    grain = np.random.default_rng(0).normal(220, 3, (600, 400))
    Image.fromarray(grain.astype(np.uint8)).save(tmp_path / "blank.png")
    code, _, said = hagaha("recognize", "blank.png", "-o", "out")
    assert code == 0
    assert "blank.png: no lines of Hebrew writing were found" in said
