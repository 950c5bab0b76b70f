"""Keeping a Hebrew corpus or model from "correcting" another language into Hebrew."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from hagaha.compiled import Array
from hagaha.index.store import Index
from hagaha.index.tables import distinct_of
from hagaha.page import Page
from hagaha.reuse.lattice.candidates import TRANSCRIPTION, Candidates
from hagaha.reuse.lattice.lm_proposals import MethodVotes
from hagaha.reuse.manuscript import Manuscript, manuscript_of
from hagaha.reuse.witnesses.gather import PageTexts, Witnesses
from hagaha.text.codes import spell_all
from hagaha.text.folding import medial
from hagaha.text.languages.chain import posteriors
from hagaha.text.languages.keys import keys_of
from hagaha.text.languages.model import UNKNOWN, Model
from hagaha.text.tokens import MARK

_HEBREW_ARAMAIC = ("hebrew", "aramaic")
"""Unknown is not guarded either: it is what badly misread Hebrew looks like."""
_FAVOUR = np.float32(0.5)
"""Log-odds a word for Hebrew and Aramaic, since misread words drift to other languages."""
_RUNS, _RUN = 1000, 16
_HELD_SHARE, _HELD_WORDS = 0.005, 100
"""A text holds a language if this much of it is in that language, going by a sample of runs."""
_MATCH, _BOTH_SIDES, _EACH_SIDE = 0.7, 50, 12
"""A witness attests a word if it matches the line, or about three words around the word."""
_HEBREW_ODDS = 2.0
_NATIVE = 2 / 3


class _Change(NamedTuple):
    language: str
    read: str
    new: str


class _Effects(NamedTuple):
    """Whether each change gives a plainly Hebrew word, and whether a likelier one of its language."""

    into_hebrew: Array
    native: Array


@dataclass(frozen=True)
class Guard:
    """Rejects changes to words in a language other than Hebrew or Aramaic that lack support in it.

    `profile_words` holds the packed words of a profile's corrected lines.
    """

    model: Model
    index: Index
    profile_words: Array | None = None

    def foreign(self, words: Array) -> Array:
        """For each packed word, the guarded language of its span, or an empty string."""
        names = np.array(["" if n in (*_HEBREW_ARAMAIC, UNKNOWN) else n for n in self.model.names])
        found = posteriors(
            self._logprobs(words) + _FAVOUR * np.isin(self.model.names, _HEBREW_ARAMAIC)
        )
        home = found[:, names == ""].sum(1)
        return np.where(home < 0.5, names[(found * (names != "")).argmax(1)], "")

    def permitted(
        self,
        manuscript: Manuscript,
        witnesses: Witnesses,
        references: PageTexts | None,
        candidates: Candidates,
        methods: Sequence[MethodVotes] = (),
    ) -> Array:
        """Which of the vote's changes may be made. The methods' own have passed `filter_method_changes`."""
        words = manuscript.stream.words
        foreign = self.foreign(words)
        first, last = foreign[candidates.first], foreign[candidates.first + candidates.width - 1]
        languages = np.where(first == "", last, first)
        allowed: Array = (languages == "") | (candidates.source & TRANSCRIPTION > 0)
        allowed |= _attested(witnesses, references, candidates.first)
        for method in methods:
            for c, row in candidates.rows_from(method.source):
                allowed[c] |= row in method.changes
        if not allowed.all():
            rows = np.flatnonzero(~allowed & np.isin(languages, self._known_languages))
            changes = [
                _Change(name, _spelled(words[at : at + width]), _spelled(phrase))
                for name, at, width, phrase, _ in zip(
                    languages[rows], *candidates.where(rows), strict=True
                )
            ]
            allowed[rows] = ~self._effects(changes).into_hebrew
        return allowed

    def filter_method_changes(self, pages: list[Page]) -> list[Page]:
        """A method's reading, less its changes in a language that its model does not know."""
        manuscript = manuscript_of(pages)
        changes = self._foreign_changes(manuscript) if manuscript.words else {}
        if not changes:
            return pages
        effects = self._effects(list(changes.values()))
        languages = np.array([change.language for change in changes.values()])
        # A model does not name its language, but its changes show it: they give words of it.
        modelled = [n for n in set(languages) if effects.native[languages == n].mean() >= _NATIVE]
        allowed = np.isin(languages, [*self._known_languages, *modelled]) & ~effects.into_hebrew
        lines, places = list(manuscript.lines), list(changes)
        for number, place in (places[i] for i in np.flatnonzero(~allowed)):
            tokens = list(lines[number].tokens)
            tokens[place] = replace(tokens[place], text=tokens[place].original)
            lines[number] = replace(lines[number], tokens=tuple(tokens))
        following = iter(lines)
        return [replace(page, lines=tuple(islice(following, len(page.lines)))) for page in pages]

    def _foreign_changes(self, manuscript: Manuscript) -> dict[tuple[int, int], _Change]:
        """By the number of the line, and of the token in it."""
        words, bounds = manuscript.words, manuscript.stream.lines.tolist()
        foreign = self.foreign(manuscript.stream.words)
        return {
            (number, place): _Change(foreign[i], token.original, token.text)
            for number, line in enumerate(manuscript.lines)
            for place, token in enumerate(line.tokens)
            if token.changed and not line.decided
            for i in range(bounds[number], bounds[number + 1])
            if foreign[i] and token.start <= words[i].start < token.end
        }

    def _effects(self, changes: Sequence[_Change]) -> _Effects:
        keys = [keys_of(text) for change in changes for text in (change.read, change.new)]
        names = self.model.names
        fits = np.zeros((len(keys), len(names)))
        owners = np.repeat(np.arange(len(keys)), [len(own) for own in keys])
        np.add.at(fits, owners, self.model.logprobs([key for own in keys for key in own]))
        columns = np.array([names.index(change.language) for change in changes], int).repeat(2)
        own = fits[np.arange(len(keys)), columns]
        hebrew = fits[:, np.isin(names, _HEBREW_ARAMAIC)].max(1, initial=-np.inf) - own
        return _Effects(
            into_hebrew=hebrew[1::2] > np.maximum(hebrew[::2], _HEBREW_ODDS),
            native=(own[1::2] > own[::2]) & (hebrew[1::2] < 0),
        )

    @cached_property
    def _known_languages(self) -> list[str]:
        """The languages of the index and of the profile."""
        passages = self.index.parts.passages
        held = self._languages_of(passages.words[_runs(passages.text)], len(passages.text))
        if self.profile_words is not None:
            held += self._languages_of(_runs(self.profile_words), len(self.profile_words))
        return held

    def _languages_of(self, runs: Array, size: int) -> list[str]:
        if not runs.size:
            return []
        logprobs = self._logprobs(runs.ravel()).reshape(*runs.shape, -1)
        shares = np.bincount(logprobs.sum(1).argmax(1)) / len(runs)
        enough = (shares >= _HELD_SHARE) & (shares * size >= _HELD_WORDS)
        return [self.model.names[i] for i in np.flatnonzero(enough)]

    def _logprobs(self, words: Array) -> Array:
        """As `key_of` each word, but all at once, since every run pays for this."""
        distinct, rows = distinct_of(words)
        keys = medial(_spelled(distinct)).replace(MARK, "").split(" ")
        found: Array = self.model.logprobs([key or "?" for key in keys]).astype(np.float32)[rows]
        return found


def _spelled(words: Array) -> str:
    return " ".join(spell_all(words))


def _runs(text: Array) -> Array:
    starts = np.linspace(0, max(len(text) - _RUN, 0), min(_RUNS, len(text) // _RUN), dtype=int)
    return text[starts[:, None] + np.arange(_RUN)]


def _attested(witnesses: Witnesses, references: PageTexts | None, words: Array) -> Array:
    """Whether the corpus or a reviewed page has the passage. The manuscript itself does not count."""
    found, others = witnesses.found, witnesses.corpus.words
    others += len(references.passages.text) if references else 0
    place, left, right = found.place[words], found.left[words], found.right[words]
    aligned = (place >= 0) & (place < len(found.origins))
    aligned[aligned] = found.origins[place[aligned]] < others
    around = (left + right >= _BOTH_SIDES) & (np.minimum(left, right) >= _EACH_SIDE)
    return np.asarray((aligned & (around | (found.ratio[words] >= _MATCH))).any(1))
