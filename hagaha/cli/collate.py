"""The command that collates a manuscript."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from hagaha.cli import options
from hagaha.cli.console import Failures, showing_progress
from hagaha.collation import Collation
from hagaha.errors import HagahaError, InputError

app = typer.Typer()


@app.command("collate")
def collate_command(
    inputs: options.Inputs,
    index: options.IndexOption,
    base: Annotated[
        list[str],
        typer.Option(metavar="WORK", help="A title, or how several begin. May be repeated."),
    ],
    output: Annotated[
        Path,
        typer.Option("-o", "--output", metavar="FILE", help="Ends in .csv, .xml, .json or .html."),
    ],
    against: Annotated[
        list[str] | None,
        typer.Option(metavar="SIGLUM=INPUT", help="Another manuscript. May be repeated."),
    ] = None,
    substantive: Annotated[
        bool, typer.Option("--substantive", help="Leave out spelling, abbreviation and division.")
    ] = False,
    title: Annotated[str, typer.Option(help="By default the first input's name.")] = "",
    encoding: options.Encoding = None,
    column: options.Column = None,
) -> None:
    """List where a corrected manuscript differs from a base text and from other manuscripts."""
    from hagaha.formats.collation import format_of, write_collation
    from hagaha.index.store import Index
    from hagaha.pipeline.collate import check_siglum, collate
    from hagaha.reuse.collation.base import works_named

    opened, failures = Index.open(index), Failures()
    paths: dict[str, list[Path]] = {}
    try:
        format_of(output)
        works_named(opened, base)
        for given in against or ():
            siglum, _, path = given.partition("=")
            if not path:
                raise InputError(f"--against {given}: write SIGLUM=INPUT")
            check_siglum(siglum)
            paths.setdefault(siglum, []).append(Path(path))
    except HagahaError as error:
        raise typer.BadParameter(str(error)) from None
    pages = options.pages_of(inputs, failures, encoding, column)
    others = {siglum: options.pages_of(own, failures, encoding) for siglum, own in paths.items()}
    every = [*pages, *(page for own in others.values() for page in own)]
    options.report_unusable(every, failures)
    with showing_progress() as progress:
        found = collate(
            pages,
            opened,
            base=base,
            against=others,
            substantive=substantive,
            title=title or options.title_of(inputs),
            progress=progress,
        )
    write_collation(found, output)
    _summarise(found)
    print(f"{len(found.entries):,} entries written to {output}")
    failures.exit_if_any()


def _summarise(found: Collation) -> None:
    for siglum, slots in found.texts.items():
        shared = sum(text is not None for text in slots[1::2])
        kinds = Counter(entry.kind for entry in found.entries if entry.witness == siglum)
        counts = ", ".join(f"{kind} {count:,}" for kind, count in kinds.most_common())
        print(
            f"{siglum}: {shared:,} of {len(found.words):,} words collated; {counts or 'no entry'}"
        )
