"""`hagaha evaluate`: score a transcription."""

import json
from pathlib import Path
from typing import Annotated

import typer

from hagaha.cli import options

app = typer.Typer()


@app.command()
def evaluate(
    output: Annotated[Path, typer.Argument(help="The transcription to score: a file or a folder.")],
    reference: Annotated[Path, typer.Argument(help="The true text, paired by name and by line.")],
    before: Annotated[
        Path | None,
        typer.Option(metavar="INPUT", help="The uncorrected text: adds words fixed and broken."),
    ] = None,
    raw: Annotated[
        bool, typer.Option("--raw", help="Count every character, not only Hebrew letters.")
    ] = False,
    marks: Annotated[
        bool, typer.Option("--marks", help="Also count whether a word has a mark of abbreviation.")
    ] = False,
    as_json: options.AsJson = False,
) -> None:
    """Score a transcription against the true text."""
    from hagaha.evaluation import evaluate

    result = evaluate(output, reference, before, raw=raw, marks=marks)
    print(json.dumps(result.to_dict(), ensure_ascii=False) if as_json else result.table())
