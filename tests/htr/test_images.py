import numpy as np
import pytest
from PIL import Image

from hagaha.errors import InputError
from hagaha.htr.images import open_image


def test_sixteen_bit_grey_keeps_its_shades(tmp_path):
    Image.fromarray(np.uint16([[0, 13107, 65535]])).save(tmp_path / "a.tif")
    assert np.asarray(open_image(tmp_path / "a.tif"))[0] == pytest.approx([0, 51, 255], abs=1)


def test_transparency_becomes_white_paper(tmp_path):
    Image.new("RGBA", (2, 2), (0, 0, 0, 0)).save(tmp_path / "a.png")
    assert open_image(tmp_path / "a.png").getpixel((0, 0)) == (255, 255, 255)


@pytest.mark.parametrize("kept", [None, 0, 5000])
def test_a_missing_or_truncated_image_is_named(examples, tmp_path, kept):
    if kept is not None:
        (tmp_path / "f3.png").write_bytes((examples / "page.png").read_bytes()[:kept])
    with pytest.raises(InputError, match=r"f3\.png: "):
        open_image(tmp_path / "f3.png")
