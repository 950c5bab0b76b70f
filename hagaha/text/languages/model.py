"""A word's likelihood in each language, from a word list and letter 4-grams that allow for noise."""

import io
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hagaha.errors import InputError, ModelError, StoredFormatError
from hagaha.io.files import write_file
from hagaha.text.languages.keys import ORDER, OTHER_SCRIPT, SIZE, Array, grams_of, keys_of

VERSION = 1
SHIPPED = Path(__file__).parent / "data" / "languages.npz"
UNKNOWN = "unknown"
LEAST_WORDS = 200

_NAME = re.compile(r"[^\W\d_][\w-]{0,39}")
_WORD = np.dtype("S14")
_STEP = 0.25
"""Costs are stored in steps of this many nats."""
_LONGEST = 20
_LARGEST_FILE = 200 << 20
_NOT_A_ZIP = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError)

# Chosen by cross-validation by work: `python -m benchmarks.languages --validate`.
NOISE = 0.15
LISTED = 0.5
"""The share of a word's probability that comes from the word list."""
BORROWED = 0.003
"""The share of words that are another language's, or misread past telling."""
HANDICAP = 0.24
"""Nats a letter by which gibberish must fit better than any language."""


class Language(NamedTuple):
    """`costs` are of each 4-gram's last symbol, and `counts` of the sorted `words`."""

    costs: Array
    words: Array
    counts: Array
    total: Array
    bigrams: Array

    def frequencies(self, words: Array) -> Array:
        places = np.searchsorted(self.words, words).clip(max=len(self.words) - 1)
        return np.where(self.words[places] == words, (self.counts[places] - 0.75) / self.total, 0)


def language_of(text: str) -> Language:
    counted = Counter(key for key in keys_of(text) if key.isalpha())
    if counted.total() < LEAST_WORDS:
        raise InputError(f"{counted.total()} words in Hebrew letters, and {LEAST_WORDS} are needed")
    keys = sorted(counted)
    counts = np.array([counted[key] for key in keys])
    grams, starts = grams_of(keys)
    sizes = np.diff(starts, append=len(grams))
    # The list knows the common words, so the letters should model the rare ones.
    seen = np.bincount(grams, np.repeat(np.sqrt(counts), sizes), SIZE**ORDER)
    bigrams = np.bincount(grams % SIZE**2, np.repeat(counts, sizes), SIZE**2)
    listed = (counts > 1) & (sizes <= _WORD.itemsize)
    listed[counts.argmax()] = True
    return Language(
        _costs(seen.reshape((SIZE,) * ORDER)),
        _as_bytes(keys)[listed],
        counts[listed].astype(np.uint32),
        np.array(counted.total()),
        bigrams.astype(np.float32),
    )


def _costs(seen: Array) -> Array:
    """Witten-Bell estimates, passed through a channel that replaces letters or leaves them unread."""
    following = np.append(np.full(SIZE - 1, 1 / (SIZE - 1)), 0)
    for dropped in reversed(range(ORDER)):
        counts = seen.sum(tuple(range(dropped)))
        kinds = 2 * np.count_nonzero(counts, -1)[..., None] + 1e-9
        following = (counts + kinds * following) / (counts.sum(-1, keepdims=True) + kinds)
    joint = following * seen.sum(-1, keepdims=True)
    channel = np.eye(SIZE)
    channel[1:-1, 1:-1] = (1 - NOISE) * np.eye(SIZE - 2) + NOISE / (SIZE - 2)
    channel[1:-1, -1] = 1
    for _ in range(ORDER):
        joint = np.tensordot(joint, channel, (0, 0))
    joint += 1e-12
    likely = joint / joint[..., :-1].sum(-1, keepdims=True)
    return (-np.log(likely.clip(1e-4, 1)) / _STEP).round().astype(np.uint8).ravel()


def _as_bytes(keys: Sequence[str]) -> Array:
    return np.array(" ".join(keys).encode("cp1255").split(), _WORD)


