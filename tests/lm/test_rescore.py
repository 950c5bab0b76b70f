from hagaha.lm.rescore import rescore, unpointed
from hagaha.page import Hypothesis, Line, Page, Region


class Shorter:
    """Prefers short texts, and remembers what it was asked."""

    name = "shorter"

    def __init__(self):
        self.asked = []

    def mean_logprobs(self, texts, before="", after=""):
        self.asked.append((before, list(texts), after))
        return [-len(text) for text in texts]


def test_each_distinct_likely_text_is_scored_once():
    ctc = {"דָּבָר": -1, "דבר": -2, "": -3, "רב": -13, "רחוק": -13.5}
    line = Line("a", "דָּבָר", hypotheses=tuple(Hypothesis(*beam) for beam in ctc.items()))
    scorer = Shorter()
    [scored] = rescore(Page("p", (line,)), scorer).lines
    assert scorer.asked == [("", ["דבר", "רב"], "")]
    assert [beam.lm_logprob for beam in scored.hypotheses] == [-3, -3, None, -2, None]
    assert [(beam.text, beam.ctc_logprob) for beam in scored.hypotheses] == list(ctc.items())


def test_context_crosses_columns_but_not_into_a_margin():
    regions = (
        Region("right", kind="main"),
        Region("left", kind="main"),
        Region("m", kind="margin"),
    )
    lines = tuple(
        Line(region.key, text, region=region.key, hypotheses=(Hypothesis(text, 0),))
        for region, text in zip(regions, ["אָב", "גד", "הו"], strict=True)
    )
    scorer = Shorter()
    rescore(Page("p", lines, regions), scorer)
    assert scorer.asked == [("", ["אב"], "גד"), ("אב", ["גד"], ""), ("", ["הו"], "")]


def test_lines_without_beams_are_left_alone():
    page, scorer = Page("p", (Line("a", "דבר"),)), Shorter()
    assert rescore(page, scorer) == page
    assert not scorer.asked


def test_the_model_sees_bare_letters_and_ascii_marks():
    assert unpointed("א״ר ר׳ הקב''ה עַל־כֵּן׃ ישר\ufb4f\u200f 12") == 'א"ר ר\' הקב"ה על כן ישראל 12'
