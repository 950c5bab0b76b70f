"""The recognisers on this machine, and the published ones that can be installed."""

import json
import re
import shutil
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import quote

from hagaha.errors import DownloadError, ModelError
from hagaha.io.download import Downloader
from hagaha.io.files import replacing, write_file
from hagaha.io.home import home, read_record, write_record
from hagaha.io.partial import Checksum
from hagaha.progress import Progress, silent

ZENODO = "https://zenodo.org"
STARTER = Path(__file__).parent / "data" / "starter.safetensors"
STARTER_SIGNATURES = STARTER.with_name("starter.signatures.json")

Signature = tuple[float, ...]
"""The graphical features of one sample of a hand; see `hagaha.htr.signature`."""

_SIGNATURES = "signatures.json"
_SIGNATURE_VERSION = 1
_DOI = "https://doi.org/10.5281/zenodo."
_NAME = re.compile(r"[a-z0-9][a-z0-9_.-]{0,63}(?<!\.)")
_SUFFIXES = (".safetensors", ".mlmodel")
_COREML_SEGMENTER = re.compile(rb'"model_type": *(?:"segmentation"|\["segmentation"\])')


@dataclass(frozen=True, slots=True)
class Recogniser:
    """`script` is the type of hand that it reads. `path` is None until it is installed."""

    name: str
    script: str
    licence: str
    origin: str
    path: Path | None = None
    signatures: tuple[Signature, ...] = field(default=(), compare=False, repr=False)

    @property
    def installed(self) -> bool:
        return self.path is not None


# The order breaks `auto`'s ties: the general models before those for one script type.
PUBLISHED = {
    recogniser.name: recogniser
    for recogniser in (
        Recogniser("biblia", "medieval, general", "CC BY-SA", f"{_DOI}5468286"),
        Recogniser("midrash-genizah", "Genizah", "non-commercial", f"{_DOI}17931017"),
        Recogniser("sephardi", "Sephardi", "CC BY-SA", f"{_DOI}5468665"),
        Recogniser("ashkenazi", "Ashkenazi", "CC BY-SA", f"{_DOI}5468478"),
        Recogniser("italian", "Italian", "CC BY-SA", f"{_DOI}5468573"),
    )
}
_STARTER = Recogniser("starter", "square, from fonts", "Apache-2.0", "comes with hagaha", STARTER)


def list_recognisers() -> list[Recogniser]:
    """The installed recognisers, the user's newest first; then those that can be downloaded."""
    stored = [_stored(folder) for folder in _bank().glob("[!.]*") if folder.is_dir()]
    newest_first = [r for _, r in sorted(stored, key=lambda s: (s[0], s[1].name), reverse=True)]
    by_name = {recogniser.name: recogniser for recogniser in newest_first}
    return [
        *(recogniser for recogniser in newest_first if recogniser.name not in PUBLISHED),
        *(by_name[name] for name in PUBLISHED if name in by_name),
        replace(_STARTER, signatures=_read_signatures(STARTER_SIGNATURES)),
        *(recogniser for name, recogniser in PUBLISHED.items() if name not in by_name),
    ]


def members(names: str) -> list[str]:
    """The models in a list parted by commas. A comma in the name of an existing file is kept."""
    parts, found = names.split(","), []
    while parts:
        files = (n for n in range(len(parts), 1, -1) if _is_file(",".join(parts[:n])))
        size = next(files, 1)
        found.append(",".join(parts[:size]).strip())
        del parts[:size]
    if not all(found):
        raise ModelError(f"{names!r}: a model's name is empty")
    return found


def recogniser_path(name: str = "auto") -> Path:
    """The model file for an installed recogniser's name, or for a path.

    With no page to look at, `auto` is the first of the bank. `hagaha.pipeline.loader` chooses for pages.
    """
    key = name.lower()
    if key == "auto":
        path = list_recognisers()[0].path
    elif key == "starter":
        path = STARTER
    elif _is_file(name):
        path = Path(name)
    elif _NAME.fullmatch(key) and (_bank() / key).is_dir():
        path = _stored(_bank() / key)[1].path
    elif key in PUBLISHED:
        raise ModelError(f"{name}: not installed; run `hagaha models get {key}`")
    else:
        raise ModelError(f"{name}: no such file or recogniser; see `hagaha models list`")
    if path is None or not path.is_file():
        raise ModelError(f"{path}: the model file is gone; install it again")
    return path


def get_recogniser(name: str, *, source: str = ZENODO, progress: Progress = silent) -> Recogniser:
    """Install a published recogniser from Zenodo, or from a server with the same records API."""
    published = PUBLISHED.get(name.lower())
    if published is None:
        raise ModelError(f"{name}: not a published recogniser; these are: {', '.join(PUBLISHED)}")
    folder = _bank() / published.name
    if folder.is_dir():
        _, present = _stored(folder)
        if present.path and present.path.is_file():
            return present
    url = f"{source.rstrip('/')}/api/records/{published.origin.removeprefix(_DOI)}"
    with Downloader() as downloader:
        key, size, checksum = _model_file(downloader.json(url), url)
        file = home() / "downloads" / f"{published.name}{Path(key).suffix}"
        content = f"{url}/files/{quote(key, safe='')}/content"
        downloader.file(content, file, size=size, checksum=checksum, progress=progress)
    try:
        return _install(file, published, content)
    finally:
        file.unlink(missing_ok=True)


