"""Our JSON: a page with all its evidence and its source file. CTC matrices are left out."""

import base64
import json
import math
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar, get_args

from hagaha.errors import InputError
from hagaha.formats.scratch import lasting_path
from hagaha.io.files import parse_json
from hagaha.page import (
    Alternative,
    Hypothesis,
    Line,
    Page,
    Point,
    Region,
    RegionKind,
    Source,
    SourceFormat,
    Token,
    Witness,
)

FORMAT = "hagaha-page"
VERSION = 1

Json = dict[str, Any]
T = TypeVar("T")


def render(page: Page) -> bytes:
    text = json.dumps(page_to_dict(page), ensure_ascii=False, allow_nan=False)
    # A file name that is not UTF-8 holds lone surrogates, which this turns into JSON escapes.
    return (text + "\n").encode(errors="backslashreplace")


def read_json(data: bytes, label: str) -> Page:
    return page_from_dict(parse_json(data, label), label)


def page_to_dict(page: Page) -> Json:
    """Plain JSON values only: infinities become the largest float, and NaN becomes null."""
    return {
        "format": FORMAT,
        "version": VERSION,
        "name": page.name,
        "image": str(lasting_path(page.image)) if page.image else None,
        "size": [int(side) for side in page.size] if page.size else None,
        "provenance": _plain(page.provenance),
        "regions": [
            {"key": region.key, "kind": region.kind, "polygon": _pairs(region.polygon)}
            for region in page.regions
        ],
        "lines": [_line_to_dict(line) for line in page.lines],
        "source": _source_to_dict(page.source) if page.source else None,
    }


def _finite(value: float | None) -> float | None:
    if value is None or math.isnan(value):
        return None
    return math.copysign(sys.float_info.max, value) if math.isinf(value) else float(value)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return _finite(value)
    return value if value is None or isinstance(value, str | int) else str(value)


def _pairs(points: tuple[Point, ...]) -> list[list[int]]:
    return [[int(x), int(y)] for x, y in points]


def _line_to_dict(line: Line) -> Json:
    return {
        "key": line.key,
        "original": line.original,
        "text": line.text,
        "region": line.region,
        "polygon": _pairs(line.polygon),
        "baseline": _pairs(line.baseline),
        "cuts": [int(cut) for cut in line.cuts],
        "hypotheses": [
            {
                "text": hypothesis.text,
                "ctc_logprob": _finite(hypothesis.ctc_logprob),
                "lm_logprob": _finite(hypothesis.lm_logprob),
            }
            for hypothesis in line.hypotheses
        ],
        "tokens": [
            {
                "start": int(token.start),
                "end": int(token.end),
                "original": token.original,
                "text": token.text,
                "alternatives": [_alternative_to_dict(a) for a in token.alternatives],
            }
            | ({"edition": _witness_to_dict(token.edition)} if token.edition else {})
            for token in line.tokens
        ],
    }


def _alternative_to_dict(alternative: Alternative) -> Json:
    return {
        "text": alternative.text,
        "probability": _finite(alternative.probability),
        "sources": list(alternative.sources),
        "lm_gain": _finite(alternative.lm_gain),
        "ctc_gain": _finite(alternative.ctc_gain),
        "witnesses": [_witness_to_dict(witness) for witness in alternative.witnesses],
    }


def _witness_to_dict(witness: Witness) -> Json:
    return {
        "ref": witness.ref,
        "url": witness.url,
        "before": witness.before,
        "reading": witness.reading,
        "after": witness.after,
        "match_ratio": _finite(witness.match_ratio),
    }


def _source_to_dict(source: Source) -> Json:
    stored = {"format": source.format, "label": source.label}
    try:
        return stored | {"text": source.data.decode()}
    except UnicodeDecodeError:
        return stored | {"base64": base64.b64encode(source.data).decode()}


