from pathlib import Path

import pytest
from PIL import Image

from hagaha.errors import InputError, ModelError
from hagaha.htr.segment import segment
from hagaha.page import Page


@pytest.mark.parametrize("model", [None, Path("blla")])
def test_a_bare_manuscript_page_runs_right_column_left_column_margins(shared, model):
    page = segment(Page("0073A", image=shared / "data/images/cambridge/0073A.jpg"), model=model)
    kinds = {region.key: region.kind for region in page.regions}
    right, left, rest = page.lines[:26], page.lines[26:52], page.lines[52:]
    assert all(line.baseline[0][0] > 1250 for line in right)
    assert all(line.baseline[-1][0] < 1250 for line in left)
    assert {kinds[line.region] for line in right + left} == {"main"}
    assert {kinds[line.region] for line in rest} == {"header", "margin"}


def test_a_recogniser_is_not_a_segmenter(transcribed, starter_file):
    with pytest.raises(ModelError, match="segmentation model is needed"):
        segment(transcribed, model=starter_file)


def test_a_speck_is_not_a_page(tmp_path):
    Image.new("L", (1, 1)).save(tmp_path / "speck.png")
    with pytest.raises(InputError, match=r"speck.png: 1 x 1"):
        segment(Page("speck", image=tmp_path / "speck.png"))
