"""Stripping an edition down to its running text, without tags, notes, source references or points.

A book is cleaned as one string, a segment a line. Every pattern that scans the whole string
starts with a literal character, which `re` finds many times faster than a class or a look-behind.
"""

import html
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import cache
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from hagaha.index.apparatus import drop_apparatus
from hagaha.text.folding import GERESH_SHAPES, GERSHAYIM_SHAPES, LETTERS, letters_of

Genre = Literal["bible", "liturgy", "other"]

MOST_OPEN_TAGS = 16

_ONE_BYTE = "iso8859-8"
_LIGATURES = "\u05f0\u05f1\u05f2\ufb1f\ufb4f"
_SPACE, _NEWLINE = b" \n"
_BRACKETS = b"()[]{}<>"
_KEPT = LETTERS.encode(_ONE_BYTE) + b"'\"\n"
_OTHERS_TO_SPACE = bytes(byte if byte in _KEPT else _SPACE for byte in range(256))

_INNERMOST_SMALL = re.compile(r"<small>([^<\n]*+(?:<(?!/?small>)[^<\n]*+)*+)</small>")
_VOWEL = re.compile("[\u05b0-\u05bb]")
_ATTRIBUTES = r"""(?:[ /](?:="[^"\n]*"|[^<>\n])*+)?"""
_FOOTNOTE = r"""(?=[^<>\n]*?\bclass=["']?footnote\b)[^<>\n]*+>"""
_PAIRED = re.compile(r"<(/?)(sup|i|span|note|small)\b|<(!--)|(-->)", re.IGNORECASE)
_NOTE = re.compile(
    rf"""<(?:
        sup\b[^<>\n]*>.*?</sup>
      | i\ {_FOOTNOTE}(?:<i\b.*?</i>|.)*?</i>
      | span\ {_FOOTNOTE}.*?</span>
      | note\b[^<>\n]*(?<!/)>.*?</note>
      | span\ class="mam-kq-q">.*?</span>
      | !--.*?-->
      | /?(?!(?:br|p|div|li|tr|td|h[1-6])\b)[a-z][a-z0-9]*{_ATTRIBUTES}>
    )""",
    re.VERBOSE | re.IGNORECASE,
)
_BREAK = re.compile(rf"</?[A-Za-z][A-Za-z0-9]*{_ATTRIBUTES}>")
_ENTITY = re.compile(r"&#?\w{1,32};")
_QERE = re.compile(r"\[[^\[\]\n]*\]")
_PARASHAH = re.compile(r"\([פסש]\)|\{[פסש]\}")


def _on_bytes(pattern: str) -> re.Pattern[bytes]:
    return re.compile(pattern.encode(_ONE_BYTE))


_SINGLE_QUOTATION = _on_bytes(r"""'(?<![א-ת'"]')([א-ת][^'\n]{1,80})'(?![א-ת])""")
_GERESH_RUN_ON = _on_bytes(r"'(?<=(?<![א-ת])ר')(?=[א-ת]{2})")
_NOT_GERESH = _on_bytes(r"'(?:(?<![א-ת]')|(?=[א-ת]))")
_QUOTATION_RUN_ON = _on_bytes(r'"(?<=[א-ת]{4}")(?=[א-ת]{3})')
_NOT_GERSHAYIM = _on_bytes(r'"(?:(?<![א-ת]")|(?![א-ת](?![א-ת])))')


def clean(segments: Sequence[str], genre: Genre = "other") -> list[str]:
    """Each segment as Hebrew letters, single spaces and the marks of abbreviations.

    >>> clean(['<b>א״ר</b> יוֹסֵי: "עַל־כֵּן" (בראשית ב, כד)'])
    ['א"ר יוסי על כן']
    """
    if not segments:
        return []
    text = "\n".join([_shallow(segment.replace("\n", " ")) for segment in segments])
    if genre == "liturgy":
        text = _drop_rubrics(text)
    text = _BREAK.sub(" ", _NOTE.sub("", _unpointed(text)))
    text = _ENTITY.sub(lambda match: _entity(match[0]), text)
    # In the Bible round brackets hold the ketiv, which may well look like a source: (ויקרא).
    text = _QERE.sub("", _PARASHAH.sub(" ", text)) if genre == "bible" else drop_apparatus(text)
    return _single_spaces(_drop_quotation_marks(_letters_and_marks(text)))


