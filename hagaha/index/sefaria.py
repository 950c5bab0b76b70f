"""Parsing Sefaria's exported JSON, in both of its layouts, with citations and links."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from hagaha.index.editions import Editions, edition_of
from hagaha.index.markup import Genre

_SITE = "https://www.sefaria.org/"
_URL_SPELLING = str.maketrans({" ": "_", "?": "%3F", "#": "%23", '"': "%22"})
_HEBREW = re.compile(r"\s*(he|heb|hebrew|iw)([-_]\w+)?\s*", re.IGNORECASE)
_BIBLE_PARTS = ("Torah", "Prophets", "Writings")

Leaf = tuple[str, str, str]
"""A segment's citation, its link and its text with the markup still in."""


def is_text(document: object) -> bool:
    """False for the schemas and tables that are exported beside the texts."""
    return (
        isinstance(document, dict)
        and isinstance(document.get("text"), list | dict)
        and isinstance(document.get("title"), str)
    )


def is_hebrew(document: Mapping[str, Any]) -> bool:
    return _HEBREW.fullmatch(str(document.get("language") or "he")) is not None


def categories_of(document: Mapping[str, Any]) -> tuple[str, ...]:
    categories = document.get("categories")
    return tuple(map(str, categories)) if isinstance(categories, list) else ()


def editions_of(document: Mapping[str, Any]) -> Editions:
    """A merged file lists its editions, but not their licences."""
    versions = document.get("versions")
    if isinstance(versions, list) and versions:
        return tuple(edition_of(*each[:2]) for each in versions if each and isinstance(each, list))
    return (edition_of(*map(document.get, ("versionTitle", "versionSource", "license"))),)


def genre_of(categories: tuple[str, ...]) -> Genre:
    match categories:
        case ("Tanakh" | "Tanach", part) if part in _BIBLE_PARTS:
            return "bible"
        case ("Liturgy", *_):
            return "liturgy"
    return "other"


def leaves(document: Mapping[str, Any]) -> list[Leaf]:
    """The non-empty segments in the book's order."""
    names = document.get("sectionNames")
    by_daf = isinstance(names, list) and names[:1] == ["Daf"]
    found: list[Leaf] = []
    for title, text in _nodes(document["title"], document["text"], document.get("schema")):
        url = _SITE + title.translate(_URL_SPELLING)
        if isinstance(text, str):
            found.append((title, url, text))
        elif isinstance(text, list):
            _collect(text, f"{title} ", f"{url}.", by_daf, found)
    return found


def _nodes(title: str, text: object, schema: object) -> Iterator[tuple[str, object]]:
    if not isinstance(text, dict):
        yield title, text
        return
    nodes = schema.get("nodes") if isinstance(schema, dict) else None
    listed = [n for n in nodes if isinstance(n, dict)] if isinstance(nodes, list) else []
    children = {str(node.get("enTitle")): node for node in listed}
    # Only the schema has the book's order: older exports wrote the text's keys unordered.
    for key in children | text:
        if key in text:
            yield from _nodes(f"{title}, {key}" if key else title, text[key], children.get(key))


def _collect(text: list[Any], ref: str, url: str, by_daf: bool, found: list[Leaf]) -> None:
    for i, item in enumerate(text):
        if not item:
            continue
        address = f"{i // 2 + 1}{'ab'[i % 2]}" if by_daf else str(i + 1)
        if isinstance(item, str):
            found.append((ref + address, url + address, item))
        elif isinstance(item, list):
            _collect(item, f"{ref}{address}:", f"{url}{address}.", False, found)
