"""The evidence for each candidate, as the numbers that the vote weighs."""

import numpy as np

from hagaha.compiled import Array, kernel
from hagaha.index.ngrams import child
from hagaha.index.store import Index
from hagaha.index.tables import find_all
from hagaha.reuse import edits
from hagaha.reuse.align import Alignments
from hagaha.reuse.candidates import (
    BROKEN,
    FILLER,
    LEXICON,
    MENDED,
    UNCHANGED,
    WITNESS,
    Candidates,
)
from hagaha.reuse.channel import SPAN
from hagaha.reuse.judge import Columns
from hagaha.reuse.language import corpus_probability, habit, pair_count
from hagaha.reuse.lattice import Model, covered
from hagaha.reuse.stream import FIRST, GUARDED, HYPHEN, LAST
from hagaha.reuse.support import RESPELLED, SAME, backs, sides
from hagaha.reuse.weigh import Weighing
from hagaha.text.codes import (
    MARK,
    is_impossible,
    length,
    spelling_of,
    spellings_of,
    symbol_at,
    unmarked,
)

_RULED_OUT = -7.0
_AROUND = 2


def rivals_of(weighing: Weighing) -> Array:
    """The candidates that change the text and that the lattice does not rule out."""
    changing = weighing.lattice.candidates.source & UNCHANGED == 0
    return np.flatnonzero(
        changing & (np.maximum(weighing.logprobs, weighing.first_logprobs) > _RULED_OUT)
    )


def features_of(weighing: Weighing, rivals: Array, index: Index) -> tuple[Columns, Columns]:
    """Columns with a row for each word as it was read, and columns with a row for each rival."""
    lattice, stream = weighing.lattice, weighing.stream
    everyone, size = lattice.candidates, len(stream.words)
    originals = lattice.offsets[:-1]
    read = lattice.ids[originals, 0]
    candidates = everyone.where(rivals)
    first, last = candidates.first, candidates.first + candidates.width - 1
    replaced = _span_ids(read, candidates)

    probability = np.exp(weighing.logprobs)
    unchanged = everyone.source & UNCHANGED > 0
    stays = covered(everyone, probability * unchanged, size)
    at_first = covered(everyone, np.exp(weighing.first_logprobs) * unchanged, size)
    goes = covered(everyone, probability * ~unchanged, size)
    lexical = _lexical(weighing, index, read, stays)
    place = {
        "stays": _log(stays) - _log(goes),
        "stays_at_first": _log(at_first),
        "ease": weighing.noise.ease,
        "noise": weighing.noise.ease + np.log(weighing.noise.rate),
        "hyphen": stream.flags & HYPHEN > 0,
        "broken": _log(covered(everyone, probability * (everyone.source == BROKEN), size)),
        "filler": _log(covered(everyone, probability * (everyone.source == FILLER), size)),
    } | _rates(weighing, lexical, read)

    before, after = _contexts(weighing, read)
    own = everyone.where(originals)
    words = place | _of_phrases(
        weighing, index, lexical, own, lattice.ids[originals], before, after
    )
    words |= {
        "exact": lattice.support.exact[originals, 0],
        "loose": lattice.support.loose[originals, 0],
        "trust": lattice.support.trust[originals],
        "line_start": stream.flags & FIRST > 0,
        "line_end": stream.flags & LAST > 0,
        "guarded": stream.flags & GUARDED > 0,
        "doubt_before": np.append(0, goes[:-1]),
        "doubt_after": np.append(goes[1:], 0),
    }

    new = _of_phrases(weighing, index, lexical, candidates, lattice.ids[rivals], before, after)
    wide = candidates.width > 1
    old = {name: words[name][first].astype(np.float32) for name in new}
    as_read = candidates._replace(phrase=weighing.model.vocabulary.words[replaced]).where(wide)
    for name, column in _of_phrases(
        weighing, index, lexical, as_read, replaced[wide], before, after
    ).items():
        old[name][wide] = column
    present = lattice.ids[rivals] > 0
    exact, loose = lattice.support.exact[rivals], lattice.support.loose[rivals]
    columns = {name: np.minimum(place[name][first], place[name][last]) for name in place}
    columns |= {
        "logprob": weighing.logprobs[rivals],
        "odds": weighing.logprobs[rivals] - _log(np.maximum(stays[first], stays[last])),
        "odds_at_first": weighing.first_logprobs[rivals]
        - _log(np.maximum(at_first[first], at_first[last])),
        "share": weighing.logprobs[rivals] - _log(np.maximum(goes[first], goes[last])),
        "cost": weighing.costs[rivals],
        "width": candidates.width,
        "line_start": words["line_start"][first],
        "line_end": words["line_end"][last],
        "doubt_before": words["doubt_before"][first],
        "doubt_after": words["doubt_after"][last],
        "from_witness": candidates.source & WITNESS > 0,
        "from_mending": candidates.source & MENDED > 0,
        "from_lexicon": candidates.source & LEXICON > 0,
        "trust": lattice.support.trust[rivals],
        "exact": np.where(present, exact, 1).min(1),
        "agreeing": np.where(present, exact + loose, 1).min(1),
        "old_exact": np.minimum(words["exact"][first], words["exact"][last]),
        "old_loose": np.maximum(words["loose"][first], words["loose"][last]),
        "same_family": (
            weighing.model.vocabulary.family[lattice.ids[rivals]]
            == weighing.model.vocabulary.family[replaced]
        ).all(1),
    }
    columns |= new | {f"old_{name}": column for name, column in old.items()}
    for name in ("corpus_count", "read_count", "letters", "word_fit", "piece_fit", "strength"):
        columns[f"{name}_gain"] = new[name] - old[name]
    columns["word_gain"] = columns["word_fit_gain"] + new["word_next"] - old["word_next"]
    columns["excess"] = columns["cost"] - columns["read_count_gain"]
    columns |= dict(zip(edits.NAMES, edits.describe_edits(stream, candidates).T, strict=True))
    columns["cost_over_generic"] = columns["cost"] - columns["generic_cost"]
    return words, columns | _recurrence(lattice.ids[rivals], replaced, probability[rivals], columns)


