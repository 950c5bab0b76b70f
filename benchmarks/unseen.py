"""Each manuscript's test pages under a vote trained on the others: python -m benchmarks.unseen"""

from pathlib import Path

from benchmarks.accuracy import TEXT_ONLY, figures, pages_in, shared_argument
from hagaha.compiled import cores
from hagaha.profile import NO_PROFILE, Profile
from hagaha.reuse.inputs import VoteInputs
from hagaha.reuse.vote import vote
from scripts.corpora import corpus_index
from scripts.tables import show
from scripts.train_vote import train
from scripts.vote_samples import samples
from scripts.vote_texts import MANUSCRIPTS, texts, training_pages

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
    index, everything, rows = (
        corpus_index(shared),
        list(samples(shared, texts(shared), cores())),
        {},
    )
    for name in MANUSCRIPTS:
        classifier = train(everything, without={name})
        pages, truth = pages_in(shared, name, "htr"), pages_in(shared, name, "test")
        for kind, profile in ("unseen", NO_PROFILE), ("with profile", first_pages(shared, name)):
            inputs = VoteInputs(profile, classifier=classifier)
            rows[name, kind] = figures(vote(pages, index, TEXT_ONLY, inputs), truth)
    show(rows)


if __name__ == "__main__":
    main()
