"""A project's own reviewed pages, as witnesses beside the corpus."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hagaha.index.lexicon import count_words
from hagaha.index.passages import Passages, passages_of
from hagaha.page import Page
from hagaha.text.codes import pack_key
from hagaha.text.tokens import words_of


class References(NamedTuple):
    passages: Passages
    starts: list[int]
    refs: list[str]

    def cite(self, position: int) -> tuple[str, str]:
        return self.refs[bisect_right(self.starts, position) - 1], ""


def references_of(pages: Sequence[Page]) -> References:
    """Each line's corrected text, cited by its page's name and its number."""
    text: list[int] = []
    starts, refs = [], []
    for page in pages:
        for number, line in enumerate(page.lines, 1):
            starts.append(len(text))
            refs.append(f"{page.name}, line {number}")
            text += [pack_key(word.key) for word in words_of(line.text)]
    words, _, ids = count_words(np.array(text, np.int64))
    return References(passages_of(words, ids), starts, refs)
