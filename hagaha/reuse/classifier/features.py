"""The classifier's features for each word as read and for each candidate."""

import numpy as np

from hagaha.compiled import Array, in_threads
from hagaha.index.bases import bases_of
from hagaha.index.tables import distinct_of
from hagaha.reuse.classifier import edit_features
from hagaha.reuse.classifier.model import Columns
from hagaha.reuse.classifier.span_features import SpanFeatures
from hagaha.reuse.lattice.candidates import BROKEN, FILLER, LEXICON, MENDED, UNCHANGED, Candidates
from hagaha.reuse.lattice.decode import ScoredLattice
from hagaha.reuse.lattice.paths import covered
from hagaha.reuse.manuscript import FIRST, GUARDED, HYPHEN, LAST

_RULED_OUT = -6.0
_GAINS = (
    "corpus_count",
    "stem_count",
    "read_count",
    "letters",
    "word_fit",
    "piece_fit",
    "strength",
)


def plausible_changes(scored: ScoredLattice) -> Array:
    """The candidates that change the text and that the lattice does not rule out."""
    changing = scored.lattice.candidates.source & UNCHANGED == 0
    likeliest = np.maximum(scored.logprobs, scored.first_logprobs)
    return np.flatnonzero(changing & (likeliest > _RULED_OUT))


def features_of(scored: ScoredLattice, rows: Array, jobs: int) -> tuple[Columns, Columns]:
    """Columns with a row for each word as it was read, and columns for the candidates in `rows`."""
    lattice, phrases = scored.lattice, SpanFeatures(scored)
    originals, candidates = lattice.offsets[:-1], lattice.candidates.where(rows)
    replaced, wide = phrases.replaced(candidates), candidates.width > 1
    spans = candidates._replace(phrase=scored.model.vocabulary.words[replaced])
    asked = [
        (candidates, lattice.ids[rows]),
        (lattice.candidates.where(originals), lattice.ids[originals]),
        (spans.where(wide), replaced[wide]),
    ]
    new, single, joined = in_threads(lambda pair: phrases.describe(*pair), asked, jobs)
    old = {name: column[candidates.first] for name, column in single.items()}
    for name, column in joined.items():
        old[name][wide] = column

    place = _of_places(scored, phrases)
    columns = _of_candidates(scored, phrases, rows, candidates, place)
    columns |= new | {f"old_{name}": column for name, column in old.items()}
    columns |= {f"{name}_gain": new[name] - old[name] for name in _GAINS}
    columns |= dict(
        zip(
            edit_features.NAMES,
            edit_features.describe_edits(scored.stream, candidates).T,
            strict=True,
        )
    )
    columns["word_gain"] = columns["word_fit_gain"] + new["word_next"] - old["word_next"]
    columns["excess"] = columns["cost"] - columns["read_count_gain"]
    columns["cost_over_generic"] = columns["cost"] - columns["generic_cost"]
    return place | single, columns | _recurrence(phrases, lattice.ids[rows], replaced, columns)


def _log(probability: Array) -> Array:
    return np.log(probability + 1e-7)


def _of_places(scored: ScoredLattice, phrases: SpanFeatures) -> Columns:
    """Features of each word position, whatever candidate replaces it."""
    lattice, flags = scored.lattice, scored.stream.flags
    source, originals = lattice.candidates.source, lattice.offsets[:-1]

    def chance(logprobs: Array, kind: Array) -> Array:
        return covered(lattice.candidates, np.exp(logprobs) * kind, len(flags))

    goes = chance(scored.logprobs, source & UNCHANGED == 0)
    return {
        "stays": _log(chance(scored.logprobs, source & UNCHANGED > 0)),
        "goes": _log(goes),
        "stays_at_first": _log(chance(scored.first_logprobs, source & UNCHANGED > 0)),
        "broken": _log(chance(scored.logprobs, source == BROKEN)),
        "filler": _log(chance(scored.logprobs, source == FILLER)),
        "doubt_before": np.append(0, goes[:-1]),
        "doubt_after": np.append(goes[1:], 0),
        "discount": scored.noise.discount,
        "noise": scored.noise.discount + np.log(scored.noise.rate),
        "unknown_rate": _rate(scored, phrases, phrases.stem == 0, 0.02),
        "impossible_rate": _rate(scored, phrases, phrases.impossible > 0, 0.005),
        "corpus_is_small": np.full(len(flags), scored.witnesses.corpus.words < 1e6),
        "line_start": flags & FIRST > 0,
        "line_end": flags & LAST > 0,
        "hyphen": flags & HYPHEN > 0,
        "guarded": flags & GUARDED > 0,
        "has_equivalent": scored.witnesses.full != scored.stream.words,
        "trust": lattice.support.trust[originals],
        "as_read_exact": lattice.support.exact[originals, 0],
        "as_read_loose": lattice.support.loose[originals, 0],
        "as_read_kin": _same_base_match(scored, phrases),
    }


