"""Reading a page's lines with a kraken recognition model."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from hagaha.htr.ctc import greedy_frames
from hagaha.htr.enhance import enhanced
from hagaha.htr.ensemble import voted
from hagaha.htr.extract import line_images
from hagaha.htr.network import Network
from hagaha.page import Page


@dataclass(frozen=True, slots=True)
class Recogniser:
    name: str
    network: Network

    @classmethod
    def load(cls, path: Path, device: str = "cpu") -> "Recogniser":
        """Open any kraken recognition model; anything else is a `ModelError`."""
        return cls(path.stem, Network.load(path, device))

    def read(self, page: Page, *, beams: int = 50) -> Page:
        """The page with each line read anew from the image; with `beams=0`, greedily only.

        A line with no usable geometry, or with nothing on it, stays in the page with no text.
        """
        return voted(list(self.read_views(page, ["plain"])), beams)

    def read_views(self, page: Page, views: Sequence[str]) -> Iterator[Page]:
        """The greedy reading and the matrices under each of `hagaha.htr.enhance`'s views."""
        cut = enumerate(line_images(page, self.network.model))
        images = {number: image for number, image in cut if image}
        for view in views:
            lines = [
                replace(line, original="", tokens=(), cuts=(), hypotheses=(), emissions=None)
                for line in page.lines
            ]
            matrices = self.network.emissions([enhanced(i.pixels, view) for i in images.values()])
            for (number, image), emissions in zip(images.items(), matrices, strict=True):
                text, frames = greedy_frames(emissions)
                cuts = image.cuts([frame / len(emissions.logprobs) for frame in frames])
                lines[number] = replace(
                    lines[number], original=text, cuts=cuts, emissions=emissions
                )
            yield replace(page, lines=tuple(lines))
