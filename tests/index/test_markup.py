import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hagaha.index.markup import clean

WORD = r"[א-ת]+(\"[א-ת])?'?"


@pytest.mark.parametrize(
    ("marked", "expected"),
    [
        ("<big>בְּ</big>רֵאשִׁ֖ית בָּרָ֣א׃", "בראשית ברא"),
        ("עַל־כֵּן ׀ יַעֲזׇב", "על כן יעזב"),
        ("אחד<br>שנים<br/>שלשה", "אחד שנים שלשה"),
        (
            'אב<sup class="footnote-marker">א</sup><i class="footnote">עי <i>כך</i> שם</i> גד',
            "אב גד",
        ),
        ('א<i data-commentator="רש>י" data-label="ב"></i>מר <i>רבי</i>', "אמר רבי"),
        ("אב&nbsp;גד&thinsp;&lt;הו&gt; &#1494;ח&#10;טי", "אב גד הו זח טי"),
        ("ירוש\u200dל\u034fם \ufb2aלום ישר\ufb4f \u05f0י", "ירושלם שלום ישראל ווי"),
        ("שורה\nושורה, 12 abc \U0001f600 סוף", "שורה ושורה סוף"),
        ("א״ר ור׳ הקב''ה וגו’", "א\"ר ור' הקב\"ה וגו'"),
        ("אמר ״לא תגנב״ ו״לא תחמד״", "אמר לא תגנב ולא תחמד"),
        ('שנאמר"ויהי אור" ר\'יוסי', "שנאמר ויהי אור ר' יוסי"),
        ("קרי 'בניך' אמר ר' לוי", "קרי בניך אמר ר' לוי"),
        ("״ברוך ה׳״ אמר", "ברוך ה' אמר"),
        ("אמ[ר] [ו]לא (ה)מלך", "אמר ולא המלך"),
        ("בא (ללמד) [למלל] לנו", "בא למלל לנו"),
        ("כתוב (משלי ח, ל) [ואהיה] אצלו", "כתוב ואהיה אצלו"),
        ("שנאמר(שם)ויהי", "שנאמר ויהי"),
    ],
)
def test_only_the_running_text_is_left(marked, expected):
    assert clean([marked]) == [expected]


@pytest.mark.parametrize(
    "note",
    [
        "(משלי יא כז)",
        "(דברי הימים א כט)",
        "(דברים כ״ו:ג׳)",
        "(ישעי' שם)",
        "(שמות יגח)",
        '(ב"ק דף צח. ושם ד"ה והני מילי)',
        "(עוקצין פ''ג)",
        "{ויקרא כז }",
        "[אסתר ב, ה]",
        "[יב]",
        '[נ"א לפניו]',
        "(פ)",
    ],
)
def test_sources_numbers_and_notes_are_dropped(note):
    assert clean([f"לפני {note} אחרי"]) == ["לפני אחרי"]


@pytest.mark.parametrize("words", ["לא", "אמר רבא", "ה'", "דברים אלו", "שם טוב", "רב", "בשבת"])
@pytest.mark.parametrize("brackets", ["()", "[]"])
def test_words_in_brackets_stay(words, brackets):
    assert clean([f"לפני {brackets[0]}{words}{brackets[1]} אחרי"]) == [f"לפני {words} אחרי"]


@pytest.mark.parametrize(
    "verse",
    [
        'אל <span class="mam-kq-k">(שם)</span> <span class="mam-kq-q">[שָׁמָּה]</span> {פ}',
        "אל שם [שמה] (ס) ׆",
        "אל ש<small>ם</small>",
    ],
)
def test_the_bible_keeps_the_ketiv_and_small_letters(verse):
    assert clean([verse], "bible") == ["אל שם"]


def test_liturgy_loses_instructions_but_not_prayers_set_small():
    prayer = "<small>אומר החזן:</small>בָּרְכוּ <small><small>בשבת</small> וּבְיוֹם הַשַּׁבָּת</small>"
    assert clean([prayer], "liturgy") == ["ברכו וביום השבת"]


PIECES = [
    *"אבםר '\"()[]<>\n\0\u05b8\u05be",
    "<sup>",
    "</sup>",
    "<small>",
    "</small>",
    "&#10;",
    "שם",
]


@given(
    st.lists(st.lists(st.sampled_from(PIECES) | st.characters()).map("".join), max_size=5),
    st.sampled_from(["bible", "liturgy", "other"]),
)
def test_a_book_is_cleaned_as_its_segments_would_be_alone(segments, genre):
    cleaned = clean(segments, genre)
    assert cleaned == [clean([segment], genre)[0] for segment in segments]
    assert all(re.fullmatch(f"({WORD}( {WORD})*)?", text) for text in cleaned)
