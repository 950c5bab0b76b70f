"""Ablation of the vote: python -m benchmarks.ablation [SHARED]

Each row leaves one part out, retrains the classifier and cross-validates it on the training pages.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from benchmarks.accuracy import shared_argument
from hagaha.compiled import cores
from hagaha.reuse.ablation import NOTHING_LEFT_OUT, Ablation
from scripts.corpora import corpus_index
from scripts.tables import show
from scripts.train_vote import cross_validated, scores
from scripts.vote_samples import MANUSCRIPTS, Sample, sample_of, training_pages

COLUMNS = {"piece n-gram model": ("piece_fit",), "base forms": ("stem_count", "same_base", "_kin")}


def samples_as_read(shared: Path, ablation: Ablation) -> list[Sample]:
    found = []
    for source in MANUSCRIPTS:
        pages, truths = training_pages(shared, source)
        pages = [page for page in pages if page.name in truths]
        found.append(
            sample_of(source, "as read", pages, truths, corpus_index(shared), cores(), ablation)
        )
        if source == "geneva":
            narrow = corpus_index(shared, without="Midrash")
            found.append(sample_of(source, "no Midrash", pages, truths, narrow, cores(), ablation))
    return found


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
    whole = samples_as_read(shared, NOTHING_LEFT_OUT)
    yield "nothing", whole
    for part in Ablation._fields:
        yield (
            part.replace("_", " "),
            samples_as_read(shared, NOTHING_LEFT_OUT._replace(**{part: False})),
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
        found = scores(some, cross_validated(some))
        rows[f"without {part}"] = {" ".join(key): row["wer"] for key, row in found.items()}
    show(rows)


if __name__ == "__main__":
    main()