def _shallow(segment: str) -> str:
    """The segment, with tags of a kind that is left open too often turned into plain formatting.

    Each open tag sends a pattern to the segment's end, which would take quadratic time.
    """
    if segment.count("<") <= MOST_OPEN_TAGS:
        return segment
    depths, runaway = Counter[str](), set()
    for tag in _PAIRED.finditer(segment):
        kind = (tag[2] or "!--").lower()
        # Only a bare end tag ends a note.
        closed = tag[4] or (tag[1] and segment.startswith(">", tag.end()))
        depths[kind] = max(depths[kind] - 1, 0) if closed else depths[kind] + 1
        if depths[kind] > MOST_OPEN_TAGS:
            runaway.add(kind)
    for kind in runaway:
        segment = re.sub(rf"(?i)(</?){kind}\b" if kind.isalpha() else "(<)!--", r"\1b", segment)
    return segment


def _drop_rubrics(text: str) -> str:
    # Prayer books set both instructions and optional prayers small, but point only the prayers.
    def unless_rubric(match: re.Match[str]) -> str:
        return match[1] if 8 * len(_VOWEL.findall(match[1])) >= len(match[1]) else " "

    found = 1
    while found:
        text, found = _INNERMOST_SMALL.subn(unless_rubric, text)
    return text


def _unpointed(text: str) -> str:
    """ASCII and bare Hebrew letters; marks vanish, and anything else becomes a space."""
    for ligature in _LIGATURES:
        text = text.replace(ligature, letters_of(ligature))
    units = np.frombuffer(text.encode("utf-16-le", "surrogatepass"), "<u2")
    table = _byte_table()
    # In pieces, because `take` first widens its indices to 64 bits.
    step = 1 << 16
    data = b"".join(table.take(units[i : i + step]).tobytes() for i in range(0, len(units), step))
    return data.translate(None, b"\0").decode(_ONE_BYTE)


@cache
def _byte_table() -> NDArray[np.uint8]:
    table = np.full(1 << 16, _SPACE, np.uint8)
    table[_SPACE:127] = np.arange(_SPACE, 127)
    table[_NEWLINE] = _NEWLINE
    for code in (
        *range(0x80, 0x700),
        *range(0x2000, 0x2139),
        *range(0xFB1D, 0xFB50),
        *range(0xFE00, 0xFE10),
        0xFEFF,
    ):
        if unicodedata.category(chr(code)) in ("Mn", "Cf"):
            table[code] = 0
        elif len(letter := letters_of(chr(code))) == 1:
            table[code] = letter.encode(_ONE_BYTE)[0]
    table[[ord(shape) for shape in GERESH_SHAPES]] = ord("'")
    table[[ord(shape) for shape in GERSHAYIM_SHAPES]] = ord('"')
    return table


def _entity(entity: str) -> str:
    return " " if entity == "&nbsp;" else _unpointed(html.unescape(entity).replace("\n", " "))


def _letters_and_marks(text: str) -> bytes:
    data = text.encode(_ONE_BYTE).replace(b"''", b'"').replace(b")(", b" ").replace(b"][", b" ")
    # Brackets leave no gap, since editors restore parts of words: אמ[ר].
    return data.translate(_OTHERS_TO_SPACE, _BRACKETS)


def _drop_quotation_marks(data: bytes) -> bytes:
    """Gershayim stand before a word's last letter and a geresh after it; other marks quote."""
    data = _NOT_GERSHAYIM.sub(b"", _QUOTATION_RUN_ON.sub(b" ", data))
    data = _SINGLE_QUOTATION.sub(lambda match: match[1], data)
    return _NOT_GERESH.sub(b"", _GERESH_RUN_ON.sub(b"' ", data))


def _single_spaces(data: bytes) -> list[str]:
    codes = np.frombuffer(b"\n" + data, np.uint8).copy()
    codes[1:][(codes[1:] == _SPACE) & (codes[:-1] <= _SPACE)] = 0
    lines = codes[1:].tobytes().replace(b"\0", b"").decode(_ONE_BYTE).split("\n")
    return [line.rstrip() for line in lines]