def _log(probability: Array) -> Array:
    return np.log(probability + 1e-7)


def _span_ids(read: Array, candidates: Candidates) -> Array:
    places = np.minimum(candidates.first[:, None] + np.arange(SPAN), len(read) - 1)
    return np.where(np.arange(SPAN) < candidates.width[:, None], read[places], 0)


def _lexical(weighing: Weighing, index: Index, read: Array, stays: Array) -> Columns:
    """A row for each word of the vocabulary."""
    vocabulary, counts = weighing.model.vocabulary, index.parts.lexicon.counts
    size = len(vocabulary.words)
    exact = find_all(index.parts.lexicon.by_word, vocabulary.words, -1)
    traits = _traits(vocabulary.words)
    return {
        "corpus": np.where(exact >= 0, counts[exact], 0),
        "standard": np.where(vocabulary.standard >= 0, counts[vocabulary.standard], 0),
        "read": np.bincount(read, minlength=size),
        "kept": np.bincount(read, stays, size),
        "length": traits[:, 0],
        "impossible": traits[:, 1],
        "marked": traits[:, 2],
    }


@kernel
def _traits(words: Array) -> Array:
    traits = np.zeros((len(words), 3), np.int64)
    for i in range(1, len(words)):
        size = length(words[i])
        traits[i, 0], traits[i, 1] = size, is_impossible(words[i])
        traits[i, 2] = (unmarked(words[i]) != words[i]) * (
            2 - (symbol_at(words[i], size - 1) == MARK)
        )
    return traits


def _rates(weighing: Weighing, lexical: Columns, read: Array) -> Columns:
    """Signs of a noisy recogniser that a scribe's own variants hardly give."""
    stream = weighing.stream
    inside = (stream.flags & (FIRST | LAST | GUARDED) == 0) & (lexical["marked"][read] == 0)
    unknown = inside & (lexical["standard"][read] == 0)
    page = np.searchsorted(stream.pages, np.arange(len(read)), side="right")
    overall = (unknown.sum() - unknown + 2) / (inside.sum() + 100)
    of_page = (np.bincount(page, unknown)[page] - unknown + 100 * overall) / (
        np.bincount(page, inside)[page] + 100
    )
    return {"unknown_rate": np.log(of_page)}


def _contexts(weighing: Weighing, read: Array) -> tuple[Array, Array]:
    """The two words before and after each word boundary, in the best reading so far."""
    candidates, path = weighing.lattice.candidates, weighing.path
    ids = weighing.lattice.ids[path]
    text = np.concatenate([np.zeros(_AROUND, int), ids[ids > 0], np.zeros(_AROUND, int)])
    places = _AROUND + np.append(0, np.cumsum((ids > 0).sum(1)))
    padded = np.concatenate([np.zeros(_AROUND, int), read, np.zeros(_AROUND, int)])
    around = np.arange(-_AROUND, _AROUND)
    window = padded[_AROUND + np.arange(len(read) + 1)[:, None] + around]
    window[np.append(candidates.first[path], len(read))] = text[places[:, None] + around]
    return window[:, :_AROUND], window[:, _AROUND:]


