"""`hagaha corpus`: download and list Sefaria's texts."""

from pathlib import Path
from typing import Annotated

import typer

from hagaha.cli import options
from hagaha.cli.console import showing_progress

app = typer.Typer(help="Download texts from Sefaria.", no_args_is_help=True)

Commentaries = Annotated[
    bool, typer.Option("--commentaries", help="Include a category's commentaries.")
]


@app.command("get")
def get_corpus(
    selection: Annotated[
        list[str], typer.Argument(help="Categories or titles, such as Tanakh or Mishnah.")
    ],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="DIR", help="The folder to fill.")
    ],
    source: options.Source = None,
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


@app.command("list")
def list_corpus(
    category: Annotated[str, typer.Argument(help="Look inside this category.")] = "",
    source: options.Source = None,
    commentaries: Commentaries = False,
) -> None:
    """List Sefaria's categories and titles."""
    from hagaha.index import fetch

    for part in fetch.list_corpus(
        category, books_url=source or fetch.BOOKS_URL, commentaries=commentaries
    ):
        print(f"{part.name} ({part.books} books)" if part.is_category else part.name)
