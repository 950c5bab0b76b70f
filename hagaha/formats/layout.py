"""Preparing a page for a new XML file: every line in a region, and each with an id and a polygon."""

import re
from dataclasses import dataclass, replace
from itertools import groupby

from hagaha.formats import alto, hocr, pagexml
from hagaha.formats.geometry import Box, around, bounds
from hagaha.formats.xmltree import Ids, storable
from hagaha.page import Line, Page, Point, Region

# The schemas and kraken demand geometry. Our readers take this pixel to mean there is none.
NOWHERE = Box(0, 0, 1, 1)
# eScriptorium imports the lines of a region so named as lines without a region.
_NO_REGION = "eSc_dummyblock_"
_BASELINE_DEPTH = 0.75


@dataclass(frozen=True, slots=True)
class Layout:
    """Regions and their lines in reading order. Each `key` is now a valid id, drawn from `ids`."""

    image_name: str
    size: tuple[int, int]
    regions: tuple[tuple[Region, tuple[Line, ...]], ...]
    ids: Ids


def lay_out(page: Page) -> Layout:
    ids = Ids()
    lines = [_complete(line, ids.new(line.key)) for line in page.lines]
    known = {region.key: region for region in page.regions}
    # A region that the reading order leaves and comes back to is written as two.
    runs = [(key, tuple(run)) for key, run in groupby(lines, lambda line: line.region)]
    used = {key for key, _ in runs}
    runs += [(key, ()) for key in known if key not in used]
    regions = []
    for key, run in runs:
        region = known.get(key or "") or Region(key or _NO_REGION)
        polygon = _outline(region.polygon) or around(n.polygon for n in run) or NOWHERE.corners
        regions.append((replace(region, key=ids.new(region.key), polygon=polygon), run))
    extent = bounds(point for region, _ in regions for point in region.polygon) or NOWHERE
    size = page.size or (max(extent.right, 1), max(extent.bottom, 1))
    return Layout(image_name(page), size, tuple(regions), ids)


def image_name(page: Page) -> str:
    """The name in the page's own XML comes first, since eScriptorium matches pages by it."""
    return storable(declared_image_name(page) or known_image_name(page) or f"{page.name}.jpg")


def declared_image_name(page: Page) -> str | None:
    source, declared = page.source, None
    if source and source.format == "page":
        declared = pagexml.parse(source.data, source.label).image_name
    elif source and source.format == "alto":
        declared = alto.parse(source.data, source.label).image_name
    elif source and source.format == "hocr":
        # hOCR holds the path that the engine was given, of which only the name lasts.
        declared = _last_part(hocr.parse(source.data, source.label).image_name or "")
    return declared


def known_image_name(page: Page) -> str | None:
    if page.image:
        return page.image.name
    return _last_part(str(page.provenance.get("image_name", "")))


def _last_part(path: str) -> str | None:
    return re.split(r"[/\\]", path)[-1] or None


def _clipped(points: tuple[Point, ...]) -> tuple[Point, ...]:
    return tuple((max(int(x), 0), max(int(y), 0)) for x, y in points)


def _outline(points: tuple[Point, ...]) -> tuple[Point, ...]:
    return _clipped(points if len(points) > 2 else around([points]))


def _complete(line: Line, key: str) -> Line:
    polygon = _outline(line.polygon) or _clipped(around([line.baseline])) or NOWHERE.corners
    baseline = _clipped(line.baseline)
    if len(baseline) < 2:
        box = bounds(polygon) or NOWHERE
        height = box.top + round((box.bottom - box.top) * _BASELINE_DEPTH)
        baseline = (box.left, height), (box.right, height)
    return replace(line, key=key, polygon=polygon, baseline=baseline)
