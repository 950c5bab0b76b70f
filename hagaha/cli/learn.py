"""`hagaha learn`: make a profile from corrected pages."""

from pathlib import Path
from typing import Annotated

import typer

from hagaha.cli import options
from hagaha.cli.console import showing_progress

app = typer.Typer()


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
    from hagaha.index.store import Index
    from hagaha.training.learn import cross_validate_profile, learn

    opened, profile = Index.open(index), learn(htr, gt)
    profile.save(output)
    with showing_progress() as progress:
        without, with_profile = cross_validate_profile(profile, opened, progress=progress)
    print(f"{output}: learned from {len(profile.pairs):,} lines")
    print(
        f"WER on those lines: {without.to_dict()['wer_before']:.2f} % as read, {without.wer:.2f} % "
        f"corrected, {with_profile.wer:.2f} % with a profile of the other half"
    )
