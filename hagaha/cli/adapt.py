"""`hagaha adapt`: self-train a recogniser with no transcription."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from hagaha.cli import options, outputs
from hagaha.cli.console import Failures, showing_progress

app = typer.Typer()


class Layout(StrEnum):
    page = "page"
    alto = "alto"


@app.command()
def adapt(
    inputs: Annotated[
        list[Path],
        typer.Argument(
            metavar="INPUT...",
            help="One hand: images, or PAGE or ALTO with their images. Any text is ignored.",
        ),
    ],
    index: options.IndexOption,
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="MODEL", help="The model file to write.")
    ],
    model: options.Model = "auto",
    ground_truth: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Also write the lines with no doubt in them, and images."),
    ] = None,
    format: Annotated[Layout, typer.Option(help="Of the ground truth.")] = Layout.page,
    rounds: Annotated[int | None, typer.Option(min=1, help="At most; by default 5.")] = None,
    steps: Annotated[
        int | None, typer.Option(min=1, help="Batches in the first round; by default 300.")
    ] = None,
    pages: Annotated[
        int | None, typer.Option(min=1, help="Use at most this many, evenly spread; by default 30.")
    ] = None,
    segmenter: options.Segmenter = None,
    device: options.Device = "auto",
) -> None:
    """Adapt a recogniser to a new hand by self-training on the corpus, with no transcription."""
    from hagaha.index.store import Index
    from hagaha.training.adapt import Effort, adapt, ground_truth_files, write_ground_truth

    opened, failures = Index.open(index), Failures()
    given = options.pages_of(inputs, failures)
    if ground_truth:
        outputs.claim(ground_truth, ground_truth_files(given, ground_truth, format))
    chosen = {"rounds": rounds, "steps": steps, "pages": pages}
    with showing_progress() as progress:
        report = adapt(
            given,
            opened,
            output,
            model=model,
            effort=Effort(**{name: value for name, value in chosen.items() if value}),
            segmenter=segmenter,
            device=device,
            on_error=failures,
            progress=progress,
        )
    if report.gained:
        print(f"{output}: adapted on {report.lines - report.lines_kept_out:,} lines")
    else:
        print(f"{output}: no round gained, so these are the weights that it started from")
    print(
        f"Words that agree with the corpus, of {report.words_kept_out:,} on "
        f"{report.lines_kept_out:,} lines kept out: "
        f"{report.attested_before:,} before, {report.attested_after:,} after"
    )
    if ground_truth:
        lines = write_ground_truth(report, ground_truth, format)
        print(f"{ground_truth}: {lines:,} of the {report.lines:,} lines have no doubtful word")
    failures.exit_if_any()
