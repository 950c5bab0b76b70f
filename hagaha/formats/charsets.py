"""Writing a markup file or table back in the encoding that it came in."""

import codecs
from contextlib import suppress

from hagaha.io.xml import declared

_DETECTED = ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be", "cp1255")


def encode_like(new: str, old: str, data: bytes, errors: str = "strict") -> bytes:
    """`new` in the encoding in which `data` spells `old`, or else in UTF-8 with a byte order mark."""
    for encoding in (*_DETECTED, declared(data) or "utf-8"):
        for mark in ("", "\ufeff"):
            with suppress(UnicodeError, LookupError):
                if (mark + old).encode(encoding) == data:
                    return (mark + new).encode(encoding, errors)
    return codecs.BOM_UTF8 + new.encode()
