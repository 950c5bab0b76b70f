"""CTC prefix search from a line's right end, with an external score added to each prefix."""

import math
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from hagaha.htr.ctc import _matrix
from hagaha.htr.direction import reorder
from hagaha.page import Emissions

Guide = Callable[[Sequence[str]], Sequence[float]]
"""Scores views of prefixes, in nats. A space follows each finished word, and the line's end."""

# A prefix's text from the right, its view, and its last class.
_Prefix = tuple[str, str, int]
# Each prefix's probability of ending in a blank, and in its last class.
_Beams = dict[_Prefix, list[float]]
_VARIANTS = 8
"""Prefixes with one view, which differ only in points and the like, get this part of the beam."""


def guided_search(
    emissions: Emissions,
    guide: Guide,
    view: Callable[[str], str] = str,
    *,
    width: int = 50,
    margin: float = math.inf,
) -> list[tuple[str, float]]:
    """Readings in logical order, best first, each with its log-probability plus the guide's score.

    `view` turns a class's text into what the guide sees of it. The guide is called at most once a
    frame, and never twice about one view. Classes and prefixes that fall more than `margin` below
    the best are dropped.
    """
    if width < 1:
        raise ValueError(f"the beam width must be at least 1, not {width}")
    matrix = _matrix(emissions)[::-1].astype(np.float64)
    best = matrix.max(axis=1, keepdims=True, initial=-np.inf)
    if not np.isfinite(best).all():
        return []
    matrix -= best
    symbols = [" " if symbol.isspace() else symbol[::-1] for symbol in emissions.alphabet]
    views = [view(symbol) for symbol in symbols]
    scores: dict[str, float] = {}

    def score(seen: Sequence[str]) -> None:
        if new := [text for text in dict.fromkeys(seen) if text not in scores]:
            scores.update(zip(new, guide(new), strict=True))

    beams: _Beams = {("", "", 0): [1.0, 0.0]}
    log_scale = float(best.sum())
    for row in np.where(matrix >= -margin, np.exp(matrix), 0.0):
        labels = [(c, float(row[c]), symbols[c], views[c]) for c in row.nonzero()[0].tolist() if c]
        beams = _extended(beams, float(row[0]), labels)
        if labels:
            score([seen for _, seen, _ in beams])
            beams, scale = _pruned(beams, scores, width, margin)
            log_scale += math.log(scale)

    ctc_probs: dict[tuple[str, str], float] = {}
    for (text, seen, _), ends in beams.items():
        key = text.rstrip(), _joined(seen, " ")
        ctc_probs[key] = ctc_probs.get(key, 0.0) + sum(ends)
    score([seen for _, seen in ctc_probs])
    totals = {
        text: math.log(ctc_prob) + log_scale + scores[seen]
        for (text, seen), ctc_prob in ctc_probs.items()
    }
    ranked = sorted(totals.items(), key=lambda reading: -reading[1])
    return [(reorder(text[::-1])[0], total) for text, total in ranked]


def _joined(text: str, symbol: str) -> str:
    return text if symbol == " " and text[-1:] in ("", " ") else text + symbol


def _extended(beams: _Beams, blank: float, labels: list[tuple[int, float, str, str]]) -> _Beams:
    extended = {prefix: [(ends[0] + ends[1]) * blank, 0.0] for prefix, ends in beams.items()}
    for prefix, (on_blank, on_label) in beams.items():
        text, seen, last = prefix
        for label, probability, symbol, visible in labels:
            if label == last:
                extended[prefix][1] += on_label * probability
            arriving = (on_blank if label == last else on_blank + on_label) * probability
            if arriving:
                longer = _joined(text, symbol), _joined(seen, visible), label
                extended.setdefault(longer, [0.0, 0.0])[1] += arriving
    return extended


def _pruned(
    beams: _Beams, scores: dict[str, float], width: int, margin: float
) -> tuple[_Beams, float]:
    """The best beams, and what their probabilities were divided by to keep them from underflow."""
    totals = {
        prefix: math.log(ctc_prob) + scores[prefix[1]]
        for prefix, (on_blank, on_label) in beams.items()
        if (ctc_prob := on_blank + on_label)
    }
    ranked = sorted(totals, key=totals.__getitem__, reverse=True)
    floor, scale = totals[ranked[0]] - margin, sum(beams[ranked[0]])
    kept: _Beams = {}
    variants: Counter[str] = Counter()
    for prefix in ranked:
        if len(kept) == width or totals[prefix] < floor:
            break
        variants[prefix[1]] += 1
        if variants[prefix[1]] <= max(2, width // _VARIANTS):
            kept[prefix] = [beams[prefix][0] / scale, beams[prefix][1] / scale]
    return kept, scale
