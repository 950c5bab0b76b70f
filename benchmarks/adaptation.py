"""Measure `adapt`: python -m benchmarks.adaptation [SHARED] [--only cambridge|kaufmann]

Cambridge is a real manuscript whose text is in the corpus. The Kaufmann pages are synthetic: a real
scribe's text, which differs from the editions, set in a font that the starter never saw.
"""

import argparse
import logging
import tempfile
import time
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from random import Random

import numpy as np
import torch

from benchmarks.recognition import TEST, Scorer, cambridge, reference_scorer
from hagaha import Index, Line, Page
from hagaha.htr.bank import STARTER
from hagaha.htr.ctc import greedy
from hagaha.htr.network import Network
from hagaha.reuse.manuscript import manuscript_of
from hagaha.reuse.witnesses.gather import gather
from hagaha.text.codes import spell_all
from hagaha.training.adapt import Effort, Labeller, PageImages, adapt, page_images_of, self_train
from hagaha.training.pseudo_labels import CORPUS_ONLY, Label, pseudo_labels
from scripts.corpora import corpus_index
from scripts.make_example import SHAPE, aged
from scripts.synthetic import fonts
from scripts.synthetic.pen import Hand, write
from scripts.synthetic.texts import ALPHABET

ADAPTED_ON = tuple(f"{leaf:04}{side}" for leaf in range(72, 77) for side in "AB")[1:]
KAUFMANN_ADAPTED_ON, KAUFMANN_TEST = range(1, 9), range(30, 38)
KAUFMANN_EFFORT = Effort(rounds=2)
FONT, WEAR = "DorianCLM-Book", 0.6
LINES_A_PAGE, TOP, LEADING, BODY = 20, 90, 58, 26
LEAST_MATCH = 0.6


def rendered(shared: Path, leaves: range, folder: Path, wear: float = WEAR) -> list[Page]:
    """The leaves' lines on worn pages, with outlines. A line with an unread letter is left out."""
    files = [shared / f"data/manuscripts/kaufmann/htr/{leaf:04}.txt" for leaf in leaves]
    texts = [text for file in files for text in file.read_text("utf-8").splitlines()]
    texts = [text for text in texts if text and "?" not in text and set(text) <= set(ALPHABET)]
    face = fonts.load_face(FONT, ALPHABET)
    face = replace(face, glyphs=fonts.load_face(fonts.FALLBACK, ALPHABET).glyphs | face.glyphs)
    hand = Hand(face, face, BODY, width=0.85, nib=(0.008, 0.02), word_gap=0.4, tremor=1.0)
    pages = []
    for start in range(0, len(texts), LINES_A_PAGE):
        seed = 1000 * leaves.start + start
        ink, random, lines = np.zeros(SHAPE, np.float32), Random(seed), []
        for number, text in enumerate(texts[start : start + LINES_A_PAGE]):
            y, strokes = TOP + number * LEADING, np.zeros_like(ink)
            written = write(strokes, text[::-1], hand, range(40, SHAPE[1] - 40), y, random)
            ink = np.maximum(ink, strokes)
            left, right = 30, int(np.flatnonzero(strokes.any(axis=0))[-1]) + 10
            polygon = ((left, y - 42), (right, y - 42), (right, y + 16), (left, y + 16))
            baseline = ((left, y), (right, y))
            lines.append(Line(f"l{number}", written[::-1], polygon=polygon, baseline=baseline))
        aged(ink, wear, seed).save(folder / f"{seed}.png", compress_level=1)
        pages.append(Page(str(seed), tuple(lines), image=folder / f"{seed}.png"))
    return pages


