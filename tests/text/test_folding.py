import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hagaha.text.folding import fold, letters_of, medial, with_final

MARKED = st.text("אבםשׁ\u05b0\u05bc\u0591\ufb31\ufb4f\u05f0\u05f2\ufb1f'a\u200f")


@pytest.mark.parametrize(
    ("text", "key"),
    [
        ("בֵּית־יִשְׂרָﭏ׃", "בית ישראל"),
        ("הקב\"ה הקב״ה ר' ר׳", "הקבה הקבה ר ר"),
        ("\u05f0 \u05f1 \u05f2", "וו וי יי"),
        ("\u200f א\u00a0\tב\u200dג folio 12 ", "א בג"),
    ],
)
def test_only_letters_and_single_spaces_remain(text, key):
    assert fold(text) == key


@given(MARKED)
def test_every_unicode_form_has_the_same_key(text):
    assert {fold(unicodedata.normalize(form, text)) for form in ("NFC", "NFD")} == {fold(text)}


@given(MARKED)
def test_folding_a_word_is_folding_its_characters(word):
    assert "".join(map(letters_of, word)) == fold(word)


def test_final_forms_go_and_come_back_only_at_the_end():
    assert medial("מלך שלום") == "מלכ שלומ"
    assert [with_final(word) for word in ("םלכ", "אב", "")] == ["מלך", "אב", ""]
