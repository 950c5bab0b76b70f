"""The commands that learn from a manuscript."""

from pathlib import Path
from typing import Annotated

import typer

from hagaha.cli import options
from hagaha.cli.console import Failures, showing_progress

app = typer.Typer()


@app.command()
def finetune(
    pages: Annotated[
        list[Path],
        typer.Argument(
            metavar="PAGE...", help="PAGE or ALTO with text, and the images beside them."
        ),
    ],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="MODEL", help="The model file to write.")
    ],
    model: options.Model = "auto",
) -> None:
    """Train a recogniser on transcribed pages."""
    from hagaha import pipeline

    failures = Failures()
    with showing_progress() as progress:
        report = pipeline.finetune(
            options.pages_of(pages, failures), output, model=model, progress=progress
        )
    print(
        f"{output}: trained on {report.lines_used} lines; {report.lines_left_out} had no text or outline"
    )
    if report.new_characters:
        print("New characters:", *report.new_characters)
    if report.cer_before is not None and report.cer_after is not None:
        print(
            f"CER on {report.lines_validated} lines kept out: "
            f"{report.cer_before:.1f} % before, {report.cer_after:.1f} % after"
        )
    failures.exit_if_any()


@app.command()
def learn(
    htr: Annotated[Path, typer.Option(metavar="DIR", help="The machine's pages.")],
    gt: Annotated[Path, typer.Option(metavar="DIR", help="Some of them, corrected by a person.")],
    index: options.IndexOption,
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="PROFILE", help="The file to write.")
    ],
) -> None:
    """Learn a manuscript's error profile from a few corrected pages."""
    from hagaha import pipeline
    from hagaha.index.store import Index

    opened, profile = Index.open(index), pipeline.learn(htr, gt)
    profile.save(output)
    with showing_progress() as progress:
        without, taught = pipeline.try_profile(profile, opened, progress=progress)
    print(f"{output}: learned from {len(profile.pairs):,} lines")
    print(
        f"WER on those lines: {without.to_dict()['wer_before']:.2f} % as read, {without.wer:.2f} % "
        f"corrected, {taught.wer:.2f} % with a profile of the other half"
    )
