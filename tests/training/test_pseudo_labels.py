import re

import numpy as np

from hagaha.page import Alternative, Emissions, Line, Page, Token, Witness
from hagaha.training.pseudo_labels import agreement, label_of

AVOT = Witness("Pirkei Avot 1:1", "", "", "", "", 0.9)


def voted(original, readings, witnesses=(AVOT,), emissions=None):
    """Each word stays with probability 0.99, unless `readings` gives a reading and another one."""
    tokens = []
    for word in re.finditer("[א-ת](?:\\S*[א-ת])?", original):
        text, probability = readings.get(word[0], (word[0], 0.99))
        chosen = Alternative(text, probability, witnesses=witnesses)
        tokens.append(Token(*word.span(), word[0], text, (chosen,)))
    return Line("1", original, tuple(tokens), emissions=emissions)


def test_sure_words_are_labelled_as_the_vote_has_them():
    label = label_of(voted("משה קיבל ו תודה", {"תודה": ("תורה", 0.95), "ו": ("", 0.9)}))
    assert (label.spans, label.whole) == (("משה קיבל תורה",), True)


def test_doubtful_words_leave_one_gap_whether_changed_or_not():
    label = label_of(voted("משה קבל תודה מסיני", {"קבל": ("קבל", 0.6), "תודה": ("תורה", 0.6)}))
    assert (label.spans, label.words, label.whole) == (("משה ", " מסיני"), 2, False)


def test_a_line_that_no_witness_knows_is_not_labelled():
    assert label_of(voted("משה קבל תורה", {}, witnesses=())).words == 0


def test_other_scripts_are_doubtful_and_stray_points_are_dropped():
    line = voted("מש\u05b8ה ק1ל תורה x", {})
    assert label_of(line).spans == ("משה ", " תורה ", "")
    assert label_of(line, points=True).spans[0] == "מש\u05b8ה "


def test_punctuation_is_labelled_only_where_the_recogniser_is_confident():
    def spans(certainty):
        matrix = np.full((4, 4), 1e-4)
        matrix[range(4), [3, 2, 1, 0]] = certainty, 1, 1, 1
        emissions = Emissions(np.log(matrix, dtype=np.float32), ("", "א", "ב", ":"))
        return label_of(voted("אב:", {}, emissions=emissions)).spans

    assert (spans(0.99), spans(0.6)) == (("אב:",), ("אב", ""))


def test_agreement_counts_words_as_read_and_gives_nothing_for_silence(index):
    lines = ("משה קבל תודה מסיני ומסרה ליהושע", "", "ויהושע לזקנים וזקנים לנביאים")
    page = Page("1", tuple(Line(str(n), text) for n, text in enumerate(lines)))
    assert agreement([page], index) == ([6, 0, 4], [5, 0, 4])
