"""Collating a manuscript against a chosen base text and against other manuscripts."""

import re
from collections.abc import Iterable, Mapping
from os import PathLike

from hagaha.collation import ACCIDENTALS, BASE, OURS, Collation
from hagaha.errors import InputError
from hagaha.index.store import Index
from hagaha.page import Page
from hagaha.pipeline.edition import provenance_of, sources_of
from hagaha.progress import Progress, Stage, silent
from hagaha.reuse.collation.alignment import Aligner
from hagaha.reuse.collation.base import base_of, works_named
from hagaha.reuse.collation.entries import Comparison, Copy


def check_siglum(siglum: str) -> None:
    if siglum in (OURS, BASE) or not re.fullmatch(r"\S(.*\S)?", siglum):
        raise InputError(f"{siglum!r} cannot be a siglum: give a name other than {OURS} and {BASE}")


def collate(
    pages: Iterable[Page],
    index: Index | str | PathLike[str],
    *,
    base: str | Iterable[str],
    against: Mapping[str, Iterable[Page]] | None = None,
    substantive: bool = False,
    title: str = "",
    progress: Progress = silent,
) -> Collation:
    """Where the pages' current text differs from the `base` works and the manuscripts `against`.

    `base` holds titles, or beginnings that stand for several works. `against` goes by siglum.
    `substantive` leaves out the entries of spelling, abbreviation and word division.
    """
    index = index if isinstance(index, Index) else Index.open(index)
    pages, against = list(pages), against or {}
    for siglum in against:
        check_siglum(siglum)
    aligner = Aligner(base_of(index, works_named(index, [base] if isinstance(base, str) else base)))
    progress(Stage.COMPARING, 0, len(against) + 1)
    ours = Copy(aligner.align(pages))
    if not ours.alignment.runs:
        named = ", ".join(aligner.base.works[:3]) or "a base, as none is named"
        cause = f"shares no passage with {named}" if ours.words else "has no Hebrew text to collate"
        raise InputError(f"{title or 'the manuscript'}: {cause}")
    comparisons = {BASE: Comparison(ours, aligner)}
    for siglum, other in against.items():
        progress(Stage.COMPARING, len(comparisons), len(against) + 1)
        comparisons[siglum] = Comparison(ours, aligner, siglum, Copy(aligner.align(list(other))))
    passages = ours.passages()
    entries = [
        entry
        for comparison in comparisons.values()
        for entry in comparison.entries(passages)
        if not (substantive and entry.kind in ACCIDENTALS)
    ]
    works = tuple(dict.fromkeys(unit.work for unit in ours.alignment.units))
    return Collation(
        title=title,
        works=works,
        substantive=substantive,
        words=ours.collated_words(),
        texts={siglum: comparison.slots() for siglum, comparison in comparisons.items()},
        passages=passages,
        entries=tuple(sorted(entries, key=lambda entry: entry.slots.start)),
        sources=sources_of(index, works),
        provenance=provenance_of(pages, index),
    )
