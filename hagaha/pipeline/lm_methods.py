"""The language-model methods of one run: building each from its name, and applying it to pages."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hagaha.errors import InputError, ModelError
from hagaha.index.store import Index
from hagaha.io.files import decode_text
from hagaha.lm.methods.base import LanguageMethod
from hagaha.lm.methods.fusion import Fusion, FusionOptions
from hagaha.lm.methods.lexicon import LexiconOptions, LexiconRanking
from hagaha.lm.methods.rescore import PseudoEnsemble, RescoreOptions
from hagaha.lm.methods.spellcheck import Spellcheck, SpellcheckOptions
from hagaha.lm.methods.tokens import revised
from hagaha.lm.ngram import NgramScorer
from hagaha.page import Page
from hagaha.pipeline.loader import Models
from hagaha.profile import Profile, tuned
from hagaha.progress import Progress, Stage

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

_OPTIONS: Mapping[str, type["DataclassInstance"]] = {
    "rescore": RescoreOptions,
    "fusion": FusionOptions,
    "lexicon": LexiconOptions,
    "spellcheck": SpellcheckOptions,
}


def name_of(method: str) -> str:
    return method.partition("=")[0]


def option_names(name: str) -> list[str]:
    options = (
        [field.name for field in fields(_OPTIONS[name])] if name in _OPTIONS else ["threshold"]
    )
    return [f"{name}.{option}" for option in options]


def _word_list(file: str) -> list[str]:
    try:
        return decode_text(Path(file).read_bytes(), file).split() if file else []
    except OSError as error:
        raise InputError(f"{file}: cannot read the word list: {error.strerror}") from None


class Methods:
    """With `remember`, a method runs once for each page and tuning, which a search relies on."""

    def __init__(self, models: Models, index: Index, remember: bool = False) -> None:
        self._models = models
        self._index = index
        self._made: dict[Any, LanguageMethod] = {}
        self._results: dict[Any, Page] | None = {} if remember else None

    def load(self, methods: Sequence[str], profile: Profile) -> None:
        """A mistyped name should fail before the work."""
        for method in methods:
            self._method(method, profile)

    def label(self, method: str) -> str:
        """The method with the name of its model, and no path."""
        name, _, model = method.partition("=")
        of_file = name in ("lexicon", "seq2seq")
        used = Path(model).name if of_file else self._models.name_of(model)
        return f"{name}={used}" if used else name

    def apply(
        self, method: str, pages: Sequence[Page], profile: Profile, progress: Progress
    ) -> list[Page]:
        """The pages with this method's tokens alone. A line with a person's decision stays as it is."""
        reader, found = (
            self._method(method, profile),
            {} if self._results is None else self._results,
        )
        read: list[Page] = []
        for page in pages:
            progress(Stage.RUNNING_METHOD, len(read), len(pages))
            key = reader, page.name, page.as_read
            if self._results is None or key not in found:
                lines = (
                    line if line.decided else revised(line, reading, reader.name)
                    for line, reading in zip(page.lines, reader.read(page), strict=True)
                )
                found[key] = replace(page, lines=tuple(lines))
            read.append(found[key])
        return read

    def _method(self, method: str, profile: Profile) -> LanguageMethod:
        name, _, model = method.partition("=")
        own = frozenset(item for item in profile.tuning.items() if item[0].startswith(f"{name}."))
        if (method, own) not in self._made:
            self._made[method, own] = self._make(name, model, profile)
        return self._made[method, own]

    def _make(self, name: str, model: str, profile: Profile) -> LanguageMethod:
        tuning, index = profile.tuning, self._index
        if name == "lexicon":
            return LexiconRanking(index, tuned(LexiconOptions(), name, tuning), _word_list(model))
        if name == "seq2seq":
            from hagaha.lm.methods.seq2seq import Seq2Seq

            if not model:
                raise ModelError("seq2seq=FILE needs a model: make one with `hagaha lm corrector`")
            return Seq2Seq.load(Path(model), threshold=tuning.get("seq2seq.threshold"))
        if name == "fusion":
            return Fusion(self._models.word_model(model), tuned(FusionOptions(), name, tuning))
        scorer = self._models.language_model(model)
        if name == "rescore":
            return PseudoEnsemble(scorer, tuned(RescoreOptions(), name, tuning))
        if isinstance(scorer, NgramScorer):
            raise ModelError(
                "spellcheck needs a masked model, as spellcheck=FOLDER or --lm:"
                " see `hagaha models get berel` and `hagaha lm train`"
            )
        options = tuned(SpellcheckOptions(), name, tuning)
        return Spellcheck(scorer, options, index=index, pairs=profile.pairs)
