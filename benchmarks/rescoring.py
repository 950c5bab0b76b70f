"""Measure the rescoring of beams on Cambridge: python -m benchmarks.rescoring SHARED [--lm NAME]

Prints the time of naive, exact and fast scoring with one masked model, and the word error rate of
the beams that each picks. Times are processor time on one thread.
"""

import argparse
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import torch

from benchmarks.beams import UNSEEN, read_cambridge
from hagaha.evaluation import compare
from hagaha.lm.masked import CONTEXT_TOKENS, MaskedScorer, has_bfloat16
from hagaha.lm.methods.rescore import PseudoEnsemble, RescoreOptions
from hagaha.lm.ngram import NgramScorer
from hagaha.lm.rescore import CTC_MARGIN, Scorer, neighbours, rescore, unpointed
from hagaha.lm.scores import LineCandidates, Score
from hagaha.page import Page
from hagaha.progress import Progress, silent
from scripts.corpora import corpus_index

DEFAULT = RescoreOptions()


class CachingScorer(MaskedScorer):
    """Scores a page once, however many ways its beams are then ranked."""

    def __init__(self, scorer: MaskedScorer) -> None:
        super().__init__(scorer.name, scorer.model, scorer.tokenizer)
        self._answers: dict[tuple[str, bool], list[list[Score]]] = {}

    def scores(
        self, lines: Sequence[LineCandidates], *, exact: bool = False, progress: Progress = silent
    ) -> list[list[Score]]:
        key = (repr(lines), exact)
        if key not in self._answers:
            self._answers[key] = super().scores(lines, exact=exact, progress=progress)
        return self._answers[key]


def naive(page: Page, scorer: MaskedScorer) -> list[float]:
    """Every token of every beam masked in turn: one batch a beam, through the whole model."""
    tokenizer, found = scorer.tokenizer, []
    encode = partial(tokenizer.encode, add_special_tokens=False)
    opening, _, closing = tokenizer.encode(tokenizer.mask_token)
    for i, line in enumerate(page.lines):
        before, after = neighbours(page, i)
        for beam in line.hypotheses:
            if not (own := encode(unpointed(beam.text))):
                continue
            left = [opening, *encode(before)[-CONTEXT_TOKENS:]]
            ids = torch.tensor([[*left, *own, *encode(after)[:CONTEXT_TOKENS], closing]] * len(own))
            rows, places = torch.arange(len(own)), torch.arange(len(own)) + len(left)
            ids[rows, places] = tokenizer.mask_token_id
            with torch.inference_mode():
                logprobs = scorer.model(input_ids=ids).logits[rows, places].log_softmax(-1)
            found.append(logprobs[rows, own].mean().item())
    return found


def sample(pages: Sequence[Page], truth: Sequence[str], size: int) -> tuple[list[Page], list[str]]:
    """A run of transcribed lines from the middle. The others stay as context, with no beams."""
    usable = [number for number, text in enumerate(truth) if text.strip()]
    start = max(0, (len(usable) - size) // 2)
    kept, sampled, first = set(usable[start : start + size]), [], 0
    for page in pages:
        lines = enumerate(page.lines, first)
        own = tuple(line if n in kept else replace(line, hypotheses=()) for n, line in lines)
        sampled.append(replace(page, lines=own))
        first += len(own)
    return sampled, [text if n in kept else "" for n, text in enumerate(truth)]


def report_times(pages: Sequence[Page], scorer: MaskedScorer) -> None:
    lines = [line for page in pages for line in page.lines if line.hypotheses]
    beams = sum(len(line.hypotheses) for line in lines)
    precision = "bfloat16" if has_bfloat16(scorer.model.device) else "float32"
    print(f"{scorer.name}: {len(lines)} lines, {beams} beams; the fast method in {precision}")
    scoring = partial(rescore, scorer=scorer)
    ways: dict[str, Callable[[Page], object]] = {
        "naive, all beams": partial(naive, scorer=scorer),
        "exact, all beams": partial(scoring, ctc_margin=math.inf, exact=True),
        "fast, all beams": partial(scoring, ctc_margin=math.inf),
        f"fast, margin {CTC_MARGIN:g} (the vote's)": scoring,
        f"fast, margin {DEFAULT.ctc_margin:g} (picking a beam)": PseudoEnsemble(scorer).read,
    }
    # The first call pays for reading the weights and for choosing kernels.
    scorer.scores([LineCandidates("", [unpointed(lines[0].original)], "")])
    seconds = []
    for name, way in ways.items():
        start = time.process_time()
        for page in pages:
            way(page)
        seconds.append(time.process_time() - start)
        each, ratio = seconds[-1] / len(lines), seconds[0] / seconds[-1]
        print(f"  {name:34} {each:8.3f} s a line {ratio:6.1f} x", flush=True)


def report_errors(
    pages: Sequence[Page],
    truth: Sequence[str],
    masked: MaskedScorer,
    ngram: NgramScorer,
    margin: float,
) -> None:
    greedy = [line.original for page in pages for line in page.lines]
    start = compare(greedy, truth)
    print(f"{start.lines} lines, {start.errors.words} words; greedy WER {start.wer:.2f}")
    masked = CachingScorer(masked)
    exact = replace(DEFAULT, exact=True, ctc_margin=margin)
    ways: dict[str, tuple[Scorer, RescoreOptions]] = {
        "the best beam, no model": (ngram, replace(DEFAULT, lm_weight=0.0)),
        "n-gram": (ngram, DEFAULT),
        "fast": (masked, DEFAULT),
        "fast, all beams": (masked, replace(DEFAULT, ctc_margin=math.inf)),
        "fast, MeanLP": (masked, replace(DEFAULT, mean=True)),
        f"exact, margin {margin:g}": (masked, exact),
        "  MeanLP": (masked, replace(exact, mean=True)),
        "  the model alone, as published": (masked, replace(exact, ctc_weight=0.0)),
        "  the model alone, MeanLP": (masked, replace(exact, ctc_weight=0.0, mean=True)),
    }
    for name, (scorer, options) in ways.items():
        method = PseudoEnsemble(scorer, options)
        read = [reading.text for page in pages for reading in method.read(page)]
        result = compare(read, truth, greedy)
        removed = 100 * (1 - result.errors.word_errors / max(1, start.errors.word_errors))
        print(
            f"  {name:34} WER {result.wer:5.2f}  {removed:6.1f} % of errors removed"
            f"  fixed {result.fixed}  broke {result.broke}",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure the rescoring of beams on Cambridge.")
    parser.add_argument("shared", type=Path, nargs="?", default=Path("../shared"))
    parser.add_argument("--lm", help="a masked model; the benchmarks' small one by default")
    parser.add_argument("--lines", type=int, help="lines for the error rates; all by default")
    parser.add_argument("--timed", type=int, default=25, help="lines for the times")
    parser.add_argument(
        "--margin",
        type=float,
        default=math.inf,
        help="prune the exact method's beams, to save time",
    )
    args = parser.parse_args()
    torch.set_num_threads(1)
    if args.lm is None:
        from benchmarks.small_model import small_masked

        args.lm = small_masked(args.shared)
    scorer = MaskedScorer.load(args.lm)
    pages, truth = read_cambridge(args.shared)
    if args.timed:
        report_times(sample(pages, truth, args.timed)[0], scorer)
    if args.lines != 0:
        ngram = NgramScorer(corpus_index(args.shared, without=UNSEEN).pieces)
        report_errors(*sample(pages, truth, args.lines or len(truth)), scorer, ngram, args.margin)


if __name__ == "__main__":
    main()
