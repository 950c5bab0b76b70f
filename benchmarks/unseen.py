"""Each manuscript's test pages under a vote trained on the others: python -m benchmarks.unseen"""

from benchmarks.accuracy import TEXT_ONLY, figures, pages_in, shared_argument, show
from benchmarks.corpora import corpus_index
from hagaha.compiled import cores
from hagaha.reuse.vote import Knowledge, vote
from scripts.train_vote import train
from scripts.vote_samples import samples

# Kaufmann trains nothing. For it the other Mishnah, Paris, is left out.
LEFT_OUT = {"geneva": ["geneva"], "bnf": ["bnf"], "paris": ["paris", "kaufmann"]}


def main() -> None:
    shared = shared_argument(__doc__).parse_args().shared
    index, everything, rows = corpus_index(shared), list(samples(shared, cores())), {}
    for source, names in LEFT_OUT.items():
        judge = train([sample for sample in everything if sample.source != source])
        for name in names:
            corrected = vote(
                pages_in(shared, name, "htr"), index, TEXT_ONLY, Knowledge(judge=judge)
            )
            rows[name] = figures(corrected, pages_in(shared, name, "test"))
    show(rows)


if __name__ == "__main__":
    main()
