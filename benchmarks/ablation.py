"""Ablation of the vote: python -m benchmarks.ablation [SHARED]

Each row leaves one part out, retrains a small classifier and cross-validates it by manuscript.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.accuracy import shared_argument
from hagaha.compiled import cores
from hagaha.reuse.ablation import NOTHING_LEFT_OUT, Ablation
from scripts.tables import show
from scripts.train_vote import cross_validated, scores
from scripts.vote_samples import Sample, samples
from scripts.vote_texts import Text, texts

COLUMNS = {
    "piece n-gram model": ("piece_fit",),
    "base forms": ("stem_count", "same_base", "_kin"),
    "habit features": ("edit_", "kind_", "elsewhere", "prefix_habit"),
    "noise levels": ("_near", "_on_page", "_overall"),
}
_STATES = ("as read", "no Midrash", "correct")
_SCRIBES = ("documents-hebrew", "samaritan", "tosefta-erfurt")
_WORDS = 8000
_TREES = 120


def few_texts(shared: Path) -> list[Text]:
    """A slice of each noisy set and of some correct texts, since every row computes its features anew."""
    found: dict[tuple[str, str], Text] = {}
    for text in texts(shared):
        if text.state in _STATES and (text.state != "correct" or text.source in _SCRIBES):
            pages = [page for page in text.pages if page.name in text.truths]
            sizes = np.cumsum([sum(len(a.original.split()) for a in page.lines) for page in pages])
            found.setdefault(
                (text.source, text.state),
                replace(text, pages=pages[: np.searchsorted(sizes, _WORDS) + 1]),
            )
    return list(found.values())


def blanked(sample: Sample, parts: tuple[str, ...]) -> Sample:
    """The sample with zeros in every feature whose name contains one of `parts`."""
    words, candidates = (
        {
            name: column * (not any(part in name for part in parts))
            for name, column in columns.items()
        }
        for columns in (sample.features.of_words, sample.features.of_candidates)
    )
    return replace(
        sample, features=sample.features._replace(of_words=words, of_candidates=candidates)
    )


def variants(shared: Path) -> Iterator[tuple[str, list[Sample]]]:
    some = few_texts(shared)
    whole = list(samples(shared, some, cores()))
    yield "nothing", whole
    for part in Ablation._fields:
        yield (
            part.replace("_", " "),
            list(samples(shared, some, cores(), NOTHING_LEFT_OUT._replace(**{part: False}))),
        )
    for part, names in COLUMNS.items():
        yield part, [blanked(sample, names) for sample in whole]
    lattice = {"logprob"}
    yield (
        "all evidence but the lattice's probability",
        [blanked(s, tuple(set(s.features.of_candidates) - lattice)) for s in whole],
    )


def main() -> None:
    rows = {}
    for part, some in variants(shared_argument(__doc__).parse_args().shared):
        found = scores(some, cross_validated(some, _TREES))
        rows[f"without {part}"] = {" ".join(key): row["wer"] for key, row in found.items()}
    show(rows)


if __name__ == "__main__":
    main()
