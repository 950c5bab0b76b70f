"""Measure `--model auto` and the ensemble: python -m benchmarks.bank [SHARED] [--validate]

The bank holds the starter and four fine-tunes of it: one on the real Cambridge pages, and one on
rendered pages in each of three fonts. `--validate` uses other pages, for choosing settings.
"""

import argparse
import os
import tempfile
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import torch

from benchmarks.hands import FONTS, rendered, tuned
from benchmarks.recognition import TEST, TRAIN, cambridge
from hagaha import Index, Page, Settings, recognize
from hagaha.evaluation import compare
from hagaha.htr import bank
from hagaha.htr.choice import samples_of, signatures_of
from hagaha.htr.ensemble import voted
from hagaha.htr.reader import Reader
from hagaha.pipeline.loader import Models
from scripts.corpora import corpus_index

VALIDATION = ("0074B", "0075A", "0075B", "0076A", "0076B")


def cer(read: Sequence[Page], true: Sequence[Page]) -> float:
    texts = ([line.original for page in pages for line in page.lines] for pages in (read, true))
    return compare(*texts).cer or 0.0


def install(name: str, pages: Sequence[Page], rounds: int) -> None:
    reader = Reader(Settings())
    signatures = signatures_of(samples_of(pages, reader), reader)
    bank.add_recogniser(tuned(name, pages, rounds), name, signatures=signatures)


def report_choice(hand: str, pages: Sequence[Page], index: Index) -> None:
    blank = [replace(p, lines=tuple(replace(n, original="") for n in p.lines)) for p in pages]
    ranks = Models(Settings(), index, blank).ranking()
    spelling = {s.name: s.legibility for s in Models(Settings(), None, blank).ranking()}
    print(f"{hand}: auto takes {ranks[0].name}; with no index, {next(iter(spelling))}")
    for ranked in ranks:
        rate = cer(recognize(pages, Settings(model=ranked.name)), pages)
        scores = [ranked.legibility, spelling[ranked.name]]
        legibility = " and ".join(f"{score:.1f}" for score in scores if score is not None)
        print(
            f"  {ranked.name:10} CER {rate:5.2f}  hand distance {ranked.hand_distance:.3f}  "
            f"legibility {legibility or 'not tried'}",
            flush=True,
        )


def report_ensemble(members: Sequence[Path], pages: Sequence[Page]) -> None:
    reader = Reader(Settings())
    for member in members:
        greedy = [reader.recognise(page, member)[0] for page in pages]
        searched = [voted([page], 50) for page in greedy]
        beams = [
            line.hypotheses[0].text if line.hypotheses else "" for p in searched for line in p.lines
        ]
        rate = compare(beams, [line.original for page in pages for line in page.lines]).cer
        print(f"{member.stem}: CER {cer(greedy, pages):.2f}; its best beam {rate:.2f}", flush=True)
    together = ",".join(map(str, members))
    report_run("the three together", Settings(model=together), pages)
    report_run(f"{members[0].stem} enhanced", Settings(model=str(members[0]), enhance=True), pages)


def report_run(name: str, settings: Settings, pages: Sequence[Page]) -> None:
    print(f"{name}: CER {cer(recognize(pages, settings), pages):.2f}", flush=True)


def report_times(members: Sequence[Path], pages: Sequence[Page]) -> None:
    one = Settings(model=str(members[0]), cache=False)
    for name, settings in {
        "one model": one,
        "one model, from the cache": replace(one, cache=True),
        "one model, enhanced": replace(one, enhance=True),
        "three models": replace(one, model=",".join(map(str, members))),
    }.items():
        start = time.process_time()
        recognize(pages, settings)
        print(f"{name}: {(time.process_time() - start) / len(pages):.2f} s a page")


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure --model auto and the ensemble.")
    parser.add_argument("shared", type=Path, nargs="?", default=Path("../shared"))
    parser.add_argument("--validate", action="store_true", help="use the validation pages")
    args = parser.parse_args()
    torch.set_num_threads(1)
    real = cambridge(args.shared, VALIDATION if args.validate else TEST)
    numbers = range(3, 6) if args.validate else range(6, 11)
    index = corpus_index(args.shared)
    with tempfile.TemporaryDirectory() as home:
        os.environ["HAGAHA_HOME"] = home
        install("cambridge", cambridge(args.shared, TRAIN), 18)
        for font in FONTS:
            install(font, rendered(args.shared, font, range(3)), 3)
        report_choice("Cambridge", real, index)
        for font in FONTS:
            report_choice(f"{font} (synthetic)", rendered(args.shared, font, numbers), index)
        members = [tuned(name.lower(), cambridge(args.shared, [name]), 4) for name in TRAIN]
        report_ensemble(members, real)
        report_times(members, real[:3])


if __name__ == "__main__":
    main()
