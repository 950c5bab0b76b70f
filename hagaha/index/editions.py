"""The editions that an indexed text comes from, and their licences."""

from collections.abc import Iterable
from typing import NamedTuple

NOT_RECORDED = "not recorded"
_LONGEST = 1000


class Edition(NamedTuple):
    """`source` says where it was taken from, often by an address, and may be empty."""

    title: str = NOT_RECORDED
    source: str = ""
    licence: str = NOT_RECORDED


Editions = tuple[Edition, ...]


def edition_of(title: object, source: object = "", licence: object = "") -> Edition:
    """From whatever a file holds in these places: each becomes one line, or the default."""
    told = (_line(title), _line(source), _line(licence))
    return Edition(*(text or default for text, default in zip(told, Edition(), strict=True)))


def with_licences(editions: Editions, known: Iterable[Edition]) -> Editions:
    """Each with the licence of the known edition of the same title, if it has none itself."""
    licences = {edition.title: edition.licence for edition in known}
    return tuple(
        each._replace(licence=licences.get(each.title, NOT_RECORDED))
        if each.licence == NOT_RECORDED != each.title
        else each
        for each in editions
    )


def _line(value: object) -> str:
    words = value.split() if isinstance(value, str) else []
    line = "".join(filter(str.isprintable, " ".join(words)[:_LONGEST]))
    return "" if line.lower() == "unknown" else line
