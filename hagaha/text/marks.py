"""Editors' marks and notes, as they are spelled in a line of plain text.

    ⸢אבג⸣  unclear       ⸌אבג⸍  added above the line      [...]   a gap
    ⟦אבג⟧  deleted       ⟪אבג⟫  added in the margin       ⦃text⦄  a note

A mark ends in the line where it starts, and may hold other marks. A note that follows a word without
a space is on that word, any other on the line; nothing inside it is a mark. A sign without its
partner is ordinary text, and so are the brackets of a keyboard, which transcriptions use in many
senses. Unicode mirrors all these signs in right-to-left text.
"""

import re
from itertools import islice
from typing import Literal, NamedTuple

from hagaha.text.folding import INVISIBLE

Mark = Literal["unclear", "deleted", "above", "margin"]

SIGNS: dict[Mark, str] = {"unclear": "⸢⸣", "deleted": "⟦⟧", "above": "⸌⸍", "margin": "⟪⟫"}
GAP = "[...]"
NOTE = "⦃⦄"
MAX_SIGNS = 5000
"""In a line of a file. The time to publish a line grows with their square."""

_OPENS = {signs[0]: mark for mark, signs in SIGNS.items()}
_NOTE = re.compile("⦃[^⦃⦄\n]*⦄")
# Word processors put direction marks around the dots and brackets.
_GAP = rf"\[[{INVISIBLE}]*(?:(?:\.[{INVISIBLE}]*){{3}}|…[{INVISIBLE}]*)\]"
_SIGN = re.compile(f"{_NOTE.pattern}|{_GAP}|[{''.join(SIGNS.values())}]")


class Span(NamedTuple):
    """`text` is the line from `start` on, with any signs.

    `marks` are those in force, outermost first. For an `open` or `close` sign the last is its own.
    """

    kind: Literal["text", "open", "close", "gap", "note"]
    start: int
    text: str
    marks: tuple[Mark, ...] = ()

    @property
    def end(self) -> int:
        return self.start + len(self.text)


def spans_of(line: str) -> list[Span]:
    """The line in pieces, whose texts joined are the line. Opens and closes nest properly."""
    spans: list[Span] = []
    marks: tuple[Mark, ...] = ()
    end = 0
    for found in _signs(line):
        start, text = found.start(), found[0]
        if end < start:
            spans.append(Span("text", end, line[end:start], marks))
        end = found.end()
        if len(text) > 1:
            spans.append(Span("note" if text[0] == NOTE[0] else "gap", start, text, marks))
        elif text in _OPENS:
            marks += (_OPENS[text],)
            spans.append(Span("open", start, text, marks))
        else:
            spans.append(Span("close", start, text, marks))
            marks = marks[:-1]
    return [*spans, Span("text", end, line[end:])] if end < len(line) else spans


def _signs(line: str) -> list[re.Match[str]]:
    """Notes, gaps and the signs that have a partner. No mark opens inside one of its own kind."""
    kept: list[re.Match[str]] = []
    opened: dict[str, re.Match[str]] = {}
    for found in _SIGN.finditer(line):
        sign = found[0]
        if len(sign) > 1:
            kept.append(found)
        elif sign in _OPENS:
            closing = SIGNS[_OPENS[sign]][1]
            opened.pop(closing, None)
            opened[closing] = found
        elif sign in opened:
            while (last := opened.popitem())[0] != sign:
                pass
            kept += [last[1], found]
    return sorted(kept, key=lambda found: found.start())


def has_too_many_signs(line: str) -> bool:
    return len(line) > MAX_SIGNS and any(islice(_SIGN.finditer(line), MAX_SIGNS, None))


def is_marked(line: str) -> bool:
    """Whether it holds a mark or a gap. A note says nothing against the letters, and is neither."""
    return any(span.kind in ("open", "gap") for span in spans_of(line))


def is_on_word(line: str, note: Span) -> bool:
    return bool(blank_notes(line)[: note.start][-1:].strip())


def blank_notes(line: str) -> str:
    """With spaces for each note, so that everything else keeps its place."""
    return _NOTE.sub(lambda found: " " * len(found[0]), line) if NOTE[0] in line else line


def unmarked(line: str, deleted: bool = True) -> str:
    """The scribe's letters without signs, gaps and notes; the `deleted` ones too, unless false."""
    text, dropped = "", False
    for span in spans_of(line):
        if span.kind == "text" and (deleted or "deleted" not in span.marks):
            # What stood between two spaces takes one of them with it.
            spare = dropped and not text[-1:].strip()
            text += span.text.removeprefix(" ") if spare else span.text
            dropped = False
        else:
            dropped = True
    return text.removesuffix(" ") if dropped else text


def as_label(line: str) -> str:
    """What to train on: the line without notes, or nothing if a mark says that the ink is not plain."""
    text = unmarked(line)
    return "" if is_marked(line) or _SIGN.search(text) else text


def as_witness(line: str) -> str:
    """What may vouch for another reading: no note, nothing deleted, no unclear or broken word."""
    text = ""
    for span in spans_of(line):
        if span.kind in ("text", "gap") and "deleted" not in span.marks:
            unsure = span.kind == "gap" or "unclear" in span.marks
            text += re.sub(r"\S", "\0", span.text) if unsure else span.text
    return " ".join(word for word in text.split() if "\0" not in word)


def without_signs(part: str) -> str:
    """For a part of a line, in which a sign's partner may be missing. A gap stays."""
    return _SIGN.sub(lambda found: found[0] if found[0][0] == "[" else "", part)