def _rate(scored: ScoredLattice, phrases: SpanFeatures, odd: Array, usual: float) -> Array:
    """The share of odd words on each word's page: a sign of noise that a scribe hardly gives."""
    stream = scored.stream
    inside = (stream.flags & (FIRST | LAST | GUARDED) == 0) & (phrases.marked[phrases.read] == 0)
    found = inside & odd[phrases.read]
    page = np.searchsorted(stream.pages, np.arange(len(inside)), side="right")
    overall = (found.sum() - found + 100 * usual) / (inside.sum() + 100)
    others = np.bincount(page, found)[page] - found
    return np.log((others + 200 * overall) / (np.bincount(page, inside)[page] + 200))


def _same_base_match(scored: ScoredLattice, phrases: SpanFeatures) -> Array:
    """The match of the best witness that has some form of the word as it was read."""
    found, parts = scored.witnesses.found, scored.witnesses.corpus.parts
    words, places = distinct_of(np.append(found.quoted, 0))
    bases = bases_of(parts.lexicon, parts.lemmas.by_form, words)[0][places]
    same = (found.size == 1) & (bases[found.place] == phrases.base[phrases.read][:, None])
    return (same * (found.left + found.right)).max(1)


def _of_candidates(
    scored: ScoredLattice,
    phrases: SpanFeatures,
    rows: Array,
    candidates: Candidates,
    place: Columns,
) -> Columns:
    first, last = candidates.first, candidates.first + candidates.width - 1
    ids, replaced, support = (
        scored.lattice.ids[rows],
        phrases.replaced(candidates),
        scored.lattice.support,
    )
    logprobs, family = scored.logprobs[rows], scored.model.vocabulary.family

    def most(name: str) -> Array:
        return np.maximum(place[name][first], place[name][last])

    return {name: np.minimum(column[first], column[last]) for name, column in place.items()} | {
        "line_start": most("line_start"),
        "line_end": most("line_end"),
        "logprob": logprobs,
        "odds": logprobs - most("stays"),
        "odds_at_first": scored.first_logprobs[rows] - most("stays_at_first"),
        "share": logprobs - most("goes"),
        "cost": scored.costs[rows],
        "width": candidates.width,
        "from_mending": candidates.source & MENDED > 0,
        "from_lexicon": candidates.source & LEXICON > 0,
        "exact": np.where(ids > 0, support.exact[rows], 1).min(1),
        "agreeing": np.where(ids > 0, support.exact[rows] + support.loose[rows], 1).min(1),
        "same_family": (family[ids] == family[replaced]).all(1),
        "same_base": (phrases.base[ids] == phrases.base[replaced]).all(1),
    }


def _recurrence(phrases: SpanFeatures, ids: Array, replaced: Array, columns: Columns) -> Columns:
    """How often the lattice wants the same change elsewhere. What recurs may be the scribe's."""
    probability = np.exp(columns["logprob"])

    def elsewhere(*parts: Array) -> Array:
        keys = np.zeros(len(ids), np.int64)
        for part in parts:
            keys = (keys * 1_000_003 + part) & (1 << 62) - 1
        _, change = distinct_of(keys)
        return np.log(np.maximum(np.bincount(change, probability)[change] - probability, 0) + 0.1)

    same = elsewhere(*ids.T, *replaced.T)
    # Some scribes write של, or another short word, as a prefix of whatever follows.
    parted = (ids[:, 1] > 0) & (replaced[:, 1] == 0)
    prefixed = elsewhere(ids[:, 0], parted) - np.log(phrases.times_read[ids[:, 0]] + 1)
    return {
        "elsewhere": same,
        "elsewhere_of_new": same - columns["read_count"],
        "elsewhere_of_old": same - columns["old_read_count"],
        "prefix_habit": np.where(parted, prefixed, -20),
    }
