"""The command that identifies a fragment."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hagaha.cli import options
from hagaha.cli.console import Failures
from hagaha.errors import InputError

if TYPE_CHECKING:
    from hagaha.reuse.identify.result import Identification, Part

app = typer.Typer()
_LEGEND = "[ ] restored from the edition, not read    ( ) the fragment differs from the edition"


@app.command()
def identify(
    file: Annotated[Path, typer.Argument(help="One fragment: text, PAGE, ALTO or an image.")],
    index: options.IndexOption,
    as_json: options.AsJson = False,
    model: options.Model = "auto",
    limit: Annotated[int, typer.Option(min=1, max=100, help="How many passages to give.")] = 5,
    encoding: options.Encoding = None,
) -> None:
    """Rank the passages that a torn, noisy fragment may come from."""
    from hagaha.index.store import Index
    from hagaha.pipeline.identify import identify

    opened, failures = Index.open(index), Failures()
    pages = options.pages_of([file], failures, encoding)
    if len(pages) > 1:
        raise InputError(f"{file}: holds {len(pages)} pages; give one fragment at a time")
    found = identify(pages[0], opened, options.settings_of(model=model), limit=limit)
    if as_json:
        print(json.dumps([one.to_dict() for one in found], ensure_ascii=False))
    else:
        print(_report(found))
    failures.exit_if_any()


def _report(found: "list[Identification]") -> str:
    confident = [one for one in found if one.confident]
    lines = [] if confident else ["No confident match: the fragment may not be in this corpus."]
    for rank, one in enumerate(found, 1):
        lines.append(f"{rank}. {one.score:.2f}  {one.ref}  {one.url}".rstrip())
        if one.confident:
            lines += [f"   {''.join(map(_shown, line.parts))}".rstrip() for line in one.lines]
        else:
            lines.append(f"   edition: {one.text}")
    return "\n".join([*lines, _LEGEND] if confident else lines)


def _shown(part: "Part") -> str:
    if part.kind == "reading":
        return part.text
    if part.kind == "differs":
        return f"({part.text})"
    return f"[{part.edition}]" if part.edition.strip() else part.edition or part.text
