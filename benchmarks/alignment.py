"""Measure `align` with the starter: python -m benchmarks.alignment [PART...] [--develop]

The parts are clean, damaged, hands, scale and finetune. Images are bare, and a text is one line.
"""

import argparse
import tempfile
import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from random import Random

from benchmarks.recognition import TEST, TRAIN, cambridge, line_pairs, reference_scorer
from hagaha import Page, Settings, align, finetune
from hagaha.formats.aligned import is_sure
from hagaha.htr.alignment.pages import lay_text
from hagaha.htr.bank import STARTER
from hagaha.htr.reader import Reader
from hagaha.htr.recogniser import Recogniser

DEVELOP = tuple(f"{leaf:04}{side}" for leaf in range(72, 77) for side in "AB")[1:]
SETTINGS = Settings(model="starter")

Truth = list[list[str]]


def bare(pages: Sequence[Page]) -> list[Page]:
    return [Page(page.name, image=page.image) for page in pages]


def lines_of(pages: Sequence[Page]) -> Truth:
    return [[" ".join(x.text.split()) for x in page.lines if x.text.strip()] for page in pages]


def running(truth: Truth) -> str:
    return " ".join(line for page in truth for line in page)


def report(name: str, pages: Sequence[Page], truth: Truth, show: bool = False) -> None:
    """A line is right if its text is exactly that of a true line of its page."""
    right = sure = sure_wrong = 0
    for page, true in zip(pages, truth, strict=True):
        wanted = Counter(true)
        for line in (line for line in page.lines if line.text):
            good = wanted[line.text] > 0
            wanted[line.text] -= good
            right, sure = right + good, sure + is_sure(line)
            sure_wrong += is_sure(line) and not good
            if show and not good:
                print("  got   ", page.name, line.key, is_sure(line), line.text)
        if show:
            print(*(f"  wanted {page.name} {line}\n" for line in +wanted), sep="", end="")
    total = sum(map(len, truth))
    print(
        f"{name}: {right} of {total} lines right ({100 * right / total:.1f} %); "
        f"{sure} sure, of which {sure_wrong} wrong ({100 * sure_wrong / max(sure, 1):.1f} %)",
        flush=True,
    )


def damaged(shared: Path, pages: Sequence[Page], show: bool) -> None:
    """A tenth of the words changed, a page's text left out, and 150 foreign words put in."""
    random, clean = Random(0), lines_of(pages)
    words = running(clean).split()
    truth = [
        [
            " ".join(random.choice(words) if random.random() < 0.1 else w for w in line.split())
            for line in page
        ]
        for page in clean
    ]
    truth[len(truth) // 3] = []
    other = min((shared / "data/manuscripts/kaufmann/test").glob("*.txt")).read_text("utf-8")
    given = [list(page) for page in truth]
    given[-3].insert(20, " ".join(other.split()[:150]))
    found = align(bare(pages), running(given), SETTINGS).pages
    report("damaged", found, truth, show)
    changed = set(sum(truth, list[str]())) - set(sum(clean, list[str]()))
    sure = sum(is_sure(line) for page in found for line in page.lines if line.text in changed)
    print(f"  of {len(changed)} lines with a changed word, {sure} are called sure")


def hands(shared: Path, rounds: int) -> None:
    for folder in ("crops", "hands"):
        for file in sorted((shared / "data/images" / folder / "gt").glob("*.txt")):
            [image] = (p for p in file.parents[1].glob(f"{file.stem}.*") if p.suffix != ".xml")
            lines = [" ".join(line.split()) for line in file.read_text("utf-8").splitlines()]
            truth = [list(filter(None, lines))]
            found = align([Page(file.stem, image=image)], running(truth), SETTINGS, rounds=rounds)
            report(f"{folder}/{file.stem}", found.pages, truth)


def scale(pages: Sequence[Page]) -> None:
    """Without recognition, which is by the page and would hide the rest."""
    reader = Reader(SETTINGS)
    read = [reader.recognise(reader.outlined(page), STARTER)[0] for page in bare(pages)]
    text = running(lines_of(pages))
    lay_text(read[:1], text)
    seconds = []
    # Short and long runs take turns and last equally long, so that a busy machine slows both.
    for times in ([1] * 5 + [10] + [1] * 5) * 2:
        start = time.process_time()
        lay_text(read * times, " ".join([text] * times))
        seconds.append(time.process_time() - start)
    tenfold = (seconds[5] + seconds[16]) / 2
    once = (sum(seconds) - 2 * tenfold) / 20
    print(f"scale: {len(read)} pages {once:.2f} s, ten times as many {tenfold / once:.1f} times")


def finetuned(shared: Path) -> None:
    given, rates = cambridge(shared, TRAIN), reference_scorer(shared)
    aligned = align(bare(given), running(lines_of(given)), SETTINGS).sure_pages
    test = cambridge(shared, TEST)
    for name, pages in {"aligned": aligned, "given": given}.items():
        with tempfile.TemporaryDirectory() as folder:
            used = finetune(pages, model := Path(folder) / "m.safetensors", model="starter")
            print(f"{used.lines_used} {name} lines:", end=" ")
            print(rates(line_pairs(Recogniser.load(model), test)), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure the alignment of a known text.")
    parser.add_argument("parts", nargs="*", default=["clean", "damaged", "hands", "scale"])
    parser.add_argument("--shared", type=Path, default=Path("../shared"))
    parser.add_argument("--develop", action="store_true", help="other pages, with the wrong lines")
    parser.add_argument("--rounds", type=int, default=0, help="of fine-tuning, for the hands")
    args = parser.parse_args()
    pages = cambridge(args.shared, DEVELOP if args.develop else TEST)
    if "clean" in args.parts:
        truth = lines_of(pages)
        report("clean", align(bare(pages), running(truth), SETTINGS).pages, truth, args.develop)
    if "damaged" in args.parts:
        damaged(args.shared, pages, args.develop)
    if "hands" in args.parts:
        hands(args.shared, args.rounds)
    if "scale" in args.parts:
        scale(pages)
    if "finetune" in args.parts:
        finetuned(args.shared)


if __name__ == "__main__":
    main()
