"""Measure recognition on the Cambridge pages: python -m benchmarks.recognition [SHARED]

Prints the error rates of the starter and of the starter fine-tuned on three pages, what the beam
search costs, and how the bare JPEGs are segmented and ordered.
"""

import argparse
import runpy
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib.resources import files
from itertools import pairwise
from pathlib import Path

import torch
from rapidfuzz.distance import LCSseq
from shapely import LineString, Polygon

from hagaha import Settings, correct, read_pages
from hagaha.htr.ctc import beam_search
from hagaha.htr.extract import line_images
from hagaha.htr.recogniser import Recogniser
from hagaha.htr.segment import segment
from hagaha.htr.training.finetune import finetune
from hagaha.page import Line, Page
from scripts.corpora import corpus_index

STARTER = Path(str(files("hagaha.htr") / "data" / "starter.safetensors"))
TRAIN = ("0073A", "0073B", "0074A")
TEST = tuple(f"{leaf:04}{side}" for leaf in range(77, 83) for side in "AB")[:-1]

Pairs = list[tuple[str, str]]
Scorer = Callable[[Pairs], str]


def reference_scorer(shared: Path) -> Scorer:
    score = runpy.run_path(str(shared / "score.py"))
    letters = score["letters"]

    def rates(pairs: Pairs) -> str:
        folded = [(letters(read), letters(true)) for read, true in pairs if letters(true)]
        return "CER {cer:.2f}  WER {wer:.2f}".format(**score["rates"](folded))

    return rates


def cambridge(shared: Path, names: Sequence[str]) -> list[Page]:
    pages, errors = read_pages([shared / "data/images/cambridge" / f"{n}.xml" for n in names])
    if errors:
        raise SystemExit(str(errors[0]))
    return list(pages)


def line_pairs(recogniser: Recogniser, pages: Sequence[Page]) -> Pairs:
    return [
        (read.original, true.original)
        for page in pages
        for read, true in zip(recogniser.read(page, beams=0).lines, page.lines, strict=True)
    ]


def report_beam_cost(recogniser: Recogniser, pages: Sequence[Page]) -> None:
    network = recogniser.network
    images = [i.pixels for page in pages for i in line_images(page, network.model) if i]
    beam_search(network.emissions(images[:1])[0])
    start = time.process_time()
    matrices = network.emissions(images)
    middle = time.process_time()
    for emissions in matrices:
        beam_search(emissions, 50)
    forward, search = middle - start, time.process_time() - middle
    each = 1000 / len(images)
    print(f"a line: forward pass {forward * each:.2f} ms, 50 beams {search * each:.2f} ms")


def main_lines(page: Page) -> tuple[Line, ...]:
    main = {region.key for region in page.regions if region.kind == "main"}
    return tuple(line for line in page.lines if line.region in main)


def same_line(found: Line, true: Sequence[Line]) -> int:
    """The true line that holds most of the found line's middle height, or -1."""
    half = len(found.polygon) // 2
    edges = zip(found.polygon[:half], found.polygon[half:][::-1], strict=True)
    middle = LineString([((a[0] + b[0]) / 2, (a[1] + b[1]) / 2) for a, b in edges])
    shares = [Polygon(line.polygon).buffer(0).intersection(middle).length for line in true]
    return shares.index(max(shares)) if max(shares) > middle.length / 2 else -1


def report_layout(recogniser: Recogniser, pages: Sequence[Page], rates: Scorer) -> None:
    ordered = in_order = expected = surplus = 0
    pairs, seconds = [], 0.0
    for page in pages:
        start = time.process_time()
        found = segment(Page(page.name, image=page.image))
        seconds += time.process_time() - start
        true = [line for line in page.lines if line.original.strip()]
        main = main_lines(found)
        places = [same_line(line, true) for line in main]
        matched = LCSseq.similarity(places, range(len(true)))
        columns = [true[place].region or "" for place in places if place >= 0]
        turns = sum(a != b for a, b in pairwise(columns))
        ordered += turns == 1 and columns[0] == true[0].region and found.lines[: len(main)] == main
        in_order += matched
        expected += len(true)
        surplus += len(main) - matched
        read = recogniser.read(replace(found, lines=main), beams=0).lines
        pairs.append((" ".join(n.original for n in read), " ".join(n.original for n in true)))
    print(f"bare JPEGs: right column, left column, then margins on {ordered} of {len(pages)} pages")
    print(f"  main-text lines found, in order: {in_order} of {expected}; {surplus} others as main")
    print(f"  main text, each page as one string: {rates(pairs)}")
    print(f"  segmenting a page: {seconds / len(pages):.0f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure recognition on the Cambridge pages.")
    parser.add_argument("shared", type=Path, nargs="?", default=Path("../shared"))
    parser.add_argument("--keep", type=Path, help="write the fine-tuned model here")
    parser.add_argument("--tuned", type=Path, help="measure this model instead of training one")
    parser.add_argument("--no-layout", action="store_true", help="skip the slow segmentation")
    args = parser.parse_args()
    torch.set_num_threads(1)
    rates, test = reference_scorer(args.shared), cambridge(args.shared, TEST)
    print("Greedy decoding; times are processor time on one thread.")
    starter = Recogniser.load(STARTER)
    print(f"starter:    {rates(line_pairs(starter, test))}", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        model = args.tuned or args.keep or Path(folder) / "cambridge.safetensors"
        if not args.tuned:
            start = time.process_time()
            report = finetune(cambridge(args.shared, TRAIN), model, base=STARTER)
            print(f"fine-tuning: {time.process_time() - start:.0f} s, {report}")
        tuned = Recogniser.load(model)
        print(f"fine-tuned: {rates(line_pairs(tuned, test))}", flush=True)
        settings = Settings(model=str(model), lm="ngram", recognize=True)
        corrected = [
            line.text
            for page in correct(test, corpus_index(args.shared), settings)
            for line in page.lines
        ]
    truth = [line.original for page in test for line in page.lines]
    print(f"corrected:  {rates(list(zip(corrected, truth, strict=True)))}", flush=True)
    report_beam_cost(starter, test)
    if not args.no_layout:
        report_layout(tuned, test, rates)


if __name__ == "__main__":
    main()
