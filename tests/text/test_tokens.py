import pytest
from hypothesis import given
from hypothesis import strategies as st

from hagaha.text.codes import CUT, encode, pack_all, pack_key, spell, spelling_of, word_starts
from hagaha.text.folding import LETTERS, fold
from hagaha.text.rewrite import rewrite
from hagaha.text.tokens import words_of

WORDS = st.text(LETTERS, min_size=1, max_size=12)
ANY_LINE = st.text(LETTERS + " \t'\"׳״.:[]־ְִּ\ufb4f\u05f2\u200fa1", max_size=40)


@pytest.mark.parametrize("geresh", ["'", "׳", "’", "`", "′"])
def test_every_spelling_of_geresh_has_one_key(geresh):
    assert [word.key for word in words_of(f"אמ{geresh} ר{geresh}")] == ["אמ'", "ר'"]


def test_punctuation_stays_outside_the_word_and_keeps_it_from_joining():
    line = "שלום. עליכם רבי"
    assert [(line[w.start : w.end], w.joinable) for w in words_of(line)] == [
        ("שלום", False),
        ("עליכם", False),
        ("רבי", True),
    ]


def test_an_editors_brackets_guard_a_word():
    assert [word.guarded for word in words_of("צדק[י]ה (טוב) בן נ?")] == [True, True, False, True]


@given(ANY_LINE)
def test_the_keys_are_the_letters_that_are_scored(line):
    assert [word.key.replace("'", "") for word in words_of(line)] == fold(line).split()


@pytest.mark.parametrize(
    ("original", "key", "expected"),
    [
        ("יִשְׂדָﭏ", "ישראל", "יִשְׂרָﭏ"),
        ("ﭏהיס", "אלהים", "ﭏהים"),
        ("ﭏא", "לא", "לא"),
        ("שנ׳גם", "שנ' גם", "שנ׳ גם"),
        ("הקכ״ה", "הקב'ה", "הקב״ה"),
        ("חוט  א", "חוטא", "חוטא"),
        ("י", "", ""),
    ],
)
def test_a_rewrite_keeps_the_characters_that_still_fit(original, key, expected):
    assert rewrite(original, key) == expected


@given(ANY_LINE, st.lists(WORDS, min_size=1, max_size=3))
def test_a_rewritten_word_has_the_new_key(line, phrase):
    for word in words_of(line):
        original = line[word.start : word.end]
        assert rewrite(original, word.key) == original
        assert fold(rewrite(original, " ".join(phrase))).split() == phrase


@given(st.lists(WORDS, min_size=1))
def test_packing_is_reversible_and_the_same_when_compiled(keys):
    symbols = encode(" ".join(keys) + " ")
    assert pack_all(symbols, word_starts(symbols)).tolist() == list(map(pack_key, keys))
    assert [spell(pack_key(key)) for key in keys] == keys


def test_a_word_too_long_to_pack_is_marked():
    assert pack_key("אב" * 7) >= CUT > pack_key("אב" * 6)


@pytest.mark.parametrize(
    ("first", "second", "same"),
    [
        ("ירושלם", "ירושלים", True),
        ("חייבין", "חיבים", True),
        ("לו", "לי", False),
        ("דבר", "דבד", False),
    ],
)
def test_spellings_of_one_word_share_a_key(first, second, same):
    assert (spelling_of(pack_key(first)) == spelling_of(pack_key(second))) is same
