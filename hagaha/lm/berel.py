"""Installing and finding Dicta's masked models for rabbinic Hebrew: BEREL and MsBERT."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hagaha.errors import DownloadError, ModelError
from hagaha.io.download import Downloader
from hagaha.io.files import replacing
from hagaha.io.home import home, read_record, write_record
from hagaha.io.partial import Checksum
from hagaha.progress import Progress, silent

HUGGING_FACE = "https://huggingface.co"

_NEEDED = ("config.json", "tokenizer.json", "model.safetensors")
_OPTIONAL = ("tokenizer_config.json", "special_tokens_map.json")
_REPOSITORY = re.compile(r"(?:\w[\w.-]*/)?\w[\w.-]*", re.ASCII)


@dataclass(frozen=True, slots=True)
class LanguageModel:
    """`origin` is its repository on Hugging Face. `path` is None until it is installed."""

    name: str
    licence: str
    origin: str
    path: Path | None = None

    @property
    def installed(self) -> bool:
        return self.path is not None

    @property
    def is_berel(self) -> bool:
        return self.name.startswith("berel")


PUBLISHED = {
    model.name: model
    for model in (
        LanguageModel("berel", "Apache-2.0", "dicta-il/BEREL_3.0"),
        LanguageModel("berel-2", "Apache-2.0", "dicta-il/BEREL_2.0"),
        LanguageModel("berel-1", "Apache-2.0", "dicta-il/BEREL"),
        LanguageModel("msbert", "CC BY 4.0", "dicta-il/MsBERT"),
    )
}


def published(name: str) -> LanguageModel | None:
    """The published model with this short name, or else with this repository."""
    by_origin = {model.origin.lower(): model for model in PUBLISHED.values()}
    return PUBLISHED.get(name.lower()) or by_origin.get(name.lower())


def list_language_models() -> list[LanguageModel]:
    return [_located(model) for model in PUBLISHED.values()]


def installed_language_models() -> list[LanguageModel]:
    """Those that `get_berel` installed or the Hugging Face cache holds, the newest BEREL first."""
    return [model for model in list_language_models() if model.installed]


def newest_berel() -> LanguageModel | None:
    return next((model for model in installed_language_models() if model.is_berel), None)


def find_model(name: str) -> tuple[str, Path]:
    """The name to report and the folder, for a folder, a published name or a cached repository."""
    if name and (Path(name) / "config.json").is_file():
        return Path(name).resolve().name, Path(name)
    if model := published(name):
        if path := _located(model).path:
            return model.name, path
        raise ModelError(f"{name}: not installed; run `hagaha models get {model.name}`")
    if path := _in_hub_cache(name):
        return name, path
    if name and Path(name).exists():
        raise ModelError(f"{name}: not a transformers model, which is a folder with a config.json")
    raise ModelError(
        f"{name}: no such folder, installed language model or safetensors model in the"
        " Hugging Face cache; see `hagaha models list`"
    )


def get_berel(
    name: str = "berel", *, source: str = HUGGING_FACE, progress: Progress = silent
) -> LanguageModel:
    """Install a published model from Hugging Face, or from a server with the same API."""
    model = published(name)
    if model is None:
        raise ModelError(f"{name}: not a published language model: {', '.join(PUBLISHED)}")
    if (present := _located(model)).installed:
        return present
    source = source.rstrip("/")
    url = f"{source}/api/models/{model.origin}?blobs=true"
    staging = home() / "downloads" / model.name
    with Downloader() as downloader:
        info = downloader.json(url)
        commit, files = _listing(info, url)
        # A repository that was renamed redirects, and may by now hold a later model.
        if (served := published(str(info.get("id")))) and served != model:
            raise ModelError(
                f"{name}: {model.origin} now leads to {served.origin}, which is another model; "
                f"run `hagaha models get {served.name}`"
            )
        for file, (size, checksum) in files.items():
            # By commit, so that all files are of one revision even if the repository moves on.
            content = f"{source}/{model.origin}/resolve/{commit}/{file}"
            downloader.file(
                content, staging / file, size=size, checksum=checksum, progress=progress
            )
    write_record(staging, {"origin": model.origin, "commit": commit, "licence": model.licence})
    with replacing(_folder(model)) as scratch:
        staging.replace(scratch)
    return replace(model, path=_folder(model))


def _folder(model: LanguageModel) -> Path:
    return home() / "language-models" / model.name


def _located(model: LanguageModel) -> LanguageModel:
    folder = _folder(model)
    if not all((folder / file).is_file() for file in _NEEDED):
        return replace(model, path=_in_hub_cache(model.origin))
    read_record(folder)
    return replace(model, path=folder)


def _in_hub_cache(repository: str) -> Path | None:
    from huggingface_hub import constants

    folder = Path(constants.HF_HUB_CACHE, f"models--{repository.replace('/', '--')}")
    # Asking the library means importing its HTTP client, which every text-only run would pay for.
    if not _REPOSITORY.fullmatch(repository) or not folder.is_dir():
        return None
    from huggingface_hub import try_to_load_from_cache

    config = try_to_load_from_cache(repository, "config.json", cache_dir=folder.parent)
    if isinstance(config, str) and any(Path(config).parent.glob("*.safetensors")):
        return Path(config).parent
    return None


def _listing(info: Any, url: str) -> tuple[str, dict[str, tuple[int, Checksum]]]:
    try:
        siblings = {sibling["rfilename"]: sibling for sibling in info["siblings"]}
        if lacking := [file for file in _NEEDED if file not in siblings]:
            raise DownloadError(f"{url}: the repository has no {lacking[0]}")
        wanted = [file for file in (*_OPTIONAL, *_NEEDED) if file in siblings]
        return str(info["sha"]), {file: _size_and_checksum(siblings[file]) for file in wanted}
    except (KeyError, TypeError, ValueError, AttributeError):
        raise DownloadError(f"{url}: the reply is no list of files with checksums") from None


def _size_and_checksum(sibling: dict[str, Any]) -> tuple[int, Checksum]:
    if large := sibling.get("lfs"):
        return int(large["size"]), Checksum("sha256", large["sha256"].lower())
    return int(sibling["size"]), Checksum("git-sha1", sibling["blobId"].lower())
