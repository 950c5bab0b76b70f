"""How a scan that we outlined lies, and the mark that keeps this in a PAGE or ALTO file.

Neither format can say that an image is mirrored or a negative, or that its baselines' direction
may be trusted.
"""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

SCAN = "scan"
"""In the provenance of every page that we outlined."""

_MARK = re.compile(
    r"\bscan \{rotation:(0|90|180|270); mirrored:(true|false); negative:(true|false);\}"
)


class Scan(NamedTuple):
    """The writing is mirrored if so, and then turned clockwise by `rotation` degrees."""

    rotation: int = 0
    mirrored: bool = False
    negative: bool = False


def scan_of(provenance: Mapping[str, Any]) -> Scan | None:
    """None if the page's outlines are not ours. A JSON page may hold anything under the key."""
    noted = provenance.get(SCAN)
    if not isinstance(noted, Mapping) or noted.get("rotation") not in (0, 90, 180, 270):
        return None
    return Scan(int(noted["rotation"]), bool(noted.get("mirrored")), bool(noted.get("negative")))


def format_mark(scan: Scan) -> str:
    """In the syntax of PAGE's `custom` attribute."""
    fields = " ".join(f"{name}:{str(value).lower()};" for name, value in scan._asdict().items())
    return f"{SCAN} {{{fields}}}"


def parse_mark(text: str | None) -> dict[str, Any]:
    """The provenance that an attribute's text stands for."""
    if found := _MARK.search(text or ""):
        return {SCAN: Scan(int(found[1]), found[2] == "true", found[3] == "true")._asdict()}
    return {}
