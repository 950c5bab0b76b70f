"""What a request for the queue costs with 5,000 Geneva words on one line, and with ten on each.

python -m benchmarks.long_line ../shared
"""

import argparse
import sys
import tempfile
import tracemalloc
from contextlib import closing
from pathlib import Path

import pandas as pd

from benchmarks.server import Server
from hagaha.service import overview
from hagaha.service.config import Config
from hagaha.service.database import Database
from hagaha.service.paging import Window
from scripts.corpora import index_path

WORDS = 5000
WORDS_IN_A_LINE = {"ordinary": 10, "long": WORDS}
LIMITS = (20, 100, 1000)
REPEATS = 21
ALLOWED_RATIO = 5


def manuscript_of(server: Server, project: int, words: list[str], each: int) -> int:
    manuscript = server.post(f"/projects/{project}/manuscripts", {"title": str(each)})["id"]
    text = "\n".join(" ".join(words[at : at + each]) for at in range(0, len(words), each))
    job = server.finished(server.upload(manuscript, [("1r.txt", text.encode())]))
    if job["state"] != "done":
        raise RuntimeError(f"the page was not read: {job}")
    return manuscript


def milliseconds(server: Server, manuscript: int, limit: int) -> float:
    answer = server.client.get(f"/manuscripts/{manuscript}/queue", params={"limit": limit})
    return 1000 * answer.raise_for_status().elapsed.total_seconds()


def peak_megabytes(database: Database, manuscript: int, limit: int) -> float:
    """Of the request's work, done in this process so that its allocations can be traced."""
    with database.reading() as session:
        overview.places(session, Window(0, 1), overview.queue(manuscript))
        tracemalloc.start()
        overview.places(session, Window(0, limit), overview.queue(manuscript))
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
    return peak / 1e6


def measure(server: Server, words: list[str]) -> bool:
    project = server.post("/projects", {"title": "Lines"})["id"]
    ids = {name: manuscript_of(server, project, words, n) for name, n in WORDS_IN_A_LINE.items()}
    cases = [(limit, name) for limit in LIMITS for name in ids]
    times = pd.DataFrame(
        {case: milliseconds(server, ids[case[1]], case[0]) for case in cases}
        for _ in range(REPEATS)
    )
    with closing(Database(Config(data=server.data))) as database:
        peaks = [peak_megabytes(database, ids[name], limit) for limit, name in cases]
    index = pd.MultiIndex.from_tuples(cases, names=["places", "lines"])
    table = pd.DataFrame({"median ms": list(times.median()), "peak MB": peaks}, index)
    ratios = table.xs("long", level="lines") / table.xs("ordinary", level="lines")
    print(
        table.round(2).to_string(), "\nlong over ordinary:", ratios.round(2).to_string(), sep="\n"
    )
    return bool(ratios.to_numpy().max() <= ALLOWED_RATIO)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path)
    shared = parser.parse_args().shared
    folder = shared / "data" / "manuscripts" / "geneva" / "htr"
    words = [word for path in sorted(folder.iterdir()) for word in path.read_text("utf-8").split()]
    with tempfile.TemporaryDirectory() as scratch:
        server = Server(Path(scratch) / "data", f"--index={index_path(shared)}", "--lm=ngram")
        server.start()
        try:
            held = measure(server, words[:WORDS])
        finally:
            server.stop()
    sys.exit(0 if held else 1)


if __name__ == "__main__":
    main()
