"""Work on inputs at the edge of the limits. Quadratic, each would take many minutes."""

from dataclasses import replace

from hagaha.formats import read_page, render
from hagaha.index.markup import clean
from hagaha.page import Token
from hagaha.text.folding import fold
from hagaha.text.rewrite import rewrite


def a_line_of_five_megabytes_with_every_other_word_changed():
    page = read_page("ומסדה ליהושע ".encode() * 210_000, "p.txt")
    tokens = tuple(Token(at, at + 5, "ומסדה", "ומסרה") for at in range(0, 13 * 210_000, 13))
    changed = replace(page, lines=(replace(page.lines[0], tokens=tokens),))
    assert render(changed, "txt") == "ומסרה ליהושע ".encode() * 210_000


def a_letter_with_half_a_million_points():
    points = "\u05bc\u05b0" * 250_000
    assert fold(f"ד{points}ב") == "דב"
    assert rewrite(f"ד{points}ב", "רב") == f"ר{points}ב"


def markup_that_is_never_closed():
    for tag in (
        "<sup>",
        "<!--",
        '<i class="footnote">',
        '<span class="mam-kq-q">',
        "<note>",
        "(",
        "&",
    ):
        assert clean([f"{tag}אמר " * 40_000]) == [" ".join(["אמר"] * 40_000)]
    assert clean(["<small>" * 40_000 + "אָמַר" + "</small>" * 40_000], "liturgy") == ["אמר"]
