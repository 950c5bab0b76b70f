"""The classifier's features for each word as read and for each candidate."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hagaha.compiled import Array, in_threads
from hagaha.index.bases import bases_of
from hagaha.index.tables import distinct_of
from hagaha.reuse.classifier import edit_features, habit_features
from hagaha.reuse.classifier.model import Columns
from hagaha.reuse.classifier.noise_features import noise_levels, pages_of
from hagaha.reuse.classifier.span_features import SpanFeatures
from hagaha.reuse.lattice.candidates import (
    BROKEN,
    CROPPED,
    FILLER,
    INSERTED,
    LEXICON,
    MARKED,
    MENDED,
    TRANSCRIPTION,
    UNCHANGED,
    Candidates,
)
from hagaha.reuse.lattice.decode import ScoredLattice
from hagaha.reuse.lattice.paths import covered
from hagaha.reuse.manuscript import FIRST, GUARDED, HYPHEN, LAST, Stream

_RULED_OUT = -5.3
_LINES_AROUND = 4
_GAINS = (
    "corpus_count",
    "stem_count",
    "read_count",
    "letters",
    "word_fit",
    "piece_fit",
    "strength",
)
_LEADS = ("logprob", "strength", "exact", "word_gain", "piece_fit_gain", "corpus_count")


def plausible_changes(scored: ScoredLattice) -> Array:
    """The candidates that change the text and that the lattice does not rule out.

    It cannot rule out another transcription's reading, or words that are missing between lines.
    """
    source = scored.lattice.candidates.source
    likeliest = np.maximum(scored.logprobs, scored.first_logprobs)
    return np.flatnonzero(
        (source & UNCHANGED == 0)
        & ((likeliest > _RULED_OUT) | (source & (TRANSCRIPTION | CROPPED) > 0))
    )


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
    columns["length_gain"] = new["length"] - old["length"]
    columns["lift_gain"] = _lift(new) - _lift(old)
    columns["pairs_gain"] = _pairs(new) - _pairs(old)
    columns |= habit_features.of_changes(phrases, lattice.ids[rows], replaced, columns)
    pages = pages_of(scored.stream)[candidates.first]
    columns |= habit_features.of_edits(phrases, replaced, pages, columns)
    columns |= {f"{name}_lead": _lead(columns[name], candidates.first) for name in _LEADS}
    columns["cost_lead"] = _lead(-columns["cost"], candidates.first)
    levels = noise_levels(scored.stream, phrases, candidates, columns, place)
    columns |= {name: column[candidates.first] for name, column in levels.items()}
    return _single_precision(place | single | levels), _single_precision(columns)


def _lead(values: Array, places: Array) -> Array:
    """By how much each candidate's value exceeds the highest of its rivals at the same word."""
    starts = np.flatnonzero(np.diff(places, prepend=-1))
    sizes = np.diff(starts, append=len(places))

    def highest(values: Array) -> Array:
        return np.repeat(np.maximum.reduceat(values, starts), sizes)

    best = highest(values)
    alone = (values == best) & (np.bincount(places, values == best)[places] == 1)
    rival = np.where(alone, highest(np.where(alone, -np.inf, values)), best)
    return np.asarray((values - rival).clip(-30, 30))


def _lift(span: Columns) -> Array:
    return np.asarray(span["lift_before"] + span["lift_after"])


def _pairs(span: Columns) -> Array:
    return np.asarray(np.log1p(span["pairs_before"]) + np.log1p(span["pairs_after"]))


def _single_precision(columns: Columns) -> Columns:
    return {name: column.astype(np.float32, copy=False) for name, column in columns.items()}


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
        "abbreviated": _log(chance(scored.logprobs, source & MARKED > 0)),
        "gap_before": scored.gaps.size[:-1],
        "gap_after": scored.gaps.size[1:],
        "gap_strength": np.maximum(scored.gaps.strength[:-1], scored.gaps.strength[1:]),
        "line_length": _line_lengths(scored.stream),
        "filler_cost": np.full(len(flags), scored.noise.filler),
        "broken_cost": np.full(len(flags), scored.noise.broken),
        "corpus_is_small": np.full(len(flags), scored.witnesses.corpus.words < 1e6),
        "line_start": flags & FIRST > 0,
        "line_end": flags & LAST > 0,
        "hyphen": flags & HYPHEN > 0,
        "guarded": flags & GUARDED > 0,
        "has_equivalent": scored.witnesses.full != scored.stream.words,
        "trust": lattice.support.trust[originals],
        "as_read_exact": lattice.support.exact[originals, 0],
        "as_read_loose": lattice.support.loose[originals, 0],
        "as_read_related": lattice.support.related[originals, 0],
        "as_read_kin": _same_base_match(scored, phrases),
    }


def _line_lengths(stream: Stream) -> Array:
    """By how many letters each word's line is longer than the median of the lines around it."""
    words = np.diff(stream.lines)
    letters = np.diff(stream.starts[stream.lines])[words > 0]
    around = sliding_window_view(np.pad(letters, _LINES_AROUND, "reflect"), 2 * _LINES_AROUND + 1)
    return np.repeat(letters - np.median(around, axis=1), words[words > 0])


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
        "gap_before": place["gap_before"][first],
        "gap_after": place["gap_after"][last],
        "adds_mark": candidates.source & MARKED > 0,
        "adds_words": candidates.source & INSERTED > 0,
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
        "related": support.related[rows].max(1),
        "same_family": (family[ids] == family[replaced]).all(1),
        "same_base": (phrases.base[ids] == phrases.base[replaced]).all(1),
    }
