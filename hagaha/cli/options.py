"""The arguments that several commands share."""

import os
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from hagaha.cli import outputs
from hagaha.cli.console import Failures, showing_progress
from hagaha.errors import InputError
from hagaha.page import UNREADABLE, Page
from hagaha.settings import DEVICE_NAME, METHODS, Settings

_KINDS_OF_FILE = {
    *("htr", "ocr", "gt", "txt", "text", "texts", "xml", "page", "pages", "alto", "json"),
    *("images", "scans", "export", "input", "out", "output", "read", "corrected"),
}


class Format(StrEnum):
    txt = "txt"
    page = "page"
    page2013 = "page2013"
    alto = "alto"
    json = "json"
    tei = "tei"
    html = "html"
    hocr = "hocr"
    csv = "csv"
    tsv = "tsv"


class Vote(StrEnum):
    weighted = "weighted"
    majority = "majority"
    none = "none"


def _device(name: str) -> str:
    if not DEVICE_NAME.fullmatch(name):
        raise typer.BadParameter(f"{name!r} is not auto, cpu, cuda, cuda:N or mps")
    return name


class _Typed(type(Path())):  # type: ignore[misc]
    """A path that remembers how it was typed, since a Path drops slashes that an address needs."""

    typed: str


def _input(typed: str) -> Path:
    path = _Typed(typed)
    path.typed = typed
    return path if "://" in typed else Path(typed)


Inputs = Annotated[
    list[Path],
    typer.Argument(
        metavar="INPUT...",
        parser=_input,
        help="One manuscript: images, PDF or transcriptions, in files, folders or archives; "
        "or a IIIF manifest, as a file or an address.",
    ),
]
IndexOption = Annotated[
    Path, typer.Option("--index", help="An index made by `hagaha index build`.")
]
Outdir = Annotated[
    Path, typer.Option("-o", "--output", metavar="OUTDIR", help="The folder for the pages.")
]
FormatOption = Annotated[
    Format | None, typer.Option("--format", help="By default the input's; PAGE for an image.")
]
Model = Annotated[str, typer.Option(metavar="auto|NAME|FILE", help="The recogniser.")]
Models = Annotated[
    list[str] | None,
    typer.Option(
        "--model",
        metavar="auto|NAME|FILE",
        help="The recogniser, auto by default. Several, repeated or parted by commas, vote.",
    ),
]
VoteOption = Annotated[
    Vote,
    typer.Option(
        "--vote",
        help="majority is the published rule, and overwrites the scribe. none runs --method alone.",
    ),
]
Method = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME[=MODEL]",
        help=f"A method that proposes candidates to the vote: {', '.join(METHODS)}.",
    ),
]
Before = Annotated[
    list[str] | None, typer.Option(metavar="NAME[=MODEL]", help="Run a method before the vote.")
]
After = Annotated[
    list[str] | None, typer.Option(metavar="NAME[=MODEL]", help="Run a method after the vote.")
]
LanguageModel = Annotated[
    str,
    typer.Option(
        "--lm",
        metavar="auto|ngram|none|NAME|FOLDER",
        help="What rescores the beams of an image, and the model of a method that names none.",
    ),
]
Recognize = Annotated[
    bool, typer.Option("--recognize", help="Read an XML file's image anew, along its lines.")
]
Enhance = Annotated[
    bool, typer.Option("--enhance", help="Let several enhancements of each line's image vote.")
]
NoCache = Annotated[
    bool, typer.Option("--no-cache", help="Neither use nor keep segmentations and matrices.")
]
Segmenter = Annotated[
    str | None,
    typer.Option(metavar="FILE", help="blla, or a segmenter's file, instead of the line finder."),
]
Device = Annotated[
    str,
    typer.Option(
        metavar="auto|cpu|cuda[:N]|mps", callback=_device, help="auto is a GPU if there is one."
    ),
]
Jobs = Annotated[int, typer.Option(min=0, help="Threads; 0 is one for each core.")]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Let the workers of this Dask scheduler do the work."),
]
Encoding = Annotated[
    str | None, typer.Option(help="Of text files, where it is not UTF-8, UTF-16 or Windows-1255.")
]
Column = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="A table's column of lines: its header or number."),
]
Alternatives = Annotated[
    bool, typer.Option("--alternatives", help="Put other readings and confidences in PAGE or ALTO.")
]
Source = Annotated[str | None, typer.Option(metavar="URL", help="A mirror to download from.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def settings_of(**chosen: Any) -> Settings:
    try:
        return Settings(**chosen)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None


def pages_of(
    inputs: list[Path], failures: Failures, encoding: str | None = None, column: str | None = None
) -> list[Page]:
    from hagaha.exchange.inputs import is_manifest, manifest_pages
    from hagaha.formats import read_pages

    given = {str(getattr(path, "typed", path)): path for path in inputs}
    manifests = [typed for typed in given if is_manifest(typed)]
    files = [path for typed, path in given.items() if typed not in manifests]
    pages, errors = read_pages(files, encoding=encoding, column=column)
    for error in errors:
        failures(error)
    if manifests:
        with showing_progress() as progress:
            pages += list(manifest_pages(manifests, failures, progress, beside=pages))
    if not pages:
        failures.exit_if_any()
        raise InputError(f"{inputs[0]}: holds no image, text, PAGE, ALTO, hOCR or table")
    outputs.protect(pages)
    return pages


def report_unusable(pages: list[Page], failures: Failures) -> None:
    """For commands that take corrected text: the pages that have none, or a garbled one."""
    from hagaha.formats.notices import NO_HEBREW, TEXT_FAULTS, notice_of

    for page in pages:
        cause = page.provenance.get(UNREADABLE)
        if cause in TEXT_FAULTS:
            if cause != NO_HEBREW:
                failures(InputError(f"{page.name}: {notice_of(page)}"))
        elif cause or (page.source and page.source.format == "image" and not page.lines):
            failures(InputError(f"{page.name}: has no text; `hagaha correct` reads an image"))


def claim_pages(pages: list[Page], output: Path, format: str | None) -> None:
    from hagaha.pipeline.resume import files_written

    outputs.claim(output, files_written(pages, output, format))


def title_of(inputs: list[Path]) -> str:
    """The name of the input, or of the inputs' folder; for one such as `htr`, of the folder above."""
    path = Path(os.path.commonpath([given.resolve() for given in inputs]))
    if not path.is_dir():
        return path.stem
    named = [part for part in path.parts[1:] if part.lower() not in _KINDS_OF_FILE]
    return named[-1] if named else inputs[0].stem
