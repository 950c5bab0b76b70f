"""The starter on hands that it never saw: python -m benchmarks.scans [SHARED] [--adapt]

`crops/` are read from bare images and scored as one string each; `hands/` along their given lines.
"""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from benchmarks.accuracy import shared_argument
from hagaha import Page, Settings, adapt, correct, read_pages, recognize
from hagaha.evaluation import compare
from hagaha.page import UNREADABLE
from scripts.corpora import corpus_index
from scripts.tables import show


def cer(page: Page, truth: Sequence[str], whole: bool) -> float:
    read = [line.text for line in page.lines]
    scores = compare([" ".join(read)], [" ".join(truth)]) if whole else compare(read, truth)
    return float(scores.to_dict()["cer"])


def main() -> None:
    parser = shared_argument(__doc__)
    parser.add_argument("--model", default="starter")
    parser.add_argument("--adapt", action="store_true", help="also adapt to the Yemenite hand")
    args = parser.parse_args()
    images, index = args.shared / "data" / "images", corpus_index(args.shared)
    settings, rows = Settings(model=args.model, lm="ngram", recognize=True), {}

    def truth_of(folder: str, name: str) -> list[str]:
        return (images / folder / "gt" / f"{name}.txt").read_text("utf-8").splitlines()

    for folder, pattern in (("crops", "*.png"), ("hands", "*.xml")):
        for page in read_pages(sorted((images / folder).glob(pattern)))[0]:
            truth, whole = truth_of(folder, page.name), folder == "crops"
            [read], [corrected] = recognize([page], settings), correct([page], index, settings)
            rows[folder, page.name] = {
                "recognize": cer(read, truth, whole),
                "correct": cer(corrected, truth, whole),
                "named": read.provenance.get(UNREADABLE, ""),
            }
    show(rows)
    if args.adapt:
        scans = read_pages(sorted((images / "unread").glob("nli_ms_seed_015_*")))[0]
        crop = read_pages([images / "crops" / "yemenite_tiklal.png"])[0]
        with tempfile.TemporaryDirectory() as scratch:
            model = Path(scratch, "adapted.safetensors")
            print(adapt(scans, index, model, model=args.model).rounds)
            [read] = recognize(crop, replace(settings, model=str(model)))
        print("yemenite_tiklal after adapt:", cer(read, truth_of("crops", read.name), True))


if __name__ == "__main__":
    main()
