"""The source map's figures: python -m benchmarks.map ../shared INDEX [SWAPS]"""

import sys
import time
from collections import Counter
from pathlib import Path
from random import Random

from hagaha import Index, Line, Page, map_sources, read_pages
from hagaha.reuse.sourcemap.order import out_of_order
from hagaha.sourcemap import Displaced, SourceMap
from hagaha.text.folding import LETTERS

RECENSIONS = ("Midrash Tanchuma", "Midrash Tanchuma Buber")
_PAGE_WORDS, _PAGES, _PLANTED = 160, 100, 40


def recension_of(works: tuple[str, ...]) -> str:
    found = [work for work in RECENSIONS if work in works]
    return "both" if len(found) == 2 else found[0] if found else "other" if works else "none"


def swaps(found: SourceMap, count: int, neighbours: bool) -> Counter[str]:
    """A page's links do not depend on its place, so mapped pages are swapped and not mapped anew."""
    random, tally = Random(0), Counter[str]()
    before = {found.pages[n].name for n in _flagged(found.out_of_order)}
    for _ in range(count):
        pages = list(found.pages)
        a, b = random.sample(range(len(pages) - 1), 2)
        b = a + 1 if neighbours else b
        pages[a], pages[b] = pages[b], pages[a]
        displaced = out_of_order(pages)
        alone = {d.first for d in displaced if d.first == d.last}
        tally[("neither", "one", "both")[len({a, b} & alone)]] += 1
        wrong = {pages[n].name for n in _flagged(displaced) - {a, b}} - before
        tally["with another page flagged"] += bool(wrong)
    return tally


def _flagged(displaced: tuple[Displaced, ...]) -> set[int]:
    return {n for d in displaced for n in range(d.first, d.last + 1)}


def _page(words: list[str], noise: float, random: Random) -> Page:
    misread = (
        random.choice(LETTERS) if c != " " and random.random() < noise else c
        for c in " ".join(words)
    )
    return Page("page", (Line("1", "".join(misread)),))


def _excerpt(index: Index, work: str, random: Random) -> list[str]:
    number = index.titles.index(work)
    low, high = index.parts.layout.books[number : number + 2].tolist()
    start = random.randrange(low, high - _PAGE_WORDS)
    return index.text(start, start + _PAGE_WORDS).split()


def known_answers(index: Index, noise: float) -> None:
    random = Random(0)
    truth = [work for work in RECENSIONS for _ in range(_PAGES)]
    pages = [_page(_excerpt(index, work, random), noise, random) for work in truth]
    told = [recension_of(page.works) for page in map_sources(pages, index).pages]
    tally = Counter(
        "right" if a == b else b if b == "both" else "wrong"
        for a, b in zip(truth, told, strict=True)
    )
    print(f"pages of either edition, {noise:.0%} of letters replaced: {dict(tally)}")

    pages, half = [], _PAGE_WORDS // 2
    for _ in range(_PAGES):
        words, other = (_excerpt(index, work, random) for work in RECENSIONS)
        planted = random.sample(other, _PLANTED)
        pages.append(_page(words[:half] + planted + words[half:], noise, random))
    nowhere = [w for _, s in map_sources(pages, index).found_nowhere for w in range(s.start, s.end)]
    right = sum(half <= word < half + _PLANTED for word in nowhere)
    print(
        f"  planted words: recall {right / _PAGES / _PLANTED:.2f}, precision {right / len(nowhere):.2f}"
    )


def main(shared: Path, index: Index, count: int) -> None:
    for name in ("geneva", "bnf", "vatican"):
        pages, _ = read_pages([shared / "data" / "manuscripts" / name / "htr"])
        started = time.process_time()
        found = map_sources(pages, index, title=name)
        words = sum(len(page.places) for page in found.pages)
        print(f"{name}: {len(pages)} pages, {words} words, {time.process_time() - started:.1f} s")
        print("  main source:", {share.work: share.pages for share in found.sources[:3]})
        print("  recension:", dict(Counter(recension_of(page.works) for page in found.pages)))
        nowhere = sum(stretch.end - stretch.start for _, stretch in found.found_nowhere)
        print(f"  found nowhere: {nowhere / words:.1%} in {len(found.found_nowhere)} stretches")
        print(
            "  out of order:",
            [(pages[d.first].name, pages[d.last].name) for d in found.out_of_order],
        )
        print("  any two swapped:", dict(swaps(found, count, False)))
        print("  neighbours swapped:", dict(swaps(found, count, True)))
    for noise in (0.05, 0.15):
        known_answers(index, noise)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Index.open(sys.argv[2]), int(sys.argv[3]) if sys.argv[3:] else 100)