def edition_wording(pages: Sequence[Page], index: Index) -> list[Label]:
    """Each line whole, as the witness that matches it best has it."""
    manuscript = manuscript_of(pages)
    found = gather(manuscript, index, 1, ablation=CORPUS_ONLY).found
    labels = []
    for start, end in pairwise(manuscript.stream.lines.tolist()):
        ratios = np.where(found.place[start:end] >= 0, found.ratio[start:end], 0)
        if ratios.max(initial=0) < LEAST_MATCH:
            labels.append(Label())
            continue
        best = ratios.max(axis=0).argmax()
        places, sizes = found.place[start:end, best], found.size[start:end, best]
        quoted = found.quoted[places[places >= 0].min() : (places + sizes)[places >= 0].max()]
        labels.append(Label((" ".join(spell_all(quoted)),)))
    return labels


def score(
    network: Network, page_images: Sequence[PageImages], pages: Sequence[Page], rates: Scorer
) -> str:
    pairs = []
    for cropped, page in zip(page_images, pages, strict=True):
        matrices = network.emissions(list(cropped.images.values()))
        read = dict(zip(cropped.images, map(greedy, matrices), strict=True))
        pairs += [(read.get(n, ""), line.original) for n, line in enumerate(page.lines)]
    return rates(pairs)


def blanked(page: Page) -> Page:
    return replace(page, lines=tuple(replace(n, original="") for n in page.lines), source=None)


def report_cambridge(shared: Path, index: Index, rates: Scorer, model: Path) -> None:
    starter, pages = Network.load(STARTER), cambridge(shared, ADAPTED_ON)
    start = time.process_time()
    adaptation = adapt([blanked(page) for page in pages], index, model, model=str(STARTER))
    print(f"Cambridge: adapted on {adaptation.lines} lines in {time.process_time() - start:.0f} s")
    exported = [
        (line.original, true.original)
        for labelled, page in zip(adaptation.ground_truth, pages, strict=True)
        for line, true in zip(labelled.lines, page.lines, strict=True)
        if line.original
    ]
    print(f"  ground truth, {len(exported)} lines: {rates(exported)}")
    test = cambridge(shared, TEST)
    page_images = list(page_images_of(test, starter))
    print(f"  starter: {score(starter, page_images, test, rates)}")
    print(f"  adapted: {score(Network.load(model), page_images, test, rates)}", flush=True)


def report_kaufmann(shared: Path, index: Index, rates: Scorer, folder: Path) -> None:
    starter, test = Network.load(STARTER), rendered(shared, KAUFMANN_TEST, folder)
    training = list(page_images_of(rendered(shared, KAUFMANN_ADAPTED_ON, folder), starter))
    page_images = list(page_images_of(test, starter))
    counts = [sum(len(cropped.images) for cropped in part) for part in (training, page_images)]
    print(f"Kaufmann, synthetic: {counts[0]} lines to adapt on, {counts[1]} to measure")
    print(f"  starter: {score(starter, page_images, test, rates)}", flush=True)
    labellers: dict[str, Labeller] = {
        "adapted": pseudo_labels,
        "edition's wording": edition_wording,
    }
    for name, labeller in labellers.items():
        network = Network.load(STARTER)
        self_train(network, training, index, KAUFMANN_EFFORT, labeller=labeller)
        print(f"  {name}: {score(network, page_images, test, rates)}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure adapting with no transcription.")
    parser.add_argument("shared", type=Path, nargs="?", default=Path("../shared"))
    parser.add_argument("--only", choices=("cambridge", "kaufmann"))
    parser.add_argument("--keep", type=Path, help="write the model for Cambridge here")
    args = parser.parse_args()
    torch.set_num_threads(1)
    logging.basicConfig(format="    %(message)s")
    logging.getLogger("hagaha").setLevel(logging.INFO)
    index, rates = corpus_index(args.shared), reference_scorer(args.shared)
    print("Greedy decoding; times are processor time.")
    with tempfile.TemporaryDirectory() as folder:
        if args.only != "kaufmann":
            report_cambridge(args.shared, index, rates, args.keep or Path(folder) / "adapted")
        if args.only != "cambridge":
            report_kaufmann(args.shared, index, rates, Path(folder))


if __name__ == "__main__":
    main()
