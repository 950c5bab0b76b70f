import numpy as np
import pytest
from PIL import Image

from hagaha.errors import InputError
from hagaha.htr.images import open_image
from hagaha.service.images import upright_size


@pytest.mark.parametrize("name", ["a.jpg", "a.png", "a.webp", "a.tif", "lzw.tif"])
def test_a_turned_scan_has_its_ink_and_its_size_in_the_upright_frame(tmp_path, name):
    stored = Image.new("L", (40, 20), 255)
    stored.paste(0, (0, 0, 10, 10))
    exif = Image.Exif()
    exif[0x0112] = 6
    stored.save(tmp_path / name, exif=exif, compression="tiff_lzw" if "lzw" in name else "raw")
    image = open_image(tmp_path / name).convert("L")
    assert image.size == upright_size(tmp_path / name) == (20, 40)
    assert image.getpixel((15, 5)) < 50 < 200 < image.getpixel((5, 5))


def test_sixteen_bit_grey_keeps_its_shades(tmp_path):
    Image.fromarray(np.uint16([[0, 13107, 65535]])).save(tmp_path / "a.tif")
    assert np.asarray(open_image(tmp_path / "a.tif"))[0] == pytest.approx([0, 51, 255], abs=1)


def test_transparency_becomes_white_paper(tmp_path):
    Image.new("RGBA", (2, 2), (0, 0, 0, 0)).save(tmp_path / "a.png")
    assert open_image(tmp_path / "a.png").getpixel((0, 0)) == (255, 255, 255)


def test_the_pixel_limit_is_stated_and_can_be_raised_past_pillows(tmp_path, monkeypatch):
    Image.new("L", (40, 20)).save(tmp_path / "big.png")
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 10)
    monkeypatch.setenv("HAGAHA_MAX_PIXELS", "799")
    with pytest.raises(InputError, match=r"big.png: 40 x 20 .* 799; set HAGAHA_MAX_PIXELS"):
        open_image(tmp_path / "big.png")
    assert open_image(tmp_path / "big.png", max_pixels=800).size == (40, 20)
    assert Image.MAX_IMAGE_PIXELS == 10


@pytest.mark.parametrize("kept", [None, 0, 5000])
def test_a_missing_or_truncated_image_is_named(examples, tmp_path, kept):
    if kept is not None:
        (tmp_path / "f3.png").write_bytes((examples / "page.png").read_bytes()[:kept])
    with pytest.raises(InputError, match=r"f3\.png: "):
        open_image(tmp_path / "f3.png")
