"""Editions of real manuscripts: validity, fidelity, units, expansions and time.

    python -m benchmarks.edition ../shared INDEX [--samples]

It needs `jing`, and the schema from `.ci/tei-schema`. `--samples` prints what is to be labelled.
"""

import argparse
import random
import subprocess
import tempfile
import time
from pathlib import Path

from lxml import etree

import hagaha
from hagaha.formats import read_pages
from hagaha.formats.edition import render_edition
from hagaha.index.store import Index
from hagaha.page import Page
from hagaha.pipeline.edition import edition
from hagaha.reuse.collation.alignment import align_to_base
from hagaha.text.marks import unmarked

SCHEMA = Path(__file__).parent.parent / ".cache/tei_all.rng"
CONTEXT = 32


def lines_of(tei: bytes) -> list[str]:
    """The diplomatic lines, without the file's own line breaks."""
    body = etree.fromstring(tei).findall("{*}text/{*}body/{*}ab")[0]
    etree.strip_elements(body, "{*}expan", with_tail=False)
    for element in body.iter("{*}lb"):
        element.text = "\u2028"
    return "".join(map(str, body.itertext())).replace("\n", "").split("\u2028")[1:]


def in_context(tei: bytes, name: str) -> list[str]:
    """Each `expan` or `milestone` between the words around it."""
    body = etree.fromstring(tei).findall("{*}text/{*}body/{*}ab")[0]
    labels = [str(element.text or element.get("n")) for element in body.iter("{*}" + name)]
    for element in body.iter("{*}expan", "{*}milestone"):
        element.text = "\u2028" if element.tag.endswith(name) else ""
    text = "".join(map(str, body.itertext())).replace("\n", " ")
    places = [place for place, letter in enumerate(text) if letter == "\u2028"]
    return [
        f"{text[max(at - CONTEXT, 0) : at]}<{label}>{text[at : at + CONTEXT]}".replace("\u2028", "")
        for at, label in zip(places, labels, strict=True)
    ]


def is_valid(tei: bytes) -> bool:
    with tempfile.NamedTemporaryFile(suffix=".xml") as file:
        file.write(tei)
        file.flush()
        return (
            subprocess.run(["jing", SCHEMA, file.name], stderr=subprocess.DEVNULL).returncode == 0
        )


def measure_units(pages: list[Page], index: Index, samples: bool) -> None:
    """Against all the base's units from the first to the last that the pages reach in each work."""
    made = edition(pages, index)
    marked = {tag.value for tag in made.tags("unit")}
    base = align_to_base(pages, index).base
    starts = {base.cite(p)[0]: p for p in sorted(base.unit_starts) if p < len(base.keys)}
    works = {base.work_at(starts[citation]) for citation in marked}
    wanted = [citation for citation, start in starts.items() if base.work_at(start) in works]
    missing = [citation for citation in wanted if citation not in marked]
    print(f"kaufmann: {len(wanted) - len(missing)} of {len(wanted)} units of {sorted(works)}")
    print(f"  {len(made.tags('unit'))} milestones; missing: {missing}")
    for place in random.Random(0).sample(
        in_context(render_edition(made), "milestone"), 50 * samples
    ):
        start = starts[place.partition("<")[2].partition(">")[0]]
        print(place, "|", " ".join(base.keys[start : start + 3]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path)
    parser.add_argument("index", type=Path)
    parser.add_argument("--samples", action="store_true")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    index, folder = Index.open(arguments.index), arguments.shared / "data/manuscripts"
    measure_units(read_pages([folder / "kaufmann/htr"])[0], index, arguments.samples)
    expansions = []
    for name in "paris", "geneva":
        started = time.process_time()
        pages = hagaha.correct(read_pages([folder / name / "htr"])[0], index)
        corrected = time.process_time()
        tei = render_edition(edition(pages, index))
        took, correction = time.process_time() - corrected, corrected - started
        given = [unmarked(line.text) for page in pages for line in page.lines]
        differing = sum(a != b for a, b in zip(given, lines_of(tei), strict=True))
        found = in_context(tei, "expan")
        print(
            f"{name}: valid {is_valid(tei)}; {differing} of {len(given):,} lines differ; "
            f"{len(found):,} expansions; {took:.1f} s, {took / correction:.2f} of its correction"
        )
        expansions += random.Random(arguments.seed).sample(found, 50 * arguments.samples)
    print(*expansions, sep="\n")


if __name__ == "__main__":
    main()
