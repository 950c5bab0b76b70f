"""Finding a page's lines, with the shipped line finder or with a kraken segmenter."""

from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from hagaha.errors import InputError, ModelError
from hagaha.formats.scan import SCAN, Scan
from hagaha.htr.images import page_image
from hagaha.htr.lines.finder import find_lines
from hagaha.htr.lines.maps import is_line_finder
from hagaha.htr.lines.scan import Pose
from hagaha.htr.network import load_model
from hagaha.htr.outline import lines_and_regions
from hagaha.htr.segmenters import segmenter_file
from hagaha.page import Page


def segment(page: Page, *, model: Path | None = None, device: str = "cpu") -> Page:
    """The page with the lines and regions found on its image, in reading order and without text.

    `model` is `blla` or a segmenter's file; the default is the shipped line finder. The
    provenance's `scan` says how the writing lies: mirrored if so, and then turned clockwise by
    `rotation`. A baseline runs from its line's left end to its right end as seen upright.
    """
    path = segmenter_file(model)
    segmenter = _cached_segmenter(path, device, path.stat().st_mtime_ns if path.is_file() else 0)
    image = page_image(page)
    if min(image.size) < 16:
        raise InputError(f"{page.image}: {image.width} x {image.height} pixels is too small a page")
    if is_line_finder(segmenter):
        blocks, pose = find_lines(image, segmenter)
        lines, regions = lines_and_regions(blocks, image.size)
    else:
        from hagaha.htr.kraken_segmenter import kraken_lines

        (lines, regions), pose = kraken_lines(image, segmenter), Pose()
    scan = Scan(pose.rotation, pose.mirrored, pose.negative)
    provenance = {**page.provenance, SCAN: scan._asdict()}
    return replace(page, lines=lines, regions=regions, size=image.size, provenance=provenance)


def load_segmenter(path: Path, device: str = "cpu") -> Any:
    model = load_model(path, "segmentation", device)
    classes = model.user_metadata.get("class_mapping", {})
    if not is_line_finder(model) and not classes.get("baselines"):
        raise ModelError(f"{path}: this segmenter finds regions only, not lines")
    return model


@lru_cache(maxsize=2)
def _cached_segmenter(path: Path, device: str, modified: int) -> Any:
    """`modified` keeps a file that was trained anew from being taken for the old one."""
    return load_segmenter(path, device)
