"""Measure fragment identification: python -m benchmarks.identify [SHARED] [--only PART] [--fit]

Torn, noisy fragments are cut from the corpus and from books left out of the index, and strips from
the Cambridge pages. --fit prints the weights of the score, from fragments of other seeds and books.
"""

import argparse
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from random import Random
from typing import NamedTuple

import numpy as np
from rapidfuzz import fuzz

from hagaha import Index, Line, Page
from hagaha.pipeline.identify import identify
from hagaha.reuse.identify.fragment import row_of
from hagaha.reuse.identify.letters import letters_in
from hagaha.reuse.identify.result import Identification
from hagaha.reuse.identify.search import search
from hagaha.text.folding import LETTERS, fold
from scripts.corpora import corpus_index

SAME_WORDING, PARALLEL = 90, 75
"""Similarities of two passages, in %. Unrelated ones have about 42."""
MEASURING, FITTING = 2024, 1
LEFT_OUT = "Psalms+Job+Liturgy+Midrash"


class Shape(NamedTuple):
    """Each edge is off by up to `ragged`. A `scribal` copy has its own spellings and omissions."""

    lines: int = 5
    kept: int = 20
    width: int = 45
    ragged: int = 0
    scribal: bool = False


class Fragment(NamedTuple):
    lines: list[str]
    passage: str

    @property
    def page(self) -> Page:
        return Page("fragment", tuple(Line(str(n), text) for n, text in enumerate(self.lines)))


STANDARD = Shape()
SHAPES = (
    Shape(5, 20, 45, 4, True),
    Shape(1, 60, 60, 0, True),
    Shape(2, 20, 45, 2, True),
    Shape(12, 8, 40, 1, True),
    Shape(5, 20, 120, 4, True),
    Shape(30, 60, 60, 0, True),
)


def cut(index: Index, books: Sequence[int], shape: Shape, random: Random) -> Fragment:
    """From any place in `books`, each word as likely as another."""
    bounds, words = index.parts.layout.books.tolist(), shape.lines * shape.width // 2 + 20
    room = [max(bounds[book + 1] - bounds[book] - words, 0) for book in books]
    book = random.choices(books, room)[0]
    first = random.randrange(bounds[book], bounds[book + 1] - words)
    edition = fold(index.text(first, first + words)).split()
    copy = [_copied(word, random) if shape.scribal else word for word in edition]
    text = "".join(f"{word} " for word in copy if word)
    word_at = [n for n, word in enumerate(copy) if word for _ in f"{word} "]
    margin, edges = shape.ragged + random.randrange(shape.width - shape.kept + 1), []
    for line in range(shape.lines):
        start = margin + line * shape.width
        ends = start, start + shape.kept
        edges.append([end + random.randint(-shape.ragged, shape.ragged) for end in ends])
    spanned = edition[word_at[edges[0][0]] : word_at[edges[-1][1] - 1] + 1]
    return Fragment([text[a:b] for a, b in edges], " ".join(spanned))


def _copied(word: str, random: Random) -> str:
    draw, inner = random.random(), word[1:-1]
    if draw < 0.03:
        return ""
    if draw < 0.08 and len(word) > 3:
        return word[:3] + "'"
    if draw < 0.25 and inner:
        defective = inner.replace("ו", "").replace("י", "")
        return word[0] + (defective if defective != inner else "י" + inner) + word[-1]
    return word


def damaged(fragment: Fragment, noise: float, random: Random) -> Fragment:
    """That share of the characters, spaces included, become some other letter."""
    lines = [
        "".join(
            random.choice(LETTERS.replace(c, "")) if random.random() < noise else c for c in line
        )
        for line in fragment.lines
    ]
    return fragment._replace(lines=lines)


def likeness(found: Identification, fragment: Fragment) -> float:
    """Similarity in % between the passage found and the fragment's true passage."""
    return fuzz.ratio(fold(found.text), fragment.passage)


def present(
    index: Index, count: int, noise: float, shape: Shape = STANDARD, seed: int = MEASURING
) -> list[Fragment]:
    """Damaged fragments cut from books that are in the index."""
    random, books = Random(f"{seed} {noise} {shape}"), range(len(index.titles))
    return [damaged(cut(index, books, shape, random), noise, random) for _ in range(count)]


def left_out(whole: Index, index: Index) -> list[int]:
    return [n for n, title in enumerate(whole.titles) if title not in index.titles]


def absent(whole: Index, books: Sequence[int], index: Index, random: Random) -> Iterator[Fragment]:
    """Undamaged fragments for whose whole passage, with no gaps, a plain scan finds no parallel."""
    text = fold(index.text(0, index.words))
    while True:
        fragment = cut(whole, books, STANDARD, random)
        if not fuzz.partial_ratio(fragment.passage, text, score_cutoff=PARALLEL):
            yield fragment


def report(
    name: str, fragments: Sequence[Fragment], index: Index, same: int = SAME_WORDING
) -> None:
    right, scores, seconds = [], [], []
    for fragment in fragments:
        start = time.process_time()
        best = identify(fragment.page, index)[0]
        seconds.append(time.process_time() - start)
        right.append(likeness(best, fragment) >= same)
        scores.append(best.score)
    _print(name, right, scores, f"CPU {np.mean(seconds):.2f} s, at most {max(seconds):.2f}")


