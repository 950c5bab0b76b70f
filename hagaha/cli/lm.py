"""The commands that make language models."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from hagaha.cli import options
from hagaha.cli.console import Failures, showing_progress

lm_app = typer.Typer(help="Train language models on your own texts.", no_args_is_help=True)


class Size(StrEnum):
    tiny = "tiny"
    small = "small"
    medium = "medium"
    large = "large"


@lm_app.command()
def train(
    corpus: Annotated[
        list[Path],
        typer.Argument(
            metavar="CORPUS...", help="Sefaria's JSON or plain text: files, folders or archives."
        ),
    ],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="FOLDER", help="The model to write.")
    ],
    model: Annotated[
        str | None,
        typer.Option(metavar="NAME|FOLDER", help="A model to continue; by default a new one."),
    ] = None,
    minutes: Annotated[float | None, typer.Option(help="Stop after this long.")] = None,
    steps: Annotated[
        int | None, typer.Option(min=1, help="Stop after so many; by default after 20 passes.")
    ] = None,
    size: Annotated[Size, typer.Option(help="Of a new model, and of a batch.")] = Size.small,
    seed: Annotated[int, typer.Option(min=0, max=2**32, help="Of all random choices.")] = 0,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on from FOLDER.checkpoint, after an interruption.")
    ] = False,
    device: options.Device = "auto",
) -> None:
    """Train a masked language model on a corpus in Hebrew script, or continue one."""
    from hagaha.index.corpus import read_corpus
    from hagaha.lm.training import train_masked

    failures = Failures()
    with showing_progress() as progress:
        report = train_masked(
            read_corpus(corpus, failures),
            output,
            model=model,
            size=size.value,
            steps=steps,
            minutes=minutes,
            seed=seed,
            resume=resume,
            device=device,
            progress=progress,
        )
    print(f"{output}: {report.steps:,} steps on {report.words:,} words")
    print(
        f"Loss on {report.words_held_out:,} words kept out: {report.loss_before:.2f} before, "
        f"{report.loss_after:.2f} after, {report.loss_unigram:.2f} by frequency alone"
    )
    if report.loss_after >= report.loss_unigram:
        print("The model makes no use of context yet: it needs more text or more steps.")
    failures.exit_if_any()
