import pytest

from hagaha.text.line_ends import line_end


@pytest.mark.parametrize(
    ("line", "following", "expected"),
    [
        ("חייב ב-", "נזקו ועוד", ("divided", "בנזקו")),
        ("שבהן ש-\u200f", "שמירתן", ("divided", "ששמירתן")),
        ("בני יִשְׂ־", "רָﭏ", ("divided", "ישראל")),
        ("למה נ", "אמר", ("divided", "נאמר")),
        ("וחכמ", "ים", ("divided", "וחכמים")),
        ("הדוב וה", "נמר", ("divided", "והנמר")),
        ("דרכה ל", "לילך", ("filler", "לילך")),
        ("חייב בא׳ח׳", "באחריותו", ("filler", "באחריותו")),
        ("עליהן [למ] //", "למנותם", ("filler", "למנותם")),
        ("ללמדך -", "שכל", None),
        ("אמר ר׳", "עקיבא", None),
        ("כך אמר.", "אמרו לו", None),
        ("פרק ב 12", "שור", None),
        ("חייב ב-", "", None),
    ],
)
def test_divided_words_and_fillers_are_told_from_whole_words(line, following, expected):
    end = line_end(line, following)
    assert (end and (end.kind, end.key)) == expected


def test_a_lexicon_finds_unmarked_divisions_and_keeps_two_words_apart():
    known = {"ישראל", "אל", "על", "פני", "לא", "מר", "לאמר"}.__contains__
    assert line_end("ישר", "אל") is None
    assert line_end("ישר", "אל", known).key == "ישראל"
    assert line_end("על־", "פני", known) is line_end("לא", "מר", known) is None
