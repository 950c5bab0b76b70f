"""The command line: arguments in, a library call, a report out."""

import gc
import io
import sys
from typing import Annotated

import typer

from hagaha._version import __version__
from hagaha.cli import (
    adapt,
    align,
    collate,
    corpus,
    correct,
    edition,
    escriptorium,
    evaluate,
    finetune,
    identify,
    index,
    languages,
    learn,
    lm,
    models,
    recognize,
    search,
    service,
    tune,
)
from hagaha.cli import map as source_map
from hagaha.cli.console import show_log
from hagaha.cli.ending import handling_errors
from hagaha.cli.outputs import guard

app = typer.Typer(
    help="Correct machine transcriptions of Hebrew manuscripts, and leave the scribe alone.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (
    correct,
    recognize,
    align,
    evaluate,
    finetune,
    learn,
    tune,
    adapt,
    identify,
    languages,
    source_map,
    edition,
    collate,
    search,
    escriptorium,
    service,
):
    app.add_typer(command.app)
for name, group in {"index": index, "corpus": corpus, "models": models, "lm": lm}.items():
    app.add_typer(group.app, name=name)
guard(app)


def _version(wanted: bool) -> None:
    if wanted:
        print(f"hagaha {__version__}")
        raise typer.Exit()


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    show_log()


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    # A run makes millions of records and no cycles, so frequent collections only cost time.
    gc.set_threshold(100_000)
    try:
        with handling_errors():
            app(prog_name="hagaha")
    finally:
        # Spares the interpreter a last walk over all of numba's objects, which is a tenth of a short run.
        gc.freeze()
