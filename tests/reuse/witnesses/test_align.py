import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba import njit

from hagaha.reuse.manuscript import manuscript_of
from hagaha.reuse.witnesses import align
from hagaha.reuse.witnesses.gather import gather
from hagaha.text.codes import MARK, encode, spell
from tests.builders import index_of, page_of

EDITION = (
    "אמר רבי שמעון בן גמליאל לא היו ימים טובים לישראל כחמשה עשר באב וכיום הכפורים שבהן בנות "
    "ירושלים יוצאות בכלי לבן שאולין אף על פי שלא לבייש את מי שאין לו"
)


@pytest.fixture(scope="module")
def corpus():
    return index_of("בראשית ברא אלהים את השמים ואת הארץ והארץ היתה תהו ובהו", EDITION)


def aligned(corpus, *lines):
    """Each word of the lines, with what its best witness reads there."""
    manuscript = manuscript_of([page_of(*lines)])
    words, found = manuscript.words, gather(manuscript, corpus, 1).found
    return {
        word.key: None
        if place < 0
        else " ".join(map(spell, found.quoted[place : place + size].tolist()))
        for word, place, size in zip(words, found.place[:, 0], found.size[:, 0], strict=True)
    }


def test_split_and_merged_words(corpus):
    found = aligned(corpus, "לא היו ימיםטובים ליש ראל כחמשה עשר באב")
    assert (found["ימיםטובים"], found["ליש"], found["ראל"]) == ("ימים טובים", "לישראל", "לישראל")


def test_a_word_broken_over_two_lines(corpus):
    found = aligned(corpus, "כחמשה עשר באב וכיום הכפ-", "ורים שבהן בנות ירושלים יוצאות")
    assert found["הכפ"] == found["ורים"] == "הכפורים"


def test_a_line_filler_does_not_disturb_its_neighbours(corpus):
    found = aligned(corpus, "כחמשה עשר באב וכיום הכ", "הכפורים שבהן בנות ירושלים יוצאות")
    assert (found["וכיום"], found["הכפורים"], found["שבהן"]) == ("וכיום", "הכפורים", "שבהן")


def test_matres_lectionis(corpus):
    found = aligned(corpus, "הכיפורים שבהן בנות ירושלם יוצאת בכלי לבן")
    assert (found["הכיפורים"], found["ירושלם"], found["יוצאת"]) == ("הכפורים", "ירושלים", "יוצאות")


def test_abbreviations_and_acronyms(corpus):
    found = aligned(
        corpus,
        "אמ' ר' שמעון בן גמליאל לא היו",
        'ירושלים יוצאות בכלי לבן שאולין אעפ"י שלא לבייש את מי',
    )
    assert (found["אמ'"], found["ר'"], found["אעפ'י"]) == ("אמר", "רבי", "אף על פי")


def test_a_line_too_damaged_to_find_is_found_through_its_neighbours(corpus):
    assert aligned(corpus, "כחמשח עשד כאב")["עשד"] is None
    assert (
        aligned(corpus, "ימים טובים לישראל", "כחמשח עשד כאב", "וכיום הכפורים שבהן")["עשד"] == "עשר"
    )


def test_copies_of_one_edition_are_one_witness():
    manuscript = manuscript_of([page_of("ימים טובים לישראל כחמשה עשר באב")])
    found = gather(
        manuscript, index_of(EDITION, EDITION, EDITION.replace("כחמשה", "כששה")), 1
    ).found
    assert np.count_nonzero(found.place[0] >= 0) == 2


def naive_score(query, text):
    table = np.zeros((len(query) + 1, len(text) + 1), int)
    for i, a in enumerate(query, 1):
        for j, b in enumerate(text, 1):
            table[i, j] = max(
                0,
                table[i - 1, j - 1] + align.PAIR_SCORES[a, b],
                table[i - 1, j] + align.GAP_SCORES[0, a],
                table[i, j - 1] + align.GAP_SCORES[int(a == MARK), b],
            )
    return table.max()


compiled_fill = njit(lambda query, text, table: align.fill(query, text, 0, table))


@given(*[st.text("אבכדרוי' ", min_size=1, max_size=17).map(encode)] * 2)
def test_the_banded_aligner_scores_as_the_naive_one(query, text):
    assert compiled_fill(query, text, np.full((20, 20), 99, np.int32))[0] == naive_score(
        query, text
    )
