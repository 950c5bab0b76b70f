"""`hagaha models`: install, list and rank recognisers and language models."""

from pathlib import Path
from typing import Annotated

import typer

from hagaha.cli import options
from hagaha.cli.console import Failures, showing_progress
from hagaha.errors import InputError
from hagaha.settings import Settings

app = typer.Typer(help="Install and list recognisers and language models.", no_args_is_help=True)


@app.command("get")
def get_model(
    name: Annotated[str, typer.Argument(help="A name from `hagaha models list`.")],
    source: options.Source = None,
) -> None:
    """Install a published model. Run it again to resume."""
    from hagaha.htr import bank
    from hagaha.lm import berel

    with showing_progress() as progress:
        if berel.published(name):
            path = berel.get_berel(
                name, source=source or berel.HUGGING_FACE, progress=progress
            ).path
        else:
            path = bank.get_recogniser(name, source=source or bank.ZENODO, progress=progress).path
    print(f"{name}: installed at {path}")


@app.command("list")
def list_models() -> None:
    """List the installed models, and those that can be installed."""
    import pandas as pd

    from hagaha.htr import bank
    from hagaha.lm import berel

    rows = [
        (r.name, f"recogniser: {r.script}", r.installed, r.licence, r.origin)
        for r in bank.list_recognisers()
    ]
    rows += [
        (m.name, "language model", m.installed, m.licence, m.origin)
        for m in berel.list_language_models()
    ]
    table = pd.DataFrame(rows, columns=["name", "kind", "installed", "licence", "origin"])
    table["installed"] = table["installed"].map({True: "yes", False: "no"})
    print(table.to_string(index=False))


@app.command("add")
def add_model(
    file: Annotated[Path, typer.Argument(help="A kraken recognition model.")],
    # An option takes one value, so all the pages after the first one arrive here.
    more: Annotated[list[Path] | None, typer.Argument(hidden=True, metavar="PAGE")] = None,
    name: Annotated[str | None, typer.Option(help="By default the file's stem.")] = None,
    script: Annotated[str, typer.Option(help="The type of hand that it reads.")] = "unknown",
    licence: Annotated[str, typer.Option(help="Its licence.")] = "unknown",
    origin: Annotated[str, typer.Option(help="Where it came from.")] = "",
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace a model of that name.")
    ] = False,
    sample: Annotated[
        list[Path] | None,
        typer.Option(metavar="PAGE...", help="Pages in the hand that it reads, for --model auto."),
    ] = None,
) -> None:
    """Put a recogniser of your own in the bank."""
    from hagaha.htr import bank

    if more and not sample:
        raise typer.BadParameter(f"{more[0]}: add one model at a time; pages follow --sample")
    failures = Failures()
    added = bank.add_recogniser(
        file,
        name or file.stem.lower(),
        script=script,
        licence=licence,
        origin=origin,
        signatures=_signatures([*sample, *(more or ())], failures) if sample else (),
        overwrite=overwrite,
    )
    print(f"{added.name}: installed at {added.path}")
    failures.exit_if_any()


@app.command("sample")
def sample_model(
    name: Annotated[str, typer.Argument(help="An installed recogniser.")],
    pages: Annotated[
        list[Path], typer.Argument(metavar="PAGE...", help="Pages in the hands that it reads.")
    ],
) -> None:
    """Store sample pages of the hands that a recogniser reads, for --model auto."""
    from hagaha.htr import bank

    bank.recogniser_path(name)
    failures = Failures()
    signatures = _signatures(pages, failures)
    bank.set_signatures(name, signatures)
    print(f"{name}: sample pages: {len(signatures)}")
    failures.exit_if_any()


@app.command("rank")
def rank_models(
    inputs: options.Inputs,
    index: Annotated[
        Path | None, typer.Option("--index", help="Score with this index's language model.")
    ] = None,
    segmenter: options.Segmenter = None,
    device: options.Device = "auto",
    no_cache: options.NoCache = False,
) -> None:
    """Rank the installed recognisers for a manuscript, as --model auto does."""
    from hagaha.htr.choice import table
    from hagaha.index.store import Index
    from hagaha.pipeline.loader import Models

    opened, failures = Index.open(index) if index else None, Failures()
    pages = options.pages_of(inputs, failures)
    settings = Settings(segmenter=segmenter, device=device, cache=not no_cache)
    with showing_progress() as progress:
        ranks = Models(settings, opened, pages, progress).ranking()
    if all(ranked.legibility is None for ranked in ranks):
        raise InputError(f"{inputs[0]}: found no image with writing to try the models on")
    print(table(ranks))
    failures.exit_if_any()


def _signatures(inputs: list[Path], failures: Failures) -> list[tuple[float, ...]]:
    from hagaha.htr.choice import samples_of, signatures_of
    from hagaha.htr.reader import Reader

    reader, signatures = Reader(Settings()), list[tuple[float, ...]]()
    with showing_progress() as progress:
        # Each input may be another hand, so each is sampled.
        for path in inputs:
            samples = samples_of(options.pages_of([path], failures), reader, progress)
            if not samples:
                raise InputError(f"{path}: found no image with writing to take as a sample")
            signatures += signatures_of(samples, reader)
    return signatures
