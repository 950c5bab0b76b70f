"""Searching the pages that a service holds."""

import json
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hagaha.cli.service import Data, DatabaseUrl
from hagaha.service.search.ways import TOLERANCES

if TYPE_CHECKING:
    from hagaha.service.search.results import HitLine

app = typer.Typer()


@app.command()
def search(
    query: Annotated[str, typer.Argument(help="A word or a phrase.")],
    data: Data = Path("hagaha-data"),
    database: DatabaseUrl = None,
    manuscript: Annotated[
        list[str] | None, typer.Option(metavar="TITLE|ID", help="Only here. May be repeated.")
    ] = None,
    tolerance: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help=f"{', '.join(TOLERANCES)} or none. May be repeated. By default all.",
        ),
    ] = None,
    offset: Annotated[int, typer.Option(min=0, help="Skip this many hits.")] = 0,
    limit: Annotated[int, typer.Option(min=1, help="Show this many.")] = 20,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, as the API gives.")] = False,
) -> None:
    """Find a word or phrase in a service's pages, exact hits first."""
    from hagaha.service.search import folder

    if unknown := sorted(set(tolerance or ()) - {*TOLERANCES, "none"}):
        raise typer.BadParameter(f"there is no tolerance {unknown[0]}", param_hint="--tolerance")
    hits = folder.search(
        query,
        data,
        manuscripts=manuscript or (),
        tolerances=[name for name in tolerance or TOLERANCES if name != "none"],
        offset=offset,
        limit=limit,
        database=database,
    )
    if as_json:
        print(json.dumps(asdict(hits), ensure_ascii=False, indent=1))
        return
    for hit in hits.items:
        place = (hit.manuscript_title, hit.page_name, str(hit.lines[0].position + 1))
        fields = (*place, "+".join(hit.why) or "exact", " / ".join(map(_marked, hit.lines)))
        print(*(" ".join(field.split()) for field in fields), sep="\t")
    print(f"{len(hits.items):,} of {hits.total:,} hits", file=sys.stderr)


def _marked(line: "HitLine") -> str:
    pieces, done = [], 0
    for mark in line.marks:
        if mark.start >= done:
            pieces += [line.text[done : mark.start], f"«{line.text[mark.start : mark.end]}»"]
            done = mark.end
    return "".join(pieces) + line.text[done:]