@dataclass(frozen=True, eq=False)
class Model:
    languages: Mapping[str, Language]

    @property
    def names(self) -> tuple[str, ...]:
        """Those of the columns of `logprobs`. Gibberish has two: letters by frequency, and evenly."""
        return (*self.languages, UNKNOWN, UNKNOWN)

    def logprobs(self, keys: Sequence[str]) -> Array:
        """A row for each of the keys, none of which is empty."""
        places: dict[str, int] = {OTHER_SCRIPT: 0}
        rows = [places.setdefault(key, len(places)) for key in keys]
        found = np.zeros((len(places), len(self.names)))
        found[0, :-2] = -8
        if len(places) > 1:
            found[1:] = self._of_distinct(list(places)[1:])
        return found[np.array(rows, np.int64)]

    def _of_distinct(self, keys: Sequence[str]) -> Array:
        (grams, starts), words = grams_of(keys), _as_bytes(keys)
        columns = []
        for language in self.languages.values():
            spelled = -_STEP * np.add.reduceat(language.costs[grams], starts, dtype=np.int64)
            with np.errstate(divide="ignore"):
                listed = np.log(LISTED * language.frequencies(words))
            columns.append(np.logaddexp(listed, np.log(1 - LISTED) + spelled))
        found = np.stack([*columns, *self._gibberish(grams % SIZE, starts)], 1)
        best = found.max(1, keepdims=True)
        relative = np.exp(found - best)
        mixed: Array = best + np.log(relative + BORROWED * relative.mean(1, keepdims=True))
        return mixed

    def _gibberish(self, symbols: Array, starts: Array) -> list[Array]:
        used = [one.bigrams.reshape(SIZE, SIZE).sum(0)[1:-1] + 1 for one in self.languages.values()]
        usual = np.mean([counts / counts.sum() for counts in used], 0)
        # Words have the usual lengths, so that only the order of the letters tells.
        sizes = np.diff(starts, append=len(symbols)) - 1
        lengths = np.arange(_LONGEST + 1)
        shares = lengths**3 * np.exp(-0.9 * lengths) + 1e-3
        length = np.log(shares / shares.sum())[sizes.clip(max=_LONGEST)]
        return [
            length + np.add.reduceat(np.pad(np.log(letters) - HANDICAP, 1)[symbols], starts)
            for letters in (usual, np.full(SIZE - 2, 1 / (SIZE - 2)))
        ]

    def with_languages(self, texts: Iterable[tuple[str, str]]) -> "Model":
        """This model and the languages of some named texts. A name that it has is learned anew."""
        languages = dict(self.languages)
        for name, text in texts:
            if name == UNKNOWN or not _NAME.fullmatch(name):
                raise InputError(f"{name!r} cannot name a language: use letters and hyphens")
            try:
                languages[name] = language_of(text)
            except InputError as error:
                raise InputError(f"{name}: its text has {error}") from None
        return Model(languages)

    def save(self, path: Path) -> None:
        arrays = {
            f"{number}.{field}": array
            for number, language in enumerate(self.languages.values())
            for field, array in language._asdict().items()
        }
        packed = io.BytesIO()
        np.savez_compressed(packed, version=VERSION, names=list(self.languages), **arrays)
        write_file(path, packed.getvalue())


def load_model(path: str | PathLike[str] | None = None) -> Model:
    return _shipped() if path is None else _load_model(Path(path))


@cache
def _shipped() -> Model:
    return _load_model(SHIPPED)


def _load_model(path: Path) -> Model:
    damaged = StoredFormatError(f"{path}: not a model of `hagaha train-languages`, or damaged")
    try:
        with path.open("rb") as handle, np.lib.npyio.NpzFile(handle) as stored:
            members = zipfile.ZipFile(handle).infolist()
            if sum(member.file_size for member in members) > _LARGEST_FILE:
                raise damaged
            names = [str(name) for name in stored["names"]]
            if (version := int(stored["version"])) != VERSION:
                raise StoredFormatError(f"{path}: languages version {version}, not {VERSION}")
            languages = {
                name: Language(*(stored[f"{number}.{field}"] for field in Language._fields))
                for number, name in enumerate(names)
            }
    except OSError as error:
        raise ModelError(f"{path}: cannot read: {error.strerror or error}") from None
    except (*_NOT_A_ZIP, KeyError, ValueError, TypeError, OverflowError, MemoryError):
        raise damaged from None
    if not languages or not all(_NAME.fullmatch(n) and _sound(one) for n, one in languages.items()):
        raise damaged
    return Model(languages)


def _sound(language: Language) -> bool:
    size = language.words.size
    shapes = ((SIZE**ORDER,), (size,), (size,), (), (SIZE**2,))
    return (
        tuple(array.shape for array in language) == shapes
        and "".join(array.dtype.kind for array in language) == "uSuif"
        and size > 0
        and bool(np.isfinite(language.bigrams).all())
        and bool(language.total > 0 and language.counts.all() and (language.bigrams >= 0).all())
    )
