"""`hagaha recognize`: read page images."""

from typing import Annotated

import typer

from hagaha.cli import options
from hagaha.cli.console import Failures, counted, showing_progress

app = typer.Typer()


@app.command()
def recognize(
    inputs: options.Inputs,
    output: options.Outdir,
    model: options.Models = None,
    enhance: options.Enhance = False,
    no_cache: options.NoCache = False,
    segmenter: options.Segmenter = None,
    device: options.Device = "auto",
    format: options.FormatOption = None,
    scheduler: options.Scheduler = None,
    greedy: Annotated[
        bool, typer.Option("--greedy", help="Read without the letter model that helps the starter.")
    ] = False,
) -> None:
    """Read page images, with no correction."""
    from hagaha.pipeline.resume import writing_to
    from hagaha.pipeline.run import Run

    settings = options.settings_of(
        model=",".join(model or ["auto"]),
        enhance=enhance,
        cache=not no_cache,
        segmenter=segmenter,
        device=device,
        scheduler=scheduler,
        lm="none" if greedy else "auto",
    )
    failures = Failures()
    pages = options.pages_of(inputs, failures)
    options.claim_pages(pages, output, format)
    with writing_to(output, format, on_error=failures) as write, showing_progress() as progress:
        written = write(Run(pages, None, settings, on_error=failures, progress=progress))
    print(f"{counted(written.pages, 'page')} written to {output}")
    failures.exit_if_any()
