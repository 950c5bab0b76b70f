"""`hagaha align`: put a known text on page images."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from hagaha.cli import options
from hagaha.cli.console import Failures, counted, showing_progress
from hagaha.errors import InputError, OutputError
from hagaha.page import Page

app = typer.Typer()


@app.command()
def align(
    inputs: options.Inputs,
    text: Annotated[
        Path, typer.Option("--text", metavar="FILE", help="The running text, taken as true.")
    ],
    output: options.Outdir,
    model: options.Model = "auto",
    format: options.FormatOption = None,
    rounds: Annotated[
        int, typer.Option(min=0, help="Fine-tune on the sure lines and align again, this often.")
    ] = 0,
    sure_only: Annotated[
        bool, typer.Option("--sure-only", help="Leave doubtful lines empty, as for training.")
    ] = False,
    encoding: options.Encoding = None,
    no_cache: options.NoCache = False,
    segmenter: options.Segmenter = None,
    device: options.Device = "auto",
) -> None:
    """Put a known text on the lines of page images."""
    from hagaha.formats import read_pages, write_page
    from hagaha.formats.aligned import is_sure
    from hagaha.formats.pairs import running_text
    from hagaha.text.folding import fold
    from hagaha.training.align import align, misfits

    texts, errors = read_pages([text], encoding=encoding, documents=False)
    if errors:
        raise errors[0]
    running = running_text(texts)
    if not fold(running):
        raise InputError(f"{text}: the text to align has no Hebrew letters")
    failures = Failures()
    given = options.pages_of(inputs, failures)
    sources = {Path(page.source.label).resolve() for page in texts if page.source}
    pages = _without_texts(given, sources)
    if not pages:
        raise InputError(f"{inputs[0]}: there is no image to read")
    settings = options.settings_of(
        model=model, cache=not no_cache, segmenter=segmenter, device=device
    )
    options.claim_pages(pages, output, format)
    with showing_progress() as progress:
        found = align(pages, running, settings, rounds=rounds, on_error=failures, progress=progress)
    written = 0
    for page in found.sure_pages if sure_only else found.pages:
        try:
            write_page(page, output, format)
            written += 1
        except OutputError as error:
            failures(error)
    for misfit in misfits(found):
        print(misfit)
    lines = [line for page in found.pages for line in page.lines if line.text]
    print(
        f"{counted(written, 'page')} written to {output}: {counted(len(lines), 'line')} aligned, "
        f"{sum(map(is_sure, lines)):,} sure, {len(found.empty_lines):,} without text"
    )
    if found.pages and not lines:
        failures(InputError(f"{text}: none of the text was found on the pages"))
    failures.exit_if_any()


def _without_texts(pages: list[Page], texts: set[Path]) -> list[Page]:
    """The text may lie among the images. One that gave way to it gets its own name back."""
    kept, freed = [], set()
    for page in pages:
        if not page.image and page.source and Path(page.source.label).resolve() in texts:
            freed.add(page.name)
        else:
            kept.append(page)
    return [
        replace(page, name=page.image.stem)
        if page.image and page.image.stem in freed and page.name == f"{page.image.stem}-2"
        else page
        for page in kept
    ]
