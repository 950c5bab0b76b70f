"""Identifying the language of each line of a text, or segmenting it into spans of one language."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from hagaha.io.files import AnyPath, read_text
from hagaha.io.paths import check_output, path_list
from hagaha.text.folding import visible
from hagaha.text.languages import cosine
from hagaha.text.languages.chain import posteriors
from hagaha.text.languages.keys import CHUNK, OTHER_SCRIPT, key_of, keys_of
from hagaha.text.languages.model import UNKNOWN, Model, load_model

Method = Literal["ngram", "cosine"]

_LINE = re.compile(r"[^\r\n]+")
LANGUAGE_ODDS = 2.0
"""Log-odds for a language against gibberish before a line is read, which matter on a short one."""


@dataclass(frozen=True, slots=True)
class Stretch:
    """`text[start:end]` is in `language`."""

    start: int
    end: int
    language: str

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def languages(
    text: str, *, segment: bool = False, model: AnyPath | None = None, method: Method = "ngram"
) -> list[Stretch]:
    """One stretch for each line that is not blank, or with `segment` for each run of one language.

    >>> [stretch.language for stretch in languages("משה קבל תורה מסיני\\nװאָס מאַכט איר")]
    ['hebrew', 'yiddish']
    """
    if method not in ("ngram", "cosine"):
        raise ValueError(f"method is ngram or cosine, not {method!r}")
    return (segmented if segment else by_line)(text, load_model(model), method)


def train_languages(texts: Mapping[str, Iterable[AnyPath]], output: AnyPath) -> None:
    """Write a model of the shipped languages and those named, each learned from its text files."""
    files = {name: path_list(own) for name, own in texts.items()}
    check_output(Path(output), [path for own in files.values() for path in own])
    named = ((name, "\n".join(map(read_text, own))) for name, own in files.items())
    load_model().with_languages(named).save(Path(output))


def by_line(text: str, model: Model, method: Method = "ngram") -> list[Stretch]:
    lines = [line for line in _LINE.finditer(text) if visible(line.group()).strip()]
    keys = [keys_of(line.group()) for line in lines]
    found = [cosine.nearest(k, model) for k in keys] if method == "cosine" else _whole(keys, model)
    return [Stretch(*line.span(), name) for line, name in zip(lines, found, strict=True)]


def _whole(lines: Sequence[Sequence[str]], model: Model) -> list[str]:
    logprobs = model.logprobs([key for keys in lines for key in keys if key != OTHER_SCRIPT])
    found, end, names = [], 0, model.names
    for keys in lines:
        start, end = end, end + len(keys) - keys.count(OTHER_SCRIPT)
        sums = logprobs[start:end].sum(0)
        sums[:-2] += LANGUAGE_ODDS
        found.append(names[sums.argmax()] if 2 * (end - start) >= max(len(keys), 1) else UNKNOWN)
    return found


def of_words(keys: Sequence[str], model: Model) -> list[str]:
    """The language of the stretch in which each word stands. No key is empty."""
    if not keys:
        return []
    best = posteriors(model.logprobs(keys)).argmax(1)
    found: list[str] = np.array(model.names, object)[best].tolist()
    return found


def segmented(text: str, model: Model, method: Method = "ngram") -> list[Stretch]:
    """Punctuation and numbers go with the word before them, or at the start with the first word."""
    chunks = [(chunk.span(), key_of(chunk.group())) for chunk in CHUNK.finditer(text)]
    keys = [key for _, key in chunks if key]
    names = (cosine.by_windows if method == "cosine" else of_words)(keys, model)
    following, name = iter(names), names[0] if names else UNKNOWN
    found: list[Stretch] = []
    for (start, end), key in chunks:
        name = next(following) if key else name
        if found and found[-1].language == name:
            found[-1] = replace(found[-1], end=end)
        else:
            found.append(Stretch(start, end, name))
    return found
