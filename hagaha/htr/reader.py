"""Segmenting and recognising pages through the cache. torch is imported only for what is not in it."""

import json
import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from hagaha.errors import InputError, ModelError
from hagaha.formats.scan import SCAN, Scan
from hagaha.htr.bank import STARTER
from hagaha.htr.cache import Arrays, Cache, digest
from hagaha.htr.segmenters import segmenter_file
from hagaha.page import Emissions, Line, Page, Point, Region
from hagaha.settings import Settings

if TYPE_CHECKING:
    from hagaha.htr.recogniser import Recogniser

log = logging.getLogger("hagaha")

_TILT_TOLD = 10
_LAYOUTS_KEPT = 16
"""The sampled pages are segmented first, and a worker may go on to millions."""


class Reader:
    """The networks of one run, each loaded when first needed."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._cache = Cache.at_home(settings.cache)
        self._recognisers: dict[Path, Recogniser] = {}
        self._digests: dict[Path, str] = {}
        # Even with the cache off, a page that the choice of a model sampled is segmented once.
        self._layouts: dict[str, Arrays] = {}
        self._told: set[str] = set()

    def outlined(self, page: Page, recognisers: Sequence[Path] = ()) -> Page:
        """The page as it is if its lines have outlines; otherwise segmented.

        The `recognisers` that will read it are loaded first, so that a damaged one fails at once.
        """
        image = _image_digest(page)
        if any(line.polygon or line.baseline for line in page.lines):
            return page
        model = segmenter_file(self._settings.segmenter)
        device = self._settings.device
        key = ["layout", image, self._model_digest(model), device]
        entry = self._layouts.get(image) or self._cache.get(key)
        if entry is None:
            from hagaha.htr.segment import segment

            self.load(recognisers)
            entry = _layout_entry(segment(page, model=model, device=device))
            self._cache.put(key, entry)
            if len(self._layouts) < _LAYOUTS_KEPT:
                self._layouts[image] = entry
        page = _with_layout(page, entry)
        if (faults := _faults(page)) and image not in self._told:
            self._told.add(image)
            log.warning("%s: the scan is %s, and is read accordingly", page.name, faults)
        return page

    def recognise(self, page: Page, model: Path, views: Sequence[str] = ("plain",)) -> list[Page]:
        """An outlined page's greedy reading, with its matrices, under each view."""
        key = ["matrices", *_outlines(page), self._model_digest(model), self._settings.device]
        entries = {view: self._cache.get([*key, view]) for view in views}
        found = {view: entry for view, entry in entries.items() if entry is not None}
        if missing := [view for view in views if view not in found]:
            readings = self._recogniser(model).read_views(page, missing)
            for view, reading in zip(missing, readings, strict=True):
                found[view] = _reading_entry(reading)
                self._cache.put([*key, view], found[view])
        return [_with_reading(page, found[view]) for view in views]

    def signature(self, page: Page) -> NDArray[np.float32] | None:
        """The graphical features of an outlined page's lines; None if they hold no writing."""
        key = ["signature", *_outlines(page)]
        if entry := self._cache.get(key):
            return entry["signature"]
        from hagaha.htr.extract import line_images
        from hagaha.htr.signature import signature_of

        # Every hand is cut out as for the starter, so that signatures can be compared.
        images = line_images(page, self._recogniser(STARTER).network.model)
        signature = signature_of(image.pixels[0].numpy() for image in images if image)
        if signature is not None:
            self._cache.put(key, {"signature": signature})
        return signature

    def load(self, recognisers: Iterable[Path]) -> None:
        for path in recognisers:
            self._recogniser(path)

    def _recogniser(self, model: Path) -> "Recogniser":
        from hagaha.htr.recogniser import Recogniser

        if model not in self._recognisers:
            self._recognisers[model] = Recogniser.load(model, self._settings.device)
        return self._recognisers[model]

    def _model_digest(self, model: Path) -> str:
        if model not in self._digests:
            try:
                self._digests[model] = digest(model)
            except OSError as error:
                raise ModelError(f"{model}: cannot read the model: {error.strerror}") from None
        return self._digests[model]


def _image_digest(page: Page) -> str:
    if page.image is None:
        label = page.source.label if page.source else page.name
        raise InputError(
            f"{label}: there is no image to read; put it beside the file that names it"
        )
    try:
        return digest(page.image)
    except OSError as error:
        raise InputError(f"{page.image}: cannot read the image: {error.strerror}") from None


def _outlines(page: Page) -> list[object]:
    outlines = [(line.polygon, line.baseline) for line in page.lines]
    return [_image_digest(page), page.size, outlines, page.provenance.get(SCAN)]


def _faults(page: Page) -> str:
    """What is wrong with the way that a scan which we outlined lies."""
    scan = Scan(**page.provenance[SCAN])
    spans = [np.subtract(line.baseline[-1], line.baseline[0]) for line in page.lines]
    run, rise = np.reshape(spans, (-1, 2)).sum(axis=0)
    tilt = abs(round((np.degrees(np.arctan2(rise, run)) + 45) % 90 - 45))
    faults = (
        {0: "", 180: "upside down"}.get(scan.rotation, "on its side"),
        f"tilted by {tilt} degrees" if tilt >= _TILT_TOLD else "",
        "mirrored" if scan.mirrored else "",
        "a negative" if scan.negative else "",
    )
    return " and ".join(filter(None, faults))


def _packed(value: object) -> NDArray[np.uint8]:
    return np.frombuffer(json.dumps(value).encode(), np.uint8)


def _unpacked(array: NDArray[Any]) -> Any:
    return json.loads(array.tobytes())


def _points(pairs: Sequence[Sequence[int]]) -> tuple[Point, ...]:
    return tuple((x, y) for x, y in pairs)


def _layout_entry(page: Page) -> Arrays:
    lines = [(line.key, line.polygon, line.baseline, line.region) for line in page.lines]
    regions = [(region.key, region.polygon, region.kind) for region in page.regions]
    return {"layout": _packed([page.size, lines, regions, page.provenance[SCAN]])}


def _with_layout(page: Page, entry: Arrays) -> Page:
    size, lines, regions, scan = _unpacked(entry["layout"])
    return replace(
        page,
        size=tuple(size),
        provenance={**page.provenance, SCAN: scan},
        lines=tuple(
            Line(key, "", (), _points(polygon), _points(baseline), region)
            for key, polygon, baseline, region in lines
        ),
        regions=tuple(Region(key, _points(polygon), kind) for key, polygon, kind in regions),
    )


def _reading_entry(page: Page) -> Arrays:
    matrices = {str(n): line.emissions for n, line in enumerate(page.lines) if line.emissions}
    alphabet = next((emissions.alphabet for emissions in matrices.values()), ())
    return {
        "reading": _packed([alphabet, [(line.original, line.cuts) for line in page.lines]]),
        **{number: emissions.logprobs for number, emissions in matrices.items()},
    }


def _with_reading(page: Page, entry: Arrays) -> Page:
    symbols, texts = _unpacked(entry["reading"])
    alphabet, lines = tuple(symbols), []
    for number, (line, (text, cuts)) in enumerate(zip(page.lines, texts, strict=True)):
        matrix = entry.get(str(number))
        emissions = None if matrix is None else Emissions(matrix, alphabet)
        lines.append(
            replace(
                line, original=text, tokens=(), cuts=tuple(cuts), hypotheses=(), emissions=emissions
            )
        )
    return replace(page, lines=tuple(lines))
