from dataclasses import replace

import numpy as np
import pytest

from hagaha import Settings, correct, recognize
from hagaha.evaluation import compare
from hagaha.htr.ctc import greedy_frames, text_logprobs
from hagaha.htr.ensemble import ctc_logprobs, spelled, voted
from hagaha.page import Emissions, Line, Page


def reading(frames, signs="אבדרכ ", repeat=1):
    """`frames` are in logical order: a sign that is certain, or the shares of several."""
    alphabet, rows = ("", *signs), []
    for frame in reversed(frames):
        shares = frame if isinstance(frame, dict) else {frame: 1}
        rows += [[shares.get(sign, 1e-6) for sign in alphabet]]
        rows += [[1, *[1e-6] * len(signs)]] * repeat
    emissions = Emissions(np.log(np.array(rows, np.float32)), alphabet)
    text, middles = greedy_frames(emissions)
    cuts = tuple(round(100 * middle / len(rows)) for middle in middles)
    return Page("p", (Line("1", text, cuts=cuts, emissions=emissions),))


def test_each_members_sure_letter_overrules_the_others_guess():
    first = reading(["ד", "א", " ", {"כ": 0.6, "ב": 0.4}])
    second = reading([{"ר": 0.6, "ד": 0.4}, "א", " ", "ב"], signs=" כרדבא", repeat=3)
    (line,) = voted([first, second], 5).lines
    assert [page.lines[0].original for page in (first, second)] == ["דא כ", "רא ב"]
    assert line.original == line.hypotheses[0].text == "דא ב"
    assert line.hypotheses[0].ctc_logprob == pytest.approx(np.log(0.4), abs=1e-3)


def test_a_letter_that_the_nearest_member_lacks_is_placed_between_its_neighbours():
    first = reading(["א", {"": 0.6, "ב": 0.4}, "ד", "ר", "כ"])
    second = reading(["א", "ב", "ד", {"ד": 0.6, "ר": 0.4}, {"ב": 0.6, "כ": 0.4}])
    (line,) = voted([first, second], 0).lines
    assert (line.original, line.hypotheses) == ("אבדרכ", ())
    assert line.cuts == (85, 65, 45, 25, 5)


def test_members_agree_across_unicode_forms_and_alphabets():
    decomposed = reading(["ש", "\u05c1", {"ר": 0.6, "ד": 0.4}], signs="ש\u05c1דר")
    composed = reading(["\ufb2a", {"ר": 0.6, "ד": 0.4}], signs="\ufb2aדר")
    unpointed = reading(["ש", "ד"], signs="שדר")
    assert voted([decomposed, composed, unpointed], 3).lines[0].original == "ש\u05c1ד"
    assert voted([composed, unpointed, decomposed], 3).lines[0].original == "\ufb2aד"


@pytest.mark.parametrize(
    ("text", "signs", "expected"),
    [
        ("װאָס׳", "ואס'", "וואס'"),
        ("על־כן", "עלכן ", "על כן"),
        ("\ufb4f 12 אל", "אל ", "אל אל"),
        ("\ufb2a", "ש\u05c1", "ש\u05c1"),
    ],
)
def test_a_text_is_spelled_as_each_member_would(text, signs, expected):
    assert spelled(text, ("", *signs)) == expected


def test_the_ctc_score_is_the_mean_of_the_members():
    pages = [reading([{"ד": share, "ר": 1 - share}]) for share in (0.9, 0.3)]
    each = [text_logprobs(page.lines[0].emissions, ["ד", "ר"]) for page in pages]
    ctc_score = ctc_logprobs(voted(pages, 2).lines[0].emissions, ["ד", "ר", "דרדרדר"])
    assert ctc_score.tolist() == pytest.approx([*np.mean(each, axis=0), -np.inf])


def test_a_member_with_too_few_frames_has_no_veto():
    long = reading("אבדרכ")
    assert voted([reading("א"), *[long] * 9], 1).lines[0].original == "אבדרכ"


def test_a_member_that_could_not_cut_the_line_abstains():
    nothing = Page("p", (Line("1", ""),))
    assert voted([nothing, reading("אב")], 2).lines[0].original == "אב"
    assert voted([nothing, nothing], 2) == nothing


def test_enhancements_vote_and_the_corpus_corrects_their_reading(transcribed, index):
    settings = Settings(enhance=True, recognize=True, lm="ngram")
    (page,) = correct([transcribed], index, settings)
    (plain,) = recognize([transcribed])
    read, truth = ([line.original for line in p.lines] for p in (page, transcribed))
    assert read != [line.original for line in plain.lines]
    assert all(len(line.cuts) == len(line.original) for line in page.lines)
    scores = compare([line.text for line in page.lines], truth, read)
    assert scores.fixed > scores.broke
    changes = [token for line in page.lines for token in line.tokens if token.changed]
    assert all(token.alternatives[0].ctc_gain is not None for token in changes)


def test_models_of_different_kinds_read_together(transcribed, lstm_file):
    page = replace(transcribed, lines=transcribed.lines[:1])
    (read,) = recognize([page], Settings(model=f"starter,{lstm_file()}"))
    assert read.provenance["recogniser"] == "starter, lstm"
    assert "תורה" in read.lines[0].original
