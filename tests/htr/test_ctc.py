import itertools
import math
import subprocess
import sys
from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from kraken.lib.bidi import get_display, get_display_map

from hagaha.htr.ctc import beam_search, greedy, greedy_frames, text_logprobs
from hagaha.htr.direction import reorder
from hagaha.page import Emissions

seeds = st.integers(0, 10_000)


def random_emissions(seed, frames, symbols):
    p = np.random.default_rng(seed).dirichlet([0.6] * (len(symbols) + 1), frames) + 1e-9
    return Emissions(np.log(p).astype(np.float32), ("", *symbols))


def showing(display):
    """A matrix that is sure of `display`, a sequence of classes from left to right."""
    alphabet = ("", *sorted(set(display)))
    p = np.full((2 * len(display), len(alphabet)), 1e-4, np.float32)
    p[1::2, 0] = 1
    p[np.arange(0, len(p), 2), [alphabet.index(symbol) for symbol in display]] = 1
    return Emissions(np.log(p), alphabet)


def exhaustive(emissions):
    frames, classes = emissions.logprobs.shape
    p = np.exp(emissions.logprobs.astype(float))
    readings = defaultdict(float)
    for path in itertools.product(range(classes), repeat=frames):
        display = "".join(emissions.alphabet[c] for c, _ in itertools.groupby(path))
        readings[" ".join(display[::-1].split())] += math.prod(p[range(frames), list(path)])
    return {text: math.log(probability) for text, probability in readings.items()}


def textbook_search(emissions, width):
    beams = {"": (1.0, 0.0)}
    for p in np.exp(emissions.logprobs[::-1].astype(float)):
        grown = defaultdict(lambda: [0.0, 0.0])
        for text, (blank, label) in beams.items():
            grown[text][0] += (blank + label) * p[0]
            for symbol, chance in zip(emissions.alphabet[1:], p[1:], strict=True):
                grown[text][1] += label * chance if text.endswith(symbol) else 0
                grown[text + symbol][1] += (
                    blank + (0 if text.endswith(symbol) else label)
                ) * chance
        beams = dict(sorted(grown.items(), key=lambda beam: -sum(beam[1]))[:width])
    return {text: math.log(sum(ends)) for text, ends in beams.items() if sum(ends)}


def found(emissions, width):
    return {h.text: h.ctc_logprob for h in beam_search(emissions, width)}


@given(seeds, st.integers(0, 5), st.sampled_from(["דר", "דרו", "דר "]))
def test_a_wide_beam_equals_exhaustive_search(seed, frames, symbols):
    emissions = random_emissions(seed, frames, symbols)
    assert found(emissions, 400) == pytest.approx(exhaustive(emissions), abs=1e-4)


@given(seeds, st.integers(1, 30), st.integers(1, 8))
def test_a_narrow_beam_equals_the_textbook_search_from_the_right(seed, frames, width):
    emissions = random_emissions(seed, frames, "דרו")
    expected = textbook_search(emissions, width)
    assert found(emissions, width) == pytest.approx(expected, abs=1e-4)
    assert list(found(emissions, width)) == list(expected)


@given(seeds, st.integers(0, 5))
def test_text_logprobs_equal_exhaustive_search(seed, frames):
    emissions = random_emissions(seed, frames, "דרו")
    expected = exhaustive(emissions)
    assert text_logprobs(emissions, list(expected)) == pytest.approx(list(expected.values()))


def test_the_beam_finds_a_reading_that_greedy_decoding_misses():
    emissions = Emissions(np.log(np.float32([[0.6, 0.4], [0.6, 0.4]])), ("", "ד"))
    assert greedy(emissions) == ""
    assert beam_search(emissions)[0].text == "ד"


def test_a_long_unsure_line_does_not_underflow():
    emissions = random_emissions(0, 3000, "אבגדהוזח")
    best = beam_search(emissions, 5)[0]
    assert -np.inf < best.ctc_logprob < -800
    assert best.ctc_logprob <= text_logprobs(emissions, [best.text])[0] < 0


@pytest.mark.parametrize(
    "text", ["שנת 1492 היתה", "Berlin ספר", "ספר New York", "דף (12) ע'", "אַ גוט יאָר", "אמר [רבי]"]
)
def test_numbers_latin_words_brackets_and_points_come_out_in_logical_order(text):
    emissions = showing(get_display(text, base_dir="R"))
    assert greedy(emissions) == beam_search(emissions)[0].text == text
    assert text_logprobs(emissions, [text])[0] == pytest.approx(0, abs=0.01)


@given(st.text("אב\u05b7 .,-'()[]1a", max_size=8))
def test_reordering_agrees_with_kraken(text):
    reordered, order = reorder(text)
    assert (reordered, list(order)) == get_display_map(text, base_dir="R")


def test_greedy_drops_outer_and_doubled_spaces_and_keeps_each_characters_frame():
    assert greedy_frames(showing(" ב  א ")) == ("א ב", (8.5, 4.5, 2.5))


def test_unspellable_and_overlong_texts_are_impossible():
    assert list(text_logprobs(showing("בא"), ["אג", "אאא", "אבאבא"])) == [-np.inf] * 3


def test_text_is_put_into_the_models_unicode_form():
    assert text_logprobs(showing("\u05b7א"), ["\ufb2e"])[0] == pytest.approx(0, abs=0.01)


def test_a_class_may_stand_for_several_characters():
    emissions = showing(["לא", "ב"])
    assert greedy(emissions) == "באל"
    assert text_logprobs(emissions, ["באל"])[0] == pytest.approx(0, abs=0.01)


def test_importing_the_decoder_or_the_image_reader_loads_neither_torch_nor_kraken(examples):
    code = (
        "import sys, hagaha.htr.ctc, hagaha.htr.images;"
        "sys.exit('torch' in sys.modules or 'kraken' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=examples.parent).returncode == 0
