import math

import pytest

from hagaha.errors import InputError
from hagaha.lm.methods.lexicon import LexiconOptions, LexiconRanking
from hagaha.page import Hypothesis, Line, Page
from tests.builders import index_of

PUBLISHED = LexiconOptions(unknown=0.5, impossible=0.01)


@pytest.fixture(scope="module")
def small():
    return index_of("אמר רבי מלך שלום", "דאס יאהר זאגן קאפ")


@pytest.mark.parametrize(
    ("text", "factor"),
    [
        ("אָמַר רבי׃ 12", 1),
        ("אמר דבי דבי", 0.25),
        ("אםר רבי", 0.01),
        ("מלכ רבי", 0.01),
        ("רבי1 אמר", 0.01),
        ("רבי מלכ", 0.5),
        ("רבי אםר", 0.01),
        ("מלכ׳ רבי", 0.5),
        ('אח"כ רבי', 0.5),
        ("עכו״ם רבי", 0.5),
        ("כ רבי", 0.5),
    ],
)
def test_penalties(small, text, factor):
    assert math.exp(LexiconRanking(small, PUBLISHED).log_penalty(text)) == pytest.approx(factor)


@pytest.mark.parametrize(("odds", "best"), [(0.6, "אמר רבי"), (0.4, "אמר דבי")])
def test_a_known_word_wins_only_within_the_factor(small, odds, best):
    beams = (Hypothesis("אמר דבי", -1), Hypothesis("אמר רבי", -1 + math.log(odds)))
    page = Page("1r", (Line("l1", "אמר דבי", hypotheses=beams), Line("l2", "אםר")))
    assert [r.text for r in LexiconRanking(small, PUBLISHED).read(page)] == [best, "אםר"]


def test_yiddish_folds_the_word_and_the_lexicon(small):
    text = "דאָס יאָר קאָפּ זאָגען"
    assert LexiconRanking(small, LexiconOptions(yiddish=True)).log_penalty(text) == 0
    assert LexiconRanking(small, PUBLISHED).log_penalty(text) == pytest.approx(math.log(0.0025))


def test_a_word_list_adds_to_the_index(small):
    assert LexiconRanking(small, words=["דְּבֵי"]).log_penalty("דבי רבי") == 0
    assert LexiconRanking(small, LexiconOptions(yiddish=True), ["װוּ"]).knows("וואו")


@pytest.mark.parametrize("factor", [0, 1.5, math.nan])
def test_a_factor_out_of_range_is_refused(factor):
    with pytest.raises(InputError, match="unknown words"):
        LexiconOptions(unknown=factor)
