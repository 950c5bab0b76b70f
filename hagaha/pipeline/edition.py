"""Making an edition: a manuscript's lines, tagged with what its alignment to the base shows."""

import json
import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from urllib.parse import quote

from hagaha.formats.edition.header import web_address
from hagaha.formats.edition.records import Edition, EditionLine, EditionPage, Header, Source
from hagaha.formats.geometry import Box, bounds
from hagaha.formats.layout import declared_image_name, known_image_name
from hagaha.formats.tagging import Kind, Tag, Tagged, is_checked, pieces_of
from hagaha.index.store import Index
from hagaha.page import Line, Page
from hagaha.pipeline.expansions import expansions_of
from hagaha.progress import Progress, Stage, silent
from hagaha.reuse.collation.alignment import Alignment, align_to_base
from hagaha.text.folding import GERESH_SHAPES, INVISIBLE, MAQAF
from hagaha.text.line_ends import HYPHENS
from hagaha.text.marks import blank_notes
from hagaha.text.uniform import uniform_characters

_SURE = 0.9
"""An unchanged word that is less likely than this is marked like a changed one."""
_MODELS = (
    *("hagaha", "recogniser", "segmenter", "language_model", "alignment", "index", "vote"),
    *("before", "methods", "after", "languages"),
)
_ROLES: dict[str, Kind] = {"filler": "filler", "number": "number", "heading": "heading"}
_ASIDES: dict[str | None, Kind] = {"head": "head", "header": "head", "margin": "marginal"}
_HYPHEN = re.compile(f"[\\s{INVISIBLE}]*[{re.escape(HYPHENS)}{MAQAF}]+")
_FILLING_SIGNS = re.compile(f"(?<=\\s)[{re.escape(GERESH_SHAPES + HYPHENS)}]+(?!\\S)")

_Row = tuple[int, int]
"""A page and a line of it, counted from 0."""


def edition(
    pages: Iterable[Page],
    index: Index,
    *,
    base: Iterable[str] = (),
    header: Header | None = None,
    images: Mapping[str, str] | None = None,
    checked: Collection[tuple[str, str]] = (),
    uniform: bool = False,
    progress: Progress = silent,
) -> Edition:
    """One corrected manuscript, ready for `render_edition`. None of its text is changed.

    `base` names the works whose units it gets, by default those that it follows most. `images` has
    URLs by page name; other pages link to their image's name. `checked` has the page name and key
    of each line that a person approved. `uniform` writes one shape of geresh, and no ligatures.
    """
    pages = list(pages)
    progress(Stage.COMPARING, 0, len(pages))
    aligned = align_to_base(pages, index, [base] if isinstance(base, str) else base)
    tags = _Tags(aligned)
    made = []
    for number, page in enumerate(pages):
        approved = [(page.name, line.key) in checked for line in page.lines]
        lines = tuple(_lines(page, number, tags, approved, uniform))
        name = declared_image_name(page) or known_image_name(page) or ""
        image = (images or {}).get(page.name) or quote(name, errors="replace")
        made.append(EditionPage(page.name, lines, image, page.size, number in tags.joined_pages))
        progress(Stage.COMPARING, number + 1, len(pages))
    works = dict.fromkeys(unit.work for unit in aligned.units)
    cited = sources_of(index, sorted(_works_cited(pages, index).difference(works)))
    sources = (*sources_of(index, works), *(source._replace(use="witness") for source in cited))
    return Edition(header or Header(), tuple(made), sources, provenance_of(pages, index), uniform)


def sources_of(index: Index, works: Iterable[str]) -> tuple[Source, ...]:
    return tuple(Source(work, *known) for work in works for known in index.editions_of(work))


def _works_cited(pages: Sequence[Page], index: Index) -> set[str]:
    """Those whose passages speak for a correction. A citation begins with its work's title."""
    changes = (t for page in pages for line in page.lines for t in line.tokens if t.changed)
    refs = {w.ref for t in changes for a in t.alternatives if a.text == t.text for w in a.witnesses}
    titles, works = set(index.titles), set()
    for ref in refs:
        beginnings = (ref[: found.start()] for found in re.finditer("[ ,:]|$", ref))
        works.update([title for title in beginnings if title in titles][-1:])
    return works


def provenance_of(pages: Sequence[Page], index: Index) -> dict[str, list[str]]:
    """The releases, models and indexes that made the pages, and the index that has the base."""
    found = {}
    for name in _MODELS:
        values = (page.provenance[name] for page in pages if page.provenance.get(name))
        texts = (v if isinstance(v, str) else json.dumps(v, ensure_ascii=False) for v in values)
        if distinct := list(dict.fromkeys(texts)):
            found["corrected with release" if name == "hagaha" else name] = distinct
    return found | {"index of the base": [index.fingerprint]}


