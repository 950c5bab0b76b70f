"""Collation: planted differences, Kaufmann's units, a sample of Paris's entries, and time on Geneva.

python -m benchmarks.collation planted|units|sample|time ../shared INDEX [CORRECTED_PARIS]
"""

import argparse
import random
import time
from collections import Counter
from pathlib import Path

from hagaha import Index, Line, Page, collate, correct, read_pages, render_collation
from hagaha.reuse.collation.alignment import align_to_base
from hagaha.reuse.collation.base import base_of, works_named

_TRACTATES = ("Mishnah Bava Metzia", "Mishnah Shabbat", "Mishnah Kelim", "Mishnah Yevamot")
_APART = 150


def paged(words: list[str]) -> list[Page]:
    lines = [" ".join(words[n : n + 9]) for n in range(0, len(words), 9)]
    return [
        Page(f"{n:05}", tuple(Line(f"l{row}", text) for row, text in enumerate(lines[n : n + 30])))
        for n in range(0, len(lines), 30)
    ]


def planted(index: Index, seed: int) -> None:
    """Additions come from another tractate. A transposition swaps the words with those that follow."""
    draw, tried, found, stray = random.Random(seed), Counter[str](), Counter[str](), 0
    foreign = base_of(index, works_named(index, ["Mishnah Sanhedrin"])).keys
    for title in _TRACTATES:
        keys = base_of(index, works_named(index, [title])).keys
        print(f"{title}, unchanged: {len(collate(paged(keys), index, base=title).entries)} entries")
        words, plants = keys[:_APART], []
        for start in range(_APART, len(keys), _APART):
            part, size, other = (
                keys[start : start + _APART],
                draw.randint(2, 12),
                draw.randint(2, 12),
            )
            if len(part) == _APART:
                kind, at = (
                    draw.choice(["omission", "addition", "transposition"]),
                    draw.randrange(5000),
                )
                plants.append((kind, len(words)))
                part = {
                    "omission": part[size:],
                    "addition": foreign[at : at + size] + part,
                    "transposition": part[size : size + other] + part[:size] + part[size + other :],
                }[kind]
            words += part
        collation = collate(paged(words), index, base=title)
        places = [(9 * (int(e.page) + e.line - 1), e) for e in collation.entries]
        stray += sum(all(abs(place - at) > 40 for _, at in plants) for place, _ in places)
        for kind, at in plants:
            near = [entry.kind for place, entry in places if abs(place - at) <= 40]
            tried[kind] += 1
            found[kind] += near == [kind]
    print({kind: f"{found[kind]} of {tried[kind]}" for kind in tried}, f"{stray} entries elsewhere")
    print(f"{found.total() / tried.total():.1%} as one entry of the right kind")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["planted", "units", "sample", "time"])
    parser.add_argument("shared", type=Path)
    parser.add_argument("index", type=Index.open)
    parser.add_argument("paris", type=Path, nargs="?")
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()

    def pages(name: str) -> list[Page]:
        return read_pages([given.shared / "data" / "manuscripts" / name / "htr"])[0]

    if given.what == "planted":
        planted(given.index, given.seed)
    elif given.what == "units":
        found = align_to_base(pages("kaufmann"), given.index)
        print(f"{len({u.citation for u in found.units})} of {len(found.base.unit_starts)} units")
    elif given.what == "sample":
        paris = (
            read_pages([given.paris])[0] if given.paris else correct(pages("paris"), given.index)
        )
        against = {"K": pages("kaufmann")}
        found_in = collate(paris, given.index, base="Mishnah", against=against, substantive=True)
        print(len(found_in.entries), "entries")
        for e in random.Random(given.seed).sample(found_in.entries, 100):
            print(f"{e.page}:{e.line}", e.kind, e.reading, "]", e.witness_reading, e.witness)
    else:
        start = time.process_time()
        geneva = list(correct(pages("geneva"), given.index))
        middle = time.process_time()
        render_collation(collate(geneva, given.index, base="Midrash Tanchuma"), "tei")
        print(f"Correcting {middle - start:.1f} s, collating {time.process_time() - middle:.1f} s")


if __name__ == "__main__":
    main()
