"""Word errors on the real manuscripts' test pages: python -m benchmarks.accuracy [SHARED]"""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import confidence
from hagaha import Index, Page, Settings, correct, read_pages
from hagaha.evaluation import compare
from hagaha.text.tokens import words_of
from scripts.corpora import corpus_index
from scripts.tables import show
from scripts.vote_texts import MANUSCRIPTS

PLANTED_ONE_IN = 200
_LOOK_ALIKE = dict(zip("דרבכויהחםס", "רדכביוחהסם", strict=True))
TEXT_ONLY = Settings(evidence=False)


def pages_in(shared: Path, name: str, part: str) -> list[Page]:
    return read_pages([shared / "data" / "manuscripts" / name / part])[0]


def scored_lines(corrected: Sequence[Page], truth: Sequence[Page]) -> confidence.Scored:
    by_name = {page.name: page for page in corrected}
    return [
        (line, true.original)
        for page in truth
        for line, true in zip(by_name[page.name].lines, page.lines, strict=True)
    ]


def figures(corrected: Sequence[Page], truth: Sequence[Page]) -> dict[str, Any]:
    lines, written = zip(*scored_lines(corrected, truth), strict=True)
    texts = [line.text for line in lines]
    found = compare(texts, written, [line.original for line in lines]).to_dict()
    return {
        "WER": found["wer"],
        "CER": found["cer"],
        "with marks": compare(texts, written, marks=True).to_dict()["wer"],
        "fixed": found["fixed"],
        "broken": found["broke"],
    }


def shared_argument(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("shared", type=Path, nargs="?", default=Path("../shared"))
    return parser


def scribes_in(shared: Path) -> dict[str, list[Page]]:
    """The correct transcriptions that only measure."""
    folders = sorted((shared / "data" / "scribes" / "test").iterdir())
    found = {folder.name: read_pages([folder])[0] for folder in folders}
    return found | {"kaufmann": pages_in(shared, "kaufmann", "test")}


def planted(pages: Sequence[Page]) -> list[Page]:
    """The pages with one letter turned into its look-alike, in one word of `PLANTED_ONE_IN`."""
    random = np.random.default_rng(0)

    def misread(line: str) -> str:
        for word in words_of(line):
            places = [i for i in range(word.start, word.end) if line[i] in _LOOK_ALIKE]
            if places and not word.guarded and random.random() < 1 / PLANTED_ONE_IN:
                at = random.choice(places)
                line = line[:at] + _LOOK_ALIKE[line[at]] + line[at + 1 :]
        return line

    return [
        replace(page, lines=tuple(replace(a, original=misread(a.original)) for a in page.lines))
        for page in pages
    ]


def on_scribes(pages: Sequence[Page], index: Index) -> dict[str, Any]:
    """The damage to a correct text, and how many planted errors are mended."""
    misread = planted(pages)
    lines, written = zip(*scored_lines(misread, pages), strict=True)
    return {
        "WER": figures(correct(pages, index, TEXT_ONLY), pages)["WER"],
        "planted": compare([line.original for line in lines], written).errors.word_errors,
        "mended": figures(correct(misread, index, TEXT_ONLY), pages)["fixed"],
    }


def main() -> None:
    parser = shared_argument(__doc__)
    parser.add_argument("--plots", type=Path, help="draw the two plots into this folder")
    parser.add_argument("--majority", action="store_true", help="also measure the majority vote")
    arguments = parser.parse_args()
    shared, rows, scored = arguments.shared, {}, {}
    index = corpus_index(shared)
    for name in MANUSCRIPTS:
        pages, truth = pages_in(shared, name, "htr"), pages_in(shared, name, "test")
        rows[name, "input"] = figures(pages, truth)
        if arguments.majority:
            by_majority = correct(pages, index, Settings(vote="majority", evidence=False))
            rows[name, "majority"] = figures(by_majority, truth)
        corrected = correct(pages, index)
        rows[name, "weighted"], scored[name] = (
            figures(corrected, truth),
            scored_lines(corrected, truth),
        )
        tested = {page.name for page in truth}
        alone = [correct([page], index, TEXT_ONLY)[0] for page in pages if page.name in tested]
        rows[name, "each page alone"] = figures(alone, truth)
        if name == "geneva":
            narrow = corpus_index(shared, without="Midrash")
            rows[name, "no Midrash"] = figures(correct(pages, narrow, TEXT_ONLY), truth)
        if name == "naples":
            second = pages_in(shared, name, "second")
            rows[name, "with second"] = figures(
                correct(pages, index, TEXT_ONLY, transcriptions=second), truth
            )
    show(rows)
    show({name: confidence.figures(lines) for name, lines in scored.items()})
    show({name: on_scribes(pages, index) for name, pages in scribes_in(shared).items()})
    if arguments.plots:
        confidence.plot(scored, arguments.plots)


if __name__ == "__main__":
    main()
