"""A collation as one HTML page: unit by unit, the witnesses side by side over an apparatus."""

from bisect import bisect_left
from collections.abc import Sequence
from html import escape
from itertools import groupby

from hagaha.collation import ACCIDENTALS, OURS, Collation, Entry, Passage
from hagaha.formats.edition.header import web_address

_DOUBTFUL = 0.5
_STYLE = """
body { font: 16px/1.5 Georgia, serif; color: #222; max-width: 80rem; margin: auto; padding: 1rem 2rem }
h2 { font-size: 1rem; margin: 1.5rem 0 .4rem; padding-top: .5rem; border-top: 1px solid #bbb }
h2 small, .legend, .place { color: #666; font-weight: normal } a { color: inherit }
nav { columns: 14rem } nav a { display: block }
.texts { display: grid; grid-template-columns: repeat(auto-fit, minmax(14rem, 1fr)); gap: 0 2rem }
.texts p { font: 19px/1.7 "SBL Hebrew", "Frank Ruehl CLM", David, serif; margin: 0 }
.texts b { display: block; font: bold 13px sans-serif; color: #666 }
.apparatus { font-size: 15px; line-height: 1.9; margin: .6rem 0 0; padding: .3rem .7rem; background: #f6f4ee }
.apparatus > span { display: inline-block; margin-inline-end: 1.4em } .place, i { font-size: 12px }
mark { color: inherit; background: none } .wording { background: #fdeaa8 } .addition { background: #cfeccf }
.omission { background: #f9d2cf } .transposition { background: #d5e2fa }
.spelling, .abbreviation, .division { text-decoration: underline dotted #888 }
@media print { nav, details { display: none } section { break-inside: avoid } }
"""
_SIGNS = {"omission": "om.", "addition": "add.", "transposition": "tr."}


def render_synopsis(collation: Collation) -> str:
    title, entries = escape(collation.title or "Collation"), collation.entries
    kinds = ["wording", "omission", "addition", "transposition"]
    kinds += [] if collation.substantive else ACCIDENTALS
    legend = " · ".join(f'<mark class="{kind}">{kind}</mark>' for kind in kinds)
    starts = [entry.slots.start for entry in entries]
    sections, links = [], []
    for number, passage in enumerate(collation.passages):
        own = entries[
            bisect_left(starts, passage.slots.start) : bisect_left(starts, passage.slots.stop)
        ]
        sections.append(_section(collation, passage, own, number))
        if passage.citation:
            links.append(f'<a href="#u{number}">{escape(passage.citation)}</a>')
    return (
        f'<!doctype html>\n<html lang="en"><meta charset="utf-8"><title>{title}</title>'
        f'<meta name="viewport" content="width=device-width"><style>{_STYLE}</style>'
        f"<h1><bdi>{title}</bdi></h1><p>{len(entries):,} entries, collated by machine. "
        f"<b>{OURS}</b> is the manuscript; <b>base</b> is {escape(', '.join(collation.works))}.</p>"
        f'<p class="legend">{legend}. Omissions and additions are the manuscript’s. Each entry has '
        "page and line; (?) marks a likely misreading, and hom. an omission between like endings.</p>"
        f"<details><summary>Contents</summary><nav>{''.join(links)}</nav></details>\n"
        + "\n".join(sections)
        + "</html>\n"
    )


def _section(collation: Collation, passage: Passage, entries: Sequence[Entry], number: int) -> str:
    name = escape(passage.citation or "Not in the base")
    if address := web_address(passage.url):
        name = f'<a href="{escape(address)}">{name}</a>'
    first = collation.words[passage.slots.start // 2]
    columns = "".join(
        f"<p><b><bdi>{escape(siglum)}</bdi></b>{_text(collation, siglum, passage.slots, entries)}</p>"
        for siglum in (OURS, *collation.texts)
    )
    notes = " ".join(_note(list(own)) for _, own in groupby(entries, lambda e: (e.slots, e.kind)))
    return (
        f'<section id="u{number}"><h2>{name} <small>{escape(first.page)}:{first.line}</small></h2>'
        f'<div class="texts" dir="rtl" lang="he">{columns}</div>'
        + (f'<p class="apparatus" dir="rtl">{notes}</p>' if notes else "")
        + "</section>"
    )


def _text(collation: Collation, siglum: str, slots: range, entries: Sequence[Entry]) -> str:
    if siglum != OURS and set(collation.texts[siglum][slots.start : slots.stop]) == {None}:
        return '<i lang="en">not extant</i>'
    own = [entry for entry in entries if siglum in (OURS, entry.witness)]
    own.sort(key=lambda entry: entry.kind not in ACCIDENTALS)
    kinds = {slot: entry.kind for entry in own for slot in entry.slots}
    pieces = []
    for kind, group in groupby(slots, kinds.get):
        span = list(group)
        text = escape(collation.reading(siglum, range(span[0], span[-1] + 1)))
        if kind in ("omission", "addition") or (kind and text):
            text = f'<mark class="{kind}">{text or "‸"}</mark>'
        pieces.append(text)
    return " ".join(filter(None, pieces))


def _note(entries: Sequence[Entry]) -> str:
    """The entries of one place and kind: lemma, bracket, then each reading with its witnesses."""
    first, readings = entries[0], dict[str, list[str]]()
    for entry in entries:
        readings.setdefault(entry.witness_reading, []).append(entry.witness)
    remarks = [
        _SIGNS.get(first.kind),
        first.note and "hom.",
        first.misreading >= _DOUBTFUL and "(?)",
    ]
    remark = " ".join(str(text) for text in remarks if text)
    others = "; ".join(
        f"{escape(text) or '—'} <b><bdi>{escape(' '.join(sigla))}</bdi></b>"
        for text, sigla in readings.items()
    )
    return (
        f'<span><bdi class="place">{escape(first.page)}:{first.line}</bdi> '
        f"{escape(first.reading) or '—'}"
        + (f" <bdi><i>{remark}</i></bdi>" if remark else "")
        + f"&rlm;] {others}&rlm;</span>"
    )
