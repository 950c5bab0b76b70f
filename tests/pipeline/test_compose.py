import random
from dataclasses import replace

from hagaha import Alternative, Line, Page, Token
from hagaha.lm.methods.base import CorrectedLine, Suggestion
from hagaha.lm.methods.tokens import revised
from hagaha.page import REVIEWER
from hagaha.pipeline.compose import as_input, chained
from hagaha.text.folding import fold


def read_as(page, text, source, *suggestions):
    return replace(page, lines=(revised(page.lines[0], CorrectedLine(text, suggestions), source),))


def one_line(text):
    return Page("1r", (Line("1", text),))


def test_a_reading_changes_letters_and_leaves_points_and_punctuation():
    (line,) = read_as(one_line("אָמַר דַבִּי:  עקיבא."), "אמר רבי עקיבא", "x").lines
    assert line.text == "אָמַר רַבִּי:  עקיבא."
    assert [(t.original, t.alternatives[0].sources) for t in line.tokens] == [("דַבִּי", ("x",))]


def test_a_word_with_an_editors_sign_is_left_alone():
    assert read_as(one_line("אמר [ד]בי"), "אמד רבי", "x").lines[0].text == "אמד [ד]בי"


def test_rejected_candidates_are_listed_as_alternatives():
    page = read_as(one_line("אמר דבי"), "אמר דבי", "x", Suggestion(4, 7, "רבי", 0.2))
    (token,) = page.lines[0].tokens
    assert token.text == "דבי"
    assert [(a.text, a.probability) for a in token.alternatives] == [("דבי", 0.8), ("רבי", 0.2)]


def test_a_word_changed_twice_keeps_the_machines_reading_and_both_changes():
    first = read_as(one_line("אמ ר לו דכי עקיבא"), "אמר לו דבי עקיבא", "first")
    (line,) = chained(first, read_as(as_input(first), "אמר לו רבי עקיבה", "second")).lines
    assert (line.original, line.text) == ("אמ ר לו דכי עקיבא", "אמר לו רבי עקיבה")
    sources = {a.text: a.sources for a in line.tokens[1].alternatives}
    assert sources == {"דכי": ("original",), "דבי": ("first",), "רבי": ("second",)}


def test_a_decided_line_passes_both_stages():
    token = Token(0, 3, "אמד", "אמר", (Alternative("אמר", 1.0, (REVIEWER,)),))
    page = Page("1r", (Line("1", "אמד רבי", (token,)),))
    assert chained(page, as_input(page)) == page


def test_two_stages_always_give_the_second_stages_text():
    chance = random.Random(6)

    def mangled(text):
        words = [word for word in text.split() if chance.random() > 0.15]
        letters = (
            chance.choice(("", " ", "א", c + " ב ")) if chance.random() < 0.15 else c
            for c in " ".join(words)
        )
        return "".join(letters)

    for _ in range(1500):
        words = ["".join(chance.choices("אבג", k=chance.randint(1, 3))) for _ in range(5)]
        page = one_line(
            "".join(word + chance.choice((" ", " ", " ", ". ", "  ")) for word in words).strip()
        )
        first = read_as(page, mangled(fold(page.lines[0].original)), "first")
        second = read_as(as_input(first), mangled(fold(first.lines[0].text)), "second")
        (line,) = chained(first, second).lines
        assert line.text == second.lines[0].text
        assert line.original == page.lines[0].original
        assert all(t.original == line.original[t.start : t.end] for t in line.tokens)
        assert all(t.text in [a.text for a in t.alternatives] for t in line.tokens)
