"""Corrects machine transcriptions of Hebrew manuscripts, and leaves the scribe alone.

The names below are the public API, and keep working in later releases. Everything else may move.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hagaha.errors import HagahaError
from hagaha.page import Alternative, Line, Page, Token, Witness
from hagaha.profile import Profile
from hagaha.settings import Settings

if TYPE_CHECKING:
    from hagaha.adaptation import adapt
    from hagaha.evaluation import evaluate
    from hagaha.finetuning import finetune, finetune_segmenter
    from hagaha.formats import read_pages, write_page
    from hagaha.formats.maps import write_map
    from hagaha.identification import identify
    from hagaha.index.store import Index
    from hagaha.indexing import add_to_index, build_index
    from hagaha.learning import learn, tune
    from hagaha.mapping import map_sources
    from hagaha.pipeline import correct, recognize
    from hagaha.service.search.folder import search
    from hagaha.text.languages.stretches import Stretch, languages, train_languages

__version__ = "0.1.0"

__all__ = [
    "Alternative",
    "HagahaError",
    "Index",
    "Line",
    "Page",
    "Profile",
    "Settings",
    "Stretch",
    "Token",
    "Witness",
    "adapt",
    "add_to_index",
    "build_index",
    "correct",
    "evaluate",
    "finetune",
    "finetune_segmenter",
    "identify",
    "languages",
    "learn",
    "map_sources",
    "read_pages",
    "recognize",
    "search",
    "train_languages",
    "tune",
    "write_map",
    "write_page",
]

# Imported on first use, so that `hagaha --help` does not wait for numba.
_HOMES = {
    "hagaha.text.languages.stretches": ("Stretch", "languages", "train_languages"),
    "hagaha.adaptation": ("adapt",),
    "hagaha.evaluation": ("evaluate",),
    "hagaha.formats": ("read_pages", "write_page"),
    "hagaha.formats.maps": ("write_map",),
    "hagaha.identification": ("identify",),
    "hagaha.index.store": ("Index",),
    "hagaha.indexing": ("add_to_index", "build_index"),
    "hagaha.mapping": ("map_sources",),
    "hagaha.service.search.folder": ("search",),
    "hagaha.pipeline": ("correct", "recognize"),
    "hagaha.finetuning": ("finetune", "finetune_segmenter"),
    "hagaha.learning": ("learn", "tune"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'hagaha' has no attribute {name!r}")
