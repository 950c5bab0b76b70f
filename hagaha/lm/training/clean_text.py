"""Clean text of a chosen period, cut into lines as long as a manuscript's."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from random import Random

from hagaha.errors import InputError
from hagaha.index.corpus import Book
from hagaha.lm.training.error_model import keys_of

WIDTHS = range(30, 61)
"""In characters, where there is no manuscript to take them from."""
_SHORT = 5
"""Words added to each passage's length, so that no short one wins by chance."""


def passages_of(books: Iterable[Book], period: Collection[str] = ()) -> list[str]:
    """The text of the books that have one of `period` as a category or title; of all, if none."""
    passages: list[str] = []
    names: set[str] = set()
    categories: set[str] = set()
    for book in books:
        own = {book.title, *book.categories}
        names |= own
        categories.update(book.categories[:1] or [book.title])
        if not period or own.intersection(period):
            passages += [segment.text for segment in book.segments]
    if not names:
        raise InputError("the corpus holds no Hebrew text")
    if missing := [name for name in period if name not in names]:
        raise InputError(
            f"period {missing[0]}: no category or title of the corpus, "
            f"which has {', '.join(sorted(categories)[:12])}"
        )
    return passages


def nearest(passages: Sequence[str], own: Iterable[str], words: int) -> Sequence[str]:
    """The passages whose words are most like those of the `own` lines, about `words` in all."""
    scribe = Counter(key for line in own for key in line.split())
    if not scribe:
        return passages
    keyed = list(map(keys_of, passages))
    corpus = Counter(key for keys in keyed for key in keys.split())
    scale = corpus.total() / scribe.total()
    gains = {key: math.log((1 + scale * scribe[key] / count) / 2) for key, count in corpus.items()}

    def likeness(at: int) -> float:
        keys = keyed[at].split()
        return sum(map(gains.__getitem__, keys)) / (len(keys) + _SHORT)

    chosen = []
    for at in sorted(range(len(keyed)), key=likeness, reverse=True):
        chosen.append(passages[at])
        if (words := words - len(keyed[at].split())) <= 0:
            break
    return chosen


def lines_of(passages: Sequence[str], widths: Sequence[int], random: Random) -> Iterator[str]:
    """Lines of whole words without end, the passages in a new order on each pass."""
    if not any(map(keys_of, passages)):
        raise InputError("the corpus holds no Hebrew text")
    line, width = "", random.choice(widths)
    while True:
        for passage in random.sample(passages, len(passages)):
            for key in keys_of(passage).split():
                if line and len(line) + len(key) // 2 >= width:
                    yield line
                    line, width = "", random.choice(widths)
                line = f"{line} {key}" if line else key
