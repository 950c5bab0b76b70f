"""Handling a line's `content` in eScriptorium: text with its editor's four markup tags."""

import html
import re

from rapidfuzz.distance import Levenshtein

MAX_LENGTH = 2048

_TAG = re.compile("(</?(?:em|strong|s|u)>)")


def plain(content: str) -> str:
    """The server decoded the entities on the way in, so what still looks like one is text."""
    return _TAG.sub("", content)


def with_text(content: str, text: str) -> str:
    """The tags of `content`, each at its place in `text`, which is a correction of its words."""
    edits = Levenshtein.editops(plain(content), text)
    pieces, result, old, new = _TAG.split(content), "", 0, 0
    for before, tag in zip(pieces[::2], pieces[1::2], strict=False):
        old += len(before)
        # A letter that is added at the edge of a marked word goes inside the tags.
        edge = old + tag.startswith("</")
        added = sum(edit.tag == "insert" and edit.src_pos < edge for edit in edits)
        lost = sum(edit.tag == "delete" and edit.src_pos < old for edit in edits)
        place = max(new, old + added - lost)
        result, new = result + text[new:place] + tag, place
    return result + text[new:]


def escaped(content: str) -> str:
    """What to send so that the server, which strips other tags and decodes entities, keeps `content`."""
    pieces = _TAG.split(content)
    return "".join(p if n % 2 else html.escape(p, quote=False) for n, p in enumerate(pieces))
