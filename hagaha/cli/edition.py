"""The command that writes a manuscript as one file."""

import os
from pathlib import Path
from typing import Annotated
from urllib.parse import quote

import typer

from hagaha.cli import options
from hagaha.cli.console import Failures, showing_progress
from hagaha.errors import InputError, OutputError
from hagaha.page import Page

app = typer.Typer()


@app.command("edition")
def edition_command(
    inputs: options.Inputs,
    index: options.IndexOption,
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="FILE", help="Ends in .xml, .txt or .html.")
    ],
    base: Annotated[
        list[str] | None,
        typer.Option(
            metavar="WORK", help="A work that it copies, by default found. May be repeated."
        ),
    ] = None,
    title: Annotated[str, typer.Option(help="By default the shelfmark, or the input's name.")] = "",
    shelfmark: Annotated[str, typer.Option(help="For the header.")] = "",
    library: Annotated[str, typer.Option(help="For the header.")] = "",
    date: Annotated[str, typer.Option(help="When the manuscript was written.")] = "",
    reviewer: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Who reviewed it. May be repeated.")
    ] = None,
    images: Annotated[
        str | None, typer.Option(metavar="URL", help="The folder where the images are published.")
    ] = None,
    uniform: Annotated[
        bool, typer.Option("--uniform", help="One shape of geresh and gershayim, and no ligatures.")
    ] = False,
    encoding: options.Encoding = None,
    column: options.Column = None,
) -> None:
    """Write a corrected manuscript as one TEI file, or as a reading text."""
    from hagaha.formats.edition import Header, format_of, write_edition
    from hagaha.index.store import Index
    from hagaha.pipeline.edition import edition

    try:
        format_of(output)
    except OutputError as error:
        raise typer.BadParameter(str(error), param_hint="-o") from None
    opened, failures = Index.open(index), Failures()
    pages = options.pages_of(inputs, failures, encoding, column)
    options.report_unusable(pages, failures)
    if not any(line.text.strip() for page in pages for line in page.lines):
        raise InputError(f"{inputs[0]}: holds no text, so {output} was not written")
    title = title or shelfmark or options.title_of(inputs)
    header = Header(title, shelfmark, library, date, tuple(reviewer or ()))
    with showing_progress() as progress:
        made = edition(
            pages,
            opened,
            base=base or (),
            header=header,
            images=_images(pages, images, output.resolve().parent),
            uniform=uniform,
            progress=progress,
        )
    write_edition(made, output)
    works = ", ".join(dict.fromkeys(s.work for s in made.sources if s.use == "base"))
    print(f"Base: {works or 'none found; name one with --base'}")
    print(
        f"{len(made.pages):,} pages written to {output}, with {len(made.tags('unit')):,} units "
        f"and {len(made.tags('abbreviation')):,} expansions"
    )
    failures.exit_if_any()


def _images(pages: list[Page], published: str | None, folder: Path) -> dict[str, str]:
    """Under the published address; or else, where an image lies beside its page's file, from there."""
    from hagaha.formats.layout import image_name

    if published:
        return {
            page.name: f"{published.rstrip('/')}/{quote(image_name(page), errors='replace')}"
            for page in pages
        }
    return {
        page.name: quote(Path(os.path.relpath(page.image, folder)).as_posix(), errors="replace")
        for page in pages
        if page.image and page.source and Path(page.source.label).is_file()
    }
