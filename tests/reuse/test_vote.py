import unicodedata
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hagaha import Line, Page, Settings, correct
from hagaha.htr.ctc import beam_search, greedy, text_logprobs
from hagaha.page import REVIEWER, Alternative, Emissions
from hagaha.reuse.vote import vote
from hagaha.text.folding import LETTERS
from tests.builders import index_of, page_of, texts

SCRIBE = (
    "משה קיבל תורה מסיני ומסרה ליהושע ויהושע",
    "לזקנים וזקנים לנביאים ונביאים מסרוה לאנשי כנ",
    "כנסת הגדולה. הם אמרו שלשה דברים הוו מתו-",
    "נים בדין והעמידו תלמידים הרבה ועשו סייג לתורה:",
    "שמעון הצדיק היה משירי כנסת הגדולה הוא היה אומ'",
    "על שלשה דברים העולם עומד על התורה ועל העבודה",
)
ERRORS = {
    "ומסרה": "ומסדה",
    "ונביאים": "ונכיאים",
    "והעמידו": "והעמ ידו",
    "דברים העולם": "דבריםהעולם",
    "הצדיק": "הצריק",
}


def misread(line):
    for right, wrong in ERRORS.items():
        line = line.replace(right, wrong)
    return line


@pytest.fixture(scope="module")
def corrected(index):
    return correct([page_of(*map(misread, SCRIBE))], index)[0]


def test_the_machine_is_corrected_and_the_scribe_is_not(corrected):
    assert texts(corrected) == list(SCRIBE)


def test_a_page_given_twice_is_no_witness_to_its_own_errors(index):
    pages = [page_of(*map(misread, SCRIBE), name=name) for name in ("1r", "1r again")]
    assert [texts(page) for page in correct(pages, index)] == [list(SCRIBE)] * 2


def test_a_later_run_leaves_a_persons_decision(index, corrected):
    line = corrected.lines[0]
    kept = Alternative("ומסדה", 1.0, (REVIEWER,))
    tokens = tuple(
        replace(t, text=t.original, alternatives=(kept,)) if t.changed else t for t in line.tokens
    )
    reviewed = replace(corrected, lines=(replace(line, tokens=tokens), *corrected.lines[1:]))
    assert texts(correct([reviewed], index)[0]) == [misread(SCRIBE[0]), *SCRIBE[1:]]


def test_a_broken_word_and_a_line_filler_are_no_variants(index):
    (page,) = correct([page_of(*SCRIBE)], index)
    listed = {token.text for line in page.lines for token in line.tokens if token.edition}
    assert "אומ'" in listed
    assert not listed & {"כנ", "מתו", "נים"}


def test_a_right_page_is_left_alone(index):
    assert texts(correct([page_of(*SCRIBE)], index)[0]) == list(SCRIBE)


def test_a_change_keeps_its_original_its_alternatives_and_its_witnesses(corrected):
    token = next(token for token in corrected.lines[0].tokens if token.changed)
    best = token.alternatives[0]
    assert (token.original, best.text) == ("ומסדה", "ומסרה")
    assert "ומסדה" in [alternative.text for alternative in token.alternatives]
    assert best.lm_gain > 0
    witness = best.witnesses[0]
    assert (witness.ref, witness.url) == (
        "Pirkei Avot 1:1",
        "https://www.sefaria.org/Pirkei_Avot.1.1",
    )
    assert witness.before.endswith("תורה מסיני")
    assert witness.reading == "ומסרה"
    assert witness.after.startswith("ליהושע")


def test_every_word_has_ranked_probabilities(corrected):
    for line in corrected.lines:
        assert " ".join(token.original for token in line.tokens) == line.original.replace(
            ".", ""
        ).strip(":-")
        for token in line.tokens:
            probabilities = [alternative.probability for alternative in token.alternatives]
            assert probabilities == sorted(probabilities, reverse=True)
            assert 0 < sum(probabilities) <= 1.001


def test_min_confidence_holds_changes_back(index):
    page = page_of(*map(misread, SCRIBE))
    assert texts(correct([page], index, Settings(min_confidence=1))[0]) == texts(page)


def test_leaving_out_the_evidence_changes_no_text(index, corrected):
    assert texts(correct([corrected], index, Settings(evidence=False))[0]) == texts(corrected)


