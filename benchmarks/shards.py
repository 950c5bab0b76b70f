"""Building in shards and adding texts: python -m benchmarks.shards [SHARED] [--large]

Times are CPU seconds. Memory is the peak of anonymous memory, which leaves out mapped files, read
from Linux's /proc every 10 ms.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path

import numpy as np

from benchmarks.accuracy import shared_argument
from hagaha import Index, evaluate
from scripts.corpora import archive

SMALL_SHARD, LARGE_SHARD = 1_900_000, 8_000_000
ADDED_WORDS = 100_000


def run(*arguments: object) -> str:
    call = [sys.executable, "-m", "hagaha", *map(str, arguments), "--jobs", "1"]
    peak = 0
    with subprocess.Popen(call, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            found = re.search(r"RssAnon:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())
            peak = max(peak, int(found[1]) if found else 0)
            time.sleep(0.01)
    _, status, usage = ended
    if status:
        raise SystemExit(f"{' '.join(call)} failed")
    return f"{usage.ru_utime + usage.ru_stime:.1f} s, {peak // 1024:,} MB"


def write_book(path: Path, index: Index, words: int) -> Path:
    """The corpus's first words as one plain text, in lines of fifty in a new order."""
    with path.open("w", encoding="utf-8") as file:
        for line in np.random.default_rng(0).permutation(words // 50).tolist():
            print(index.text(50 * line, 50 * line + 50), file=file)
    return path


def measure(corpus: list[Path], shard: int | None, geneva: Path, scratch: Path) -> Index:
    path, out = scratch / "index", scratch / "out"
    shutil.rmtree(path, ignore_errors=True)
    built = run("index", "build", *corpus, "-o", path, *(["--shard-words", shard] if shard else []))
    index = Index.open(path)
    size = sum(file.stat().st_size for file in path.iterdir())
    print(f"{index.words:,} words, shards of {index.shard_words:,}: {index.fingerprint}")
    print(f"  build: {built}, {size / index.words:.1f} bytes a word", flush=True)
    usual = min(timeit.repeat(lambda: Index.open(path), number=1, repeat=5))
    checked = timeit.timeit(lambda: Index.open(path, check=True), time.process_time, number=1)
    print(f"  open: {1000 * usual:.0f} ms, or {checked:.2f} s with the checksums")
    corrected = run("correct", geneva / "htr", "--index", path, "-o", out)
    print(f"  correct: {corrected}, WER {evaluate(out, geneva / 'test').wer:.2f}", flush=True)
    shutil.rmtree(out)
    book = write_book(scratch / "new.txt", index, ADDED_WORDS)
    print(f"  add {ADDED_WORDS:,} words: {run('index', 'add', book, '--index', path)}", flush=True)
    return index


def main() -> None:
    parser = shared_argument(__doc__)
    parser.add_argument("--large", action="store_true", help="with the 2015 corpus as well")
    arguments = parser.parse_args()
    shared = arguments.shared
    geneva = shared / "data" / "manuscripts" / "geneva"
    corpus = [archive(shared), *([archive(shared, "2015")] if arguments.large else [])]
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        for shard in (LARGE_SHARD if arguments.large else SMALL_SHARD, None):
            index = measure(corpus, shard, geneva, scratch)
        if not arguments.large:
            book = write_book(scratch / "one.txt", index, index.words)
            built = run("index", "build", book, "-o", scratch / "one", "--shard-words", SMALL_SHARD)
            print(f"the same words as one plain text, in shards: {built}")


if __name__ == "__main__":
    main()
