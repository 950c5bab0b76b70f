"""An HTML parser that keeps each node's offsets in the file, so that an edit touches nothing else.

lxml keeps no offsets, and `html.parser` takes quadratic time over unclosed tags.
"""

from __future__ import annotations

import html
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from hagaha.errors import LimitError

MAX_DEPTH = 256

_MARKUP = re.compile(
    r"<!--.*?(?:-->|\Z)|<[!?][^>]*+>?|<(script|style)\b.*?(?:</\1\s*>|\Z)"
    r"""|<(?P<closing>/?)(?P<tag>[a-z][^\s/>]*+)(?:=\s*+"[^"]*+"|=\s*+'[^']*+'|[^>])*+>?""",
    re.DOTALL | re.IGNORECASE | re.ASCII,
)
_ATTRIBUTE = re.compile(r"""([^\s=/>]++)(?:\s*+=\s*+("[^"]*+"|'[^']*+'|[^\s>]*+))?""")
_REFERENCE = re.compile(r"&(?:#?[A-Za-z0-9]{1,32};|#[0-9]{1,7}|amp|lt|gt|quot|nbsp)")
_UNIT = re.compile(rf"{_REFERENCE.pattern}|[\t\r\n][ \t\r\n]*| ++(?:[\t\r\n][ \t\r\n]*)?|.")
_VOID = {"area", "base", "br", "col", "hr", "img", "input", "link", "meta", "wbr"}


class Span(NamedTuple):
    start: int
    end: int


class Unit(NamedTuple):
    """A span of the file and its text: a character, a character reference, or white space."""

    start: int
    end: int
    text: str


@dataclass(slots=True, eq=False)
class Node:
    """An element, from its start tag (`opening`) to `end`. A span among its children is text."""

    tag: str
    opening: Span
    end: int
    parent: Node | None = None
    attributes: dict[str, str] = field(default_factory=dict)
    places: dict[str, Span] = field(default_factory=dict)
    children: list[Node | Span] = field(default_factory=list)
    closed: bool = False

    @property
    def classes(self) -> set[str]:
        return set(self.attributes.get("class", "").split())

    def get(self, name: str) -> str | None:
        return self.attributes.get(name)

    def descendants(self) -> Iterator[Node]:
        waiting = self.children[::-1]
        while waiting:
            if isinstance(node := waiting.pop(), Node):
                yield node
                waiting += node.children[::-1]

    def ancestors(self) -> Iterator[Node]:
        node = self.parent
        while node:
            yield node
            node = node.parent


def parse(text: str, label: str, ends: Callable[[Node, Node], bool]) -> Node:
    """`ends(new, open)` says whether a start tag implies the end of an element that is open."""
    stack = [Node("", Span(0, 0), len(text))]
    reached = 0

    def close(is_it: Callable[[Node], bool], at: int) -> Node | None:
        depth = next((n for n in range(len(stack) - 1, 0, -1) if is_it(stack[n])), None)
        if depth is None:
            return None
        outermost = stack[depth]
        while len(stack) > depth:
            stack.pop().end = at
        return outermost

    for found in _MARKUP.finditer(text):
        if reached < found.start():
            stack[-1].children.append(Span(reached, found.start()))
        reached = found.end()
        if not found["tag"]:
            continue
        new = _node(found)
        if found["closing"]:
            if node := close(lambda other: other.tag == new.tag, found.start()):  # noqa: B023
                node.end, node.closed = reached, True
            continue
        close(lambda other: ends(new, other), found.start())  # noqa: B023
        new.parent = stack[-1]
        stack[-1].children.append(new)
        if new.tag in _VOID or found[0].endswith("/>"):
            new.end, new.closed = reached, True
        else:
            stack.append(new)
        if len(stack) > MAX_DEPTH:
            raise LimitError(f"{label}: elements inside each other over {MAX_DEPTH} deep")
    if reached < len(text):
        stack[-1].children.append(Span(reached, len(text)))
    return stack[0]


def _node(found: re.Match[str]) -> Node:
    node = Node(found["tag"].lower(), Span(*found.span()), len(found.string))
    for attribute in _ATTRIBUTE.finditer(found.string, found.end("tag"), found.end()):
        name, value = attribute[1].lower(), attribute[2] or ""
        if name not in node.attributes:
            value = value[1:-1] if value.startswith(("'", '"')) else value
            node.attributes[name] = _REFERENCE.sub(lambda ref: html.unescape(ref[0]), value)
            node.places[name] = Span(*attribute.span())
    return node


def units(text: str, spans: Iterable[Span]) -> list[Unit]:
    """The text of the spans, trimmed. White space with a line break is indentation: one space."""
    found: list[Unit] = []
    for span in spans:
        for unit in _UNIT.finditer(text, *span):
            said = html.unescape(unit[0])
            if said.strip(" ") and not said.strip(" \t\r\n"):
                said = "" if found and found[-1].text.endswith(" ") else " "
            if said and (found or said.strip()):
                found.append(Unit(*unit.span(), said))
    while found and found[-1].text.isspace():
        found.pop()
    return found


def spliced(text: str, edits: Iterable[tuple[int, int, str]], within: Span | None = None) -> str:
    """The text, or a span of it, with each `start:end` replaced."""
    reached, last = within or (0, len(text))
    parts = []
    for start, end, replacement in sorted(edits, key=lambda edit: edit[:2]):
        parts += [text[reached:start], replacement]
        reached = end
    return "".join([*parts, text[reached:last]])