@pytest.mark.parametrize("form", ["NFC", "NFD"])
def test_points_and_ligatures_survive_a_change(index, form):
    line = unicodedata.normalize(form, "בְּרֵאשִׁית בָּרָא ﭏהִים אֵת הַשָּׁמַיִם וְאֵת הָאָרֶץ׃ וְהָאָרֶץ הָיְתָה")
    page = page_of(
        line.replace("ר", "ד", 1), "תהו ובהו וחשך על פכי תהום ודוח אלהים מרחפת על פני המים"
    )
    assert texts(correct([page], index)[0])[0] == line


def test_majority_follows_most_witnesses_and_overwrites_the_scribe():
    edition = "בנות ירושלים יוצאות בכלי {} שאולין שלא לבייש את מי {} לו"
    corpus = index_of(
        edition.format("לבן", "שאין"), edition.format("לבן", "שיש"), edition.format("לבד", "שהיה")
    )
    page = page_of("בנות ירושלם יוצאות בכלי לבו שאולין שלא לבייש את מי שאין לו")
    line = correct([page], corpus, Settings(vote="majority"))[0].lines[0]
    assert line.text == edition.format("לבן", "שאין")
    assert [(a.text, a.probability) for a in line.tokens[4].alternatives] == [
        ("לבן", 0.6667),
        ("לבד", 0.3333),
        ("לבו", 0),
    ]


def line_with_doubt(text, position, other, share):
    """A line whose matrix gives `share` to another letter at one place."""
    alphabet = ("", " ", *LETTERS)
    frames = np.full((2 * len(text), len(alphabet)), 1e-9)
    frames[1::2, 0] = 1
    frames[np.arange(len(text)) * 2, [alphabet.index(letter) for letter in text]] = 1
    frames[2 * position] *= 1 - share
    frames[2 * position, alphabet.index(other)] = share
    emissions = Emissions(np.log(frames[::-1]).astype(np.float32), alphabet)
    return Line("l1", greedy(emissions), hypotheses=beam_search(emissions), emissions=emissions)


def test_the_ctc_score_decides_between_an_error_and_a_variant(index):
    text = "על שלשה דברים העולם עומר על התורה ועל העבודה"

    def word(share):
        page = Page("1r", (line_with_doubt(text, text.index("עומר") + 3, "ד", share),))
        return vote([page], index, Settings(), ctc_score=text_logprobs)[0].lines[0].tokens[4]

    nearly_tied, plain = word(0.45), word(1e-15)
    assert (nearly_tied.text, plain.text) == ("עומד", "עומר")
    assert "beam" in nearly_tied.alternatives[0].sources
    assert nearly_tied.alternatives[0].ctc_gain == pytest.approx(np.log(0.45 / 0.55), abs=0.01)


def test_rescored_beams_move_the_vote(index):
    line = replace(line_with_doubt("העולם עומר על", 9, "ד", 0.45), emissions=None)

    def chance(favoured):
        beams = tuple(
            replace(b, lm_logprob=-2.0 if favoured in b.text else -6.0) for b in line.hypotheses
        )
        page = Page("1r", (replace(line, hypotheses=beams),))
        token = vote([page], index, Settings())[0].lines[0].tokens[1]
        return sum(a.probability for a in token.alternatives if a.text == "עומד")

    assert chance("עומד") > chance("עומר")


PIECES = [word for line in SCRIBE for word in misread(line).split()] + [
    "",
    "\t",
    "12",
    "ab",
    "[",
    "׃",
    "־",
    "ְ",
    "אב" * 40,
    "'",
]


@settings(max_examples=40)
@given(
    st.lists(st.lists(st.sampled_from(PIECES), max_size=40).map(" ".join), max_size=6),
    st.sampled_from(["weighted", "majority"]),
)
def test_any_page_keeps_its_lines_and_all_that_is_not_hebrew(index, lines, rule):
    def foreign(line):
        return [character for character in line if character not in LETTERS + " \t'ְ"]

    page = correct([page_of(*lines)], index, Settings(vote=rule))[0]
    assert [line.original for line in page.lines] == lines
    assert [foreign(line.text) for line in page.lines] == [foreign(line) for line in lines]


def test_any_number_of_threads_gives_the_same_pages(index):
    pages = [page_of(*map(misread, SCRIBE[n % 5 :]), str(n), name=str(n)) for n in range(120)]
    assert correct(pages, index, Settings(jobs=1)) == correct(pages, index, Settings(jobs=3))
