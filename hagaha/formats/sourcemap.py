"""Writing a source map as JSON, as CSV, and as one self-contained HTML page."""

import csv
import hashlib
import io
import json
from base64 import b64encode
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import asdict
from html import escape
from importlib import resources
from pathlib import Path
from typing import Any

from hagaha.formats.sourcemap_tei import render_apparatus
from hagaha.formats.variants import inert
from hagaha.io.files import replacing
from hagaha.sourcemap import Link, MappedPage, SourceMap

FORMAT = "hagaha-map"
VERSION = 1

_COLUMNS = (
    *("page", "kind", "work", "alike", "first_line", "last_line", "start", "end", "agreeing"),
    *("position", "ref", "last_ref", "url", "after", "before", "text", "other_text"),
)
_START = """
const data = JSON.parse(document.getElementById("data").textContent);
const language = navigator.language.startsWith("he") ? "he" : "en";
Object.assign(document.documentElement, { lang: language, dir: language === "he" ? "rtl" : "ltr" });
document.querySelector("main").append(mapView(data, STRINGS[language]));
"""


def map_to_dict(found: SourceMap) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "version": VERSION,
        "title": found.title,
        "index": found.index,
        "sources": [asdict(share) for share in found.sources],
        "out_of_order": [asdict(displaced) for displaced in found.out_of_order],
        "pages": [
            {
                "name": page.name,
                "works": page.works,
                "words": [page.lines[line][start:end] for line, start, end in page.places],
                "stretches": [asdict(span) for span in page.stretches],
                "links": list(map(_link_to_dict, page.links)),
            }
            for page in found.pages
        ],
    }


def _link_to_dict(link: Link) -> dict[str, Any]:
    return {name: getattr(link, name) for name in Link.__slots__} | {"text": " ".join(link.text)}


def render_json(found: SourceMap) -> bytes:
    text = json.dumps(map_to_dict(found), ensure_ascii=False, separators=(",", ":"))
    return text.encode(errors="replace")


def render_csv(found: SourceMap) -> bytes:
    """With the byte order mark that makes a spreadsheet read it as UTF-8."""
    table = io.StringIO()
    writer = csv.DictWriter(table, _COLUMNS)
    writer.writeheader()
    for number, page in enumerate(found.pages):
        for row in _rows(found, number):
            writer.writerow({k: inert(cell) for k, cell in {"page": page.name, **row}.items()})
    return table.getvalue().encode("utf-8-sig", "replace")


def _rows(found: SourceMap, number: int) -> Iterator[dict[str, Any]]:
    page = found.pages[number]
    yield {"kind": "page", "start": 0, "end": len(page.places), **_works(page.works)}
    for moved in found.out_of_order:
        if moved.first <= number <= moved.last:
            sides = {"after": moved.after, "before": moved.before}
            names = {side: found.pages[n].name for side, n in sides.items() if n is not None}
            yield {"kind": "out of order", "work": moved.work, **names}
    for span in page.stretches:
        kind = "stretch" if span.works else "found nowhere"
        yield {"kind": kind, **_works(span.works), **_span(page, span.start, span.end)}
    for link in page.links:
        own = {name: getattr(link, name) for name in _COLUMNS if hasattr(link, name)}
        other = {"kind": link.role, "other_text": " ".join(link.text)}
        yield own | other | _span(page, link.start, link.end)


def _works(works: tuple[str, ...]) -> dict[str, str]:
    return {"work": "".join(works[:1]), "alike": "; ".join(works[1:])}


def _span(page: MappedPage, start: int, end: int) -> dict[str, Any]:
    return {
        "first_line": page.places[start].line + 1,
        "last_line": page.places[end - 1].line + 1,
        "start": start,
        "end": end,
        "text": page.text(start, end),
    }


def render_html(found: SourceMap) -> bytes:
    style = _asset("map.css")
    script = _asset("map-strings.js") + _asset("map.js") + _START
    policy = f"default-src 'none'; style-src '{_digest(style)}'; script-src '{_digest(script)}'"
    # No text of a user's may close the element, or open a comment in it.
    data = render_json(found).decode().replace("<", "\\u003c")
    title = escape(found.title or "hagaha")
    return (
        '<!DOCTYPE html>\n<html lang="en" class="map-alone"><head><meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">\n'
        f"<title>{title}</title><style>{style}</style></head>\n"
        f"<body><main><h1><bdi>{title}</bdi></h1>\n"
        "<noscript>The map needs JavaScript. map.csv holds the same links.</noscript></main>\n"
        f'<script type="application/json" id="data">{data}</script>\n'
        f'<script type="module">{script}</script></body></html>\n'
    ).encode(errors="replace")


def _asset(name: str) -> str:
    return (resources.files("hagaha.formats") / "data" / name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return f"sha256-{b64encode(hashlib.sha256(text.encode()).digest()).decode()}"


RENDERERS = {
    "map.json": render_json,
    "map.csv": render_csv,
    "map.html": render_html,
    "map.tei.xml": render_apparatus,
}


def write_map(found: SourceMap, folder: str | Path) -> list[Path]:
    """Write the map in every format, and give the files."""
    # None takes its name until all are written, so that a failure leaves no mix of two maps.
    with ExitStack() as files:
        for name, render in RENDERERS.items():
            files.enter_context(replacing(Path(folder, name))).write_bytes(render(found))
    return [Path(folder, name) for name in RENDERERS]