def _print(name: str, right: Sequence[bool], scores: Sequence[float], more: str = "") -> None:
    first, confident = np.array(right), np.array(scores) >= 0.5
    print(
        f"{name}: {len(first)} fragments, first {first.mean():.1%}, confident {confident.mean():.1%},"
        f" confident and wrong {(confident & ~first).mean():.1%}, mean score {np.mean(scores):.2f}",
        more,
        flush=True,
    )


def report_absent(shared: Path, whole: Index, count: int) -> None:
    index, random = corpus_index(shared, without=LEFT_OUT), Random(MEASURING)
    fragments = absent(whole, left_out(whole, index)[1::2], index, random)
    noises = [(0.0, 0.2, 0.35, 0.5)[n % 4] for n in range(count)]
    scores = np.array(
        [identify(damaged(next(fragments), n, random).page, index)[0].score for n in noises]
    )
    for noise in sorted(set(noises)):
        chosen = scores[np.array(noises) == noise]
        print(f"left out, noise {noise:.0%}: {(chosen >= 0.5).sum()} of {len(chosen)} confident")


def strips(pages: Sequence[Page], lines: int, share: float) -> Iterator[tuple[Page, str]]:
    """Runs of lines cut to part of their width, as the starter reads them, and their whole text."""
    from hagaha.htr.bank import STARTER
    from hagaha.htr.ctc import greedy
    from hagaha.htr.extract import line_images
    from hagaha.htr.recogniser import Recogniser

    network, random = Recogniser.load(STARTER).network, Random(MEASURING)
    for page in pages:
        images = zip(page.lines, line_images(page, network.model), strict=True)
        written = [(line, image.pixels) for line, image in images if image and fold(line.original)]
        for first in range(0, len(written) - lines + 1, 2 * lines):
            run, left = written[first : first + lines], random.uniform(0, 1 - share)
            torn = [
                pixels[..., int(left * pixels.shape[-1]) : int((left + share) * pixels.shape[-1])]
                for _, pixels in run
            ]
            read = (
                Line(str(n), greedy(m), emissions=m) for n, m in enumerate(network.emissions(torn))
            )
            yield replace(page, lines=tuple(read)), fold(" ".join(n.original for n, _ in run))


def report_strips(shared: Path, index: Index) -> None:
    from benchmarks.recognition import TEST, cambridge

    for lines, share in ((5, 0.45), (3, 0.33)):
        found = [
            (identify(strip, index)[0], truth)
            for strip, truth in strips(cambridge(shared, TEST), lines, share)
        ]
        right = [fuzz.partial_ratio(fold(best.text), truth) >= PARALLEL for best, truth in found]
        _print(f"Cambridge, {lines} lines by {share:.0%}", right, [best.score for best, _ in found])


def fit(shared: Path, whole: Index, count: int) -> None:
    """Fit the score's weights. Half are from left-out books; their loose parallels are skipped."""
    from scipy.optimize import minimize

    index, random = corpus_index(shared, without=LEFT_OUT), Random(FITTING)
    sources = (index, range(len(index.titles))), (whole, left_out(whole, index)[::2])
    letters, rows = letters_in(index), []
    for number in range(count):
        kept = random.choice((8, 12, 20, 20, 20, 30, 45))
        lines = random.choice((1, 2, 3, 5, 5, 5, 8) if kept > 12 else (3, 5, 8, 12))
        shape = Shape(lines, kept, kept + random.choice((0, 10, 25, 25, 50, 100)))
        shape = shape._replace(ragged=kept // 6, scribal=True) if random.random() < 0.5 else shape
        source, books = sources[number % 2]
        fragment = cut(source, books, shape, random)
        fragment = damaged(fragment, random.choice((0, 0.1, 0.2, 0.35, 0.5)), random)
        best = search([row_of(line) for line in fragment.lines], index, 1)[0]
        start, end = best.alignment.span
        text = fold(index.text(letters.word_at(start), letters.word_at(end - 1) + 1))
        similarity = fuzz.ratio(text, fragment.passage)
        if similarity < PARALLEL or similarity >= SAME_WORDING or number % 2 == 0:
            rows.append([*best.features, similarity >= PARALLEL])
    features, right = np.array(rows)[:, :-1], np.array(rows)[:, -1]

    def loss(weights: np.ndarray) -> float:
        odds = features @ weights
        return float((np.logaddexp(0, odds) - right * odds).sum() + 0.02 * (weights[1:] ** 2).sum())

    print("WEIGHTS =", tuple(minimize(loss, np.zeros(features.shape[1])).x.round(2).tolist()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", nargs="?", type=Path, default=Path("../shared"))
    parser.add_argument("--only", choices=("noise", "shapes", "absent", "strips"))
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--fit", action="store_true")
    arguments = parser.parse_args()
    shared, count = arguments.shared, arguments.count
    index = corpus_index(shared)
    if arguments.fit:
        fit(shared, index, 3 * count)
        return
    letters_in(index)
    if arguments.only in (None, "noise"):
        for noise in (0.2, 0.35, 0.5):
            report(f"noise {noise:.0%}", present(index, count, noise), index)
    if arguments.only in (None, "shapes"):
        for shape in SHAPES:
            report(str(shape), present(index, count // 10, 0.2, shape), index, PARALLEL)
    if arguments.only in (None, "absent"):
        report_absent(shared, index, count)
    if arguments.only in (None, "strips"):
        report_strips(shared, index)


if __name__ == "__main__":
    main()
