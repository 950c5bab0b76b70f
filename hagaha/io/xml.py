"""Parsing XML in its own encoding, without entities, and no deeper than 256 elements."""

import re
from typing import TypeAlias

from lxml import etree

from hagaha.errors import InputError, LimitError, UnsafeInputError
from hagaha.io.files import MAX_TEXT_SIZE, decode_text

Element: TypeAlias = etree._Element

MAX_TAGS = 5_000_000

_DECLARATION = re.compile(r"\s*(<\?xml\s[^>]*\?>)?")
_DECLARED = re.compile(
    rb"""(?:\A\s*<\?xml\s[^<>]*encoding|<meta\s[^<>]*charset)\s*=\s*["']?([\w.-]+)""", re.IGNORECASE
)


def declared(data: bytes) -> str | None:
    found = _DECLARED.search(data[:4096])
    # ISO-8859-8-I is ISO-8859-8 in logical order.
    return found[1].decode().lower().removesuffix("-i") if found else None


def decode_markup(data: bytes, label: str) -> str:
    encoding = declared(data) or "utf-8"
    # Editors save in another encoding and leave the declaration as it was, and bytes that are
    # valid UTF-8 are hardly ever anything else.
    is_utf8 = data.decode("utf-8", "ignore").encode() == data
    try:
        text = decode_text(data, label, None if is_utf8 or encoding.startswith("utf") else encoding)
        text.encode()
    except UnicodeError:
        raise InputError(f"{label}: not {encoding} text; save the file as UTF-8") from None
    return text


def parse(data: bytes, label: str) -> Element:
    text = decode_markup(data, label)
    if re.search(r"<!ENTITY\s", text) and "<!DOCTYPE" in text:
        raise UnsafeInputError(
            f"{label}: its DOCTYPE declares entities, which are not read; remove it"
        )
    # The declaration may name an encoding that no longer holds. Its line breaks stay, so that
    # errors give the right line.
    text = _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text, count=1)
    parser = etree.XMLParser(resolve_entities=False, no_network=True, strip_cdata=False)
    try:
        root = etree.fromstring(text.encode(), parser)
    except etree.XMLSyntaxError as error:
        if "Excessive depth" in error.msg:
            raise LimitError(f"{label}: XML nested over the limit of 256 deep") from None
        if "XML_PARSE_HUGE" in error.msg:
            raise LimitError(f"{label}: a text or value in the XML is too long to read") from None
        raise InputError(f"{label}: not well-formed XML: {' '.join(error.msg.split())}") from None
    if "<!DOCTYPE" in text and (entity := re.search(r"&(?!amp;|lt;|gt;|quot;|apos;)\w+;", text)):
        raise UnsafeInputError(
            f"{label}: the entity {entity[0]} comes from a DTD, which is not read"
        )
    return root


def parse_within(data: bytes, label: str) -> Element:
    """For a whole book, whose tree takes many times the memory of its file."""
    if len(data) > MAX_TEXT_SIZE or data.count(b"<") > MAX_TAGS:
        raise LimitError(f"{label}: over the limit of {MAX_TEXT_SIZE:,} bytes or {MAX_TAGS:,} tags")
    return parse(data, label)


def local(element: Element) -> str:
    return element.tag.rpartition("}")[2] if isinstance(element.tag, str) else ""


def content(element: Element | None) -> str:
    return "" if element is None else "".join(map(str, element.itertext()))
