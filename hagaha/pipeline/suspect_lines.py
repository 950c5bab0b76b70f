"""Recovering the lines that a page's outlines lack, and flagging those that stay suspect."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count

from rapidfuzz import fuzz

from hagaha.errors import InputError
from hagaha.formats.geometry import around
from hagaha.formats.suspects import (
    LINES_EDITED,
    RECOVERED_KEY,
    Suspect,
    SuspectKind,
    suspects_of,
    with_suspects,
)
from hagaha.htr.gaps import MOST_MISSING, Columns, Gap
from hagaha.index.store import Index
from hagaha.page import UNREADABLE, Line, Page
from hagaha.reuse.witnesses.continuation import Continuations, letters_in

_SOME_INK = 0.15
"""The share of a gap's length from which it is looked at: about a word."""
_PART_OF_A_LINE = 0.4
"""Less than this share of a line may be a catchword, a page number or a stray word."""
_SAME_TEXT = 70
_EXTENSIBLE = ("image", "page", "alto", "json")
"""The formats whose files can take a line more and stay otherwise as they came."""


def recovered(page: Page, index: Index, read: Callable[[Page], Page]) -> Page:
    """A page that was just read, with the lines added that its gaps hold and the witnesses expect."""
    if not _has_ink(page) or page.provenance.get(LINES_EDITED):
        return page
    if page.source and page.source.format not in _EXTENSIBLE:
        return page
    # A line that is found at a column's end may have another beyond it.
    for _ in range(MOST_MISSING):
        found = list(_readings(page, index, read))
        lines, suspects = list(page.lines), suspects_of(page.provenance)
        taken = {line.key for line in lines} | {region.key for region in page.regions}
        keys = (key for n in count(1) if (key := f"{RECOVERED_KEY}{n}") not in taken)
        for added, ((gap, line, text), key) in enumerate(zip(found, keys, strict=False)):
            lines.insert(gap.position + added, replace(line, key=key))
            suspects.append(Suspect("recovered", (key,), line.polygon, line.baseline, text))
        page = with_suspects(replace(page, lines=tuple(lines)), suspects)
        if all(gap.inside for gap, _, _ in found):
            break
    return page


def flagged(pages: Sequence[Page], index: Index) -> list[Page]:
    """Corrected pages in their order, each with its suspect lines. One without an image stays as it is."""
    columns = [Columns(page) if _has_ink(page) else None for page in pages]
    if not any(columns):
        return list(pages)
    written = [_written(page, own) for page, own in zip(pages, columns, strict=True)]
    texts = [[page.lines[n].text for n in own] for page, own in zip(pages, written, strict=True)]
    result = list(pages)
    for number, page in enumerate(pages):
        if (own := columns[number]) is None:
            continue
        # It holds the image once it has looked at it.
        columns[number] = None
        before = texts[number - 1][-2:] if number else []
        after = texts[number + 1][:2] if number + 1 < len(pages) else []
        witnesses = Continuations([*before, *texts[number], *after], index)
        places = {line: place for place, line in enumerate(written[number], len(before))}
        keys = {line.key for line in page.lines}
        earlier = suspects_of(page.provenance)
        suspects = [s for s in earlier if s.kind == "recovered" and keys.issuperset(s.lines)]
        # A page that has its text is corrected even if its image is damaged.
        with suppress(InputError):
            suspects += _missing(page, own, witnesses, written[number], len(before))
        suspects += _doubles(page, own)
        suspects += _out_of_order(page, own, witnesses, places)
        result[number] = with_suspects(page, suspects)
    return result


def _has_ink(page: Page) -> bool:
    outlined = any(line.polygon or line.baseline for line in page.lines)
    return bool(page.image and outlined and UNREADABLE not in page.provenance)


def _written(page: Page, columns: Columns | None) -> list[int]:
    """The numbers of the main lines that have letters."""
    numbers = columns.main if columns else range(len(page.lines))
    return [number for number in numbers if letters_in(page.lines[number].text)]


def _readings(
    page: Page, index: Index, read: Callable[[Page], Page]
) -> Iterator[tuple[Gap, Line, str]]:
    """Each gap that reads as the witnesses go on, with its line and their text."""
    columns = Columns(page)
    gaps = [gap for gap in columns.gaps if columns.ink(gap) >= _SOME_INK]
    if not gaps:
        return
    written = _written(page, columns)
    witnesses = Continuations([page.lines[number].text for number in written], index)
    lines = read(replace(page, lines=tuple(gap.line for gap in gaps))).lines
    for gap, line in zip(gaps, lines, strict=True):
        if not gap.inside and len(letters_in(line.text)) < _PART_OF_A_LINE * witnesses.usual:
            continue
        before = bisect_left(written, gap.position) - 1
        in_a_row = sum(other.position == gap.position for other in gaps)
        text = witnesses.reading(line.text, before, in_a_row)
        if text and witnesses.between(before, before + 1) != "":
            yield gap, line, text


def _missing(
    page: Page, columns: Columns, witnesses: Continuations, written: list[int], offset: int
) -> Iterator[Suspect]:
    """Gaps with ink for what the witnesses have there; inside a column, also where they are silent."""
    for gap in columns.gaps:
        before = offset + bisect_left(written, gap.position) - 1
        text = witnesses.between(before, before + 1)
        if text is None:
            wanted = _PART_OF_A_LINE if gap.inside else None
        else:
            share = len(letters_in(text)) / max(witnesses.usual, 1)
            least = _SOME_INK if gap.inside else _PART_OF_A_LINE
            wanted = max(0.6 * min(share, 1), _SOME_INK) if share >= least else None
        if wanted and columns.ink(gap) >= wanted:
            keys = tuple(line.key for line in page.lines[: gap.position][-1:])
            yield Suspect("missing", keys, gap.line.polygon, gap.line.baseline, text or "")


def _doubles(page: Page, columns: Columns) -> Iterator[Suspect]:
    """Two outlines on the same ink. Where the scribe repeats a line, they lie apart."""
    for pair in columns.overlapping():
        one, other = (letters_in(page.lines[number].text) for number in pair)
        if min(len(one), len(other)) > 3 and fuzz.partial_ratio(one, other) >= _SAME_TEXT:
            yield _of_lines("double", page, pair)


def _out_of_order(
    page: Page, columns: Columns, witnesses: Continuations, places: dict[int, int]
) -> Iterator[Suspect]:
    """A line read before the one above it, or a column before the one that the witnesses put first."""

    def runs_on(first: int, second: int | None = None) -> bool:
        """By default into the line that is read next."""
        text = witnesses.between(
            places[first], places[first] + 1 if second is None else places[second]
        )
        return text is not None and len(letters_in(text)) < _PART_OF_A_LINE * witnesses.usual

    for upper, lower in columns.below.items():
        if lower < upper and upper in places and lower in places and not runs_on(lower, upper):
            yield _of_lines("order", page, (lower, upper))
    for top in filter(places.__contains__, columns.tops):
        own = top
        while own in columns.below:
            own = columns.below[own]
        for bottom in columns.bottoms:
            if not (top < bottom != own and bottom in places):
                continue
            # A stock phrase runs on in many ways, so the order as given comes first.
            if not runs_on(bottom) and runs_on(bottom, top):
                yield _of_lines("order", page, (top, bottom))


def _of_lines(kind: SuspectKind, page: Page, numbers: tuple[int, int]) -> Suspect:
    """With the outline of the first."""
    first, second = (page.lines[number] for number in numbers)
    polygon = first.polygon or around([first.baseline])
    return Suspect(kind, (first.key, second.key), polygon, first.baseline)
