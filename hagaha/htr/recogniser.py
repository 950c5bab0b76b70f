"""Reading a page's lines with a kraken recognition model."""

from dataclasses import dataclass, replace
from pathlib import Path

from hagaha.htr.ctc import beam_search, greedy_frames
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
        lines = [
            replace(line, original="", tokens=(), cuts=(), hypotheses=(), emissions=None)
            for line in page.lines
        ]
        cut = enumerate(line_images(page, self.network.model))
        images = {number: image for number, image in cut if image}
        matrices = self.network.emissions([image.pixels for image in images.values()])
        for (number, image), emissions in zip(images.items(), matrices, strict=True):
            text, frames = greedy_frames(emissions)
            lines[number] = replace(
                lines[number],
                original=text,
                cuts=tuple(image.page_x(frame / len(emissions.logprobs)) for frame in frames),
                hypotheses=beam_search(emissions, beams) if beams else (),
                emissions=emissions,
            )
        return replace(page, lines=tuple(lines))
