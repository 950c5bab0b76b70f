"""Two workers against one, memory at ten times the pages, and a library's cost.

python -m benchmarks.scale [SHARED]. It wants two idle cores.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple

from benchmarks.accuracy import pages_in, shared_argument
from hagaha import Index, Settings, correct, read_pages
from hagaha.formats import render
from hagaha.pipeline import blocks
from scripts.corpora import index_path

PARTS = ("workers", "memory", "library")
LIBRARY_PAGES = 10_000_000
LIBRARY_CORPUS_WORDS = 200_000_000
SEGMENTING_SECONDS = 0.5
"""For a page, from `python -m benchmarks.recognition`. It is not rerun here."""

_BLOCKS = 4
_IMAGES = ("0077A", "0077B", "0078A")
_CLIENT = "from hagaha.pipeline import blocks; from hagaha.cli import main; blocks.BLOCK_WORDS = {}; main()"


class Usage(NamedTuple):
    seconds: float
    processor_seconds: float
    megabytes: int

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.processor_seconds:.1f} s of CPU, {self.megabytes:,} MB"


def corrected(
    pages: Path, index: Path, output: Path, *more: str, block: int = blocks.BLOCK_WORDS
) -> Usage:
    """One whole process. Its peak memory counts the pages of the index that it touched."""
    call = ["correct", str(pages), "--index", str(index), "-o", str(output), *more]
    start = time.perf_counter()
    command = [sys.executable, "-c", _CLIENT.format(block), *call]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"hagaha {' '.join(call)} failed")
    return Usage(
        time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss // 1024
    )


def copies(shared: Path, folder: Path, words: float) -> Path:
    """The Geneva pages over and over, up to so many words."""
    pages, copy = pages_in(shared, "geneva", "htr"), 0
    folder.mkdir()
    while words > 0:
        for page in pages:
            if words > 0:
                # Identical pages would be voted on only once.
                data = render(page, "txt") + b"%d\n" % copy
                (folder / f"{copy}-{page.name}.txt").write_bytes(data)
                words -= blocks.words_on(page)
        copy += 1
    return folder


@contextmanager
def cluster(workers: int, scratch: Path) -> Iterator[Any]:
    """A client of workers with one thread each. The scheduler runs in this process."""
    from distributed import Client, LocalCluster

    with (
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            local_directory=str(scratch),
        ) as local,
        Client(local, set_as_default=False) as client,
    ):
        yield client


def compare_workers(shared: Path, scratch: Path, block: int) -> None:
    index = index_path(shared)
    pages = copies(shared, scratch / "blocks", (_BLOCKS - 0.1) * block)
    runs, outputs = [], []
    for count in 1, 2:
        output = scratch / f"workers-{count}"
        with cluster(count, scratch) as client:
            before, own = client.run(time.process_time), time.process_time()
            run = corrected(
                pages, index, output, "--scheduler", client.scheduler.address, block=block
            )
            scheduler = time.process_time() - own
            spent = [now - before[name] for name, now in client.run(time.process_time).items()]
        shares = " and ".join(f"{seconds:.1f}" for seconds in spent)
        print(f"{count} worker(s): {run} in the client", flush=True)
        print(f"  CPU: workers {shares} s, scheduler {scheduler:.1f} s")
        total = sum(spent) + run.processor_seconds + scheduler
        runs.append((run.seconds, max(*spent, total / 2)))
        outputs.append({path.name: path.read_bytes() for path in output.iterdir()})
    if outputs[0] != outputs[1]:
        raise SystemExit("two workers wrote other bytes than one")
    (one, least_one), (two, least_two) = runs
    print(f"{len(outputs[0]):,} pages in {_BLOCKS} blocks, with the same bytes")
    print(f"two workers are {one / two:.2f} times as fast as one (target: 1.6 or more)")
    print(f"by CPU time alone, two cores would allow {least_one / least_two:.2f}\n", flush=True)


def compare_memory(shared: Path, scratch: Path, once: Usage, words: int) -> None:
    pages = copies(shared, scratch / "tenfold", 10 * words)
    tenfold = corrected(pages, index_path(shared), scratch / "out")
    growth = tenfold.megabytes / once.megabytes - 1
    print(f"the Geneva pages: {once}\nten times the pages: {tenfold}")
    print(f"memory grows by {growth:.0%} (target: under 50%)\n", flush=True)
    shutil.rmtree(scratch / "out")


def work_out_library(shared: Path, scratch: Path, small: Usage, words: int) -> None:
    paths = index_path(shared), index_path(shared, ("2024", "2015"))
    large = corrected(_geneva(shared), paths[1], scratch / "large")
    index, both = map(Index.open, paths)
    a_word = small.processor_seconds / words, large.processor_seconds / words
    slope = max(a_word[1] - a_word[0], 0) / (both.words - index.words)
    at_scale = a_word[1] + slope * (LIBRARY_CORPUS_WORDS - both.words)

    folder = shared / "data" / "images" / "cambridge"
    pages = read_pages([folder / f"{name}.xml" for name in _IMAGES])[0]
    on_a_page = mean(map(blocks.words_on, pages))
    settings = Settings(recognize=True, model="starter", lm="ngram", cache=False, jobs=1)
    correct(pages[:1], index, settings)
    start = time.process_time()
    read = correct(pages, index, settings)
    reading = (time.process_time() - start) / len(pages)

    print(
        f"CPU for a word of text: {a_word[0] * 1e6:.0f} us at {index.words:,} corpus words, ",
        end="",
    )
    print(f"{a_word[1] * 1e6:.0f} us at {both.words:,}, so {at_scale * 1e6:.0f} us at 200 M")
    print(
        f"a page has {on_a_page:.0f} words\n\n| work | seconds a page | core-hours |\n|---|---|---|"
    )
    work = {
        "segmenting": SEGMENTING_SECONDS,
        "reading the lines, rescoring and voting, against the 2024 corpus": reading,
        "what the larger corpus adds": (at_scale - a_word[0]) * on_a_page,
    }
    work |= {"**all, from images**": sum(work.values()), "**from text**": at_scale * on_a_page}
    for name, seconds in work.items():
        print(f"| {name} | {seconds:.2f} | {seconds * LIBRARY_PAGES / 3600:,.0f} |")

    print("\n| stored | each | GB in all |\n|---|---|---|")
    stored = sum(file.stat().st_size for file in paths[1].rglob("*") if file.is_file()) / both.words
    print(f"| the index | {stored:.0f} bytes a word | {stored * LIBRARY_CORPUS_WORDS / 1e9:,.0f} |")
    sizes = {"images": mean(page.image.stat().st_size for page in pages if page.image)}
    for format in "txt", "page", "json":
        sizes[f"`--format {format}`"] = mean(len(render(page, format)) for page in read)
    for name, size in sizes.items():
        print(f"| {name} | {size / 1e3:,.0f} kB a page | {size * LIBRARY_PAGES / 1e9:,.0f} |")


def _geneva(shared: Path) -> Path:
    return shared / "data" / "manuscripts" / "geneva" / "htr"


def main() -> None:
    parser = shared_argument(__doc__)
    parser.add_argument("--only", choices=PARTS, action="append", help="may be repeated")
    parser.add_argument(
        "--block", type=int, default=blocks.BLOCK_WORDS, help="smaller, to try the workers quickly"
    )
    arguments = parser.parse_args()
    shared, parts = arguments.shared, arguments.only or PARTS
    os.environ["OMP_NUM_THREADS"] = "1"
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        # It may have to compile the kernels, and is not timed.
        corrected(_geneva(shared) / "0100.txt", index_path(shared), scratch / "first")
        if "workers" in parts:
            compare_workers(shared, scratch, arguments.block)
        if {"memory", "library"} & set(parts):
            words = sum(map(blocks.words_on, pages_in(shared, "geneva", "htr")))
            once = corrected(_geneva(shared), index_path(shared), scratch / "once")
            if "memory" in parts:
                compare_memory(shared, scratch, once, words)
            if "library" in parts:
                work_out_library(shared, scratch, once, words)


if __name__ == "__main__":
    main()
