"""Search over the five manuscripts: recall and precision on Geneva, and speed against a fuzzy scan.

python -m benchmarks.search [SHARED] [--keep DIR] [--database URL]
"""

import json
import re
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import closing
from itertools import pairwise
from pathlib import Path
from random import Random
from statistics import mean, median
from typing import Any

from rapidfuzz import fuzz, process
from rapidfuzz.distance import Levenshtein
from sqlalchemy import Connection, select

from benchmarks.accuracy import pages_in, shared_argument
from hagaha import Page, correct
from hagaha.formats import page_from_dict, page_to_dict
from hagaha.io.files import write_file
from hagaha.service import pages
from hagaha.service.config import Config
from hagaha.service.database import Database
from hagaha.service.search.find import find
from hagaha.service.search.ways import TOLERANCES
from hagaha.service.search.words import keys_in
from hagaha.service.tables.material import Manuscript, PageRow, Project
from hagaha.service.tables.review import LineRow
from hagaha.text.folding import medial
from scripts.corpora import corpus_index
from scripts.tables import show

MANUSCRIPTS = ("geneva", "bnf", "paris", "kaufmann", "vatican")
MISREADINGS = ("alternatives", "errors")
SETTINGS = {"no tolerance": (), "alternatives, errors": MISREADINGS, "all tolerances": TOLERANCES}
TIMED = 100

Place = tuple[str, int]


def corrected(shared: Path, name: str, keep: Path) -> Iterator[Page]:
    path = keep / f"{name}.jsonl"
    if not path.exists():
        made = correct(pages_in(shared, name, "htr"), corpus_index(shared))
        write_file(path, "\n".join(json.dumps(page_to_dict(page)) for page in made).encode())
    with path.open(encoding="utf-8") as stream:
        yield from (page_from_dict(json.loads(line)) for line in stream)


def load(database: Database, title: str, read: Iterable[Page]) -> None:
    """As an upload's job does it: each page as it was sent, and then its reading."""
    with database.writing() as session:
        session.add(manuscript := Manuscript(project=Project(title=title), title=title))
        session.flush()
        for page in read:
            row = pages.add_page(session, manuscript, Page(page.name), origin=page.name)
            pages.store_reading(session, row, page)


def places_of_words(some: Iterable[Page]) -> dict[str, set[Place]]:
    places = defaultdict(set)
    for page in some:
        for position, line in enumerate(page.lines):
            for key, _, _ in keys_in(line.original):
                places[key].add((page.name, position))
    return places


def drawn(truth: Sequence[Page], count: int) -> dict[str, set[Place]]:
    """Distinct words of three letters or more, each with the lines in which the scribe wrote it."""
    written = places_of_words(truth)
    words = sorted(word for word in written if len(word.replace("'", "")) >= 3)
    return {word: written[word] for word in Random(0).sample(words, min(count, len(words)))}


def quality(
    connection: Connection, raw: Sequence[Page], truth: Sequence[Page], count: int
) -> dict[str, dict[str, float]]:
    """Every query is over all the manuscripts, and is scored on Geneva's transcribed lines."""
    titles = dict(connection.execute(select(Manuscript.id, Manuscript.title)).all())
    wanted, as_read = drawn(truth, count), places_of_words(raw)
    transcribed = {place for places in places_of_words(truth).values() for place in places}

    def searched(word: str, tolerances: Collection[str]) -> set[Place]:
        hits = find(connection, word, titles, tolerances, limit=10**6).items
        return {(h.page_name, h.lines[0].position) for h in hits if h.manuscript_title == "geneva"}

    def scores(search: Callable[[str], set[Place]]) -> dict[str, float]:
        found = {word: search(word) & transcribed for word in wanted}
        right = sum(len(found[word] & wanted[word]) for word in wanted)
        return {
            "recall": right / sum(map(len, wanted.values())),
            "precision": right / sum(map(len, found.values())),
        }

    rows = {"exact, in the raw HTR": scores(lambda word: as_read.get(word, set()))}
    for name in SETTINGS:
        rows[name] = scores(lambda word: searched(word, SETTINGS[name]))  # noqa: B023
    return rows


