"""Reading pages that we outlined on scans that are turned, mirrored or negative."""

from dataclasses import replace

import pytest
from PIL import Image, ImageOps

from hagaha.formats import alto_writer, pagexml_writer, read_pages
from hagaha.formats.scan import Scan, scan_of
from hagaha.htr.extract import line_images

SCANS = [
    Scan(),
    Scan(90),
    Scan(180),
    Scan(270, negative=True),
    Scan(0, mirrored=True),
    Scan(90, mirrored=True, negative=True),
]


def scanned(page, scan, folder):
    """Three lines of the page as they would lie on such a scan."""
    with Image.open(page.image) as image:
        width, height = image.size
        image = ImageOps.mirror(image.convert("L")) if scan.mirrored else image.convert("L")
    image = image.rotate(-scan.rotation, expand=True)
    (ImageOps.invert(image) if scan.negative else image).save(folder / "page.png")

    def moved(point):
        (x, y), across, down = point, width, height
        x = width - 1 - x if scan.mirrored else x
        for _ in range(scan.rotation // 90):
            x, y, across, down = down - 1 - y, x, down, across
        return x, y

    lines = tuple(
        replace(n, polygon=tuple(map(moved, n.polygon)), baseline=tuple(map(moved, n.baseline)))
        for n in page.lines[7:10]
    )
    provenance = {"scan": scan._asdict()}
    return replace(
        page, lines=lines, image=folder / "page.png", size=image.size, provenance=provenance
    )


@pytest.mark.parametrize("scan", SCANS, ids=str)
@pytest.mark.parametrize("writer", [pagexml_writer, alto_writer], ids=["page", "alto"])
def test_a_scan_gives_upright_lines_also_from_our_xml(starter, transcribed, tmp_path, scan, writer):
    upright = line_images(transcribed, starter.network.model)[7:10]
    page = scanned(transcribed, scan, tmp_path)
    (tmp_path / "page.xml").write_bytes(writer.render(page))
    [back], _ = read_pages([tmp_path / "page.xml"])
    assert scan_of(back.provenance) == scan
    for cut, expected in zip(line_images(back, starter.network.model), upright, strict=True):
        assert (cut.pixels - expected.pixels).abs().max() < 0.01


def test_cuts_follow_the_letters_or_are_left_out(starter, transcribed, tmp_path):
    def line(scan):
        return starter.read(scanned(transcribed, scan, tmp_path), beams=3).lines[1]

    upright, sideways = line(Scan()), line(Scan(90))
    assert (sideways.original, sideways.cuts) == (upright.original, ())
    with Image.open(transcribed.image) as image:
        opposite = [image.width - 1 - x for x in upright.cuts]
    for scan in Scan(180), Scan(mirrored=True):
        assert line(scan).cuts == pytest.approx(opposite, abs=1)


@pytest.mark.parametrize("noted", [None, "left", {}, {"rotation": 45}, {"rotation": []}])
def test_other_notes_under_the_key_are_no_scan(noted):
    assert scan_of({"scan": noted}) is None
