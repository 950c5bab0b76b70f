"""The command that searches thresholds and weights."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from hagaha.cli import options
from hagaha.cli.console import Failures, showing_progress
from hagaha.profile import Profile

app = typer.Typer()


class Search(StrEnum):
    grid = "grid"
    random = "random"


@app.command()
def tune(
    htr: Annotated[Path, typer.Option(metavar="DIR", help="The machine's pages, or their images.")],
    gt: Annotated[
        Path, typer.Option(metavar="DIR", help="Validation pages, corrected by a person.")
    ],
    index: options.IndexOption,
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="PROFILE", help="The file to write.")
    ],
    profile: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A profile of other pages, to build on.")
    ] = None,
    search: Annotated[Search, typer.Option(help="Every combination, or a sample.")] = Search.random,
    trials: Annotated[int, typer.Option(min=1, help="The size of the sample.")] = 30,
    values: Annotated[
        list[str] | None,
        typer.Option("--try", metavar="NAME=A,B,...", help="Search only these names and values."),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Of the sample.")] = 0,
    vote: options.VoteOption = options.Vote.weighted,
    method: options.Method = None,
    before: options.Before = None,
    after: options.After = None,
    lm: options.LanguageModel = "auto",
    model: options.Models = None,
    recognize: options.Recognize = False,
    jobs: options.Jobs = 0,
) -> None:
    """Search thresholds and weights on validation pages, and save the best in a profile."""
    from hagaha.evaluation import transcriptions_at
    from hagaha.index.store import Index
    from hagaha.training.tune import tune

    settings = options.settings_of(
        vote=vote.value,
        methods=tuple(method or ()),
        before=tuple(before or ()),
        after=tuple(after or ()),
        lm=lm,
        model=",".join(model or ["auto"]),
        recognize=recognize,
        jobs=jobs,
    )
    space, failures = dict(map(_values, values or ())), Failures()
    opened, learned = Index.open(index), Profile.load(profile) if profile else None
    with showing_progress() as progress:
        tuned = tune(
            options.pages_of([htr], failures),
            transcriptions_at(gt),
            opened,
            settings,
            profile=learned,
            space=space,
            search="grid" if search is Search.grid else "random",
            trials=trials,
            seed=seed,
            progress=progress,
        )
    tuned.profile.save(output)
    chosen = ", ".join(f"{name}={value:g}" for name, value in tuned.profile.tuning.items())
    print(f"{output}: {chosen or 'nothing beat the defaults'}")
    results = {
        "without the methods": tuned.without_methods,
        "before tuning": tuned.before,
        "after tuning": tuned.after,
    }
    for label, result in results.items():
        if result:
            print(f"{label}: WER {result.wer:.2f} %, {result.fixed} fixed, {result.broke} broken")
    print("These pages chose the values, so expect less on others.")
    failures.exit_if_any()


def _values(given: str) -> tuple[str, list[float]]:
    name, _, values = given.partition("=")
    try:
        return name, [float(value) for value in values.split(",")]
    except ValueError:
        raise typer.BadParameter(f"{given!r} is not NAME=A,B,...", param_hint="--try") from None
