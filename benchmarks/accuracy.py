"""Word errors on the real manuscripts' test pages: python -m benchmarks.accuracy [SHARED]"""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.corpora import corpus_index
from hagaha import Page, Settings, correct, read_pages
from hagaha.evaluation import compare

SETS = ("geneva", "bnf", "paris", "kaufmann")


def pages_in(shared: Path, name: str, part: str) -> list[Page]:
    return read_pages([shared / "data" / "manuscripts" / name / part])[0]


def figures(corrected: Sequence[Page], truth: Sequence[Page]) -> dict[str, Any]:
    by_name = {page.name: page for page in corrected}
    lines = [line for page in truth for line in by_name[page.name].lines]
    texts = [line.text for line in lines], [line.original for page in truth for line in page.lines]
    found = compare(*texts, [line.original for line in lines]).to_dict()
    return {
        "WER": found["wer"],
        "CER": found["cer"],
        "raw WER": compare(*texts, raw=True).to_dict()["wer"],
        "fixed": found["fixed"],
        "broken": found["broke"],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, nargs="?", default=Path("../shared"))
    shared = parser.parse_args().shared
    index, rows = corpus_index(shared), {}
    for name in SETS:
        pages, truth = pages_in(shared, name, "htr"), pages_in(shared, name, "test")
        rows[name, "input"] = figures(pages, truth)
        rows[name, "majority"] = figures(
            correct(pages, index, Settings(vote="majority", evidence=False)), truth
        )
        rows[name, "weighted"] = figures(correct(pages, index, Settings(evidence=False)), truth)
    print(pd.DataFrame.from_dict(rows, orient="index").to_string())


if __name__ == "__main__":
    main()
