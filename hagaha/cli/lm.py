"""The commands that make language models."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from hagaha.cli import options
from hagaha.cli.console import Failures, showing_progress
from hagaha.profile import Profile

app = typer.Typer(help="Train language models on your own texts.", no_args_is_help=True)


class Size(StrEnum):
    tiny = "tiny"
    small = "small"
    medium = "medium"
    large = "large"


@app.command()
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
    from hagaha.lm.training.masked import train_masked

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


class Errors(StrEnum):
    learned = "learned"
    generic = "generic"


class CorrectorSize(StrEnum):
    default = "default"
    published = "published"


@app.command()
def corrector(
    corpus: Annotated[
        list[Path],
        typer.Argument(
            metavar="CORPUS...", help="Sefaria's JSON or plain text: files, folders or archives."
        ),
    ],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="MODEL", help="The model file to write.")
    ],
    profile: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Corrected lines, from `hagaha learn`.")
    ] = None,
    period: Annotated[
        list[str] | None,
        typer.Option(metavar="CATEGORY", help="Use only this category or title. May be repeated."),
    ] = None,
    errors: Annotated[
        Errors | None, typer.Option(help="By default learned with a profile, else generic.")
    ] = None,
    size: Annotated[
        CorrectorSize,
        typer.Option(help="The published one has 4 layers of 500 units, and takes hours."),
    ] = CorrectorSize.default,
    search: Annotated[
        float,
        typer.Option(min=0, metavar="MINUTES", help="First search this long for better settings."),
    ] = 0,
    steps: Annotated[int | None, typer.Option(min=1, help="Batches; by default 8,000.")] = None,
    seed: Annotated[int, typer.Option(min=0, max=2**32 - 1, help="Of all random choices.")] = 0,
) -> None:
    """Train a network to undo a recogniser's errors, on clean text into which they are put."""
    if not profile and (search or errors is Errors.learned):
        raise typer.BadParameter("--search and --errors learned need --profile")
    corrected, failures = Profile.load(profile) if profile else None, Failures()

    from hagaha.index.corpus import read_corpus
    from hagaha.lm.training import seq2seq as training
    from hagaha.lm.training.clean_text import passages_of

    with showing_progress() as progress:
        report = training.train_corrector(
            passages_of(read_corpus(corpus, failures), period or ()),
            output,
            corrected,
            errors="learned" if profile and errors is not Errors.generic else "generic",
            design=training.PUBLISHED if size is CorrectorSize.published else training.DEFAULT,
            steps=steps or training.STEPS,
            search_seconds=60 * search,
            seed=seed,
            progress=progress,
        )
    design = report.design
    print(
        f"{output}: layers {design.layers}, units {design.units}, dropout {design.dropout}, "
        f"batch {design.batch}, learning rate {design.learning_rate}, threshold {report.threshold}"
    )
    if report.lines_held_out:
        print(
            f"Character errors on the {report.lines_held_out:,} lines that chose the threshold: "
            f"{report.errors_before:,} before, {report.errors_after:,} after"
        )
    failures.exit_if_any()