def page_from_dict(stored: Any, label: str = "page") -> Page:
    """The inverse of `page_to_dict`. A line's `text` is derived from its tokens, so not read."""
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise InputError(f"{label}: not a page in hagaha's JSON")
    try:
        if _typed(stored["version"], int) > VERSION:
            raise InputError(
                f"{label}: page format version {stored['version']}, but this release reads "
                f"{VERSION}; upgrade hagaha"
            )
        return _page(stored)
    except KeyError as error:
        raise InputError(f"{label}: damaged page: the field {error} is missing") from None
    except (TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(f"{label}: damaged page: {error}") from None


def _typed(value: Any, kind: type[T]) -> T:
    if not isinstance(value, kind):
        raise TypeError(f"expected {kind.__name__}, found {value!r:.40}")
    return value


def _text(value: Any) -> str:
    _typed(value, str).encode()  # refuses lone surrogates, which no writer could store
    return value


def _name(value: Any) -> str:
    """It may come of a file's name, so a surrogate may stand for an undecodable byte."""
    _typed(value, str).encode(errors="surrogateescape")
    return value


def _path(value: Any) -> str:
    if "\0" in _name(value):
        raise ValueError(f"{value!r:.40} cannot name a file")
    return value


def _choice(value: Any, choices: Any) -> Any:
    if value not in get_args(choices):
        raise ValueError(f"{value!r:.40} is not one of {', '.join(get_args(choices))}")
    return value


def _optional(value: Any) -> float | None:
    return None if value is None else _finite(float(value))


def _points(pairs: Any) -> tuple[Point, ...]:
    return tuple((_coordinate(x), _coordinate(y)) for x, y in pairs)


def _coordinate(value: Any) -> int:
    if abs(number := int(value)) >= 2**31:
        raise ValueError(f"{value!r:.40} is no place on a page")
    return number


def _page(stored: Json) -> Page:
    lines = tuple(map(_line, stored["lines"]))
    if len({line.key for line in lines}) < len(lines):
        raise ValueError("two lines have the same key")
    return Page(
        name=_name(stored["name"]),
        lines=lines,
        regions=tuple(
            Region(_text(r["key"]), _points(r["polygon"]), _choice(r["kind"], RegionKind))
            for r in stored["regions"]
        ),
        image=Path(_path(stored["image"])) if stored["image"] else None,
        size=_points([stored["size"]])[0] if stored["size"] else None,
        source=_source(stored["source"]) if stored["source"] else None,
        provenance=_plain(_typed(stored["provenance"], dict)),
    )


def _line(stored: Json) -> Line:
    line = Line(
        key=_text(stored["key"]),
        original=_text(stored["original"]),
        tokens=tuple(map(_token, stored["tokens"])),
        polygon=_points(stored["polygon"]),
        baseline=_points(stored["baseline"]),
        region=None if stored["region"] is None else _text(stored["region"]),
        cuts=tuple(map(_coordinate, stored["cuts"])),
        hypotheses=tuple(
            Hypothesis(
                _text(h["text"]), _optional(h["ctc_logprob"]) or 0.0, _optional(h["lm_logprob"])
            )
            for h in stored["hypotheses"]
        ),
    )
    reached = 0
    for token in line.tokens:
        inside = reached <= token.start <= token.end <= len(line.original)
        if not inside or line.original[token.start : token.end] != token.original:
            raise ValueError(f"line {line.key!r}: {token.original!r} is not at {token.start}")
        reached = token.end
    return line


def _token(stored: Json) -> Token:
    return Token(
        _typed(stored["start"], int),
        _typed(stored["end"], int),
        _text(stored["original"]),
        _text(stored["text"]),
        tuple(map(_alternative, stored["alternatives"])),
        _witness(stored["edition"]) if stored.get("edition") else None,
    )


def _alternative(stored: Json) -> Alternative:
    return Alternative(
        text=_text(stored["text"]),
        probability=_optional(stored["probability"]) or 0.0,
        sources=tuple(map(_text, stored["sources"])),
        witnesses=tuple(map(_witness, stored["witnesses"])),
        lm_gain=_optional(stored["lm_gain"]),
        ctc_gain=_optional(stored["ctc_gain"]),
    )


def _witness(stored: Json) -> Witness:
    return Witness(
        ref=_name(stored["ref"]),
        url=_name(stored["url"]),
        before=_text(stored["before"]),
        reading=_text(stored["reading"]),
        after=_text(stored["after"]),
        match_ratio=_optional(stored["match_ratio"]) or 0.0,
    )


def _source(stored: Json) -> Source:
    data = stored["text"].encode() if "text" in stored else base64.b64decode(stored["base64"])
    return Source(_choice(stored["format"], SourceFormat), _path(stored["label"]), data)
