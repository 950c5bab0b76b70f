"""Calibration of the token probabilities, and words fixed against broken by `--min-confidence`."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from rapidfuzz.distance import Levenshtein

from hagaha import Line
from hagaha.evaluation import compare
from hagaha.text.folding import fold

Scored = list[tuple[Line, str]]
"""Corrected lines, each with its true text."""


def tokens(scored: Scored) -> pd.DataFrame:
    """A row a token. A missing word counts among the errors of the token after it, or of the last.

    Only letters count, for being right and for being changed.
    """
    rows = []
    for line, truth in scored:
        if not fold(truth) or not line.tokens:
            continue
        words = [
            (n, word) for n, token in enumerate(line.tokens) for word in fold(token.text).split()
        ]
        errors, wrong = np.zeros(len(line.tokens)), np.zeros(len(line.tokens), bool)
        for edit in Levenshtein.editops([word for _, word in words], fold(truth).split()):
            owner = words[min(edit.src_pos, len(words) - 1)][0] if words else 0
            errors[owner] += 1
            wrong[owner] |= edit.tag != "insert"
        for token, count, is_wrong in zip(line.tokens, errors, wrong, strict=True):
            changed = fold(token.text) != fold(token.original)
            rows.append((token.probability, not is_wrong, count, changed, len(token.text.split())))
    return pd.DataFrame(rows, columns=["probability", "right", "errors", "changed", "words"])


def reliability(table: pd.DataFrame) -> pd.DataFrame:
    bins = table.groupby(np.minimum(table["probability"] * 10, 9).astype(int))
    return bins.agg(said=("probability", "mean"), right=("right", "mean"), tokens=("right", "size"))


def calibration_error(table: pd.DataFrame) -> float:
    bins = reliability(table)
    return round(float(np.average(abs(bins["said"] - bins["right"]), weights=bins["tokens"])), 3)


def figures(scored: Scored) -> dict[str, float]:
    """Expected calibration error, and the share of errors in the least probable tenth of words."""
    table = tokens(scored).sort_values("probability")
    doubtful = table["words"].cumsum() <= table["words"].sum() / 10
    return {
        "calibration error": calibration_error(table),
        "on changed words": calibration_error(table[table["changed"]]),
        "% of errors in the most doubtful tenth": round(
            100 * table["errors"][doubtful].sum() / table["errors"].sum(), 1
        ),
    }


def _fixed_and_broken(scored: Scored, least: float) -> tuple[int | None, int | None]:
    held = [
        replace(line, tokens=tuple(t for t in line.tokens if t.probability >= least))
        for line, _ in scored
    ]
    found = compare(
        [line.text for line in held],
        [truth for _, truth in scored],
        [line.original for line in held],
    )
    return found.fixed, found.broke


def plot(scored: dict[str, Scored], folder: Path) -> None:
    """Write the fixed-against-broken curves and the reliability diagram into `folder`."""
    from matplotlib.figure import Figure

    trade = Figure(figsize=(2.6 * len(scored), 3), layout="constrained")
    for axes, (name, lines) in zip(trade.subplots(1, len(scored)), scored.items(), strict=True):
        levels = (0, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99)
        fixed, broken = zip(*(_fixed_and_broken(lines, least) for least in levels), strict=True)
        axes.plot(broken, fixed, "o-")
        for least, x, y in zip(levels, broken, fixed, strict=True):
            axes.annotate(
                str(least or "default"), (x, y), (3, -11), textcoords="offset points", size=8
            )
        axes.set(title=name, xlabel="words broken", ylabel="words fixed", ylim=(0, None))
        axes.margins(x=0.2)
        axes.locator_params(integer=True, nbins=5)
    trade.savefig(folder / "fixed-and-broken.png", dpi=100)

    figure = Figure(figsize=(4.5, 4.5), layout="constrained")
    axes = figure.subplots()
    axes.plot((0, 1), (0, 1), ":", color="grey")
    for marker, (name, lines) in zip("os^vD", scored.items(), strict=True):
        bins = reliability(tokens(lines)).query("tokens >= 15")
        axes.plot(bins["said"], bins["right"], marker + "-", label=name)
    axes.set(xlabel="probability given", ylabel="share that is right")
    axes.legend()
    figure.savefig(folder / "reliability.png", dpi=100)
