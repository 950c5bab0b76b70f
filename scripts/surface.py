"""Add today's public names, flags and routes to the record: python -m scripts.surface

It never removes a line, since each is a promise to programs written against a release.
"""

import dataclasses
import inspect
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing
from enum import Enum
from importlib import import_module
from operator import attrgetter
from pathlib import Path
from typing import Any

import typer

import hagaha
from hagaha.cli import app
from hagaha.service.app import create_app
from hagaha.service.config import Config
from hagaha.service.database import Database

RECORD = Path(__file__).resolve().parents[1] / "tests" / "promises" / "surface.txt"
_OF_INDEX = ("open", "fingerprint", "titles", "words")
"""The rest of an index is its inner workings."""
_DOCUMENTED = {
    "hagaha.adaptation": ("Effort",),
    "hagaha.archives": ("Limits",),
    "hagaha.evaluation": ("compare",),
    "hagaha.formats": ("read_pages", "render_report", "write_page"),
    "hagaha.htr.ctc": ("beam_search", "greedy", "text_logprobs"),
    "hagaha.htr.recogniser": ("Recogniser", "Recogniser.load", "Recogniser.read"),
    "hagaha.htr.segment": ("segment",),
    "hagaha.index.corpus": ("read_corpus",),
    "hagaha.index.fetch": ("get_corpus", "list_corpus"),
    "hagaha.page": ("Emissions", "Page"),
}
"""Outside `hagaha.__all__`, but the docs tell programs to import them."""


def surface() -> set[str]:
    return {*_library(), *_commands("hagaha", typer.main.get_command(app)), *_routes()}


def _library() -> Iterator[str]:
    public = {name: getattr(hagaha, name) for name in hagaha.__all__}
    for module, names in _DOCUMENTED.items():
        public |= {f"{module}.{name}": attrgetter(name)(import_module(module)) for name in names}
    for name, thing in public.items():
        yield f"python {name}"
        if not inspect.isclass(thing):
            yield from _parameters(name, thing)
        elif dataclasses.is_dataclass(thing):
            if name != "Index":
                yield from _parameters(name, thing)
            members = {*(field.name for field in dataclasses.fields(thing)), *vars(thing)}
            for member in members & set(_OF_INDEX) if name == "Index" else members:
                if not member.startswith("_"):
                    yield f"python {name}.{member}"


def _parameters(name: str, function: Callable[..., Any]) -> Iterator[str]:
    parameters = list(inspect.signature(function).parameters.values())
    named = [p for p in parameters if p.kind is not p.VAR_KEYWORD]
    yield f"python {name} requires ({', '.join(p.name for p in named if p.default is p.empty)})"
    for place, p in enumerate(named):
        yield f"python {name} takes {p.name}" + ("" if p.kind is p.KEYWORD_ONLY else f" at {place}")


def _commands(name: str, command: Any) -> Iterator[str]:
    needed = sorted(p.opts[0] for p in command.params if p.required)
    yield f"command {name} requires ({', '.join(needed)})"
    for parameter in command.params:
        for spelling in (*parameter.opts, *parameter.secondary_opts):
            yield f"command {name} takes {spelling}"
        kind = parameter.type_descriptor.annotation
        for choice in kind if inspect.isclass(kind) and issubclass(kind, Enum) else ():
            yield f"command {name} takes {parameter.opts[0]} {choice.value}"
    for word, below in getattr(command, "commands", {}).items():
        yield from _commands(f"{name} {word}", below)


def _routes() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as data, closing(Database(Config(data=Path(data)))) as store:
        described = create_app(store.config, store).openapi()
    for path, methods in described["paths"].items():
        for method, operation in methods.items():
            route, parameters = f"route {method.upper()} {path}", operation.get("parameters", ())
            needed = sorted(p["name"] for p in parameters if p.get("required"))
            yield f"{route} requires ({', '.join(needed)})"
            yield from (f"{route} takes {p['name']}" for p in parameters if not p.get("required"))
    for name, schema in described["components"]["schemas"].items():
        yield from (f"schema {name}.{field}" for field in schema.get("properties", ()))
        if schema.get("additionalProperties") is False:
            yield f"schema {name} requires ({', '.join(sorted(schema.get('required', ())))})"


def recorded() -> set[str]:
    return set(RECORD.read_text("utf-8").splitlines()) if RECORD.exists() else set()


if __name__ == "__main__":
    RECORD.write_text("".join(f"{line}\n" for line in sorted(recorded() | surface())), "utf-8")
