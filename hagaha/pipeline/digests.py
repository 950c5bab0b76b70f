"""Digests of what a result depends on, to compare with an earlier run's or with a worker's."""

import hashlib
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from hagaha.errors import ModelError
from hagaha.formats.scratch import lasting_path
from hagaha.htr.segmenters import segmenter_file
from hagaha.page import Page
from hagaha.settings import Settings

Digests = tuple[tuple[str, str], ...]
"""Each model as the user named it, with its digest."""

_IMAGE_HEAD = 1 << 18


def digest_of(values: Iterable[object]) -> str:
    digest = hashlib.sha256()
    for value in values:
        data = value if isinstance(value, bytes) else repr(value).encode()
        digest.update(b"%d:%b" % (len(data), data))
    return digest.hexdigest()[:32]


def page_digest(page: Page, to_be_read: bool = False) -> str:
    """Of an image that is not to be read, only the header can reach the result."""
    image: object = None
    if page.image and to_be_read:
        image = file_digest(page.image)
    elif page.image:
        with suppress(OSError), page.image.open("rb") as file:
            image = file.read(_IMAGE_HEAD)
    named = replace(page, image=page.image and lasting_path(page.image))
    return digest_of([named, page.source and page.source.data, image])


def file_digest(path: Path) -> str:
    """Of a file, or of the files in a folder. It is empty for what cannot be read."""
    try:
        if path.is_dir():
            files = sorted(file for file in path.iterdir() if file.is_file())
            return digest_of((file.name, file_digest(file)) for file in files)
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except (OSError, ValueError):
        return ""


def model_digest(path: Path) -> str:
    """As `file_digest`, but a large model is read again only when it has changed."""
    try:
        states = [file.stat() for file in (sorted(path.iterdir()) if path.is_dir() else [path])]
    except (OSError, ValueError):
        return ""
    return _remembered(path, tuple((s.st_ino, s.st_size, s.st_ctime_ns) for s in states))


@lru_cache(maxsize=64)
def _remembered(path: Path, state: object) -> str:
    return file_digest(path)


def model_digests(settings: Settings, rescoring: bool) -> Digests:
    """Of all the models but the recognisers. Without `rescoring`, no page has or gets beams."""
    files = [settings.segmenter and str(segmenter_file(settings.segmenter)), settings.languages]
    language_models = [settings.lm] if rescoring or settings.all_methods else []
    for name, _, model in (method.partition("=") for method in settings.all_methods):
        (files if name in ("lexicon", "seq2seq") else language_models).append(model)
    return (
        *((name, model_digest(Path(name))) for name in files if name),
        *((f"--lm {name}", _language_model_digest(name)) for name in language_models if name),
    )


def _language_model_digest(name: str) -> str:
    if name in ("ngram", "none"):
        return ""
    from hagaha.lm.berel import find_model, newest_berel

    try:
        berel = newest_berel() if name == "auto" else None
        folder = berel and berel.path if name == "auto" else find_model(name)[1]
    except ModelError:
        return ""
    return model_digest(folder) if folder else ""