class _Tags:
    """What the alignment says of each line."""

    def __init__(self, aligned: Alignment) -> None:
        self.texts = [[line.text for line in page.lines] for page in aligned.pages]
        self.spans: defaultdict[_Row, list[Tagged]] = defaultdict(list)
        self.asides: dict[_Row, Kind] = {}
        self.joined: set[_Row] = set()
        self.joined_pages: set[int] = set()
        for unit in aligned.units:
            page, line, start, _ = aligned.words[unit.word].pieces[0]
            tag = Tag("unit", unit.citation, web_address(unit.url))
            self.spans[page, line].append(Tagged(start, start, tag))
        expansions = expansions_of(aligned)
        for place, word in enumerate(aligned.words):
            page, line, start, end = word.pieces[0]
            if word.role in _ASIDES:
                self.asides[page, line] = _ASIDES[word.role]
            if len(word.pieces) > 1:
                for one, other in pairwise(word.pieces):
                    self._join(one[:2], other[:2], one.end)
            elif word.role in _ROLES:
                end = self._hyphen_end((page, line), end) if word.role == "filler" else end
                spans = self.spans[page, line]
                runs_on = spans and not self.texts[page][line][spans[-1].end : start].strip()
                if runs_on and spans[-1].tag.kind == word.role == "heading":
                    start = spans.pop().start
                spans.append(Tagged(start, end, Tag(_ROLES[word.role])))
            # Where an editor marked some of the letters, an expansion would hide the mark.
            elif place in expansions and _is_plain(self.texts[page][line][start:end]):
                tag = Tag("abbreviation", expansions[place])
                self.spans[page, line].append(Tagged(start, end, tag))

    def _hyphen_end(self, row: _Row, end: int) -> int:
        found = _HYPHEN.match(self.texts[row[0]][row[1]], end)
        return found.end() if found else end

    def _join(self, first: _Row, second: _Row, end: int) -> None:
        if (after := self._hyphen_end(first, end)) > end:
            self.spans[first].append(Tagged(end, after, Tag("hyphen")))
        self.joined_pages.update(range(first[0] + 1, second[0] + 1))
        for page in range(first[0], second[0] + 1):
            rows = ((page, line) for line in range(len(self.texts[page])))
            self.joined.update(row for row in rows if first < row <= second)


def _is_plain(word: str) -> bool:
    return not any(unicodedata.category(c) in ("Ps", "Pe") or c in "⸌⸍?" for c in word)


def _lines(
    page: Page, number: int, tags: _Tags, approved: Sequence[bool], uniform: bool
) -> Iterator[EditionLine]:
    kinds = {region.key: region.kind for region in page.regions}
    asides = [
        tags.asides.get((number, row)) or _ASIDES.get(kinds.get(line.region or ""))
        for row, line in enumerate(page.lines)
    ]
    columns = _columns(page, [row for row, aside in enumerate(asides) if not aside])
    for row, (line, aside) in enumerate(zip(page.lines, asides, strict=True)):
        text, spans = tags.texts[number][row], tags.spans.get((number, row), [])
        pieces = pieces_of(
            text,
            [*spans, *_filling_signs(text, max((span.end for span in spans), default=0))],
            () if approved[row] else list(_readings(line, text)),
            uniform_characters(text) if uniform else None,
        )
        yield EditionLine(
            number=row + 1,
            pieces=tuple(pieces),
            polygon=line.polygon,
            column=columns.get(row),
            joined=(number, row) in tags.joined,
            aside=Tag(aside) if aside else None,
            checked=approved[row],
        )


def _filling_signs(text: str, start: int) -> Iterator[Tagged]:
    """Strokes and dashes that stand alone after the line's last word."""
    text = blank_notes(text)
    last = max((place for place, letter in enumerate(text) if letter.isalnum()), default=len(text))
    for found in _FILLING_SIGNS.finditer(text, max(start, last)):
        yield Tagged(*found.span(), Tag("filler"))


def _readings(line: Line, text: str) -> Iterator[Tagged]:
    """The words of `text` that a person checked, and those that the machine changed or doubts."""
    # A removed word takes a space with it, so places are counted without white space.
    places = [place for place, letter in enumerate(text) if not letter.isspace()]
    reached = end = 0
    for token in line.tokens:
        start = end + len("".join(line.original[reached : token.start].split()))
        reached, end = token.end, start + len("".join(token.text.split()))
        if start < end and is_checked(token):
            yield Tagged(places[start], places[end - 1] + 1, Tag("checked"))
        elif start < end and (token.changed or token.probability < _SURE):
            yield Tagged(places[start], places[end - 1] + 1, Tag("machine", token=token))


def _columns(page: Page, rows: Sequence[int]) -> dict[int, int]:
    """The first row of each column, with its number; nothing for a page of one column.

    A column starts where the text goes on in a region beside the last one, and not below it.
    """
    outlines = {region.key: bounds(region.polygon) for region in page.regions}
    starts = list(rows[:1])
    for above, row in pairwise(rows):
        one, other = page.lines[above], page.lines[row]
        boxes = [outlines.get(n.region or "") or bounds(n.polygon) for n in (one, other)]
        if one.region != other.region and _side_by_side(*boxes):
            starts.append(row)
    return {row: number for number, row in enumerate(starts, 1) if len(starts) > 1}


def _side_by_side(one: Box | None, other: Box | None) -> bool:
    if not (one and other):
        return False
    shared = min(one.right, other.right) - max(one.left, other.left)
    return other.top < one.bottom and 2 * shared < min(b.right - b.left for b in (one, other))
