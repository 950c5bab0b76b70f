"""Corrects machine transcriptions of Hebrew manuscripts, and leaves the scribe alone.

The names below are the public API, and keep working in later releases. Everything else may move.
"""

from importlib import import_module
from inspect import isfunction
from typing import TYPE_CHECKING, Any

from hagaha._version import __version__ as __version__
from hagaha.collation import Collation
from hagaha.errors import HagahaError
from hagaha.page import Alternative, Line, Page, Token, Witness
from hagaha.pipeline.forking import survive_forks as _survive_forks
from hagaha.profile import Profile
from hagaha.settings import Settings

if TYPE_CHECKING:
    from hagaha.evaluation import evaluate
    from hagaha.formats import read_pages, write_page
    from hagaha.formats.collation import render_collation, write_collation
    from hagaha.formats.edition import Edition, Header, render_edition, write_edition
    from hagaha.formats.sourcemap import write_map
    from hagaha.index.build import add_to_index, build_index
    from hagaha.index.store import Index
    from hagaha.pipeline.api import correct, correct_to_folder, recognize
    from hagaha.pipeline.collate import collate
    from hagaha.pipeline.edition import edition
    from hagaha.pipeline.identify import identify
    from hagaha.reuse.sourcemap.build import map_sources
    from hagaha.service.search.folder import search
    from hagaha.text.languages.stretches import Stretch, languages, train_languages
    from hagaha.training.adapt import adapt
    from hagaha.training.align import align
    from hagaha.training.finetune import finetune, finetune_segmenter
    from hagaha.training.learn import learn
    from hagaha.training.tune import tune

__all__ = [
    "Alternative",
    "Collation",
    "Edition",
    "HagahaError",
    "Header",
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
    "align",
    "build_index",
    "collate",
    "correct",
    "correct_to_folder",
    "edition",
    "evaluate",
    "finetune",
    "finetune_segmenter",
    "identify",
    "languages",
    "learn",
    "map_sources",
    "read_pages",
    "recognize",
    "render_collation",
    "render_edition",
    "search",
    "train_languages",
    "tune",
    "write_collation",
    "write_edition",
    "write_map",
    "write_page",
]

# Imported on first use, so that `hagaha --help` does not wait for numba.
_HOMES = {
    "hagaha.text.languages.stretches": ("Stretch", "languages", "train_languages"),
    "hagaha.training.adapt": ("adapt",),
    "hagaha.training.align": ("align",),
    "hagaha.evaluation": ("evaluate",),
    "hagaha.formats": ("read_pages", "write_page"),
    "hagaha.formats.sourcemap": ("write_map",),
    "hagaha.formats.collation": ("render_collation", "write_collation"),
    "hagaha.formats.edition": ("Edition", "Header", "render_edition", "write_edition"),
    "hagaha.pipeline.collate": ("collate",),
    "hagaha.pipeline.edition": ("edition",),
    "hagaha.pipeline.identify": ("identify",),
    "hagaha.index.store": ("Index",),
    "hagaha.index.build": ("add_to_index", "build_index"),
    "hagaha.reuse.sourcemap.build": ("map_sources",),
    "hagaha.service.search.folder": ("search",),
    "hagaha.pipeline.api": ("correct", "correct_to_folder", "recognize"),
    "hagaha.training.finetune": ("finetune", "finetune_segmenter"),
    "hagaha.training.learn": ("learn",),
    "hagaha.training.tune": ("tune",),
}

_survive_forks()


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            found = getattr(import_module(module), name)
            if isfunction(found):
                from hagaha.pipeline.arguments import checked

                found = checked(found)
                # So that pickle finds it again, in a pool's worker.
                found.__module__ = __name__
            return globals().setdefault(name, found)
    raise AttributeError(f"module 'hagaha' has no attribute {name!r}")
