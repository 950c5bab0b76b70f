"""A document as the pages of a manuscript, and corrected pages as a layer of it."""

import logging
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from hagaha.errors import (
    DownloadError,
    InputError,
    OnError,
    OutputError,
    StoredFormatError,
)
from hagaha.exchange.escriptorium import content
from hagaha.exchange.escriptorium.api import Api, Layer, Part, Points
from hagaha.exchange.escriptorium.push import Plan, push_page
from hagaha.exchange.images import cache_folder, fetch_image, trim_cache
from hagaha.exchange.manifest import Canvas
from hagaha.formats.suspects import LINES_EDITED
from hagaha.io.download import GivenUpError
from hagaha.page import Line, Page, Point, Source
from hagaha.progress import Progress, Stage, silent

log = logging.getLogger("hagaha")


_OURS = "hagaha"
_MANUAL = "manual"
"""The layer that every document is born with."""
_LONGEST_NAME = 512


@dataclass(slots=True)
class Tally:
    """Line counts of a push. Those `kept` hold a text that we did not push, and that differs from ours."""

    new: int = 0
    changed: int = 0
    same: int = 0
    kept: int = 0


class Document:
    """`pull`, correct the pages, then `push`. With `recognize` no layer is read, but the images."""

    def __init__(
        self, api: Api, layer: str | None = None, to: str | None = None, recognize: bool = False
    ) -> None:
        self._api, layers = api, api.layers()
        to = to and to.strip()
        self.source = None if recognize and layer is None else _source(layers, layer, to, api.url)
        self._recognize = recognize
        self.target_name = to or (f"{self.source.name} ({_OURS})" if self.source else _OURS)
        if len(self.target_name) > _LONGEST_NAME:
            raise InputError(f"a layer's name has at most {_LONGEST_NAME} characters; use --to")
        self._target = next((each for each in layers if each.name == self.target_name), None)
        self._spare_source()
        self._pulled: dict[str, tuple[Part, dict[int, str]]] = {}

    def pull(self, on_error: OnError, progress: Progress = silent) -> list[Page]:
        pages, parts, started = [], self._api.parts(), time.time()
        for done, part in enumerate(parts):
            progress(Stage.PULLING_PAGES, done, len(parts))
            try:
                pages += self._pull(self._api.with_lines(part), f"{done + 1:04}")
            except GivenUpError:
                raise
            except (DownloadError, InputError) as error:
                on_error(DownloadError(f"{part.label}: {error}"))
        if self._recognize:
            trim_cache(started)
        return pages

    def push(
        self,
        pages: Iterable[Page],
        on_error: OnError,
        progress: Progress = silent,
        *,
        dry_run: bool = False,
    ) -> Tally:
        tally = Tally()
        for done, page in enumerate(pages):
            progress(Stage.PUSHING_PAGES, done, len(self._pulled))
            part, contents = self._pulled[page.name]
            wanted = _wanted(page, part, contents, on_error)
            if self._target is None and not dry_run:
                self._target = self._api.make_layer(self.target_name)
                self._spare_source()
            try:
                if self._target is None:
                    plan = Plan(new=[line for line, text in wanted.items() if text])
                else:
                    plan = push_page(self._api, part, self._target, wanted, dry_run)
            except GivenUpError:
                raise
            except (DownloadError, StoredFormatError) as error:
                on_error(OutputError(f"{part.label}: {error}"))
                continue
            if plan.kept:
                numbers = (str(n) for n, line in enumerate(wanted, 1) if line in plan.kept)
                log.info("%s: edited there, so left alone: line %s", part.label, ", ".join(numbers))
            tally.new += len(plan.new)
            tally.changed += len(plan.changed)
            tally.same += len(plan.same)
            tally.kept += len(plan.kept)
        return tally

    def _spare_source(self) -> None:
        if self.source and self._target and self._target.pk == self.source.pk:
            raise InputError(f"{self.source.name!r} is the source layer, which is never written to")

    def _pull(self, part: Part, name: str) -> list[Page]:
        image, contents = None, {}
        if self._recognize:
            # Lines of our own finding would have no place in the document.
            if not any(line.mask or line.baseline for line in part.lines):
                log.info("%s: not segmented, so skipped", part.label)
                return []
            if part.image is None:
                raise InputError("it has no image")
            url = self._api.image_address(part.image)
            image = fetch_image(self._api.downloader, Canvas(part.pk, name, (url,)), cache_folder())
        elif self.source and part.lines:
            rows = self._api.rows(part, self.source)
            contents = {line: row.content or "" for line, row in rows.items()}
        if not image and not any(contents.values()):
            return []
        lines = tuple(
            Line(
                str(line.pk),
                content.plain(contents.get(line.pk, "")),
                polygon=_points(line.mask),
                baseline=_points(line.baseline),
                region=None if line.region is None else str(line.region),
            )
            for line in sorted(part.lines, key=lambda line: line.order or 0)
        )
        self._pulled[name] = part, contents
        # A recovered line would have no place in the document, so it is only flagged.
        source, provenance = Source("json", part.label), {LINES_EDITED: True}
        return [Page(name, lines, image=image, source=source, provenance=provenance)]


def _source(layers: Sequence[Layer], name: str | None, target: str | None, url: str) -> Layer:
    if name is not None:
        found = [layer for layer in layers if layer.name == name]
    else:
        found = [n for n in layers if n.name not in (target, _OURS)]
        found = [n for n in found if not n.name.endswith(f" ({_OURS})")]
        found = [n for n in found if n.name != _MANUAL] or found
    if len(found) != 1:
        problem = "choose a layer with --layer" if name is None else f"there is no layer {name!r}"
        names = ", ".join(repr(layer.name) for layer in layers) or "none"
        raise InputError(f"{url}: {problem}; the document has {names}")
    return found[0]


def _points(points: Points) -> tuple[Point, ...]:
    return tuple((round(x), round(y)) for x, y in points or ())


def _wanted(page: Page, part: Part, contents: dict[int, str], on_error: OnError) -> dict[int, str]:
    wanted = {}
    for number, line in enumerate(page.lines, 1):
        source = contents.get(int(line.key), "")
        # The server trims what it is sent.
        text = content.with_text(source, line.text).strip()
        if len(content.escaped(text)) > content.MAX_LENGTH:
            fits = len(content.escaped(source)) <= content.MAX_LENGTH
            text = source.strip() if fits else ""
            on_error(
                OutputError(
                    f"{part.label}: line {number} would be over the server's limit of "
                    f"{content.MAX_LENGTH} characters, so it is left {'as read' if text else 'empty'}"
                )
            )
        wanted[int(line.key)] = text
    return wanted
