import math

import pytest

from hagaha.lm.methods.rescore import PseudoEnsemble, RescoreOptions
from hagaha.lm.ngram import NgramScorer
from hagaha.lm.rescore import rescore
from hagaha.lm.scores import Score
from hagaha.page import Hypothesis, Line, Page

CTC = {"אָב": -1, "גד": -2, "הו זח": -5, "טי": -30}
SCORES = {"אב": Score(-12, 2), "גד": Score(-8, 2), "הו זח": Score(-9, 9), "טי": Score(-3, 1)}


class Table:
    name = "table"

    def scores(self, lines, *, exact=False):
        self.asked, self.exact = lines, exact
        return [[SCORES[text] for text in line.texts] for line in lines]


class MeansOnly:
    name = "means"

    def mean_logprobs(self, texts, before="", after=""):
        return [{"אב": -6, "גד": -4, "הו זח": -3}[text] for text in texts]


def line_of(ctc, key="a"):
    return Line(key, next(iter(ctc)), hypotheses=tuple(Hypothesis(*beam) for beam in ctc.items()))


def corrected(scorer, *lines, **options):
    readings = PseudoEnsemble(scorer, RescoreOptions(**options)).read(Page("p", lines))
    return [reading.text for reading in readings]


@pytest.mark.parametrize(
    ("options", "picked"),
    [
        ({"lm_weight": 0}, "אָב"),
        ({"lm_weight": 0.25}, "אָב"),
        ({"lm_weight": 0.5}, "גד"),
        ({"lm_weight": 1, "mean": True}, "הו זח"),
        ({"ctc_weight": 0}, "גד"),
        ({"ctc_weight": 0, "ctc_margin": math.inf}, "טי"),
        ({"ctc_weight": 0, "ctc_margin": math.inf, "mean": True}, "הו זח"),
    ],
)
def test_the_options_decide_which_beam_wins(options, picked):
    assert corrected(Table(), line_of(CTC), **options) == [picked]


@pytest.mark.parametrize(("mean", "picked"), [(False, "גד"), (True, "הו זח")])
def test_a_scorer_that_gives_only_means_will_do(mean, picked):
    assert corrected(MeansOnly(), line_of(CTC), ctc_weight=0, mean=mean) == [picked]


def test_the_model_is_asked_only_where_there_is_a_choice():
    scorer = Table()
    lines = (Line("a", "כל"), line_of({"אב": -1, "גד": -2}, "b"), line_of({"טי": 0, "טִי": -1}, "c"))
    blank = line_of({"": 0, "אב": -3}, "d")
    assert corrected(scorer, *lines, blank, exact=True) == ["כל", "גד", "טי", ""]
    assert (scorer.asked, scorer.exact) == ([("כל", ["אב", "גד"], "טי")], True)


@pytest.mark.parametrize("name", ["lm_weight", "ctc_weight", "ctc_margin"])
@pytest.mark.parametrize("value", [-1, math.nan])
def test_impossible_options_are_refused(name, value):
    with pytest.raises(ValueError, match=name):
        RescoreOptions(**{name: value})


def test_the_ngram_model_fixes_a_misreading(index):
    line = line_of({"ומסדה ליהושע": -0.5, "ומסרה ליהושע": -1})
    assert corrected(NgramScorer(index.pieces), line) == ["ומסרה ליהושע"]


def test_the_next_line_helps_to_pick_a_beam_but_stays_out_of_the_votes_score(index):
    scorer, line = NgramScorer(index.pieces), line_of({"משה": -1, "קבל": -1})
    assert corrected(scorer, line, Line("b", "קבל תורה"))[0] == "משה"
    assert corrected(scorer, line, Line("b", "תורה מסיני"))[0] == "קבל"
    followed = rescore(Page("p", (line, Line("b", "תורה"))), scorer).lines[0]
    assert [beam.lm_logprob for beam in followed.hypotheses] == scorer.mean_logprobs(["משה", "קבל"])
