"""Finding lines on bare images: python -m benchmarks.segmentation [SHARED] [--segmenter blla]

Counts Cambridge's main lines that are found in order, and tries each pose of the same scans.
"""

import tempfile
import time
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import torch
from PIL import Image, ImageOps
from rapidfuzz.distance import LCSseq
from shapely import LineString, Polygon

from benchmarks.accuracy import shared_argument
from hagaha import read_pages
from hagaha.evaluation import compare
from hagaha.htr.bank import STARTER
from hagaha.htr.recogniser import Recogniser
from hagaha.htr.segment import segment
from hagaha.page import Line, Page

FIRST_TEST_PAGE = "0077A"
POSES = [(turn, mirrored) for mirrored in (False, True) for turn in (0, 90, 180, 270)]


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


def text_of(lines: Sequence[Line]) -> str:
    return " ".join(line.original for line in lines)


def report_layout(recogniser: Recogniser, pages: Sequence[Page], model: Path | None) -> None:
    ordered = in_order = expected = surplus = 0
    bare, given, truth, seconds = [], [], [], 0.0
    for page in pages:
        start = time.process_time()
        found = segment(Page(page.name, image=page.image), model=model)
        seconds += time.process_time() - start
        true = tuple(line for line in page.lines if line.original.strip())
        main = main_lines(found)
        places = [same_line(line, true) for line in main]
        matched = LCSseq.similarity(places, range(len(true)))
        columns = [true[place].region or "" for place in places if place >= 0]
        turns = sum(a != b for a, b in pairwise(columns))
        ordered += turns == 1 and columns[0] == true[0].region and found.lines[: len(main)] == main
        in_order += matched
        expected += len(true)
        surplus += len(main) - matched
        if not matched == len(main) == len(true):
            print(f"  {page.name}: {matched} of {len(true)}, and {len(main) - matched} others")
        bare.append(text_of(recogniser.read(replace(found, lines=main), beams=0).lines))
        given.append(text_of(recogniser.read(replace(page, lines=true), beams=0).lines))
        truth.append(text_of(true))
    print(f"right column, left column, then margins on {ordered} of {len(pages)} pages")
    print(f"main-text lines found, in order: {in_order} of {expected}; {surplus} others as main")
    print(f"CER, each page as one string: {compare(bare, truth).cer:.2f}", end=" ")
    print(f"(on the given lines {compare(given, truth).cer:.2f})")
    print(f"segmenting a page: {seconds / len(pages):.2f} s")


def report_poses(images: Sequence[Path], model: Path | None) -> None:
    """Each image in all eight poses, every third of them as a negative."""
    right = 0
    with tempfile.TemporaryDirectory() as folder:
        scan = Path(folder, "scan.bmp")
        cases = [(path, *pose) for path in images for pose in POSES]
        for number, (path, rotation, mirrored) in enumerate(cases):
            image, negative = Image.open(path).convert("L"), number % 3 == 1
            image = ImageOps.mirror(image) if mirrored else image
            image = ImageOps.invert(image) if negative else image
            image.rotate(-rotation, expand=True).save(scan)
            told = segment(Page(path.stem, image=scan), model=model).provenance["scan"]
            if told == {"rotation": rotation, "mirrored": mirrored, "negative": negative}:
                right += 1
            else:
                print(f"  {path.stem}: {rotation}, {mirrored}, {negative} is taken for {told}")
    print(f"poses told rightly: {right} of {len(cases)}")


def main() -> None:
    parser = shared_argument(__doc__)
    parser.add_argument("--segmenter", type=Path)
    parser.add_argument("--model", type=Path, default=STARTER, help="the recogniser's file")
    parser.add_argument("--validate", action="store_true", help="use the pages before the test's")
    parser.add_argument("--poses", action="store_true", help="also turn crops/ and hands/")
    args = parser.parse_args()
    torch.set_num_threads(1)
    images = args.shared / "data" / "images"
    files = sorted((images / "cambridge").glob("*.xml"))
    pages, _ = read_pages([f for f in files if (f.stem < FIRST_TEST_PAGE) == args.validate])
    report_layout(Recogniser.load(args.model), pages, args.segmenter)
    if args.poses:
        scans = [*(images / "crops").glob("*.png"), *(images / "hands").glob("*.jpg")]
        report_poses(sorted(scans), args.segmenter)


if __name__ == "__main__":
    main()
