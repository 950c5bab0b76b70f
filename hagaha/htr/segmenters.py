"""Where the segmenters lie. Neither torch nor kraken is imported to say so."""

from importlib.metadata import distribution
from pathlib import Path

LINE_FINDER = Path(__file__).parent / "data" / "lines.safetensors"
BLLA = "blla"


def segmenter_file(name: str | Path | None) -> Path:
    """`name` is a file, or `blla` for kraken's own; with none, the shipped line finder."""
    if str(name) == BLLA:
        return Path(str(distribution("kraken").locate_file("kraken/blla.mlmodel")))
    return Path(name) if name else LINE_FINDER
