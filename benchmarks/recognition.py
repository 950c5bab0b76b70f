"""Measure recognition on the Cambridge pages: python -m benchmarks.recognition [SHARED]

Prints the error rates of the starter and of the starter fine-tuned on three pages, and what the
beam search costs.
"""

import argparse
import runpy
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import torch

from hagaha import Settings, correct, read_pages, recognize
from hagaha.htr.bank import STARTER
from hagaha.htr.ctc import beam_search
from hagaha.htr.extract import line_images
from hagaha.htr.recogniser import Recogniser
from hagaha.htr.training.finetune import finetune
from hagaha.page import Page
from scripts.corpora import corpus_index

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


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure recognition on the Cambridge pages.")
    parser.add_argument("shared", type=Path, nargs="?", default=Path("../shared"))
    parser.add_argument("--keep", type=Path, help="write the fine-tuned model here")
    parser.add_argument("--tuned", type=Path, help="measure this model instead of training one")
    args = parser.parse_args()
    torch.set_num_threads(1)
    rates, test = reference_scorer(args.shared), cambridge(args.shared, TEST)
    print("Greedy decoding; times are processor time on one thread.")
    starter = Recogniser.load(STARTER)
    print(f"starter:    {rates(line_pairs(starter, test))}", flush=True)
    helped = recognize(test, Settings(model="starter"))
    pairs = [
        (a.text, b.text)
        for p, t in zip(helped, test, strict=True)
        for a, b in zip(p.lines, t.lines, strict=True)
    ]
    print(f"with the letter model: {rates(pairs)}", flush=True)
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


if __name__ == "__main__":
    main()