def add_recogniser(
    file: Path,
    name: str,
    *,
    script: str = "unknown",
    licence: str = "unknown",
    origin: str = "",
    signatures: Sequence[Signature] = (),
    overwrite: bool = False,
) -> Recogniser:
    """Copy a kraken recognition model into the bank. `origin` defaults to the file's name."""
    key = name.lower()
    if not _NAME.fullmatch(key):
        raise ModelError(f"{name}: a name has up to 64 Latin letters, digits, '-', '_' and '.'")
    if key in ("auto", "starter"):
        raise ModelError(f"{name}: this name is reserved; choose another")
    if (_bank() / key).exists() and not overwrite:
        raise ModelError(f"{name}: a recogniser of this name is already installed")
    recogniser = Recogniser(key, script, licence, origin or file.name)
    described = replace(PUBLISHED.get(key, recogniser), signatures=tuple(signatures))
    return _install(file, described, str(file))


def set_signatures(name: str, signatures: Sequence[Signature]) -> None:
    """Say what the hands look like that an installed recogniser reads, in place of what it had."""
    folder = recogniser_path(name).parent
    if folder != _bank() / name.lower():
        raise ModelError(f"{name}: only a recogniser that you added or downloaded takes samples")
    write_signatures(folder / _SIGNATURES, signatures)


def write_signatures(path: Path, signatures: Sequence[Signature]) -> None:
    rounded = [[round(value, 4) for value in signature] for signature in signatures]
    record = {"version": _SIGNATURE_VERSION, "signatures": rounded}
    write_file(path, json.dumps(record, separators=(",", ":")).encode())


def _read_signatures(path: Path) -> tuple[Signature, ...]:
    """None if the file is absent, damaged or of other features: the model is then always tried."""
    try:
        record = json.loads(path.read_bytes())
        if record["version"] == _SIGNATURE_VERSION:
            return tuple(tuple(map(float, signature)) for signature in record["signatures"])
    except (OSError, ValueError, KeyError, TypeError):
        pass
    return ()


def _is_file(name: str) -> bool:
    try:
        return Path(name).is_file()
    except OSError:
        return False


def _bank() -> Path:
    return home() / "recognisers"


def _stored(folder: Path) -> tuple[str, Recogniser]:
    record = read_record(folder, "added", "file", "script", "licence", "origin")
    path = folder / Path(record["file"]).name
    signatures = _read_signatures(folder / _SIGNATURES)
    recogniser = Recogniser(
        folder.name, record["script"], record["licence"], record["origin"], path, signatures
    )
    return record["added"], recogniser


def _install(file: Path, recogniser: Recogniser, label: str) -> Recogniser:
    name = recogniser.name + _format_of(file, label)
    folder = _bank() / recogniser.name
    with replacing(folder) as scratch:
        scratch.mkdir()
        shutil.copyfile(file, scratch / name)
        record = {
            "added": datetime.now(UTC).isoformat(timespec="microseconds"),
            "file": name,
            "script": recogniser.script,
            "licence": recogniser.licence,
            "origin": recogniser.origin,
        }
        write_record(scratch, record)
        if recogniser.signatures:
            write_signatures(scratch / _SIGNATURES, recogniser.signatures)
    return replace(recogniser, path=folder / name)


def _model_file(record: object, url: str) -> tuple[str, int, Checksum]:
    files = record.get("files") if isinstance(record, dict) else None
    for suffix in _SUFFIXES:
        for file in files if isinstance(files, list) else ():
            match file:
                case {"key": str(key), "size": int(size), "checksum": str(md5)}:
                    if Path(key).suffix == suffix and md5.startswith("md5:"):
                        return key, size, Checksum("md5", md5.removeprefix("md5:"))
    raise DownloadError(f"{url}: the record lists no kraken model with an MD5 checksum")


def _format_of(file: Path, label: str) -> str:
    """The suffix that fits a model file, told from its metadata so as not to wait for kraken."""
    try:
        data = file.read_bytes()
    except OSError as error:
        raise ModelError(f"{label}: cannot read: {error.strerror}") from None
    if tasks := _safetensors_tasks(data):
        suffix, recognises = ".safetensors", "recognition" in tasks
    elif data.startswith(b"\x08") and b"\x04vgsl" in data:
        suffix, recognises = ".mlmodel", not _COREML_SEGMENTER.search(data)
    else:
        raise ModelError(f"{label}: not a kraken model (.safetensors or .mlmodel), or cut short")
    if not recognises:
        raise ModelError(f"{label}: this kraken model is not a recogniser; is it a segmenter?")
    return suffix


def _safetensors_tasks(data: bytes) -> set[str]:
    end = 8 + int.from_bytes(data[:8], "little")
    if end > len(data):
        return set()
    try:
        header = json.loads(data[8:end])
        models = json.loads(header.pop("__metadata__")["kraken_meta"])
        whole = all(end + tensor["data_offsets"][1] <= len(data) for tensor in header.values())
        return {task for model in models.values() for task in model["_tasks"]} if whole else set()
    except (ValueError, LookupError, TypeError, AttributeError):
        return set()
