"""The commands that get and keep what a run needs: the corpus, its index and the models."""

from pathlib import Path
from typing import Annotated, Any

import typer

from hagaha.cli import options
from hagaha.cli.console import Failures, showing_progress
from hagaha.errors import InputError
from hagaha.settings import Settings

index_app = typer.Typer(help="Make a corpus ready for look-up.", no_args_is_help=True)
corpus_app = typer.Typer(help="Download texts from Sefaria.", no_args_is_help=True)
models_app = typer.Typer(
    help="Install and list recognisers and language models.", no_args_is_help=True
)

Source = Annotated[str | None, typer.Option(metavar="URL", help="A mirror to download from.")]
Corpus = Annotated[
    list[Path],
    typer.Argument(
        metavar="CORPUS...", help="Sefaria JSON or plain text: files, folders or archives."
    ),
]
ShardWords = Annotated[
    int | None,
    typer.Option(metavar="N", help="The words in memory at a time; a new index has 40 million."),
]
Commentaries = Annotated[
    bool, typer.Option("--commentaries", help="Include a category's commentaries.")
]


def _table(columns: str) -> Any:
    return typer.Option(metavar="FILE", help=f"A table of two columns: {columns}.")


@index_app.command("build")
def build_index(
    corpus: Corpus,
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="INDEX", help="The folder to write.")
    ],
    abbreviations: Annotated[list[Path] | None, _table("abbreviation and expansion")] = None,
    synonyms: Annotated[list[Path] | None, _table("the scribe's word and the editions'")] = None,
    lemmas: Annotated[list[Path] | None, _table("form and lemma")] = None,
    shard_words: ShardWords = None,
    jobs: options.Jobs = 0,
) -> None:
    """Build an index."""
    from hagaha import indexing

    failures = Failures()
    with showing_progress() as progress:
        index = indexing.build_index(
            corpus,
            output,
            abbreviations=abbreviations or (),
            synonyms=synonyms or (),
            lemmas=lemmas or (),
            shard_words=shard_words,
            jobs=jobs,
            on_error=failures,
            progress=progress,
        )
    print(f"{output}: {index.words:,} words from {len(index.titles):,} texts")
    failures.exit_if_any()


@index_app.command("add")
def add_to_index(
    corpus: Corpus,
    index: Annotated[Path, typer.Option("--index", metavar="INDEX", help="The index to add to.")],
    shard_words: ShardWords = None,
    jobs: options.Jobs = 0,
) -> None:
    """Add texts to an index. Those that it has already are passed over."""
    from hagaha import indexing

    failures = Failures()
    with showing_progress() as progress:
        grown = indexing.add_to_index(
            corpus, index, shard_words=shard_words, jobs=jobs, on_error=failures, progress=progress
        )
    print(f"{index}: {grown.words:,} words from {len(grown.titles):,} texts")
    failures.exit_if_any()


@index_app.command("check")
def check_index(
    index: Annotated[Path, typer.Argument(metavar="INDEX", help="The index to read through.")],
) -> None:
    """Read a whole index, and say whether it is damaged."""
    from hagaha.index.store import Index

    checked = Index.open(index, check=True)
    print(f"{index}: no damage found in {checked.words:,} words from {len(checked.titles):,} texts")


@corpus_app.command("get")
def get_corpus(
    selection: Annotated[
        list[str], typer.Argument(help="Categories or titles, such as Tanakh or Mishnah.")
    ],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="DIR", help="The folder to fill.")
    ],
    source: Source = None,
    commentaries: Commentaries = False,
) -> None:
    """Download part of Sefaria. Run it again to resume."""
    from hagaha.index import fetch

    with showing_progress() as progress:
        fetched = fetch.get_corpus(
            selection,
            output,
            books_url=source or fetch.BOOKS_URL,
            commentaries=commentaries,
            progress=progress,
        )
    print(f"{output}: {len(fetched.downloaded)} downloaded, {len(fetched.skipped)} there already")


@corpus_app.command("list")
def list_corpus(
    category: Annotated[str, typer.Argument(help="Look inside this category.")] = "",
    source: Source = None,
    commentaries: Commentaries = False,
) -> None:
    """List Sefaria's categories and titles."""
    from hagaha.index import fetch

    for part in fetch.list_corpus(
        category, books_url=source or fetch.BOOKS_URL, commentaries=commentaries
    ):
        print(f"{part.name} ({part.books} books)" if part.is_category else part.name)


@models_app.command("get")
def get_model(
    name: Annotated[str, typer.Argument(help="A name from `hagaha models list`.")],
    source: Source = None,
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


@models_app.command("list")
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


@models_app.command("add")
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


@models_app.command("sample")
def sample_model(
    name: Annotated[str, typer.Argument(help="An installed recogniser.")],
    pages: Annotated[
        list[Path], typer.Argument(metavar="PAGE...", help="Pages in the hands that it reads.")
    ],
) -> None:
    """Show the bank what an installed recogniser's hands look like."""
    from hagaha.htr import bank

    bank.recogniser_path(name)
    failures = Failures()
    signatures = _signatures(pages, failures)
    bank.set_signatures(name, signatures)
    print(f"{name}: sample pages: {len(signatures)}")
    failures.exit_if_any()


@models_app.command("rank")
def rank_models(
    inputs: options.Inputs,
    index: Annotated[
        Path | None, typer.Option("--index", help="Judge by this index's language model.")
    ] = None,
    segmenter: options.Segmenter = None,
    device: options.Device = "auto",
    no_cache: options.NoCache = False,
) -> None:
    """Rank the installed recognisers for a manuscript, as --model auto does."""
    from hagaha.htr.choice import table
    from hagaha.index.store import Index
    from hagaha.models import Models

    opened, failures = Index.open(index) if index else None, Failures()
    pages = options.pages_of(inputs, failures)
    settings = Settings(segmenter=segmenter, device=device, cache=not no_cache)
    with showing_progress() as progress:
        standings = Models(settings, opened, pages, progress).ranking()
    if all(standing.legibility is None for standing in standings):
        raise InputError(f"{inputs[0]}: found no image with writing to try the models on")
    print(table(standings))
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
