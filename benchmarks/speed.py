"""Time and memory, from the command line: python -m benchmarks.speed [SHARED]"""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from benchmarks.accuracy import TEXT_ONLY, pages_in, shared_argument
from hagaha import build_index, correct, evaluate
from scripts.corpora import archive

PASSIM_SECONDS = 289
"""passim indexing the 2024 corpus and aligning the Geneva pages on two cores. It is not rerun here."""


class Usage(NamedTuple):
    seconds: float
    megabytes: int

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:,} MB"


def run(*arguments: object) -> Usage:
    """One whole process. Its peak memory counts the pages of the index that it touched."""
    start = time.perf_counter()
    call = [sys.executable, "-m", "hagaha", *map(str, arguments)]
    with subprocess.Popen(call, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(call)} failed")
    return Usage(time.perf_counter() - start, usage.ru_maxrss // 1024)


def stages(shared: Path, scratch: Path) -> dict[str, str]:
    seconds: Counter[str] = Counter()
    current, since = "Reading the corpus", time.perf_counter_ns()

    def progress(stage: str, done: int = 0, total: int = 0) -> None:
        nonlocal current, since
        now = time.perf_counter_ns()
        seconds[current] += now - since
        current, since = stage, now

    index = build_index([archive(shared)], scratch / "staged", progress=progress)
    progress("Reading the pages")
    correct(pages_in(shared, "geneva", "htr"), index, TEXT_ONLY, progress=progress)
    progress("")
    return {stage: f"{spent / seconds.total():.0%}" for stage, spent in seconds.items()}


def main() -> None:
    shared = shared_argument(__doc__).parse_args().shared
    geneva = shared / "data" / "manuscripts" / "geneva"
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)

        def corrected(pages: Path, index: Path = scratch / "index") -> Usage:
            return run("correct", pages, "--index", index, "-o", scratch / "out")

        def wer() -> float | None:
            return evaluate(scratch / "out", geneva / "test").wer

        # The first run of all compiles the kernels, and is not timed.
        run("index", "build", "examples/corpus", "-o", scratch / "index")
        corrected(geneva / "htr" / "0100.txt")

        build, whole = (
            run("index", "build", archive(shared), "-o", scratch / "index"),
            corrected(geneva / "htr"),
        )
        share = (build.seconds + whole.seconds) / PASSIM_SECONDS
        print(f"index build: {build}\ncorrect 590 pages: {whole}, WER {wer():.2f}")
        print(f"both: {share:.3f} of passim's {PASSIM_SECONDS} s")
        one = [corrected(geneva / "htr" / "0100.txt").seconds for _ in range(5)]
        print(f"one page: {statistics.median(one):.2f} s, the median of five", flush=True)

        for copy in range(10):
            for page in shutil.copytree(geneva / "htr", scratch / "tenfold" / str(copy)).iterdir():
                # Identical pages would be voted on only once.
                page.chmod(0o600)
                page.write_bytes(page.read_bytes() + b"%d\n" % copy)
        tenfold = corrected(scratch / "tenfold")
        print(
            f"ten times the pages: {tenfold}, {tenfold.seconds / whole.seconds:.1f} times the time",
            flush=True,
        )

        run("index", "build", archive(shared), archive(shared, "2015"), "-o", scratch / "both")
        large = corrected(geneva / "htr", scratch / "both")
        print(
            f"both corpora: {large}, {large.seconds / whole.seconds:.2f} times the time, WER {wer():.2f}"
        )
        print(json.dumps(stages(shared, scratch), indent=1))


if __name__ == "__main__":
    main()
