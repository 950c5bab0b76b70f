"""Reading TEI as a reference: its running text by citable unit, and the edition in its header."""

import logging
import re

from hagaha.index.editions import Editions, edition_of
from hagaha.io.xml import Element, content, local

log = logging.getLogger("hagaha")

_ROOT = re.compile(rb"<(?:\w+:)?(?:TEI|teiCorpus)\b")
_ID = "{http://www.w3.org/XML/1998/namespace}id"
_AVAILABILITY = "{*}publicationStmt/{*}availability"
_NUMBERED_ID = re.compile(r"\.(\d+(?:\.\d+)+)$")
_DIVISION = re.compile(r"div\d?|lg")
_BLOCKS = {"p", "ab", "l", "head", "item", "row", "line", "trailer"}
_SPACES = {"gap", "space", "cell", "caesura"}
_NOT_TEXT = {"note", "fw", "metamark", "surplus", "label", "figure", "bibl", "listApp", "desc"}
_LAYOUT_UNITS = {"page", "folio", "column", "line"}
_PREFERRED = {"choice": ("abbr", "am", "orig", "corr"), "app": ("lem", "rdg")}
# Stands for deleted letters, which may begin or end a divided word. Cleaning drops it.
_INVISIBLE = "\u2060"


def is_tei(data: bytes) -> bool:
    return _ROOT.search(data[: 1 << 16].replace(b"\0", b"")) is not None


def editions_of(root: Element) -> Editions:
    editions = []
    for file in root.iterfind(".//{*}teiHeader/{*}fileDesc"):
        # The licences under sourceDesc are those of other works.
        terms = file.findall(_AVAILABILITY + "/{*}licence") or file.findall(_AVAILABILITY)
        source = [
            *file.iterfind("{*}sourceDesc//{*}msIdentifier/*"),
            *file.iterfind("{*}sourceDesc/{*}bibl"),
            *file.iterfind("{*}publicationStmt/{*}publisher"),
        ]
        title = content(file.find("{*}titleStmt/{*}title"))
        origin = ", ".join(filter(None, (content(part).strip() for part in source)))
        editions.append(edition_of(title, origin, "; ".join(map(_with_links, terms))))
    return tuple(editions)


def _with_links(element: Element) -> str:
    text = content(element)
    links = (part.get("target", "").strip() for part in element.iter("{*}*"))
    return " ".join([text, *(link for link in links if link not in text)])


def units_of(root: Element, label: str) -> list[tuple[str, str]]:
    """The address and the text of each unit of the body, in order."""
    if root.find(".//{http://www.w3.org/2001/XInclude}include") is not None:
        log.warning("%s: the files that it includes are not read with it", label)
    reader = _Reader({element.get(_ID, "") for element in root.iter("{*}*")})
    bodies = [b for b in root.iter("{*}body") if next(b.iterancestors("{*}body"), None) is None]
    for body in bodies or root.iter("{*}sourceDoc"):
        reader.read(body, ())
        reader.spaced = True
    return [(address, "".join(pieces)) for address, pieces in reader.units]


class _Reader:
    """A word belongs to the unit in which it starts."""

    def __init__(self, ids: set[str]) -> None:
        self.units: list[tuple[str, list[str]]] = []
        self.spaced, self._joined = True, False
        self._ids, self._deleted_until = ids, ""
        self._milestones: dict[str, str] = {}
        self._page, self._line, self._blocks = "", 0, 0

    def read(self, element: Element, path: tuple[str, ...], by_id: str = "") -> None:
        """`path` holds the numbers of the divisions around it, `by_id` an address from an id."""
        name = local(element)
        if element.get(_ID) == self._deleted_until:
            self._deleted_until = ""
        if not name or name in _NOT_TEXT or _is_silent(element):
            return
        if name == "del" and next(element.iterancestors("{*}restore"), None) is None:
            self._write(_INVISIBLE, path, by_id)
            return
        if name in _PREFERRED:
            if (chosen := _chosen(element)) is not None:
                self.read(chosen, path, by_id)
            return
        self._note_place(element, name)
        is_block = name in _BLOCKS or bool(_DIVISION.fullmatch(name))
        if number := _number(element) if is_block else "":
            whole = path and re.match(rf"{re.escape(path[-1])}\W", number)
            path, by_id = (*path[: -1 if whole else None], number), ""
            if name not in _BLOCKS:
                self._milestones.clear()
        elif is_block and (found := _NUMBERED_ID.search(element.get(_ID, ""))):
            by_id = found[1].replace(".", ":")
        is_word = name == "w" and next(element.iterancestors("{*}w"), None) is None
        self.spaced |= is_block or is_word or name in _SPACES
        # Between the parts of a word, white space is only the file's indentation.
        trim = str.strip if name == "subst" or (name == "w" and len(element)) else str
        self._write(trim(element.text or ""), path, by_id)
        for child in element:
            self.read(child, path, by_id)
            self._write(trim(child.tail or ""), path, by_id)
        self.spaced |= is_block

    def _note_place(self, element: Element, name: str) -> None:
        unit, number = element.get("unit", ""), _number(element)
        if name in ("lb", "pb", "cb", "milestone") and element.get("break") == "no":
            self._joined = True
        elif name in ("lb", "pb", "cb") and next(element.iterancestors("{*}w"), None) is None:
            self.spaced = True
        if name == "pb":
            self._page, self._line = number, 0
        elif name == "lb":
            self._line = int(number) if re.fullmatch("[0-9]{1,6}", number) else self._line + 1
        elif name in _BLOCKS:
            self._blocks += 1
        elif name == "milestone" and number and unit not in _LAYOUT_UNITS:
            # A new chapter ends the verse.
            while unit in self._milestones:
                self._milestones.popitem()
            self._milestones[unit] = number
        elif name == "delSpan" and (end := element.get("spanTo", "").lstrip("#")) in self._ids:
            self._deleted_until = end

    def _address(self, path: tuple[str, ...], by_id: str) -> str:
        numbers = [*path, *self._milestones.values()]
        if not numbers and self._page:
            numbers = [self._page, str(self._line or "")]
        return by_id or ":".join(filter(None, numbers)) or str(self._line or self._blocks or 1)

    def _write(self, text: str, path: tuple[str, ...], by_id: str) -> None:
        self.spaced |= text[:1].isspace()
        words = [] if self._deleted_until else text.split()
        if not words:
            return
        if self.units and (self._joined or not self.spaced):
            pieces = self.units[-1][1]
            if self._joined:
                pieces[-1] = pieces[-1].rstrip("-־\u2010\u2e17=¬")
            pieces.append(words.pop(0))
        if words:
            address = self._address(path, by_id)
            if not self.units or self.units[-1][0] != address:
                self.units.append((address, []))
            self.units[-1][1].append(" " + " ".join(words))
        self.spaced, self._joined = text[-1].isspace(), False


def _number(element: Element) -> str:
    return " ".join(element.get("n", "")[:200].split())


def _is_silent(element: Element) -> bool:
    """A hyphen, a section number, or the sign of an abbreviation that is spelled out."""
    if local(element) == "am":
        return next(element.iterancestors("{*}expan"), None) is not None
    return (local(element), element.get("type")) in (("pc", "hyphen"), ("num", "section"))


def _chosen(element: Element) -> Element | None:
    """The scribe's abbreviation and spelling, but the editor's emendation and lemma."""
    options = [*element.iterfind("{*}*"), *element.iterfind("{*}rdgGrp/{*}*")]
    preferred = (o for name in _PREFERRED[local(element)] for o in options if local(o) == name)
    return next(preferred, options[0] if options else None)
