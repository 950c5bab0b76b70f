"""A IIIF Presentation manifest, version 2 or 3, as its canvases and the addresses of their images."""

import json
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from hagaha.errors import InputError, LimitError
from hagaha.exchange.image_api import ImageService, pixels
from hagaha.io.files import decode_text

MAX_BYTES = 64 * 2**20
MAX_CANVASES = 20_000

_LABEL_LETTERS = 50
_DEEPEST_CHOICE = 4
_ADDRESS = re.compile(r"https?://.{1,4000}", re.IGNORECASE)
_IMAGE_API = re.compile(r"ImageService(\d)|/api/image/(\d)|/iiif/image-api/(\d?)")


@dataclass(frozen=True, slots=True)
class Canvas:
    """`images` are addresses of its one image, best first; a canvas may have none.

    `side` is the longer side that the manifest states for it, or 0.
    """

    number: int
    name: str
    images: tuple[str, ...]
    service: ImageService | None = None
    side: int = 0


def read_manifest(data: bytes, label: str, max_canvases: int = MAX_CANVASES) -> list[Canvas]:
    if len(data) > MAX_BYTES:
        raise LimitError(f"{label}: over the limit of {MAX_BYTES:,} bytes for a manifest")
    try:
        manifest = _object(json.loads(decode_text(data, label), strict=False))
    except (ValueError, RecursionError):
        raise InputError(f"{label}: not a IIIF manifest, for it is not sound JSON") from None
    if _type(manifest) == "collection":
        raise InputError(f"{label}: a IIIF collection; give one of its manifests")
    if _type(manifest) != "manifest":
        raise InputError(f"{label}: not a IIIF Presentation manifest of version 2 or 3")
    # Further sequences are other orders of the same leaves.
    sequence = _object(next(iter(_list(manifest.get("sequences"))), None))
    canvases = _list(manifest.get("items") or sequence.get("canvases"))
    if not canvases:
        raise InputError(
            f"{label}: the manifest has no canvas, as when a library restricts a manuscript; "
            "ask the library for the images, and give their folder instead"
        )
    if len(canvases) > max_canvases:
        raise LimitError(f"{label}: over the limit of {max_canvases:,} canvases")
    return [_canvas(number, _object(canvas)) for number, canvas in enumerate(canvases, 1)]


def _object(value: object) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _list(value: object) -> list[Any]:
    """JSON-LD lets one value stand for a list of one."""
    return value if isinstance(value, list) else [value] if value else []


def _string(node: dict[str, Any], key: str) -> str:
    value = node.get(key) or node.get(f"@{key}")
    return value.strip() if isinstance(value, str) else ""


def _type(node: dict[str, Any]) -> str:
    return _string(node, "type").rpartition(":")[2].lower()


def _name(number: int, label: object) -> str:
    """The number keeps the names apart, and the written pages in the manuscript's order."""
    for _ in range(3):
        if isinstance(label, dict):
            label = label.get("@value") or label.get("none") or list(label.values())
        if isinstance(label, list):
            label = label[0] if label else None
    text = str(label) if isinstance(label, str | int) else ""
    words = re.findall(r"\w+", re.sub("[\u0591-\u05bd\u05bf-\u05c7]", "", _decomposed(text)))
    short = "_".join(words)[:_LABEL_LETTERS].strip("_")
    return f"{number:04}-{short}" if short else f"{number:04}"


def _decomposed(text: str) -> str:
    """Presentation forms come apart into letters and points, and Latin accents stay on."""
    return unicodedata.normalize("NFKC", text[: 10 * _LABEL_LETTERS])


def _canvas(number: int, canvas: dict[str, Any]) -> Canvas:
    name = _name(number, canvas.get("label"))
    pages = map(_object, _list(canvas.get("items")))
    annotations = [*_list(canvas.get("images")), *(a for p in pages for a in _list(p.get("items")))]
    for annotation in sorted(map(_object, annotations), key=_paints_a_detail):
        for image in _choices(annotation.get("body") or annotation.get("resource")):
            service = _service(image)
            # The service comes first, since the image's own address is often that of a small copy.
            offered = [*(service.full_size() if service else ()), _string(image, "id")]
            if addresses := tuple(dict.fromkeys(filter(_is_address, offered))):
                sized = image if _paints_a_detail(annotation) else image | canvas
                side = max(pixels(sized, "width"), pixels(sized, "height"))
                return Canvas(number, name, addresses, service, side)
    return Canvas(number, name, ())


def _paints_a_detail(annotation: dict[str, Any]) -> bool:
    target = annotation.get("target") or annotation.get("on")
    return "xywh=" in target if isinstance(target, str) else "selector" in _object(target)


def _choices(body: object, depth: int = 0) -> Iterator[dict[str, Any]]:
    """The images of an annotation's body, the default one first."""
    for node in _list(body) if depth < _DEEPEST_CHOICE else ():
        node = {"id": node} if isinstance(node, str) else _object(node)
        if _type(node) in ("choice", "specificresource"):
            for key in ("default", "item", "items", "source", "full"):
                yield from _choices(node.get(key), depth + 1)
        elif _type(node) in ("image", ""):
            yield node


def _service(image: dict[str, Any]) -> ImageService | None:
    for service in map(_object, _list(image.get("service"))):
        if (version := _image_api(service)) and _is_address(base := _string(service, "id")):
            return ImageService(base.removesuffix("/info.json").rstrip("/"), version)
    return None


def _image_api(service: dict[str, Any]) -> str | None:
    """The version of the Image API, or None for a service of another kind."""
    keys = ("type", "@type", "@context", "profile")
    about = [text for key in keys for text in _list(service.get(key)) if isinstance(text, str)]
    if found := _IMAGE_API.search(" ".join(about)):
        version = found[1] or found[2] or "1"
        return version if version in ("1", "2") else "3"
    return None if about else "2"


def _is_address(text: str) -> bool:
    return bool(_ADDRESS.fullmatch(text)) and text.isprintable()
