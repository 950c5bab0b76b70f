from collections import Counter
from itertools import islice
from random import Random

import pytest

from hagaha.errors import InputError
from hagaha.index.corpus import Book, Segment
from hagaha.lm.training.clean_text import lines_of, nearest, passages_of
from hagaha.lm.training.error_model import ErrorModel, Pair, generic_errors, outputs_of, pairs_of
from hagaha.profile import Profile

LINE = "אמר רבי יוחנן משום שמעון"


def shares(change, line=LINE, times=2000):
    chance = Random(0)
    seen = Counter(change(line, chance) for _ in range(times))
    return {text: count / times for text, count in seen.items()}


@pytest.mark.parametrize(
    "read",
    [
        "אמר רכי יוחנן משום שמעון",
        "אמר רבי יונן משום שמעון",
        "אמר רבי יוחגנן משום שמעון",
        "אמר רבי יוח נן משום שמעון",
        "אמר רבי יוחנן משום שמעו",
        "אמר רבי יוחנן משום",
        "בי יוחנן משום שמעון",
    ],
)
def test_an_error_is_injected_at_its_own_frequency(read):
    model = ErrorModel([Pair(read, LINE), *[Pair(LINE, LINE)] * 3] * 500)
    assert shares(model.misread) == pytest.approx({read: 0.25, LINE: 0.75}, abs=0.03)


def test_a_cropped_end_is_cropped_from_other_lines_too():
    model = ErrorModel([Pair(LINE[:-6], LINE)])
    assert shares(model.misread, "שמעון אומר משום רבי עקיבא", 50) == {"שמעון אומר משום רבי": 1}


def test_errors_gather_in_hard_lines():
    hard = LINE.replace("ר", "ד").replace("ב", "כ").replace("ח", "ה")
    found = shares(ErrorModel([Pair(hard, LINE), *[Pair(LINE, LINE)] * 3] * 500).misread)
    assert found[hard] > 10 * 0.25**4


def test_lost_spaces_are_learned():
    model = ErrorModel([Pair("אמררבי", "אמר רבי")])
    assert model.misread("ברא אמר", Random(0)) == "בראאמר"


def test_each_generic_error_strikes_a_fifth_of_the_lines():
    line = "אבגדהוזחטי"
    found = shares(generic_errors, line)
    assert found[line] == pytest.approx(0.8**3, abs=0.03)
    for length in (9, 11):
        share = sum(share for text, share in found.items() if len(text) == length)
        assert share == pytest.approx(0.2 * 0.8, abs=0.03)


@pytest.mark.parametrize(
    ("read", "written", "kept"),
    [
        ("אמ' דבי יוחנן", "אמר רבי יוחנן", "אמ' רבי יוחנן"),
        ('אמר הקב"ה למשה', "אמר הקדוש ברוך הוא למשה", "אמר הקב'ה למשה"),
        ("אמ רבי יוחנן", "אָמַר רבי יוחנן", "אמר רבי יוחנן"),
        ("אמר רב' יוחנן", "אמר רב יוחנן", "אמר רב יוחנן"),
    ],
)
def test_an_expansion_is_no_error(read, written, kept):
    assert pairs_of(Profile.of([(read, written)]))[0].written == kept


def test_bracketed_and_mispaired_lines_are_ignored():
    assert not pairs_of(Profile.of([("אמ רבי יוחנן", "אמ[ר] רבי יוחנן"), ("בראשית ברא", LINE)]))


def test_the_outputs_spell_the_target():
    chance = Random(1)
    for _ in range(200):
        source, target = ("".join(chance.choices("אב ", k=chance.randrange(7))) for _ in range(2))
        outputs = outputs_of(source, target)
        assert ("".join(outputs), len(outputs)) == (target, len(source) + 1)


def test_a_period_is_a_category_or_a_title():
    books = [
        Book(title, (category,), [Segment("", "", text)], "")
        for title, category, text in [("Job", "Tanakh", "איש"), ("Avot", "Mishnah", "משה")]
    ]
    assert passages_of(books) == ["איש", "משה"]
    assert passages_of(books, ["Mishnah"]) == passages_of(books, ["Avot"]) == ["משה"]
    with pytest.raises(InputError, match=r"period Zohar.*Mishnah, Tanakh"):
        passages_of(books, ["Avot", "Zohar"])


def test_the_passages_most_like_the_scribe_are_chosen():
    far, near = "מאי טעמא קא משמע לן", "אמר רבי שמעון בן לקיש"
    assert nearest([far, near], [LINE], 5) == [near]
    assert nearest([far, near], [LINE], 6) == [near, far]
    assert nearest([far, near], [], 5) == [far, near]


def test_clean_lines_are_whole_words_of_about_the_width():
    lines = list(islice(lines_of([LINE], [15], Random(0)), 20))
    assert all(12 <= len(line) <= 18 for line in lines)
    assert " ".join([LINE] * 20).startswith(" ".join(lines) + " ")
