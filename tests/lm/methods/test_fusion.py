import itertools
import math

import numpy as np
import pytest

from hagaha.errors import InputError
from hagaha.lm.methods.fusion import Fusion, FusionOptions, word_model
from hagaha.page import Emissions, Line, Page
from hagaha.text.codes import pack_key
from hagaha.text.folding import LETTERS, fold
from tests.builders import index_of

QAMATS = "\u05b8"
ALPHABET = ("", " ", *LETTERS, QAMATS, "1", "2", "\u05be")


@pytest.fixture(scope="module")
def small():
    return index_of("אמר רבי שלום עליכם " * 20 + "תנא דבי אליהו " * 20)


@pytest.fixture(scope="module")
def fusion(small):
    return Fusion(word_model("ngram", small))


def line(*places, key="l1"):
    """From the right: a string is read surely, and a dict holds the odds at one place."""
    frames = []
    for place in places:
        for odds in [place] if isinstance(place, dict) else [{c: 1} for c in place]:
            frames += [odds, {"": 1}]
    matrix = np.log([[odds.get(c, 1e-9) for c in ALPHABET] for odds in reversed(frames)])
    return Line(key, "", emissions=Emissions(matrix.astype(np.float32), ALPHABET))


def corrected(fusion, *lines):
    return [reading.text for reading in fusion.read(Page("1r", lines))]


def test_a_wide_search_equals_scoring_every_path(small):
    alphabet = ("", " ", "ר", "ב", "י")
    matrix = np.log(np.random.default_rng(0).dirichlet(np.ones(5), 5)).astype(np.float32)
    ctc_probs = {}
    for path in itertools.product(range(5), repeat=5):
        text = fold("".join(alphabet[c] for c, _ in itertools.groupby(path))[::-1])
        ctc_probs[text] = ctc_probs.get(text, 0) + math.exp(matrix[range(5), path].sum(dtype=float))
    expected = {}
    for text, ctc_prob in ctc_probs.items():
        words = np.array([pack_key(word) for word in ["אמר", *text.split()]])
        (logprob,), _ = small.pieces.score(words, np.array([0, len(words)]), np.array([1]))
        bonus = 0.3 * len(text.split()) + 0.2 * len(text.replace(" ", ""))
        expected[text] = math.log(ctc_prob) + 0.7 * logprob + bonus
    page = Page("1r", (Line("l1", "אמר"), Line("l2", "", emissions=Emissions(matrix, alphabet))))
    fusion = Fusion(word_model("ngram", small), FusionOptions(0.7, 0.3, 0.2, 10_000, math.inf))
    assert dict(fusion.search(page, 1)) == pytest.approx(expected)


def test_an_uncertain_letter_yields_and_a_confident_one_does_not(fusion):
    assert corrected(fusion, line("אמר ", {"ד": 0.7, "ר": 0.3}, "בי")) == ["אמר רבי"]
    assert corrected(fusion, line("אמר דבי")) == ["אמר דבי"]


@pytest.mark.parametrize(("before", "word"), [("עליכם אמר", "רבי"), ("אליהו תנא", "דבי")])
def test_the_line_before_is_context_and_stands_without_a_matrix(fusion, before, word):
    lines = Line("l0", before), line({"ד": 0.5, "ר": 0.5}, "בי")
    assert corrected(fusion, *lines) == [before, word]


def test_points_and_a_maqaf_do_not_change_the_score(fusion):
    doubt = {"ד": 0.7, "ר": 0.3}
    pages = [Page("1r", (line(start, doubt, "בי"),)) for start in ("אמר ", f"א{QAMATS}מר\u05be")]
    (_, plain), (text, pointed) = (fusion.search(page, 0)[0] for page in pages)
    assert (text, pointed) == (f"א{QAMATS}מר\u05beרבי", pytest.approx(plain))


def test_doubtful_points_do_not_crowd_out_the_letters(small):
    class Blind(type(word_model("ngram", small))):
        def look_ahead(self, beginnings):
            return [0.0] * len(beginnings)

    point = {QAMATS: 0.5, "": 0.5}
    pointed = line("אמר ", {"ד": 0.7, "ר": 0.3}, point, "ב", point, "י", point)
    assert fold(corrected(Fusion(Blind(small), FusionOptions(width=4)), pointed)[0]) == "אמר רבי"


def test_a_digit_is_no_escape_from_the_model(fusion):
    assert corrected(fusion, line("אמר רב", {"י": 0.4, "1": 0.6})) == ["אמר רבי"]


def test_numbers_run_the_other_way(fusion):
    assert corrected(fusion, line("אמר 21 רבי")) == ["אמר 12 רבי"]


def test_letters_past_a_packed_words_end_are_not_free(fusion):
    shorter, longer = fusion.model.logprobs([("אב" * 7,), ("אב" * 8,)])
    assert longer < shorter


@pytest.mark.parametrize("wrong", [{"width": 0}, {"lm_weight": -1}, {"word_bonus": math.nan}])
def test_senseless_options_are_refused(wrong):
    with pytest.raises(InputError, match="at least"):
        FusionOptions(**wrong)
