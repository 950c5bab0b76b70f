"""`hagaha index`: build, extend and check an index."""

from pathlib import Path
from typing import Annotated, Any

import typer

from hagaha.cli import options
from hagaha.cli.console import Failures, showing_progress

app = typer.Typer(help="Make a corpus ready for look-up.", no_args_is_help=True)
Corpus = Annotated[
    list[Path],
    typer.Argument(
        metavar="CORPUS...",
        help="Sefaria JSON, text, CSV, TEI or DOCX: files, folders or archives.",
    ),
]
ShardWords = Annotated[
    int | None,
    typer.Option(metavar="N", help="The words in memory at a time; a new index has 40 million."),
]


def _table(columns: str) -> Any:
    return typer.Option(metavar="FILE", help=f"A table of two columns: {columns}.")


@app.command("build")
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
    from hagaha.index import build

    failures = Failures()
    with showing_progress() as progress:
        index = build.build_index(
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


@app.command("add")
def add_to_index(
    corpus: Corpus,
    index: Annotated[Path, typer.Option("--index", metavar="INDEX", help="The index to add to.")],
    shard_words: ShardWords = None,
    jobs: options.Jobs = 0,
) -> None:
    """Add texts to an index. Those that it has already are passed over."""
    from hagaha.index import build

    failures = Failures()
    with showing_progress() as progress:
        grown = build.add_to_index(
            corpus, index, shard_words=shard_words, jobs=jobs, on_error=failures, progress=progress
        )
    print(f"{index}: {grown.words:,} words from {len(grown.titles):,} texts")
    failures.exit_if_any()


@app.command("check")
def check_index(
    index: Annotated[Path, typer.Argument(metavar="INDEX", help="The index to read through.")],
) -> None:
    """Read a whole index, and say whether it is damaged."""
    from hagaha.index.store import Index

    checked = Index.open(index, check=True)
    print(f"{index}: no damage found in {checked.words:,} words from {len(checked.titles):,} texts")
