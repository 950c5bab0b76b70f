"""The learned-error corrector: a character-level BiLSTM from a line as read to the line as written.

Unlike the published network, it has no free-running decoder with attention, which does not learn to
copy in minutes on a CPU. Its decoder is monotonic: for each input character it emits one output
string, which keeps, deletes or replaces the character or adds to it. The edits are made one at a
time, the surest first. An edit's confidence is its odds against keeping the character, raised or
lowered by what the first layer, a language model in each direction, makes of the edited line. Edits
under the threshold are not made.
"""

import json
import math
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import takewhile
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import torch
from safetensors import SafetensorError, safe_open
from safetensors.torch import save
from torch import nn

from hagaha.errors import ModelError, StoredFormatError
from hagaha.io.files import write_file
from hagaha.lm.methods.base import CorrectedLine, Suggestion
from hagaha.page import Line, Page, Token
from hagaha.text.folding import LETTERS
from hagaha.text.rewrite import rewrite
from hagaha.text.tokens import MARK, Word, words_of

FORMAT = "hagaha-corrector"
VERSION = 1

KEEP = "="
"""In an edit, stands for the input character: `=ו` adds a vav, and the empty edit deletes."""
OTHER = "?"
"""The class of all edits too rare to have their own. It is never made."""
FIXED_EDITS = (KEEP, OTHER)

_CODES = {symbol: code for code, symbol in enumerate(" " + LETTERS + MARK, 1)}
_SYMBOLS = len(_CODES) + 1
_WIDTH = 32
_GAIN = 8
"""Each trigram is seldom seen, so its vector has to move faster than the other weights."""
_LM_WEIGHT = 0.3
"""The weight of what an edit adds to the line's log-probability."""
_LEAST_ODDS, _LEAST_LOGPROB = -1.5, -2.8
_SUGGESTED = 0.5
_WORDS_AT_ONCE = 30


def encode(lines: Sequence[str]) -> torch.Tensor:
    """Lines of keys as rows of codes, with 0 before and after each."""
    width = max(map(len, lines)) + 1
    return torch.tensor(
        [[0, *map(_CODES.__getitem__, line), *[0] * (width - len(line))] for line in lines]
    )


