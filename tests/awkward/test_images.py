"""Scans that are too large, or stored turned."""

import io
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import ExifTags, Image

from hagaha import read_pages
from hagaha.errors import InputError
from hagaha.formats import write_page
from hagaha.htr.images import open_image
from hagaha.service import images
from hagaha.service.config import Config

STORED = {
    1: lambda a: a,
    2: np.fliplr,
    3: lambda a: np.rot90(a, 2),
    4: np.flipud,
    5: np.transpose,
    6: np.rot90,
    7: lambda a: np.rot90(a, 2).T,
    8: lambda a: np.rot90(a, -1),
}
"""How a camera stores an upright picture under each EXIF orientation."""
UPRIGHT = np.full((32, 64), 255, np.uint8)
UPRIGHT[:16, :16] = 0


def save_turned(pixels, orientation, path, **options):
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = orientation
    Image.fromarray(STORED.get(orientation, STORED[1])(pixels)).save(path, exif=exif, **options)


def is_upright(image):
    return np.array_equal(np.asarray(image.convert("L")) > 127, UPRIGHT > 127)


@pytest.mark.parametrize("name", ["a.jpg", "a.png", "a.webp", "a.tif", "lzw.tif"])
@pytest.mark.parametrize("orientation", [*STORED, 0, 9])
def test_recognition_display_and_crops_share_the_upright_frame(tmp_path, name, orientation):
    save_turned(
        UPRIGHT,
        orientation if orientation in STORED or name != "lzw.tif" else 1,
        tmp_path / name,
        compression="tiff_lzw" if "lzw" in name else "raw",
    )
    assert is_upright(open_image(tmp_path / name))
    assert images.frame(None, tmp_path / name) == (64, 32)
    config, row = (
        Config(data=tmp_path),
        SimpleNamespace(image=name, width=64, height=32, header={"provenance": {}}),
    )
    with Image.open(images.page_file(config, row)) as shown:
        assert is_upright(shown)
        assert not shown.getexif()
    with Image.open(io.BytesIO(images.crop(config, row, (2, 2, 14, 14)))) as cut:
        assert np.asarray(cut).max() < 128


@pytest.mark.parametrize("orientation", STORED)
def test_each_page_of_a_tiff_is_turned_once(tmp_path, orientation):
    second = Image.fromarray(STORED[orientation](UPRIGHT))
    save_turned(UPRIGHT, orientation, tmp_path / "b.tif", save_all=True, append_images=[second])
    pages, _ = read_pages([tmp_path / "b.tif"], scratch=tmp_path / "pages")
    assert [is_upright(open_image(page.image)) for page in pages] == [True, True]


def test_damaged_exif_data_costs_no_image(tmp_path):
    Image.fromarray(UPRIGHT).save(tmp_path / "a.png", exif=b"Exif\0\0not a TIFF header")
    assert is_upright(open_image(tmp_path / "a.png"))


@pytest.mark.parametrize("setting", ["2048", "2,048", " 2_048 "])
def test_the_pixel_limit_can_be_raised_past_pillows(tmp_path, monkeypatch, setting):
    save_turned(UPRIGHT, 6, tmp_path / "big.png")
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 10)
    monkeypatch.setenv("HAGAHA_MAX_PIXELS", "2047")
    with pytest.raises(InputError, match=r"big.png: 32 x 64 .* 2,047; set HAGAHA_MAX_PIXELS"):
        open_image(tmp_path / "big.png")
    monkeypatch.setenv("HAGAHA_MAX_PIXELS", setting)
    assert (
        open_image(tmp_path / "big.png").size
        == images.upright_size(tmp_path / "big.png")
        == (64, 32)
    )
    assert Image.MAX_IMAGE_PIXELS == 10


@pytest.mark.parametrize("setting", ["0", "-1", "many", "9" * 5000], ids=len)
def test_a_pixel_limit_that_is_no_number_is_named(examples, monkeypatch, setting):
    monkeypatch.setenv("HAGAHA_MAX_PIXELS", setting)
    with pytest.raises(InputError, match=r"^HAGAHA_MAX_PIXELS: "):
        open_image(examples / "page.png")


def test_a_scan_over_the_limit_costs_no_other_and_a_turned_one_reads_the_same(
    hagaha, monkeypatch, outlined
):
    Path("in").mkdir()
    with Image.open(outlined.image) as scan:
        pixels = np.asarray(scan.convert("L"))[:400]
    scans = {"big": (np.tile(pixels, (2, 1)), 1), "plain": (pixels, 1), "turned": (pixels, 7)}
    for name, (scan, orientation) in scans.items():
        save_turned(scan, orientation, f"in/{name}.png")
        write_page(replace(outlined, name=name, image=Path(f"{name}.png")), Path("in"), "page")
    monkeypatch.setenv("HAGAHA_MAX_PIXELS", str(pixels.size))
    code, _, complaints = hagaha(
        "recognize", "in", "-o", "out", "--format", "txt", "--model", "starter"
    )
    assert (code, complaints.count("hagaha: "), "big.png: " in complaints) == (1, 1, True)
    assert Path("out/turned.txt").read_bytes() == Path("out/plain.txt").read_bytes()
    assert "תורה" in Path("out/turned.txt").read_text("utf-8")
