"""What the XML formats share: safe parsing, keys and ids, and edits that keep the file's shape."""

import logging
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, Protocol, TypeVar

from lxml import etree

from hagaha.io.xml import Element as Element
from hagaha.io.xml import content as content
from hagaha.io.xml import local as local
from hagaha.io.xml import parse as parse
from hagaha.page import RegionKind

log = logging.getLogger("hagaha")

_UNSTORABLE = re.compile(r"[\x00-\x08\x0a-\x1f\ud800-\udfff\ufffe\uffff]")
_XSI = "http://www.w3.org/2001/XMLSchema-instance"
_KINDS: tuple[tuple[RegionKind, re.Pattern[str]], ...] = (
    ("margin", re.compile("margin|masor|gloss|footnote")),
    ("header", re.compile("header|running|page-?number|numbering")),
    ("main", re.compile("main|paragraph|column|body")),
)


class Attributed(Protocol):
    def get(self, name: str, /) -> str | None: ...


Keyed = TypeVar("Keyed", bound=Attributed)


def serialise(root: Element, like: bytes = b"") -> bytes:
    """UTF-8, with the line endings of `like`."""
    body = etree.tostring(root.getroottree(), encoding="utf-8", xml_declaration=False)
    data = b'<?xml version="1.0" encoding="UTF-8"?>\n' + body + b"\n"
    return data.replace(b"\n", b"\r\n") if b"\r\n" in like.replace(b"\0", b"") else data


def one_line(text: str) -> str:
    """Line breaks inside a line's text come from indenting the file, not from the scribe."""
    if "\n" not in text and "\r" not in text:
        return text
    return " ".join(filter(None, (part.strip() for part in re.split("[\r\n]", text))))


def keyed(elements: Iterable[Keyed], attribute: str, stem: str) -> dict[Keyed, str]:
    """A key for each element: its id, where it has one and is the first to have it."""
    keys: dict[Keyed, str] = {}
    seen: Counter[str] = Counter()
    taken: set[str] = set()
    for element in elements:
        given = element.get(attribute) or ""
        key = given
        while not key or key in taken:
            seen[given] += 1
            key = f"{given or stem}~{seen[given] + bool(given)}"
        taken.add(key)
        keys[element] = key
    return keys


def warn_of_repeats(elements: Iterable[Attributed], attribute: str, label: str) -> None:
    counts = Counter(element.get(attribute) for element in elements)
    if repeated := [given for given, count in counts.items() if given and count > 1]:
        log.warning("%s: the id %r is used more than once; all are kept", label, repeated[0])


def warn_of_reversal(label: str) -> None:
    log.warning("%s: Hebrew words stored left to right were put in reading order", label)


def region_kind(name: str) -> RegionKind:
    return next((kind for kind, pattern in _KINDS if pattern.search(name.lower())), "other")


class Ids:
    """Hands out ids that are valid in XML and new to the file."""

    def __init__(self, taken: Iterable[str | None] = ()) -> None:
        self._taken = set(taken)
        self._numbers: dict[str, int] = {}

    def new(self, wanted: str) -> str:
        stem = re.sub(r"[^A-Za-z0-9_.א-ת-]", "_", wanted)
        if not re.match("[A-Za-z_א-ת]", stem):
            stem = "_" + stem
        fresh, number = stem, self._numbers.get(stem, 1)
        while fresh in self._taken:
            number += 1
            fresh = f"{stem}_{number}"
        self._taken.add(fresh)
        self._numbers[stem] = number
        return fresh


def make(relative: Element, name: str, /, **attributes: str) -> Element:
    """A loose element in the namespace of `relative`."""
    return relative.makeelement(relative.tag.removesuffix(local(relative)) + name, attributes)


def add(parent: Element, name: str, text: str | None = None, /, **attributes: str) -> Element:
    child = make(parent, name, **attributes)
    child.text = text
    parent.append(child)
    return child


def insert(parent: Element, position: int, child: Element) -> None:
    """Insert with the indentation of the neighbours."""
    if position and position == len(parent):
        child.tail = parent[position - 1].tail
        parent[position - 1].tail = parent.text
    else:
        child.tail = parent.text
    parent.insert(position, child)


def insert_after_any(parent: Element, names: Sequence[str], child: Element) -> None:
    """Insert where a schema wants it: after the last child with one of the names, else first."""
    last = max((n for n, other in enumerate(parent) if local(other) in names), default=-1)
    insert(parent, last + 1, child)


def remove(element: Element) -> None:
    parent, previous = element.getparent(), element.getprevious()
    if previous is not None and element.getnext() is None:
        previous.tail = element.tail
    if parent is not None:
        parent.remove(element)


def set_text(element: Element, text: str) -> None:
    del element[:]
    element.text = text


def drop_attributes(element: Element, *names: str) -> None:
    for name in names:
        if name in element.attrib:
            del element.attrib[name]


def child(parent: Element, name: str, after: str = "") -> Element:
    """The child of that name, made if need be: first, or after the children named `after`."""
    found = parent.find("{*}" + name)
    if found is None:
        found = make(parent, name)
        insert_after_any(parent, [after] if after else [], found)
    return found


def replace_children(parent: Element, old: Sequence[Element], new: Sequence[Element]) -> None:
    """Put `new`, which may hold some of `old`, where the first of `old` was."""
    if list(old) == list(new) == [element for element in parent if element in old]:
        return
    position = min(map(parent.index, old))
    for element in old:
        remove(element)
    for offset, element in enumerate(new):
        insert(parent, position + offset, element)


def remove_with_empty_parents(element: Element, *names: str) -> None:
    """Also remove the ancestors so named that are left empty, which schemas do not allow."""
    parent = element.getparent()
    remove(element)
    if parent is not None and local(parent) in names and parent.find("{*}*") is None:
        remove_with_empty_parents(parent, *names)


def ids_in(root: Element, attribute: str) -> set[str]:
    return {given for element in root.iter("{*}*") if (given := element.get(attribute))}


def storable(text: str) -> str:
    """One line of text, with a stand-in for each character that XML cannot hold."""
    return _UNSTORABLE.sub(lambda found: " " if found[0].isspace() else "\ufffd", text)


def new_root(name: str, namespace: str, schema: str | None = None) -> Element:
    prefixes: dict[Any, str] = {None: namespace} | ({"xsi": _XSI} if schema else {})
    root = etree.Element(f"{{{namespace}}}{name}", nsmap=prefixes)
    if schema:
        root.set(f"{{{_XSI}}}schemaLocation", f"{namespace} {schema}")
    return root


def indent(root: Element) -> None:
    etree.indent(root)


def serialise_new(root: Element) -> bytes:
    indent(root)
    return serialise(root)
