"""Our `correct` against kraken, on bare scans: python -m benchmarks.kraken_speed [SHARED]

Both read seven Cambridge pages with the starter, in one process each, with our cache off. Prints
their processor times, and the peak memory of a run on one page.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from benchmarks.accuracy import shared_argument
from hagaha import build_index
from hagaha.htr.bank import STARTER
from scripts.corpora import archive

PAGES = ("0077A", "0077B", "0078A", "0078B", "0079A", "0079B", "0080A")


class Usage(NamedTuple):
    seconds: float
    megabytes: int

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s of processor time, {self.megabytes:,} MB"


def run(program: str, *arguments: object) -> Usage:
    """One whole process on one thread, with the children that it waited for."""
    call = [str(Path(sys.executable).with_name(program)), *map(str, arguments)]
    environment = os.environ | {"OMP_NUM_THREADS": "1"}
    with tempfile.TemporaryFile("w+") as messages:
        with subprocess.Popen(call, stdout=messages, stderr=messages, env=environment) as process:
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            messages.seek(0)
            raise SystemExit(f"{messages.read()}{' '.join(call)} failed")
    return Usage(usage.ru_utime + usage.ru_stime, usage.ru_maxrss // 1024)


def ours(images: list[Path], index: Path, output: Path) -> Usage:
    options = "--index", index, "--model", STARTER, "--no-cache", "-o", output
    return run("hagaha", "correct", *images, *options)


def krakens(images: list[Path], output: Path) -> Usage:
    files = [part for image in images for part in ("-i", image, output / f"{image.stem}.txt")]
    segment = "segment", "-bl", "--text-direction", "horizontal-rl"
    # Its pool of line workers would not be waited for, and their time would go uncounted.
    ocr = "ocr", "-m", STARTER, "--num-line-workers", 0
    return run("kraken", "--raise-on-error", "--device", "cpu", *files, *segment, *ocr)


def main() -> None:
    parser = shared_argument(__doc__)
    parser.add_argument(
        "--index", type=Path, help="an index of the 2024 corpus, to save building it"
    )
    parser.add_argument("--without-kraken", action="store_true", help="measure only hagaha")
    arguments = parser.parse_args()
    images = [arguments.shared / "data/images/cambridge" / f"{name}.jpg" for name in PAGES]
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        index = arguments.index or scratch / "index"
        if not arguments.index:
            build_index([archive(arguments.shared)], index)
        # The first run after an installation or an edit compiles the kernels.
        ours(images[:1], index, scratch / "first")
        print(f"hagaha, one page: {ours(images[:1], index, scratch / 'one')}", flush=True)
        own = ours(images, index, scratch / "all")
        print(f"hagaha, {len(images)} pages: {own}", flush=True)
        if not arguments.without_kraken:
            other = krakens(images, scratch)
            print(f"kraken, {len(images)} pages: {other}")
            print(f"kraken's time over ours: {other.seconds / own.seconds:.1f}")


if __name__ == "__main__":
    main()
