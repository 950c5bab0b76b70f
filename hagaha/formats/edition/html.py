"""An edition as one HTML page without scripts: each unit's reading text beside its diplomatic lines."""

from collections.abc import Iterable, Iterator
from html import escape
from importlib import resources

from hagaha._version import __version__
from hagaha.formats.edition.header import web_address
from hagaha.formats.edition.reading import Paragraph, paragraphs
from hagaha.formats.edition.records import Edition, EditionPage
from hagaha.formats.tagging import Piece, Tag, shared_depth
from hagaha.text.marks import GAP

_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_LEGEND = {
    "abbreviation": "expanded",
    "machine": "unchecked machine reading",
    "filler": "line filler",
    "unclear": "unclear",
    "deleted": "deleted",
    "above": "added above",
    "margin": "added in the margin",
}


def render(edition: Edition) -> bytes:
    style = resources.files("hagaha.formats").joinpath("data/edition.css").read_text("utf-8")
    found = paragraphs(edition)
    parts = [
        '<!DOCTYPE html><html lang="he" dir="rtl"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>{escape(edition.header.name)}</title><style>{style}</style></head><body>",
        *_header(edition, found),
        "<main>",
    ]
    page = None
    for number, paragraph in enumerate(found):
        parts += _section(number, paragraph, page)
        page = paragraph.lines[-1][0]
    return "\n".join([*parts, "</main></body></html>\n"]).encode(errors="replace")


def _link(text: str, url: str) -> str:
    label = f"<bdi>{escape(text)}</bdi>"
    return f'<a href="{escape(url)}" rel="noreferrer">{label}</a>' if url else label


def _facts(facts: Iterable[tuple[str, str]]) -> str:
    rows = (f"<dt>{escape(name)}</dt><dd>{value}</dd>" for name, value in facts)
    return f"<dl>{''.join(rows)}</dl>"


def _header(edition: Edition, found: list[Paragraph]) -> Iterator[str]:
    header = edition.header
    facts = {
        "Shelfmark": header.shelfmark,
        "Library": header.library,
        "Date": header.date,
        "Reviewed by": ", ".join(header.reviewers),
    }
    yield f'<header lang="en" dir="ltr"><h1><bdi>{escape(header.name)}</bdi></h1>'
    yield _facts((name, _link(value, "")) for name, value in facts.items() if value)
    yield f"<details><summary>Editions used, and how hagaha {__version__} made this</summary>"
    yield _facts(
        (
            s.work,
            f"{s.use}: {_link(s.edition, web_address(s.origin))}; licence: {escape(s.licence)}",
        )
        for s in edition.sources
    )
    yield _facts((name, escape("; ".join(values))) for name, values in edition.provenance.items())
    chapters: dict[str, int] = {}
    for number, paragraph in enumerate(found):
        if paragraph.unit:
            chapters.setdefault(paragraph.unit.value.rsplit(":", 1)[0], number)
    yield "</details><details><summary>Contents</summary><nav>" if chapters else ""
    yield from (_link(chapter, f"#u{number}") for chapter, number in chapters.items())
    yield "</nav></details>" if chapters else "</details>"
    shown = {kind: name for kind, name in _LEGEND.items() if edition.tags(kind)}
    legend = (f'<span class="{kind}">{name}</span>' for kind, name in shown.items())
    yield f'<p class="legend reading">{" ".join(legend)}</p></header>'


def _section(number: int, paragraph: Paragraph, previous: EditionPage | None) -> Iterator[str]:
    yield f'<section id="u{number}"><div class="reading">'
    if unit := paragraph.unit:
        yield f"<h2>{_link(unit.value, unit.url)}</h2>"
    yield f"<p>{_spans(paragraph.reading(), diplomatic=False)}</p>"
    if margins := paragraph.margins():
        yield f'<p class="marginal">{_spans(margins, diplomatic=False)}</p>'
    yield '</div><div class="diplomatic">'
    for page, line in paragraph.lines:
        if page is not previous:
            yield f"<h3>{_link(page.name, page.image)}</h3>"
        previous = page
        kind = f' class="{line.aside.kind}"' if line.aside else ""
        yield f'<div data-n="{line.number}"{kind}>{_spans(line.pieces, diplomatic=True)}</div>'
    yield "</div></section>"


def _spans(pieces: Iterable[Piece], diplomatic: bool) -> str:
    parts: list[str] = []
    tags: tuple[Tag, ...] = ()
    for piece in pieces:
        depth = shared_depth(tags, piece.tags)
        parts += ["</span>" * (len(tags) - depth), *map(_opening, piece.tags[depth:])]
        parts.append(GAP if diplomatic and piece.tag("gap") else escape(piece.text))
        tags = piece.tags
    return "".join(parts) + "</span>" * len(tags)


def _opening(tag: Tag) -> str:
    title = ""
    if tag.kind == "machine" and tag.token:
        title = f' title="{escape(tag.token.original)} ({tag.token.probability:.0%})"'
    direction = ' dir="auto"' if tag.kind.endswith("note") else ""
    return f'<span class="{tag.kind}"{title}{direction}>'
