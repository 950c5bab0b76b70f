"""Direction, the order of marks, characters that a model lacks, and guessing an encoding."""

from itertools import permutations

import numpy as np
import pytest

from hagaha import correct
from hagaha.errors import InputError
from hagaha.evaluation import compare
from hagaha.formats import read_page, render
from hagaha.htr.alphabet import encode, in_form_of
from hagaha.htr.ctc import greedy, text_logprobs
from hagaha.htr.direction import reorder
from hagaha.io.files import decode_text
from hagaha.page import Emissions
from hagaha.text.rewrite import rewrite
from tests.builders import page_of

MIXED = {
    "folio משה קבל": "לבק השמ folio",
    "משה קבל folio": "folio לבק השמ",
    "Add MS משה ed Vilna": "ed Vilna השמ Add MS",
    "12 משה (קבל) 3a": "3a (לבק) השמ 12",
}


@pytest.mark.parametrize(("logical", "on_the_page"), MIXED.items())
def test_a_latin_word_at_either_end_does_not_turn_the_line(logical, on_the_page):
    assert reorder(logical)[0] == on_the_page
    alphabet = ("", *sorted(set(logical)))
    frames = [label for character in on_the_page for label in (alphabet.index(character), 0)]
    matrix = np.log(np.eye(len(alphabet), dtype=np.float32)[frames] + 1e-9)
    assert greedy(Emissions(matrix, alphabet)) == logical
    assert text_logprobs(Emissions(matrix, alphabet), [logical])[0] == pytest.approx(0, abs=0.01)


def test_a_line_with_a_latin_word_is_stored_in_logical_order_and_shown_right_to_left(index):
    (page,) = correct([page_of("folio משה קבל תודה מסיני ומסרה ליהושע fin")], index)
    for format in "txt", "page", "alto", "json":
        (line,) = read_page(render(page, format), "p").lines
        assert line.text == "folio משה קבל תורה מסיני ומסרה ליהושע fin"
    assert b'<html lang="he" dir="rtl">' in render(page, "html")
    assert b'readingDirection="right-to-left"' in render(page, "page")


SHINS = [
    *("ש" + "".join(marks) for marks in permutations("\u05c1\u05bc\u05b8")),
    "\ufb2c\u05b8",
    "\ufb49\u05b8\u05c1",
]


@pytest.mark.parametrize("raw", [False, True])
def test_the_order_and_form_of_marks_make_no_difference_to_a_score(raw):
    forms = [*SHINS, f"\u200f{SHINS[0]}"]
    assert compare(forms, [SHINS[0]] * len(forms), raw=raw).cer == 0


@pytest.mark.parametrize("shin", SHINS)
def test_marks_go_back_in_their_order_even_in_a_corrected_word(index, shin):
    (page,) = correct([page_of(f"מ{shin}ה קבל תורה מסיני ומסרה ליהו{shin}צ ויהושע לזקנים")], index)
    for format in "txt", "page", "alto", "json":
        (line,) = read_page(render(page, format), "p").lines
        assert line.text == f"מ{shin}ה קבל תורה מסיני ומסרה ליהו{shin}ע ויהושע לזקנים"


def test_a_replaced_letter_keeps_its_point_in_either_form():
    assert rewrite("\ufb3bית", "בית") == rewrite("כ\u05bcית", "בית") == "ב\u05bcית"


@pytest.mark.parametrize(
    ("symbols", "spelled"),
    [
        ("אש\u05c1\u05bc\u05b8", "אש\u05b8\u05bc\u05c1"),
        ("א\ufb2c\u05b8", "א\ufb2c\u05b8"),
        ("א\ufb2a\u05bc\u05b8", "א\ufb2a\u05b8\u05bc"),
    ],
)
def test_text_is_put_into_the_form_of_the_models_alphabet(symbols, spelled):
    alphabet = ("", *symbols)
    for shin in SHINS:
        for alef in "א", "\ufb21", "\u200fא\u200d":
            kept = spelled.replace("א", "\ufb21") if alef == "\ufb21" else spelled
            assert in_form_of(alphabet, alef + shin) == kept
            assert sorted(encode(alef + shin, alphabet)) == sorted(encode(spelled, alphabet))
    assert encode("א\u0591", alphabet) is None


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize("text", ["", "א", "a", "\n", "א\n", "é", "׳", "1 2 3", "\ufb4f"])
def test_a_file_too_short_to_guess_from_is_utf8_and_a_mark_is_dropped(text, encoding):
    assert decode_text(text.encode(encoding), "f") == text


def test_a_named_encoding_overrules_a_guess_but_not_a_mark():
    assert decode_text("א".encode("cp1255"), "f", "cp1255") == "א"
    assert decode_text("אב".encode("utf-16"), "f", "cp1255") == "אב"


def test_windows_1255_has_the_holam_that_python_lacks():
    assert decode_text(b"\xee\xf6\xe5\xca\xfa", "f") == "מצו\u05baת"


@pytest.mark.parametrize(
    ("data", "encoding"),
    [
        (b"\xe0", None),
        ("אמר רבי".encode("utf-16")[:-1], None),
        ("אמר ".encode() + "רבי".encode("cp1255"), None),
        ("אמר רבי".encode("cp862"), None),
        *((b"\\ud800", name) for name in ("unicode_escape", "undefined", "hex", "\0")),
    ],
)
def test_the_file_that_cannot_be_decoded_is_named(data, encoding):
    with pytest.raises(InputError, match=r"^f\.txt: "):
        read_page(data, "f.txt", encoding=encoding)
