"""The commands that tell languages apart, and learn another."""

import json
import logging
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from hagaha.cli import options
from hagaha.io.files import read_text
from hagaha.text.visual import BACKWARDS, looks_visual

app = typer.Typer()
_SHOWN = 50


class Method(StrEnum):
    ngram = "ngram"
    cosine = "cosine"


@app.command()
def languages(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A text file.")],
    segment: Annotated[
        bool, typer.Option("--segment", help="Split where the language changes, not by line.")
    ] = False,
    as_json: options.AsJson = False,
    method: Annotated[
        Method, typer.Option(help="cosine is the published baseline.")
    ] = Method.ngram,
    model: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A model of `hagaha train-languages`.")
    ] = None,
    encoding: options.Encoding = None,
) -> None:
    """Tell Hebrew, Aramaic, Judeo-Arabic, Yiddish and Ladino apart."""
    from hagaha.text.languages import stretches

    text = read_text(file, encoding)
    if looks_visual([text]):
        logging.getLogger("hagaha").warning("%s: %s", file, BACKWARDS)
    found = stretches.languages(text, segment=segment, model=model, method=method.value)
    if as_json:
        print(json.dumps([stretch.to_dict() for stretch in found], ensure_ascii=False))
        return
    for stretch in found:
        opening = " ".join(text[stretch.start : stretch.end][:_SHOWN].split())
        print(stretch.start, stretch.end, stretch.language, opening, sep="\t")


@app.command()
def train_languages(
    texts: Annotated[
        list[str],
        typer.Argument(metavar="NAME=FILE...", help="Text in a language. A name may be repeated."),
    ],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="MODEL")],
) -> None:
    """Add languages to the five that `languages` and `correct` know."""
    from hagaha.text.languages import stretches

    files: dict[str, list[Path]] = {}
    for text in texts:
        name, _, file = text.partition("=")
        if not name or not file:
            raise typer.BadParameter(f"{text!r} is not NAME=FILE")
        files.setdefault(name, []).append(Path(file))
    stretches.train_languages(files, output)
    print(f"{', '.join(files)} learned; the model is {output}")
