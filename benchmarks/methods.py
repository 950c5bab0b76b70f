"""Each language-model method alone, and all with the vote: python -m benchmarks.methods [SHARED]

The first run trains a small masked model and two correctors into .cache/.
"""

import math
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import torch

from benchmarks.accuracy import pages_in, shared_argument
from benchmarks.beams import DEVELOPMENT, UNSEEN, read_cambridge
from benchmarks.correctors import corrector
from benchmarks.recognition import TEST
from benchmarks.small_model import small_masked
from hagaha import Index, Page, Profile, Settings
from hagaha.evaluation import compare
from hagaha.pipeline.corrector import Corrector
from hagaha.pipeline.lm_methods import Methods
from hagaha.pipeline.loader import Models
from hagaha.reuse.inputs import VoteInputs
from scripts.corpora import corpus_index
from scripts.tables import show
from scripts.vote_texts import training_pages

PUBLISHED_RANKING = {"rescore.ctc_weight": 0, "rescore.ctc_margin": math.inf}
PUBLISHED_SPELLCHECK = {"spellcheck.against_word": 0, "spellcheck.threshold": 0.2}


class Task(NamedTuple):
    """`context` is the rest of the manuscript, which the vote reads too, and the methods do not."""

    corpus: Index
    pages: Sequence[Page]
    truth: Sequence[str]
    context: Sequence[Page] = ()


class Configuration(NamedTuple):
    label: str
    settings: Settings
    tuning: Mapping[str, float] = {}


def alone(label: str, method: str, tuning: Mapping[str, float] | None = None) -> Configuration:
    return Configuration(label, Settings(vote="none", methods=(method,)), tuning or {})


def text_runs(shared: Path, masked: str) -> Iterator[Configuration]:
    spellcheck = f"spellcheck={masked}"
    learned, generic = (
        f"seq2seq={corrector(shared, errors, 'Midrash')}" for errors in ("learned", "generic")
    )
    yield alone("spellcheck, as published", spellcheck, PUBLISHED_SPELLCHECK)
    yield alone("spellcheck, plain distance", spellcheck, {"spellcheck.weighted": 0})
    yield alone("spellcheck, weighted distance", spellcheck, {"spellcheck.weighted": 1})
    yield alone("seq2seq, generic errors", generic)
    yield alone("seq2seq, learned errors", learned)
    yield Configuration("the vote", Settings())
    yield Configuration("spellcheck, then the vote", Settings(before=(spellcheck,)))
    yield Configuration("the vote, then spellcheck", Settings(after=(spellcheck,)))
    yield Configuration("the vote, with all methods", Settings(methods=(spellcheck, learned)))


def beam_runs(masked: str) -> Iterator[Configuration]:
    rescore, mean = f"rescore={masked}", {"rescore.mean": 1}
    yield alone("lexicon, as published", "lexicon", {"lexicon.unknown": 0.5})
    yield alone("lexicon", "lexicon")
    yield alone("rescore, n-gram", "rescore=ngram")
    yield alone("rescore, masked, plain", rescore)
    yield alone("rescore, masked, MeanLP", rescore, mean)
    yield alone("rescore, masked, MeanLP without CTC", rescore, mean | PUBLISHED_RANKING)
    yield alone("fusion, n-gram", "fusion=ngram")
    yield alone("fusion, masked", f"fusion={masked}", {"fusion.width": 8})
    yield Configuration("the vote", Settings())
    methods = ("lexicon", "rescore=ngram", rescore, "fusion=ngram", f"spellcheck={masked}")
    yield Configuration("the vote, with all methods", Settings(methods=methods))


def measured(
    task: Task, runs: Sequence[Configuration], remember: bool = False
) -> dict[str, dict[str, Any]]:
    read = [line.original for page in task.pages for line in page.lines]
    rows = {"input": {"WER": compare(read, task.truth).to_dict()["wer"]}}
    models = Models(Settings(lm="ngram"), task.corpus, ())
    methods = Methods(models, task.corpus, remember)
    for run in runs:
        settings, profile = replace(run.settings, evidence=False, jobs=1), Profile((), run.tuning)
        methods.load(settings.all_methods, profile)
        correction = Corrector(
            task.corpus, settings, VoteInputs(profile, context=task.context), methods
        )
        start = time.process_time()
        pages = task.pages if settings.vote == "none" else list(map(models.rescored, task.pages))
        texts = [line.text for page in correction.correct(pages) for line in page.lines]
        seconds = round(time.process_time() - start, 1)
        found = compare(texts, task.truth, read).to_dict()
        columns = {"WER": "wer", "fixed": "fixed", "broken": "broke", "Acc_Char": "acc_char"}
        rows[run.label] = {name: found[key] for name, key in columns.items()} | {"seconds": seconds}
    return rows


def geneva(shared: Path, index: Index, validate: bool, most: int | None) -> Task:
    pages = pages_in(shared, "geneva", "htr")
    if validate:
        truths = training_pages(shared, "geneva")[1]
    else:
        truths = {page.name: list(page.as_read) for page in pages_in(shared, "geneva", "test")}
    scored = [page for page in pages if page.name in truths][:most]
    truth = [line for page in scored for line in truths[page.name]]
    return Task(index, scored, truth, [page for page in pages if page not in scored])


def weight_runs(combined: Configuration) -> list[Configuration]:
    return [
        combined._replace(
            label=f"for {backing}, against {opposing}",
            tuning={"vote.method_for": backing, "vote.method_against": opposing},
        )
        for backing, opposing in product((0, 1, 2, 4), (0, 1))
    ]


def main() -> None:
    parser = shared_argument(__doc__)
    parser.add_argument("--lm", help="a masked model's name or folder, instead of the small one")
    parser.add_argument("--pages", type=int, help="only the first pages of each set")
    parser.add_argument("--only", default="", help="only the rows whose 'set: method' holds this")
    parser.add_argument(
        "--validate", action="store_true", help="try the methods' weights on the training pages"
    )
    arguments = parser.parse_args()
    shared, validate, most = arguments.shared, arguments.validate, arguments.pages
    torch.set_num_threads(1)
    masked = arguments.lm or str(small_masked(shared))
    beams = read_cambridge(shared, (DEVELOPMENT if validate else TEST)[:most])
    tasks = {
        "Geneva": geneva(shared, corpus_index(shared), validate, most),
        "Geneva, no Midrash": geneva(
            shared, corpus_index(shared, without="Midrash"), validate, most
        ),
        "Cambridge": Task(corpus_index(shared, without=UNSEEN), *beams),
    }
    for name, task in tasks.items():
        runs = list(beam_runs(masked) if name == "Cambridge" else text_runs(shared, masked))
        wanted = [run for run in runs if arguments.only in f"{name}: {run.label}"]
        runs = weight_runs(runs[-1]) if validate else wanted
        show({(name, label): row for label, row in measured(task, runs, validate).items()})


if __name__ == "__main__":
    main()
