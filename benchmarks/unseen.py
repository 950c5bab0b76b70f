"""Each manuscript's test pages under a vote trained on the others: python -m benchmarks.unseen"""

from pathlib import Path

from benchmarks.accuracy import TEXT_ONLY, figures, pages_in, shared_argument
from hagaha.compiled import cores
from hagaha.profile import Profile
from hagaha.reuse.inputs import VoteInputs
from hagaha.reuse.vote import vote
from scripts.corpora import corpus_index
from scripts.tables import show
from scripts.train_vote import train
from scripts.vote_samples import samples, training_pages

# Kaufmann trains nothing. For it the other Mishnah, Paris, is left out.
LEFT_OUT = {"geneva": ["geneva"], "bnf": ["bnf"], "paris": ["paris", "kaufmann"]}
PROFILE_PAGES = 10


def first_pages(shared: Path, name: str) -> Profile:
    pages, truths = training_pages(shared, name)
    return Profile.of(
        (line.original, written)
        for page in [page for page in pages if page.name in truths][:PROFILE_PAGES]
        for line, written in zip(page.lines, truths[page.name], strict=True)
    )


def main() -> None:
    shared = shared_argument(__doc__).parse_args().shared
    index, everything, rows = corpus_index(shared), list(samples(shared, cores())), {}
    for source, names in LEFT_OUT.items():
        classifier = train([sample for sample in everything if sample.source != source])
        for name in names:
            pages, truth = pages_in(shared, name, "htr"), pages_in(shared, name, "test")
            rows[name] = figures(
                vote(pages, index, TEXT_ONLY, VoteInputs(classifier=classifier)), truth
            )
            if name == source:
                with_profile = VoteInputs(first_pages(shared, name), classifier=classifier)
                rows[f"{name}, profile"] = figures(
                    vote(pages, index, TEXT_ONLY, with_profile), truth
                )
    show(rows)


if __name__ == "__main__":
    main()
