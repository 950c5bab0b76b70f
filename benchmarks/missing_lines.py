"""Measure what becomes of lines without an outline: python -m benchmarks.missing_lines INDEX

One line in twenty is removed from the Cambridge pages. They are then corrected as outlines to be
read, and as a transcription whose lines can only be flagged. Any other suspect is a false alarm.
"""

import argparse
import os
import random
import tempfile
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

from shapely import Polygon

from benchmarks.recognition import TEST, cambridge
from hagaha import Index, Settings, correct
from hagaha.evaluation import compare
from hagaha.formats.suspects import suspects_of
from hagaha.page import Line, Page
from hagaha.pipeline import suspect_lines

DEVELOPMENT = tuple(f"{leaf:04}{side}" for leaf in range(72, 77) for side in "AB")[1:]
SETTINGS = Settings(model="starter", lm="ngram", jobs=1)


def one_in_twenty(pages: Sequence[Page], seed: int) -> list[list[Line]]:
    written = [(n, line) for n, page in enumerate(pages) for line in page.lines if line.text]
    chosen = random.Random(seed).sample(written, round(len(written) / 20))
    return [[line for n, line in chosen if n == number] for number in range(len(pages))]


def column_ends(page: Page, last: bool) -> list[Line]:
    lines = [line for line in page.lines if line.text]
    return list({line.region: line for line in (lines if last else lines[::-1])}.values())


def without(page: Page, removed: Sequence[Line]) -> Page:
    return replace(page, lines=tuple(line for line in page.lines if line not in removed))


def report(name: str, pages: Sequence[Page], removed: Sequence[Sequence[Line]]) -> None:
    counts: Counter[str] = Counter()
    read, true = [], []
    for page, lines in zip(pages, removed, strict=True):
        left, texts = list(lines), {line.key: line.text for line in page.lines}
        for suspect in suspects_of(page.provenance):
            area = Polygon(suspect.polygon).buffer(0)
            line = next((n for n in left if Polygon(n.polygon).contains(area.centroid)), None)
            if line is None or suspect.kind not in ("recovered", "missing"):
                counts["false"] += 1
                print(f"  false: {page.name} {suspect.kind} {suspect.lines} {suspect.text}")
                continue
            left.remove(line)
            counts[suspect.kind] += 1
            if suspect.kind == "recovered":
                read.append(texts[suspect.lines[0]])
                true.append(line.text)
        for line in left:
            print(f"  lost: {page.name} {line.key} {line.text}")
    error = f", CER of the recovered {compare(read, true).errors.cer:.1f}" if read else ""
    print(
        f"{name}: of {sum(map(len, removed))} lines {counts['recovered']} recovered and "
        f"{counts['missing']} flagged; {counts['false'] / len(pages):.2f} false alarms a page{error}",
        flush=True,
    )


def report_cost(pages: Sequence[Page], index: Index, settings: Settings) -> None:
    def seconds() -> float:
        start = time.process_time()
        correct(pages, index, replace(settings, cache=False))
        return (time.process_time() - start) / len(pages)

    with patch.object(suspect_lines, "_has_ink", return_value=False):
        bare = seconds()
    print(
        f"recognize={settings.recognize}: {seconds():.3f} s a page, {bare:.3f} s without the check"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("index", type=Path)
    parser.add_argument("--shared", type=Path, default=Path("../shared"))
    parser.add_argument("--development", action="store_true", help="not the test pages")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument(
        "--ends", action="store_true", help="also the columns' first and last lines"
    )
    parser.add_argument("--cost", action="store_true", help="also the processor time")
    arguments = parser.parse_args()
    pages = cambridge(arguments.shared, DEVELOPMENT if arguments.development else TEST)
    index = Index.open(arguments.index)
    trials = {f"seed {seed}": one_in_twenty(pages, seed) for seed in range(arguments.seeds)}
    if arguments.ends:
        trials["ends"] = [column_ends(page, n % 4 < 2) for n, page in enumerate(pages)]
    modes = {"read": replace(SETTINGS, recognize=True), "transcribed": SETTINGS}
    with tempfile.TemporaryDirectory() as home, patch.dict(os.environ, HAGAHA_HOME=home):
        for name, removed in trials.items():
            given = list(map(without, pages, removed))
            for mode, settings in modes.items():
                report(f"{name}, {mode}", correct(given, index, settings), removed)
        for settings in modes.values() if arguments.cost else ():
            report_cost(pages[:4], index, settings)


if __name__ == "__main__":
    main()