class _Direction(nn.Module):
    """One half of the first layer. It never sees ahead, so it can learn to predict the next character."""

    def __init__(self, units: int) -> None:
        super().__init__()
        self.characters = nn.Embedding(_SYMBOLS, _WIDTH)
        # Looking up each character with the two before it spares the LSTM much of a short training.
        self.trigrams = nn.Embedding(_SYMBOLS**3, _WIDTH)
        nn.init.normal_(self.trigrams.weight, std=0.1 / _GAIN)
        self.lstm = nn.LSTM(2 * _WIDTH, units, batch_first=True)
        self.next = nn.Linear(units, _SYMBOLS)

    def forward(self, codes: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        padded = nn.functional.pad(codes, (2, 0))
        trigrams = (padded[:, :-2] * _SYMBOLS + padded[:, 1:-1]) * _SYMBOLS + codes
        inputs = torch.cat([self.characters(codes), _GAIN * self.trigrams(trigrams)], -1)
        states = self.lstm(inputs.bfloat16() if torch.is_autocast_enabled("cpu") else inputs)[0]
        logits = self.next(states[:, :-1]).flatten(0, 1).float()
        return states, nn.functional.cross_entropy(logits, codes[:, 1:].flatten())


class Network(nn.Module):
    def __init__(self, edits: int, layers: int, units: int, dropout: float = 0.0) -> None:
        super().__init__()
        self.onward, self.backward = _Direction(units), _Direction(units)
        self.upper = nn.ModuleList(
            nn.LSTM(2 * units, units, batch_first=True, bidirectional=True)
            for _ in range(layers - 1)
        )
        self.dropout = nn.Dropout(dropout)
        self.neighbours = nn.Linear(6 * units, 2 * units)
        self.decoder = nn.Linear(2 * units, edits)

    def forward(self, codes: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        """Each character's scores for the edits, and the first layer's loss as a language model."""
        (onward, ahead), (backward, behind) = self.onward(codes), self.backward(codes.flip(1))
        states = torch.cat([onward, backward.flip(1)], -1)
        for layer in self.upper:
            states = layer(self.dropout(states))[0]
        padded = nn.functional.pad(self.dropout(states), (0, 0, 1, 1))
        window = torch.cat([padded[:, :-2], padded[:, 1:-1], padded[:, 2:]], -1)
        return self.decoder(self.neighbours(window).relu()), (ahead + behind) / 2


class Edit(NamedTuple):
    """`output` for the character at `place` of a line, counted from 1; 0 is the line's start."""

    place: int
    output: str
    probability: float


class _Prediction(NamedTuple):
    """A line's log-probability, and its likely edits as place, edit and log-odds against keeping."""

    logprob: float
    edits: list[tuple[int, str, float]]


class Seq2Seq:
    name = "seq2seq"

    def __init__(self, network: Network, edits: Sequence[str], threshold: float) -> None:
        self.network, self.edits, self.threshold = network.eval(), tuple(edits), threshold

    @classmethod
    def load(cls, path: str | PathLike[str], threshold: float | None = None) -> "Seq2Seq":
        """Without a `threshold`, the one that was chosen in training."""
        if not Path(path).is_file():
            raise ModelError(f"{path}: no such file; make a corrector with `hagaha lm corrector`")
        try:
            with safe_open(path, "pt") as stored:
                header = json.loads(stored.metadata()[FORMAT])
                names = stored.keys()
                tensors = {name: stored.get_tensor(name).float() for name in names}
            if header["version"] != VERSION:
                raise StoredFormatError(
                    f"{path}: corrector version {header['version']}, "
                    f"and this release reads {VERSION}"
                )
            edits = header["edits"]
            if not set("".join(edits[len(FIXED_EDITS) :])) <= {KEEP, *_CODES}:
                raise ValueError("an edit outside the alphabet")
            layers = 1 + sum(name.endswith("weight_hh_l0_reverse") for name in tensors)
            with torch.device("meta"):
                network = Network(len(edits), layers, tensors["onward.next.weight"].shape[-1])
            network.load_state_dict(tensors, assign=True)
            if math.isnan(chosen := float(header["threshold"])):
                raise ValueError("no threshold")
        except (
            OSError,
            SafetensorError,
            LookupError,
            OverflowError,
            TypeError,
            ValueError,
            RuntimeError,
        ) as error:
            raise StoredFormatError(f"{path}: not a corrector, or a damaged one") from error
        return cls(network, edits, chosen if threshold is None else threshold)

    def save(self, path: str | PathLike[str]) -> None:
        header = {"version": VERSION, "edits": self.edits, "threshold": self.threshold}
        write_file(Path(path), save(self.network.state_dict(), {FORMAT: json.dumps(header)}))

    def read(self, page: Page) -> list[CorrectedLine]:
        return [self._correct_line(line.original) for line in page.lines]

    def revise(self, keys: str, floor: float) -> list[Edit]:
        """The surest edit, then the surest of the edited line, and so on while they reach `floor`."""
        outputs, made = ["", *keys], []
        predict = cache(self._predict)
        for _ in range(len(keys) // 8 + 2):
            text, origins = _spelled(outputs)
            now, options = predict(text), []
            for at, edit, odds in now.edits:
                place, start, end = origins[at]
                old = outputs[place]
                new = old[:start] + edit.replace(KEEP, old[start:end]) + old[end:]
                after = _spelled([*outputs[:place], new, *outputs[place + 1 :]])[0]
                if after and after != text:
                    evidence = odds + _LM_WEIGHT * (predict(after).logprob - now.logprob)
                    options.append(Edit(place, new, (1 + math.tanh(evidence / 2)) / 2))
            best = max(options, key=lambda option: option.probability, default=None)
            if not best or best.probability < floor:
                break
            outputs[best.place] = best.output
            made.append(best)
        return made

    def _predict(self, keys: str) -> _Prediction:
        # One line at a time and in float32, so that no reading depends on the other lines.
        with torch.inference_mode():
            scores, lm_loss = self.network(encode([keys]))
            logprobs = scores[0, :-1].log_softmax(-1)
            odds = logprobs - logprobs[:, :1]
            likely = (odds > _LEAST_ODDS) & (logprobs > _LEAST_LOGPROB)
            likely[:, : len(FIXED_EDITS)] = False
        edits = [(at, self.edits[n], float(odds[at, n])) for at, n in likely.nonzero().tolist()]
        return _Prediction(-float(lm_loss) * (len(keys) + 1), edits)

    def _correct_line(self, line: str) -> CorrectedLine:
        every, floor = words_of(line), min(self.threshold, _SUGGESTED)
        taken: list[Suggestion] = []
        rejected: list[Suggestion] = []
        for at in range(0, len(every), _WORDS_AT_ONCE):
            words = every[at : at + _WORDS_AT_ONCE]
            edits = self.revise(" ".join(word.key for word in words), floor)
            taken += changes(line, words, edits, self.threshold)
            rejected += changes(line, words, edits, floor)
        scored = {change[:3]: change for change in (*rejected, *taken)}
        return CorrectedLine(changed(line, taken), tuple(sorted(scored.values())))


def _spelled(outputs: Sequence[str]) -> tuple[str, list[tuple[int, int, int]]]:
    """The line with single spaces, and for its start and each character the part of an output."""
    text, origins = "", [(0, 0, 0)]
    for place, output in enumerate(outputs):
        for at, character in enumerate(output):
            if character != " " or text[-1:].strip():
                text += character
                origins.append((place, at, at + 1))
    return text.rstrip(), origins


def changed(line: str, taken: Sequence[Suggestion]) -> str:
    tokens = tuple(Token(start, end, line[start:end], text) for start, end, text, _ in taken)
    return Line("", line, tokens).text


def changes(
    line: str, words: Sequence[Word], edits: Sequence[Edit], threshold: float
) -> Iterator[Suggestion]:
    """What the edits before the first doubtful one change. A word is as sure as its weakest edit."""
    made = {e.place: e for e in takewhile(lambda edit: edit.probability >= threshold, edits)}
    spans: list[Suggestion] = []
    at = 0
    for number, word in enumerate(words):
        gap, *inner = map(made.get, range(at, at + len(word.key) + 1))
        at += len(word.key) + 1
        key, odds = "", [1.0]
        for old, edit in zip(word.key, inner, strict=True):
            if edit and not word.guarded:
                key += edit.output
                odds.append(edit.probability)
            else:
                key += old
        start = word.start
        if gap and not word.guarded:
            if not number or gap.output.startswith(" "):
                key = gap.output + key
                odds += [gap.probability] if gap.output.strip() else []
            elif word.joinable and not words[number - 1].guarded:
                before = spans.pop()
                start, key = before.start, before.text + gap.output + key
                odds += [before.probability, gap.probability]
        spans.append(Suggestion(start, word.end, " ".join(key.split()), min(odds)))
    unchanged = {word[:3] for word in words}
    for span in spans:
        if span[:3] not in unchanged:
            original = line[span.start : span.end]
            if (text := rewrite(original, span.text)) != original:
                yield span._replace(text=text)
