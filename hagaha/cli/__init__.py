"""The command line: arguments in, a library call, a report out."""

import gc
import io
import sys
from typing import Annotated

import typer

from hagaha import __version__
from hagaha.cli import (
    adapt,
    corrector,
    exchange,
    identify,
    languages,
    lm,
    pages,
    search,
    service,
    stock,
    training,
    tune,
)
from hagaha.cli import map as source_map
from hagaha.cli.console import show_log
from hagaha.cli.ending import ending_plainly

app = typer.Typer(
    help="Correct machine transcriptions of Hebrew manuscripts, and leave the scribe alone.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.add_typer(pages.app)
app.add_typer(training.app)
app.add_typer(tune.app)
app.add_typer(adapt.app)
app.add_typer(identify.app)
app.add_typer(languages.app)
app.add_typer(source_map.app)
app.add_typer(search.app)
app.add_typer(exchange.app)
app.add_typer(service.app)
app.add_typer(stock.index_app, name="index")
app.add_typer(stock.corpus_app, name="corpus")
app.add_typer(stock.models_app, name="models")
lm.lm_app.add_typer(corrector.app)
app.add_typer(lm.lm_app, name="lm")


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
        with ending_plainly():
            app(prog_name="hagaha")
    finally:
        # Spares the interpreter a last walk over all of numba's objects, which is a tenth of a short run.
        gc.freeze()
