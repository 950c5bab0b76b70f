"""The list of a scribe's variants: words that surely differ from the editions and were left alone."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from hagaha.page import Page, Witness
from hagaha.text.folding import MEDIALS, fold, medial
from hagaha.text.tokens import MARK, words_of

_FORMULA_SIGNS = ("=", "+", "-", "@", "\t", "\r")


class Variant(NamedTuple):
    page: str
    line: int
    kind: str
    manuscript: str
    probability: float
    edition: Witness


def variants_in(pages: Sequence[Page]) -> list[Variant]:
    return [
        Variant(
            page.name,
            number,
            _kind(token.text, token.edition.reading),
            token.text,
            token.probability,
            token.edition,
        )
        for page in pages
        for number, line in enumerate(page.lines, 1)
        for token in line.tokens
        if token.edition and not token.changed
    ]


def _kind(manuscript: str, edition: str) -> str:
    if any(MARK in word.key for word in words_of(f"{manuscript} {edition}")):
        return "abbreviation"
    ours, theirs = medial(fold(manuscript)), medial(fold(edition))
    # Recognisers often lose the geresh, but no whole word is one letter or lacks its final form.
    if theirs.startswith(ours) and (len(ours) == 1 or fold(manuscript)[-1:] in MEDIALS):
        return "abbreviation"
    if _skeleton(ours) == _skeleton(theirs):
        return "spelling" if ours.count(" ") == theirs.count(" ") else "word division"
    return "wording"


def _skeleton(text: str) -> str:
    """Without spaces and matres lectionis, and with the endings ם and ן, א and ה made one."""
    return re.sub("[ויא ]", "", text[:-1]) + text[-1:].translate(str.maketrans("מא", "נה"))


def render_variants(pages: Sequence[Page]) -> bytes:
    """CSV, with the byte order mark that makes a spreadsheet read it as UTF-8."""
    import pandas as pd

    rows = [
        (
            *v[:4],
            v.edition.reading,
            v.probability,
            v.edition.ref,
            v.edition.url,
            v.edition.before,
            v.edition.after,
        )
        for v in variants_in(pages)
    ]
    columns = [
        "page",
        "line",
        "kind",
        "manuscript",
        "edition",
        "probability",
        "ref",
        "url",
        "before",
        "after",
    ]
    # As objects, since pandas' own strings cannot hold a file name that is not UTF-8.
    return (
        pd.DataFrame([list(map(inert, row)) for row in rows], columns=columns, dtype=object)
        .to_csv(index=False)
        .encode("utf-8-sig", "replace")
    )


def inert(cell: object) -> object:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_SIGNS) else cell
