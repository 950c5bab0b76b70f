"""Made-up recognisers, which put errors into correct text for the vote to learn from."""

from collections.abc import Iterable

import numpy as np
from rapidfuzz.distance import Levenshtein

from hagaha.compiled import Array
from hagaha.text.codes import ALPHABET, MARK, SYMBOLS, encode
from hagaha.text.confusions import NOTHING, SIZE, SPECIAL, generic_rates
from hagaha.text.tokens import key_of, words_of

LOOK_ALIKES = "דר בכ וי הח םס גנ וז ון הת חת"
_READ_AS = (*ALPHABET, "")
_STROKES = "יו'ר"
"""What is left of a letter that a line's outline cuts through."""
_BRACKETS = dict.fromkeys(map(ord, "[](){}<>/?"))


def unbracketed(line: str) -> str:
    return line.translate(_BRACKETS)


def rates_of(pairs: Iterable[tuple[str, str]]) -> Array:
    """A real recogniser's confusions, from lines as read and as written, laid out as `generic_rates`."""
    made, chances = np.zeros((SIZE, SIZE)), np.zeros(SIZE)
    for pair in pairs:
        read, written = (encode(" ".join(w.key for w in words_of(line))).tolist() for line in pair)
        edits = Levenshtein.editops(written, read)
        # A line that differs so much was paired wrongly, or has lost whole words.
        if not written or len(edits) > len(written) / 4:
            continue
        chances += np.bincount(written, minlength=SIZE)
        for edit in edits:
            row = NOTHING if edit.tag == "insert" else written[edit.src_pos]
            made[row, NOTHING if edit.tag == "delete" else read[edit.dest_pos]] += 1
    chances[NOTHING] = chances.sum()
    return np.asarray(made / (chances[:, None] + 200) + 0.01 * generic_rates())


def look_alike_rates() -> Array:
    rates = np.zeros((SIZE, SIZE))
    for number, pair in enumerate(map(encode, LOOK_ALIKES.split())):
        rates[pair, pair[::-1]] = 1.0 if number < 6 else 0.3
    return rates


class Recogniser:
    """Confusions that vary around `rates`, at about `rate` a character, on better and worse pages."""

    def __init__(self, rates: Array, rate: float, random: np.random.Generator) -> None:
        self._random = random
        rates = rates * random.lognormal(0, 0.9, rates.shape)
        np.fill_diagonal(rates, 0)
        loses = rates[:, NOTHING].any()
        # A recogniser that is unsure of a letter often gives none, and a bad one does so most.
        lost = random.uniform(0.05, min(0.35 + 8 * rate, 0.7))
        if loses:
            others = rates[:MARK, :SYMBOLS].sum()
            rates[:, NOTHING] *= lost / (1 - lost) * others / rates[:MARK, NOTHING].sum()
        self._runs, self._doubles = random.uniform(0, (lost / 2, 0.3)) * loses
        strays = np.tile(rates[NOTHING, :SYMBOLS], (SYMBOLS, 1))
        table = np.hstack([rates[:SYMBOLS, :SPECIAL], strays])
        table *= rate / table[:MARK].sum(1).mean()
        self._odds, self._most = table.cumsum(1), 0.35 / rate
        self._loses_marks = random.uniform(0, 0.4) * (loses and random.random() < 0.3)
        self._crops = np.minimum(random.uniform(0, 7, 2) * rate, 0.4) * (
            random.random(2) < 0.6 * loses
        )
        self._burst = random.uniform(2, 8) if loses else 1.0

    def transcribe(self, lines: Iterable[str]) -> list[str]:
        page = self._random.lognormal(-0.1, 0.45)
        return [
            self._line(unbracketed(line), page * self._random.lognormal(-0.1, 0.45))
            for line in lines
        ]

    def _line(self, line: str, noise: float) -> str:
        line = "".join(key_of(c) or c for c in line)
        start, end = self._random.geometric((0.6, 0.35)) * (
            self._random.random(2) < self._crops * noise
        )
        line = line[start : len(line) - end]
        if end and self._random.random() < self._doubles:
            line += self._random.choice(list(_STROKES))
        read, burst, totals, lost = [], 1.0, self._odds[:, -1].tolist(), False
        for character, draw in zip(line, self._random.random(len(line)).tolist(), strict=True):
            symbol, draw = ALPHABET.find(character), draw / min(noise * burst, self._most)
            burst = 0.8 + 0.5 * (burst - 0.8)
            if symbol == MARK and self._random.random() < self._loses_marks:
                continue
            if lost and symbol > 0 and self._random.random() < self._runs:
                continue
            if symbol >= 0 and draw < totals[symbol]:
                error, burst = int(np.searchsorted(self._odds[symbol], draw)), self._burst
                character = self._read_as(character, error)
            lost = not character
            read.append(character)
        return " ".join("".join(read).split())

    def _read_as(self, written: str, error: int) -> str:
        if error >= len(_READ_AS):
            return written + ALPHABET[error - len(_READ_AS)]
        # Where CTC wavers between two letters, it may give both.
        if _READ_AS[error] and self._random.random() < self._doubles:
            return "".join(self._random.permutation([written, _READ_AS[error]]))
        return _READ_AS[error]


def partly_corrected(read: str, truth: str, share: float, random: np.random.Generator) -> str:
    """The line with `share` of its wrong spans put right."""
    old, new = read.split(), unbracketed(truth).split()
    if not new:
        return read
    words, start, other = [], 0, 0
    for block in Levenshtein.opcodes(old, new).as_matching_blocks():
        words += new[other : block.b] if random.random() < share else old[start : block.a]
        start, other = block.a + block.size, block.b + block.size
        words += old[block.a : start]
    return " ".join(words)
