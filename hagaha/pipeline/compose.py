"""Running a stage on the output of another, with the tokens still on the machine's own reading."""

from dataclasses import replace
from typing import NamedTuple

from hagaha.page import Alternative, Line, Page, Token


class _Placed(NamedTuple):
    """A token of either stage, with its place in the machine's reading."""

    start: int
    end: int
    later: bool
    token: Token


def as_input(page: Page) -> Page:
    """The page as the next stage reads it. A line with a person's decision stays as it is."""
    lines = (
        line if line.decided else replace(line, original=line.text, tokens=(), cuts=())
        for line in page.lines
    )
    return replace(page, lines=tuple(lines))


def chained(earlier: Page, later: Page) -> Page:
    """`later` was made from `as_input(earlier)`."""
    return replace(later, lines=tuple(map(_chained, earlier.lines, later.lines)))


def _chained(earlier: Line, later: Line) -> Line:
    if earlier.decided or not later.tokens:
        return earlier
    origins = _origins(earlier)
    placed = [_Placed(token.start, token.end, False, token) for token in earlier.tokens]
    placed += [_Placed(origins[t.start][0], origins[t.end - 1][1], True, t) for t in later.tokens]
    groups: list[list[_Placed]] = []
    for one in sorted(placed, key=lambda one: one[:3]):
        if groups and one.start < max(other.end for other in groups[-1]):
            groups[-1].append(one)
        else:
            groups.append([one])
    line = replace(earlier, tokens=tuple(_joined(g, earlier, later, origins) for g in groups))
    if line.text == later.text:
        return line
    # Words removed by both stages can disagree about the space between them.
    whole = _Placed(0, len(earlier.original), False, Token(0, 0, "", ""))
    return replace(earlier, tokens=(_joined([whole, *placed], earlier, later, origins),))


def _origins(line: Line) -> list[tuple[int, int]]:
    """For each character of the line's text, the span of the original that it stands for."""
    origins = [(i, i + 1) for i in range(len(line.original))]
    for number, token in reversed(list(enumerate(line.tokens))):
        if token.changed:
            origins[token.start : token.end] = [(token.start, token.end)] * len(token.text)
            text = replace(line, tokens=line.tokens[number:]).text
            if len(text) < len(origins):
                # A removed token took a space with it.
                del origins[min(token.start, len(origins) - 1)]
    return origins


def _joined(
    group: list[_Placed], earlier: Line, later: Line, origins: list[tuple[int, int]]
) -> Token:
    start, end = group[0].start, max(one.end for one in group)
    first = [one.token for one in group if not one.later]
    second = [one.token for one in group if one.later]
    if not second:
        return first[0]
    if not first:
        return replace(second[0], start=start, end=end)
    inside = [i for i, (a, b) in enumerate(origins) if start <= a and b <= end]
    between = later.original[inside[0] : inside[-1] + 1]
    moved = tuple(replace(t, start=t.start - inside[0], end=t.end - inside[0]) for t in second)
    original, text = earlier.original[start:end], Line("", between, moved).text
    # An alternative's text stands for a whole token, so only those of the group's size can be kept.
    of_first = _alternatives(first, original)
    of_second = _alternatives(second, between)
    merged = of_second | of_first if text == between else of_first | of_second
    if between != original and between in of_first and between in of_second:
        merged[between] = replace(merged[between], sources=of_first[between].sources)
    if text not in merged:
        changes = [token for token in first + second if token.changed]
        sources = (
            s for t in changes for a in t.alternatives if a.text == t.text for s in a.sources
        )
        least = min(token.probability for token in first + second)
        merged[text] = Alternative(text, least, tuple(dict.fromkeys(sources)))
    merged.setdefault(original, Alternative(original, 0.0))
    merged[original] = replace(merged[original], sources=("original",))
    ranked = sorted(merged.values(), key=lambda alternative: -alternative.probability)
    edition = first[0].edition if len(first) == 1 and text == first[0].original else None
    return Token(start, end, original, text, tuple(ranked), edition)


def _alternatives(tokens: list[Token], whole: str) -> dict[str, Alternative]:
    return {a.text: a for token in tokens if token.original == whole for a in token.alternatives}
