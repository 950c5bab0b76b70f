from random import Random

import pytest

import hagaha
from hagaha.evaluation import compare
from hagaha.reuse.inputs import VoteInputs
from hagaha.text.marks import as_label, as_witness, is_on_word, spans_of, unmarked
from tests.builders import page_of

LINE = "משה ⟦ק⸢ב⸣ל⟧ ⸌קיבל⸍ [...] תורה⦃כך ⟧ [בכתב]⦄ ⟪מסיני⟫ ⦃on the line⦄"


def test_each_mark_is_read_with_those_around_it():
    spans = spans_of(LINE)
    marked = {span.text: span.marks for span in spans if span.kind == "text" and span.marks}
    assert marked == {
        "ק": ("deleted",),
        "ב": ("deleted", "unclear"),
        "ל": ("deleted",),
        "קיבל": ("above",),
        "מסיני": ("margin",),
    }
    assert [is_on_word(LINE, span) for span in spans if span.kind == "note"] == [True, False]
    assert unmarked(LINE) == "משה קבל קיבל תורה מסיני"
    assert unmarked(LINE, deleted=False) == as_witness(LINE) == "משה קיבל תורה מסיני"


@pytest.mark.parametrize("line", ["[משה] (קבל) {תורה} <מסיני> ⟨ו⟩ [..] /", "⟦משה ⦃קבל", "⸣משה⸢"])
def test_other_brackets_and_stray_signs_are_text(line):
    assert [(span.kind, span.text) for span in spans_of(line)] == [("text", line)]


def test_no_character_is_lost_and_marks_nest():
    random = Random(0)
    for _ in range(2000):
        line = "".join(random.choices([*"אב ⸢⸣⟦⟧⸌⸍⦃⦄", "[...]"], k=random.randrange(14)))
        spans, opened = spans_of(line), []
        assert "".join(line[span.start : span.end] for span in spans) == line
        for span in spans:
            opened += span.marks[-1:] if span.kind == "open" else ()
            assert span.marks == tuple(opened), line
            del opened[len(opened) - (span.kind == "close") :]
        assert not opened


def test_marks_and_notes_are_not_learned_or_scored():
    pairs = [("משה קכל", "משה קבל⦃עיין שם⦄"), ("תודה", "⸢תורה⸣"), ("מסיני", "מסיני [...]")]
    assert hagaha.Profile.of(pairs).pairs == (("משה קכל", "משה קבל"),)
    assert as_label("⟦משה") == ""
    assert compare(["משה קבל קיבל תורה מסיני"], [LINE]).wer == 0


def test_a_reviewed_page_vouches_only_for_what_is_plain():
    doubtful = page_of("משה ⟦ספר⟧ קבל⦃עיין שם⦄ תו⸢ר⸣ה מסי[...] ומסרה")
    vouched = VoteInputs(references=[doubtful]).reference_texts
    assert vouched._keys() == [["משה", "קבל", "ומסרה"]]


def test_the_vote_changes_no_note_and_no_marked_word(index):
    read = "משה קבל תורה מסיני {} ליהושע{} ויהושע לזקנים וזקנים לנביאים"
    note = "⦃משה קבל תורה מסיני ומסדה ליהושע⦄"
    for word, result in (("ומסדה", "ומסרה"), ("⸢ומסדה⸣",) * 2, ("⟪ומסדה⟫",) * 2):
        [page] = hagaha.correct([page_of(read.format(word, note))], index)
        assert page.lines[0].text == read.format(result, note)
        assert len(page.lines[0].tokens) == 10
