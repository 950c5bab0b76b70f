import numpy as np
import pytest

from hagaha.htr.ctc import fused_search, greedy, text_logprobs
from hagaha.htr.fusion import character_probabilities, fused, fused_lines
from hagaha.htr.letter_model import letter_model, spelling_logprob
from hagaha.page import Emissions, Line


def torn_between(read, other, chance):
    """A line whose recogniser gives `chance` to `read` wherever `other` differs from it."""
    alphabet = ("", *sorted(set(read + other)))
    p = np.full((2 * len(read), len(alphabet)), 1e-6)
    p[1::2, 0] = 1
    for frame, (first, second) in enumerate(zip(read[::-1], other[::-1], strict=True)):
        p[2 * frame, alphabet.index(first)] += chance
        p[2 * frame, alphabet.index(second)] += 1 - chance
    emissions = Emissions(np.log(p).astype(np.float32), alphabet)
    return Line("", greedy(emissions), cuts=tuple(range(len(read), 0, -1)), emissions=emissions)


def test_a_doubtful_letter_yields_to_spelling_and_keeps_its_place():
    line = torn_between("בני ישדאל", "בני ישראל", 0.6)
    result = fused(line, 5)
    assert (line.original, result.original, result.cuts) == ("בני ישדאל", "בני ישראל", line.cuts)
    assert [beam.text for beam in result.hypotheses[:2]] == ["בני ישדאל", "בני ישראל"]
    assert [n for n, p in enumerate(character_probabilities(result)) if p < 0.9] == [6]


def test_a_clear_letter_stays_however_odd_its_word():
    assert fused(torn_between("בני ישדאל", "בני ישראל", 0.999), 0).original == "בני ישדאל"


def test_the_search_adds_the_letter_models_score_to_the_ctc_score():
    emissions = torn_between("אמר דבי ", "אמד רבי ", 0.6).emissions
    for beam in fused_search(emissions, 50, letter_model(0.5, 1.0))[:4]:
        spelling = sum(map(spelling_logprob, beam.text.split()))
        ctc = text_logprobs(emissions, [beam.text + " "])[0]
        assert beam.ctc_logprob == pytest.approx(ctc + 0.5 * spelling + 8, abs=0.01)


def test_yiddish_is_not_read_with_the_model_of_hebrew():
    hebrew, yiddish = "ויאמר משה אל העם", "ער איז געווען זייער צופרידן"
    assert fused_lines([torn_between(hebrew, hebrew, 1)], 0)
    assert fused_lines([torn_between(yiddish, yiddish, 1)], 0) is None
