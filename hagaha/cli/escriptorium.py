"""The command that corrects a document where it lies, in eScriptorium."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated

import typer

from hagaha.cli import options
from hagaha.cli.console import Failures, showing_progress
from hagaha.errors import InputError
from hagaha.io.files import decode_text, read_file
from hagaha.page import Page
from hagaha.profile import NO_PROFILE, Profile

app = typer.Typer()

_TOKEN = "HAGAHA_ESCRIPTORIUM_TOKEN"


@app.command()
def escriptorium(
    url: Annotated[str, typer.Argument(help="The server, such as https://escriptorium.example.")],
    document: Annotated[int, typer.Argument(min=0, help="The number in the document's address.")],
    index: options.IndexOption,
    layer: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The layer to correct, where there is a choice."),
    ] = None,
    to: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The layer to write.", show_default="LAYER (hagaha)"),
    ] = None,
    token_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help=f"Holds your API key; or set {_TOKEN}.")
    ] = None,
    profile: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A profile made by `hagaha learn`.")
    ] = None,
    recognize: Annotated[
        bool, typer.Option("--recognize", help="Read the images anew, along the document's lines.")
    ] = False,
    model: options.Models = None,
    enhance: options.Enhance = False,
    lm: options.LanguageModel = "auto",
    device: options.Device = "auto",
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Print the corrections, and write nothing.")
    ] = False,
    jobs: options.Jobs = 0,
) -> None:
    """Correct a document in eScriptorium, and push the result as a layer of its own."""
    from hagaha.exchange.escriptorium.api import Api
    from hagaha.exchange.escriptorium.document import Document
    from hagaha.index.store import Index
    from hagaha.pipeline.run import Run
    from hagaha.reuse.inputs import VoteInputs

    token = _token(token_file)
    settings = options.settings_of(
        model=",".join(model or ["auto"]),
        enhance=enhance,
        lm=lm,
        device=device,
        recognize=recognize,
        evidence=False,
        jobs=jobs,
    )
    opened, failures = Index.open(index), Failures()
    learned = Profile.load(profile) if profile else NO_PROFILE
    with Api(url, document, token) as api, showing_progress() as progress:
        remote = Document(api, layer, to, recognize)
        source = "the images" if recognize or not remote.source else repr(remote.source.name)
        pages = remote.pull(failures, progress)
        if not pages:
            failures.exit_if_any()
            raise InputError(f"{api.url}: no line to correct in {source}")
        corrected = Run(
            pages, opened, settings, VoteInputs(learned), on_error=failures, progress=progress
        ).pages()
        shown = _printing(corrected) if dry_run else corrected
        tally = remote.push(shown, failures, progress, dry_run=dry_run)
    print(
        f"{'Dry run, nothing written. ' if dry_run else ''}"
        f"Lines from {source} in {remote.target_name!r}: {tally.new:,} new, {tally.changed:,} "
        f"updated, {tally.same:,} already there, {tally.kept:,} edited there and left alone"
    )
    failures.exit_if_any()


def _token(file: Path | None) -> str:
    if file is None and not os.environ.get(_TOKEN):
        raise typer.BadParameter(f"put your eScriptorium API key in {_TOKEN}, or use --token-file")
    if file is None:
        return os.environ[_TOKEN].strip()
    try:
        return decode_text(read_file(file, 2**12), str(file)).strip()
    except InputError:
        # Not by its name, which may be the token itself, given here by mistake.
        raise InputError("--token-file: not a text file that can be read") from None


def _printing(pages: Iterable[Page]) -> Iterator[Page]:
    for page in pages:
        label = page.source.label if page.source else page.name
        for number, line in enumerate(page.lines, 1):
            for token in (token for token in line.tokens if token.changed):
                print(f"{label}, line {number}: was {token.original} now {token.text}")
        yield page
