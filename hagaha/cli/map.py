"""The command that maps a manuscript's sources."""

from pathlib import Path
from typing import Annotated

import typer

from hagaha.cli import options, outputs
from hagaha.cli.console import Failures, showing_progress
from hagaha.errors import HagahaError
from hagaha.page import Page
from hagaha.sourcemap import SourceMap

app = typer.Typer()
_SOURCES_SHOWN = 5


@app.command("map")
def map_command(
    inputs: options.Inputs,
    index: options.IndexOption,
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="OUTDIR", help="The folder for the map.")
    ],
    against: Annotated[
        list[Path] | None,
        typer.Option(metavar="INPUT", help="Another manuscript to link to. May be repeated."),
    ] = None,
    title: Annotated[str | None, typer.Option(help="By default the first input's name.")] = None,
    encoding: options.Encoding = None,
) -> None:
    """Map which works a manuscript copies and quotes, and find pages out of order."""
    from hagaha.formats.sourcemap import RENDERERS, write_map
    from hagaha.index.store import Index
    from hagaha.reuse.sourcemap.build import map_sources

    opened, failures = Index.open(index), Failures()
    pages = options.pages_of(inputs, failures, encoding)
    paths = list(dict.fromkeys(path.resolve() for path in against or ()))
    own, *names = _titles([inputs[0].resolve(), *paths])
    others = {
        name: _other(path, failures, encoding) for name, path in zip(names, paths, strict=True)
    }
    outputs.claim(output, [output / name for name in RENDERERS])
    with showing_progress() as progress:
        found = map_sources(pages, opened, against=others, title=title or own, progress=progress)
    written = write_map(found, output)
    _summarise(found)
    print(f"{', '.join(path.name for path in written)} written to {output}")
    failures.exit_if_any()


def _titles(paths: list[Path]) -> list[str]:
    """Their names, with as many of their folders as tell them apart."""

    def title(path: Path) -> str:
        depth = 1
        while any(p != path and p.parts[-depth:] == path.parts[-depth:] for p in paths):
            depth += 1
        return "/".join(path.parts[-depth:])

    return list(map(title, paths))


def _other(path: Path, failures: Failures, encoding: str | None) -> list[Page]:
    try:
        return options.pages_of([path], failures, encoding)
    except HagahaError as error:
        failures(error)
    except typer.Exit:
        pass
    return []


def _summarise(found: SourceMap) -> None:
    for share in found.sources[:_SOURCES_SHOWN]:
        print(
            f"{share.work}: main source of {share.pages} of {len(found.pages)} pages, "
            f"and tied with another on {share.tied}; "
            f"{share.alone:,} words follow it alone, {share.alike:,} it and another alike"
        )
    print(f"Found nowhere: {sum(s.end - s.start for _, s in found.found_nowhere):,} words")
    for moved in found.out_of_order:
        names = dict.fromkeys(found.pages[n].name for n in (moved.first, moved.last))
        sides = (("from", moved.after), ("into", moved.before))
        joins = [f"{side} {found.pages[n].name}" for side, n in sides if n is not None]
        how = f"text runs on {' and '.join(joins)}" if joins else "the text runs on around them"
        print(f"Out of order: {' to '.join(names)}: {how}")
