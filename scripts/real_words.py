"""Label the words of real scans against the corpus, for the starter to train on.

    python -m scripts.real_words MODEL INDEX SCAN... -o words.npz

The labels are the pseudo-labels of `hagaha adapt`, so they are model-labelled. Scans whose names
agree up to the last underscore are taken for one manuscript.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from rapidfuzz.distance import Levenshtein
from scipy.ndimage import gaussian_filter1d

from hagaha.errors import InputError
from hagaha.htr.ctc import greedy_frames
from hagaha.htr.extract import PADDING
from hagaha.htr.network import Network
from hagaha.htr.training.augment import distort
from hagaha.index.store import Index
from hagaha.page import Emissions, Page
from hagaha.training.adapt import Effort, page_images_of, recognised_lines, self_train
from hagaha.training.pseudo_labels import Label, pseudo_labels
from scripts.synthetic.lines import HEIGHT, LineRenderer
from scripts.synthetic.wear import Picture

_FEWEST_WORDS = 50


class Word(NamedTuple):
    """A word's image, from the middle of one space to the middle of the next; text in display order."""

    picture: Picture
    text: str


@dataclass(frozen=True, slots=True)
class RealWords:
    """Each manuscript's words, line by line from left to right."""

    manuscripts: Sequence[Sequence[Word]]

    def save(self, path: Path) -> None:
        words = [word for manuscript in self.manuscripts for word in manuscript]
        np.savez_compressed(
            path,
            pixels=np.rint(255 * np.hstack([word.picture for word in words])).astype(np.uint8),
            widths=[word.picture.shape[1] for word in words],
            texts=[word.text for word in words],
            counts=[len(manuscript) for manuscript in self.manuscripts],
        )

    @classmethod
    def load(cls, path: Path) -> "RealWords":
        with np.load(path) as stored:
            pixels = stored["pixels"].astype(np.float32) / 255
            pictures = np.hsplit(pixels, np.cumsum(stored["widths"])[:-1])
            words = map(Word, pictures, stored["texts"].tolist())
            return cls([[next(words) for _ in range(count)] for count in stored["counts"]])

    def line(self, width: int, renderer: LineRenderer) -> tuple[Picture, str]:
        """Words of one manuscript side by side, distorted. Larger ones are drawn only a little more."""
        random = renderer.random
        [words] = random.choices(self.manuscripts, [len(m) ** 0.5 for m in self.manuscripts])
        while True:
            at, chosen = random.randrange(len(words)), list[Word]()
            while sum(w.picture.shape[1] for w in [*chosen, words[at]]) < width:
                chosen.append(words[at])
                at = (
                    (at + 1) % len(words) if random.random() < 0.6 else random.randrange(len(words))
                )
            if not chosen:
                continue
            joined = np.pad(np.hstack([word.picture for word in chosen]), ((0, 0), (PADDING,) * 2))
            picture = distort(torch.from_numpy(joined)[None], random)[
                0, :, PADDING:-PADDING
            ].numpy()
            if (spare := width - picture.shape[1]) >= 0:
                left = random.randint(0, spare)
                padded = np.pad(picture, ((0, 0), (left, spare - left)))
                return padded, " ".join(word.text for word in chosen)


def words_in(picture: Picture, emissions: Emissions, label: Label) -> Iterator[Word]:
    """The labelled words that stand for exactly one word of the reading, which places them."""
    text, frames = greedy_frames(emissions)
    scale = picture.shape[1] / len(emissions.logprobs)
    spaces = (round(scale * frame) for c, frame in zip(text, frames, strict=True) if c == " ")
    # The network marks a space only roughly, so the cut goes to the emptiest column nearby.
    ink = gaussian_filter1d(picture[HEIGHT // 4 : -HEIGHT // 4].sum(axis=0), 1.0)
    cuts = (max(x - 4, 0) + int(ink[max(x - 4, 0) : x + 7].argmin()) for x in spaces)
    edges = [picture.shape[1] - PADDING, *cuts, PADDING]
    # A word that touches a gap is known only in part.
    read, known = text.split(" "), "\0".join(label.spans).split(" ")
    for step in reversed(Levenshtein.opcodes(read, known).as_list()):
        _, start, end, first, last = step
        if end - start != last - first:
            continue
        for at, word in reversed(list(zip(range(start, end), known[first:last], strict=True))):
            close = Levenshtein.distance(read[at], word) <= len(word) / 2
            if word and "\0" not in word and close and edges[at] - edges[at + 1] > 4 * len(word):
                yield Word(picture[:, edges[at + 1] : edges[at]], word[::-1])


def labelled_words(scans: Sequence[Path], model: Path, index: Index, steps: int) -> list[Word]:
    network = Network.load(model)
    pages = list(page_images_of([Page(scan.stem, image=scan) for scan in scans], network))
    if steps:
        self_train(network, pages, index, Effort(rounds=2, steps=steps))
    read = recognised_lines(network, pages)
    pictures = (image[0].numpy() for page in pages for image in page.images.values())
    lines = (line for page in read for line in page.lines)
    return [
        word
        for picture, line, label in zip(pictures, lines, pseudo_labels(read, index), strict=True)
        if line.emissions and len(picture) == HEIGHT
        for word in words_in(picture, line.emissions, label)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path)
    parser.add_argument("index", type=Path)
    parser.add_argument("scans", type=Path, nargs="+")
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument("--steps", type=int, default=0, help="first adapt to each manuscript")
    args = parser.parse_args()
    torch.set_num_threads(1)
    index, scans, manuscripts = Index.open(args.index), defaultdict(list), []
    for scan in args.scans:
        scans[scan.stem.rpartition("_")[0]].append(scan)
    for name, own in scans.items():
        try:
            words = labelled_words(own, args.model, index, args.steps)
        except InputError:
            words = []
        print(f"{name}: {len(words)} words", flush=True)
        manuscripts += [words] if len(words) >= _FEWEST_WORDS else []
    RealWords(manuscripts).save(args.output)


if __name__ == "__main__":
    main()