def _of_phrases(
    weighing: Weighing,
    index: Index,
    lexical: Columns,
    candidates: Candidates,
    ids: Array,
    before: Array,
    after: Array,
) -> Columns:
    """What is known of some words put in at a place, whether they were read there or are proposed."""
    model, present = weighing.model, ids > 0
    is_read = (
        ids[:, :, None]
        == _span_ids(weighing.lattice.ids[weighing.lattice.offsets[:-1], 0], candidates)[:, None]
    ).any(2)
    is_counted = (ids[:, :, None] == model.counted[candidates.first][:, None]).any(2)

    def least(values: Array) -> Array:
        return np.where(present, values, 20).min(1)

    read_count = lexical["read"][ids] - (is_read & present)
    millions = np.log(index.words / 1e6)
    runs = np.hstack([before[candidates.first], ids, after[candidates.first + candidates.width]])
    width = runs.shape[1]
    piece_fit, _ = index.pieces.score(
        model.vocabulary.words[runs].ravel(),
        np.arange(len(runs) + 1) * width,
        np.full(len(runs), _AROUND),
    )
    fit = _fit(model, runs, is_counted.all(1, where=present))
    backing = _backing(candidates, weighing.witnesses, spellings_of(weighing.witnesses.quoted))
    return {
        "words": present.sum(1),
        "length": (lexical["length"][ids]).sum(1),
        "shortest": least(lexical["length"][ids]),
        "impossible": lexical["impossible"][ids].sum(1),
        "marked": lexical["marked"][ids].max(1),
        "corpus_count": least(
            np.log(lexical["corpus"][ids] + 0.2) - millions * (lexical["corpus"][ids] > 0)
        ),
        "standard_count": least(
            np.log(lexical["standard"][ids] + 0.2) - millions * (lexical["standard"][ids] > 0)
        ),
        "read_count": least(np.log(read_count + 0.3)),
        "read_over_corpus": least(
            np.log(
                (read_count + 0.5)
                / (lexical["standard"][ids] * len(model.counted) / index.words + 0.5)
            )
        ),
        "kept_share": least(
            (np.maximum(model.usage.counts[ids] - is_counted, 0) + 0.5) / (read_count + 0.5)
        ),
        "letters": np.log(model.vocabulary.spelled[ids]).sum(1),
        "piece_fit": piece_fit,
    } | dict(zip(_FIT + _BACKING, np.hstack([fit, backing]).T, strict=True))


_FIT = ("word_fit", "word_next", "lift_before", "lift_after", "pairs_before", "pairs_after")
_BACKING = (
    "strength",
    "weaker_side",
    "witnesses",
    "loose_strength",
    "match_ratio",
    "witnesses_present",
)


@kernel
def _fit(model: Model, runs: Array, counted: Array) -> Array:
    """How well each run's middle fits between its two words before and after: `_FIT`."""
    fit, context = np.zeros((len(runs), 6), np.float32), model.usage.context
    for row in range(len(runs)):
        earlier, before, started = runs[row, 0], runs[row, 1], False
        for i in range(_AROUND, runs.shape[1]):
            word, following = runs[row, i], i >= _AROUND + SPAN
            if word == 0:
                continue
            share = habit(model.vocabulary, model.usage, word, 1.0 * counted[row], 1.0, 0.04)
            pair = child(model.ngrams, context[earlier], context[before])
            fitted = corpus_probability(
                model.ngrams, model.vocabulary, word, context[before], pair, share
            )
            fit[row, 1 if following else 0] += np.log(fitted)
            if not started or i == _AROUND + SPAN:
                alone = corpus_probability(model.ngrams, model.vocabulary, word, -1, -1, share)
                fit[row, 3 if following else 2] = np.log(fitted / alone)
                fit[row, 5 if following else 4] = max(
                    pair_count(model.usage, before, word) - counted[row], 0
                )
            earlier, before, started = before, word, True
    return fit


@kernel
def _backing(candidates: Candidates, witnesses: Alignments, spelled: Array) -> Array:
    """The best witnesses that have each candidate's words: `_BACKING`."""
    found = np.zeros((len(candidates.first), 6), np.float32)
    for c in range(len(found)):
        first, phrase = candidates.first[c], candidates.phrase[c]
        last = first + candidates.width[c] - 1
        keys = (spelling_of(phrase[0]), spelling_of(phrase[1]), spelling_of(phrase[2]))
        for k in range(witnesses.place.shape[1]):
            if witnesses.place[first, k] < 0:
                continue
            left, right = sides(witnesses, first, last, k)
            level = backs(witnesses, spelled, first, last, k, phrase, keys)
            if level == SAME:
                found[c, 0] = max(found[c, 0], left + right)
                found[c, 1] = max(found[c, 1], min(left, right))
                found[c, 4] = max(found[c, 4], witnesses.ratio[first, k])
            if level >= RESPELLED:
                found[c, 2] += left + right > 40
                found[c, 3] = max(found[c, 3], left + right)
            found[c, 5] += left + right > 40
    return found


def _recurrence(ids: Array, replaced: Array, probability: Array, columns: Columns) -> Columns:
    """How often the lattice wants the same change elsewhere."""
    keys = np.zeros(len(ids), np.int64)
    for column in np.hstack([ids, replaced]).T:
        keys = keys * 1_000_003 + column
    _, change = np.unique(keys, return_inverse=True)
    elsewhere = np.maximum(np.bincount(change, probability)[change] - probability, 0)
    return {
        "elsewhere": elsewhere,
        "elsewhere_of_new": np.log(elsewhere + 0.1) - columns["read_count"],
        "elsewhere_of_old": np.log(elsewhere + 0.1) - columns["old_read_count"],
    }