def across_lines(connection: Connection, title: str) -> dict[str, float]:
    """Exact searches for each word that a hyphen divides, and for the words on both sides of a filler.

    The cases are picked by plain patterns, so that a case which `line_end` misses counts against it.
    """
    titles = dict(connection.execute(select(Manuscript.id, Manuscript.title)).all())
    own = {number: name for number, name in titles.items() if name == title}
    lines = connection.execute(
        select(LineRow.id, LineRow.page_id, LineRow.text)
        .join(PageRow, PageRow.id == LineRow.page_id)
        .where(PageRow.manuscript_id.in_(own))
        .order_by(PageRow.position, LineRow.position)
    ).all()
    counts = dict.fromkeys(["divided", "divided, found", "fillers", "fillers, found"], 0.0)
    for line, following in pairwise(lines):
        ending = re.search("([א-ת]+ )?([א-ת]+)(-|['׳]?)$", line.text)
        if not ending or not (opening := re.match("[א-ת]+(?= |$)", following.text)):
            continue
        if ending[3] == "-":
            kind, query = "divided", medial(ending[2]) + opening[0]
        elif ending[1] and opening[0].startswith(ending[2]):
            kind, query = "fillers", ending[1] + opening[0]
        else:
            continue
        hits = find(connection, query, own, (), limit=10**6).items
        counts[kind] += 1
        spans = [[n.id for n in hit.lines] for hit in hits]
        # Where the whole word is repeated, the phrase stands in the first line already.
        repeated = kind == "fillers" and ending[2] == opening[0] and [line.id] in spans
        counts[f"{kind}, found"] += repeated or [line.id, following.id] in spans
    return counts


def speed(connection: Connection, queries: Sequence[str]) -> dict[str, dict[str, float]]:
    """Each query goes to every method in turn, so that all meet the same load on the machine."""
    titles = dict(connection.execute(select(Manuscript.id, Manuscript.title)).all())
    texts = connection.scalars(select(LineRow.text)).all()
    lines = [" ".join(key for key, _, _ in keys_in(text)) for text in texts]
    words = [word for line in lines for word in line.split()]
    methods: dict[str, Callable[[str], Any]] = {
        "scan of the lines": lambda query: process.extract(
            query, lines, scorer=fuzz.partial_ratio, score_cutoff=80, limit=20
        )
    }
    if not any(" " in query for query in queries):
        methods["scan of the words"] = lambda query: process.extract(
            query, words, scorer=Levenshtein.distance, score_cutoff=1, limit=20
        )
    for name, tolerances in SETTINGS.items():
        methods[name] = lambda query, some=tolerances: find(connection, query, titles, some)  # type: ignore[misc]
    times = defaultdict(list)
    for query in queries:
        for name, method in methods.items():
            # PostgreSQL works in another process, so only the wall clock sees its time.
            clock = time.process_time if connection.dialect.name == "sqlite" else time.perf_counter
            started = clock()
            method(query)
            times[name].append(1000 * (clock() - started))
    return {
        name: {"mean ms": mean(ms), "median ms": median(ms), "max ms": max(ms)}
        | {f"{scan} / this": sum(times[scan]) / sum(ms) for scan in times if "scan" in scan}
        for name, ms in times.items()
    }


def measure(database: Database, shared: Path, keep: Path, count: int) -> bool:
    database.migrate()
    with database.reading() as session:
        loaded = session.scalars(select(Manuscript.title)).all()
    for name in (name for name in MANUSCRIPTS if name not in loaded):
        load(database, name, corrected(shared, name, keep))
    raw, test = pages_in(shared, "geneva", "htr"), pages_in(shared, "geneva", "test")
    lines = Random(0).sample([line.original.split() for p in test for line in p.lines], TIMED)
    with database.snapshot() as connection:
        show(found := quality(connection, raw, test, count))
        show({name: across_lines(connection, name) for name in ("paris", "kaufmann")})
        show(timed := speed(connection, list(drawn(test, TIMED))))
        show(speed(connection, [" ".join(words[1:4]) for words in lines[:30] if len(words) > 3]))
    ours, exact = found["alternatives, errors"], found["exact, in the raw HTR"]
    fast = all(timed[name]["scan of the lines / this"] >= 10 for name in SETTINGS)
    return fast and ours["recall"] >= exact["recall"] + 0.08 and ours["precision"] >= 0.85


def main() -> None:
    parser = shared_argument(__doc__)
    parser.add_argument("--keep", type=Path, help="keep the corrected pages and the data here")
    parser.add_argument("--database", help="the URL of an empty PostgreSQL database")
    parser.add_argument("--words", type=int, default=1000, help="draw this many")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        keep = arguments.keep or Path(scratch)
        config = Config(data=keep / "data", database_url=arguments.database)
        with closing(Database(config)) as database:
            held = measure(database, arguments.shared, keep, arguments.words)
    sys.exit(0 if held else 1)


if __name__ == "__main__":
    main()
