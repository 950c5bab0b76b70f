"""Word errors on the real manuscripts' test pages: python -m benchmarks.accuracy [SHARED]"""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from benchmarks import confidence
from hagaha import Page, Settings, correct, read_pages
from hagaha.evaluation import compare
from scripts.corpora import corpus_index
from scripts.tables import show

SETS = ("geneva", "bnf", "paris", "kaufmann")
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
        "raw WER": compare(texts, written, raw=True).to_dict()["wer"],
        "fixed": found["fixed"],
        "broken": found["broke"],
    }


def shared_argument(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("shared", type=Path, nargs="?", default=Path("../shared"))
    return parser


def main() -> None:
    parser = shared_argument(__doc__)
    parser.add_argument("--plots", type=Path, help="draw the two plots into this folder")
    arguments = parser.parse_args()
    shared, rows, scored = arguments.shared, {}, {}
    index = corpus_index(shared)
    for name in SETS:
        pages, truth = pages_in(shared, name, "htr"), pages_in(shared, name, "test")
        rows[name, "input"] = figures(pages, truth)
        rows[name, "majority"] = figures(
            correct(pages, index, Settings(vote="majority", evidence=False)), truth
        )
        corrected = correct(pages, index)
        rows[name, "weighted"], scored[name] = (
            figures(corrected, truth),
            scored_lines(corrected, truth),
        )
        if name == "geneva":
            narrow = corpus_index(shared, without="Midrash")
            rows[name, "weighted, no Midrash"] = figures(correct(pages, narrow, TEXT_ONLY), truth)
    show(rows)
    del scored["kaufmann"]
    show({name: confidence.figures(lines) for name, lines in scored.items()})
    if arguments.plots:
        confidence.plot(scored, arguments.plots)


if __name__ == "__main__":
    main()
