"""`hagaha finetune`: train a recogniser or a segmenter on transcribed pages."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hagaha.cli import options
from hagaha.cli.console import Failures, showing_progress

if TYPE_CHECKING:
    from hagaha.htr.training.finetune import FinetuneReport
    from hagaha.htr.training.finetune_segmenter import SegmenterReport

app = typer.Typer()


@app.command()
def finetune(
    pages: Annotated[
        list[Path],
        typer.Argument(
            metavar="PAGE...", help="PAGE, ALTO or plain text, and the images beside them."
        ),
    ],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="MODEL", help="The model file to write.")
    ],
    model: Annotated[
        str, typer.Option(metavar="auto|NAME|FILE", help="The model to start from.")
    ] = "auto",
    segmenter: Annotated[
        bool,
        typer.Option("--segmenter", help="Train the line finder, or --model, on the baselines."),
    ] = False,
    rounds: Annotated[
        int | None, typer.Option(min=1, help="At most; by default 18, and 10 for a segmenter.")
    ] = None,
    validation_share: Annotated[
        float, typer.Option(min=0, max=0.9, help="The part kept out, to choose the best round.")
    ] = 0.1,
    freeze_first_layer: Annotated[
        bool, typer.Option("--freeze-first-layer", help="Leave the first layer as it is.")
    ] = False,
    seed: Annotated[int, typer.Option(min=0, max=2**32, help="Of all random choices.")] = 0,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on from MODEL.checkpoint, after an interruption.")
    ] = False,
    device: options.Device = "auto",
) -> None:
    """Train a recogniser, or a segmenter, on transcribed pages."""
    from hagaha.htr.training.finetune import FinetuneReport
    from hagaha.training.finetune import finetune, finetune_segmenter

    failures = Failures()
    train = finetune_segmenter if segmenter else finetune
    with showing_progress() as progress:
        report = train(
            options.pages_of(pages, failures),
            output,
            model=model,
            rounds=rounds,
            device=device,
            validation_share=validation_share,
            seed=seed,
            frozen_first_layer=freeze_first_layer,
            resumable=True,
            resume=resume,
            progress=progress,
        )
    if isinstance(report, FinetuneReport):
        _report_recogniser(report, output)
    else:
        _report_segmenter(report, output)
    failures.exit_if_any()


def _report_recogniser(report: "FinetuneReport", output: Path) -> None:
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


def _report_segmenter(report: "SegmenterReport", output: Path) -> None:
    print(
        f"{output}: pages trained on: {report.pages_used}, kept out: {report.pages_validated}, "
        f"without baselines: {report.pages_left_out}"
    )
    if report.errors:
        before, after = report.errors[0], min(report.errors)
        print(f"Baseline error on the pages kept out: {before:.1f} % before, {after:.1f} % after")
