"""The command that trains the learned-error corrector."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from hagaha.cli.console import Failures, showing_progress
from hagaha.errors import OutputError
from hagaha.profile import Profile

app = typer.Typer()


class Errors(StrEnum):
    learned = "learned"
    generic = "generic"


class Size(StrEnum):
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
        Size, typer.Option(help="The published one has 4 layers of 500 units, and takes hours.")
    ] = Size.default,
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
    if output.is_dir():
        raise OutputError(f"{output}: is a folder; name the model's file")
    if output.resolve() in [path.resolve() for path in (*corpus, profile) if path]:
        raise OutputError(f"{output}: is one of the inputs; name another file")
    corrected, failures = Profile.load(profile) if profile else None, Failures()

    from hagaha.index.corpus import read_corpus
    from hagaha.lm import seq2seq_training as training
    from hagaha.lm.clean_text import passages_of

    with showing_progress() as progress:
        report = training.train_corrector(
            passages_of(read_corpus(corpus, failures), period or ()),
            output,
            corrected,
            errors="learned" if profile and errors is not Errors.generic else "generic",
            design=training.PUBLISHED if size is Size.published else training.DEFAULT,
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
