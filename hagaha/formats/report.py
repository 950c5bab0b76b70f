"""The HTML report of a manuscript's changes: one file, with nothing to fetch."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from html import escape
from importlib import resources

from hagaha.formats.changes import count_changes
from hagaha.formats.notices import TEXT_FAULTS, notice_of, suspect_notices
from hagaha.formats.report_packing import packed
from hagaha.formats.suspects import SUSPECT_LINES, Suspect
from hagaha.formats.variants import Variant, variants_in
from hagaha.page import UNREADABLE, Alternative, Line, Page, Token, Witness

DOUBTFUL_BELOW = 0.8

# The JSON output holds all the evidence; these keep a whole manuscript's report small.
_ALTERNATIVES_SHOWN = 4
_WITNESSES_SHOWN = 3
_COMMON_CHANGES_SHOWN = 24
_SETTING_VALUES_SHOWN = 3
_PACKED_FROM = 2_000_000
"""Characters. A smaller report has no script."""

_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_SOURCES = {
    "original": "as transcribed",
    "witness": "witnesses",
    "manuscript": "elsewhere in this manuscript",
    "beam": "recogniser",
    "transcription": "another transcription",
}


def render_report(pages: Sequence[Page], title: str) -> bytes:
    style = (resources.files("hagaha.formats") / "data" / "report.css").read_text(encoding="utf-8")
    sections = (_page(page, number) for number, page in enumerate(pages, 1))
    body, policy = "\n".join([*_header(pages, title), "<main>", *sections, "</main>"]), _POLICY
    if len(body) > _PACKED_FROM:
        body, script = packed(body)
        policy += f"; {script}"
    parts = [
        '<!DOCTYPE html>\n<html lang="he" dir="rtl"><head><meta charset="utf-8">',
        '<meta name="generator" content="hagaha report">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
        f"<title>{escape(title)}</title><style>\n{style}</style></head><body>",
        body,
        "</body></html>\n",
    ]
    return "\n".join(parts).encode(errors="replace")


def _changes(page: Page) -> list[Token]:
    return [token for line in page.lines for token in line.tokens if token.changed]


def _doubtful(line: Line) -> Line:
    return replace(line, tokens=tuple(t for t in line.tokens if t.probability < DOUBTFUL_BELOW))


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _header(pages: Sequence[Page], title: str) -> Iterator[str]:
    changes = [token for page in pages for token in _changes(page)]
    lines = [line for page in pages for line in page.lines]
    figures = {
        "Pages": len(pages),
        "Lines": len(lines),
        "Words": sum(len(line.original.split()) for line in lines),
        "Changes": count_changes(lines),
        "Doubtful changes": count_changes(map(_doubtful, lines)),
    }
    yield '<header lang="en" dir="ltr"><p class="soft">hagaha · report of changes</p>'
    yield f'<h1><bdi>{escape(title)}</bdi></h1><dl class="figures">'
    yield from (f"<div><dt>{name}</dt><dd>{n:,}</dd></div>" for name, n in figures.items())
    yield "</dl>"
    yield _unreadable(pages)
    yield _suspects(pages)
    yield _common_changes(changes)
    yield _variants(variants_in(pages))
    yield _contents(pages)
    yield _provenance(pages)
    yield (
        '<div class="legend"><span><del>old</del> <ins>new</ins></span>'
        f'<span><ins class="doubt">doubtful</ins> under {DOUBTFUL_BELOW:.0%}</span>'
        "<span>Open a line for its evidence.</span>"
        '<label><input type="checkbox" id="only"> Changed lines only</label></div></header>'
    )


def _unreadable(pages: Sequence[Page]) -> str:
    links: dict[str, list[str]] = {}
    for number, page in enumerate(pages, 1):
        if notice := notice_of(page):
            link = f'<a href="#page-{number}"><bdi>{escape(page.name)}</bdi></a>'
            links.setdefault(notice, []).append(link)
    return "".join(
        f'<p class="unreadable">{", ".join(named)}: {escape(notice)}.</p>'
        for notice, named in links.items()
    )


def _suspects(pages: Sequence[Page]) -> str:
    items = [
        f'<li><a href="#page-{number}"><bdi>{escape(page.name)}</bdi></a>: {_suspect(*noted)}</li>'
        for number, page in enumerate(pages, 1)
        for noted in suspect_notices(page)
    ]
    summary = f"<summary>Suspect lines <small>{len(items):,}</small></summary>"
    return f"<details open>{summary}<ul>{''.join(items)}</ul></details>" if items else ""


def _suspect(suspect: Suspect, notice: str) -> str:
    quote = f'. The witnesses have <bdi class="quote" lang="he">{escape(suspect.text)}</bdi>'
    return escape(notice) + (quote if suspect.text else "")


def _common_changes(changes: Sequence[Token]) -> str:
    counts = Counter((token.original, token.text) for token in changes)
    items = "".join(
        f"<li>{_struck(old)} {_put_in(new)} <small><bdi>×{count:,}</bdi></small></li>"
        for (old, new), count in counts.most_common(_COMMON_CHANGES_SHOWN)
        if count > 1
    )
    return items and (
        "<details open><summary>Commonest changes</summary>"
        f'<ul class="chips" lang="he" dir="rtl">{items}</ul></details>'
    )


def _variants(variants: Sequence[Variant]) -> str:
    """Each different variant once, with its first place; those of wording foremost."""
    groups: dict[tuple[str, str, str], list[Variant]] = {}
    for variant in variants:
        groups.setdefault((variant.kind, variant.manuscript, variant.edition.reading), []).append(
            variant
        )
    tables = []
    for kind in ("wording", "word division", "spelling", "abbreviation"):
        found = sorted(
            (group for key, group in groups.items() if key[0] == kind), key=len, reverse=True
        )
        rows = "".join(
            f'<tr><th class="word">{escape(first.manuscript)}<td>{_witness(first.edition)}'
            f'<td><small dir="ltr"><bdi>{escape(first.page)}</bdi>, line {first.line}'
            f"{f' and {len(more):,} more' if more else ''}</small>"
            for first, *more in found
        )
        if rows:
            summary = (
                f"<summary>{kind.capitalize()} <small>{sum(map(len, found)):,}</small></summary>"
            )
            tables.append(f'<details>{summary}<table lang="he" dir="rtl">{rows}</table></details>')
    summary = (
        f"<summary>The scribe's variants <small>{len(variants):,} left alone</small></summary>"
    )
    return f'<details id="variants">{summary}{"".join(tables)}</details>' if tables else ""


def _contents(pages: Sequence[Page]) -> str:
    if len(pages) < 2:
        return ""
    items = "".join(
        f'<li><a href="#page-{number}" dir="auto">{escape(page.name)}</a> '
        f"<small>{count_changes(page.lines)}</small></li>"
        for number, page in enumerate(pages, 1)
    )
    summary = "<summary>Pages <small>and their changes</small></summary>"
    return f'<details>{summary}<ul class="chips">{items}</ul></details>'


def _provenance(pages: Sequence[Page]) -> str:
    settings: dict[str, Counter[str]] = {}
    for page in pages:
        for name, value in page.provenance.items():
            if name == SUSPECT_LINES:
                continue
            if not isinstance(value, str):
                value = json.dumps(value, ensure_ascii=False, default=str)
            settings.setdefault(name, Counter())[value] += 1
    rows = []
    for name, values in settings.items():
        shown = [
            escape(value) + (f" <small>({_counted(n, 'page')})</small>" if n < len(pages) else "")
            for value, n in values.most_common(_SETTING_VALUES_SHOWN)
        ]
        if len(values) > len(shown):
            shown.append(f"<small>and {len(values) - len(shown):,} more</small>")
        rows.append(f"<dt>{escape(name)}</dt><dd>{'<br>'.join(shown)}</dd>")
    listing = "".join(rows)
    return listing and (
        f'<details><summary>Provenance</summary><dl class="provenance">{listing}</dl></details>'
    )


def _page(page: Page, number: int) -> str:
    count = count_changes(page.lines)
    notes: dict[str | None, str] = defaultdict(str)
    for suspect, notice in suspect_notices(page):
        note = f'<p class="suspect" lang="en" dir="ltr">{_suspect(suspect, notice)}</p>'
        notes[suspect.lines[-1] if suspect.lines else None] += note
    marked = "" if count or notes else ' class="clean"'
    lines = notes[None] + "\n".join(
        _line(line, position) + notes[line.key] for position, line in enumerate(page.lines, 1)
    )
    fault = "not corrected" if page.provenance.get(UNREADABLE) in TEXT_FAULTS else "not read"
    status = f'<b class="unreadable">{fault}</b>' if notice_of(page) else _counted(count, "change")
    return (
        f'<section id="page-{number}"{marked}><h2><bdi>{escape(page.name)}</bdi>'
        f'<small lang="en" dir="ltr">{status}</small></h2>\n{lines}</section>'
    )


def _struck(text: str) -> str:
    return f"<del>{escape(text)}</del>" if text else ""


def _put_in(text: str, doubtful: bool = False) -> str:
    opening = '<ins class="doubt">' if doubtful else "<ins>"
    return f"{opening}{escape(text)}</ins>" if text else ""


def _line(line: Line, number: int) -> str:
    changes = [token for token in line.tokens if token.changed]
    text, reached = "", 0
    for token in changes:
        text += escape(line.original[reached : token.start]) + _struck(token.original)
        text += _put_in(token.text, token.probability < DOUBTFUL_BELOW)
        reached = token.end
    text += escape(line.original[reached:])
    if not changes:
        return f'<div class="text" data-n="{number}">{text}</div>'
    evidence = "".join(map(_evidence, changes))
    return f'<details><summary class="text" data-n="{number}">{text}</summary>{evidence}</details>'


def _evidence(token: Token) -> str:
    rows = "".join(
        _alternative(alternative, alternative.text == token.text)
        for rank, alternative in enumerate(token.alternatives)
        if rank < _ALTERNATIVES_SHOWN or alternative.text in (token.text, token.original)
    )
    return rows and f"<table>{rows}</table>"


def _alternative(alternative: Alternative, chosen: bool) -> str:
    notes = [_SOURCES.get(source, source) for source in alternative.sources]
    gains = {"language model": alternative.lm_gain, "CTC score": alternative.ctc_gain}
    notes += [f"{name} {gain:+.1f}" for name, gain in gains.items() if gain]
    witnesses = alternative.witnesses[: _WITNESSES_SHOWN if chosen else 1]
    if hidden := len(alternative.witnesses) - len(witnesses):
        notes.append(f"{hidden} more witness{'es' if hidden > 1 else ''}")
    reading = escape(alternative.text) or '<small lang="en">nothing</small>'
    percent = f"{alternative.probability:.0%}"
    return (
        ('<tr class="chosen"><th class="word">✓ ' if chosen else '<tr><th class="word">')
        + f'{reading}<td class="odds"><i style="--p:{percent}"></i>{percent}'
        + f"<td>{''.join(map(_witness, witnesses))}"
        + f'<small lang="en" dir="ltr">{escape(" · ".join(notes))}</small>'
    )


def _witness(witness: Witness) -> str:
    citation = f'<cite dir="auto">{escape(witness.ref)}</cite>'
    if re.match("https?://", witness.url, re.IGNORECASE):
        citation = f'<a href="{escape(witness.url)}" rel="noreferrer">{citation}</a>'
    return (
        f'<p><span class="quote">{escape(witness.before)} <mark>{escape(witness.reading)}</mark> '
        f"{escape(witness.after)}</span> {citation}</p>"
    )
