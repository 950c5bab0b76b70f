"""Detecting the encoding of a markup file or table, and writing back in the same encoding."""

import codecs
import re
from contextlib import suppress

from hagaha.errors import InputError
from hagaha.io.files import decode_text

_DECLARED = re.compile(
    rb"""(?:\A\s*<\?xml\s[^<>]*encoding|<meta\s[^<>]*charset)\s*=\s*["']?([\w.-]+)""", re.IGNORECASE
)
_DETECTED = ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be", "cp1255")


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


def encode_like(new: str, old: str, data: bytes, errors: str = "strict") -> bytes:
    """`new` in the encoding in which `data` spells `old`, or else in UTF-8 with a byte order mark."""
    for encoding in (*_DETECTED, declared(data) or "utf-8"):
        for mark in ("", "\ufeff"):
            with suppress(UnicodeError, LookupError):
                if (mark + old).encode(encoding) == data:
                    return (mark + new).encode(encoding, errors)
    return codecs.BOM_UTF8 + new.encode()
