"""What the vote mends in nearly clean text, and what it leaves to scribe, editor or reviewer."""

import numpy as np
import pytest

from hagaha import Line, Page, Settings, correct
from hagaha.htr.ctc import beam_search, greedy, text_logprobs
from hagaha.page import Emissions
from hagaha.reuse.vote import vote
from hagaha.text.folding import LETTERS, medial
from tests.builders import index_of, page_of, texts

AVOT = (
    "משה קבל תורה מסיני ומסרה ליהושע ויהושע",
    "לזקנים וזקנים לנביאים ונביאים מסרוה לאנשי כנסת הגדולה",
    "הם אמרו שלשה דברים הוו מתונים בדין והעמידו",
    "תלמידים הרבה ועשו סייג לתורה שמעון הצדיק היה",
    "משירי כנסת הגדולה הוא היה אומר על שלשה דברים",
    "העולם עומד על התורה ועל העבודה ועל גמילות חסדים",
)


def corpus_lines(index, count):
    return [index.text(at, at + 9) for at in range(0, 9 * count, 9)]


def replaced(lines, old, new):
    assert any(old in line for line in lines)
    return [line.replace(old, new) for line in lines]


def corrected(lines, index, **inputs):
    return texts(correct([page_of(*lines)], index, **inputs)[0])


def test_a_lone_error_in_a_clean_manuscript_is_mended(index):
    clean = [page_of(*corpus_lines(index, 60), name="clean")]
    page = page_of(*replaced(AVOT, "לתורה", "לתודה"))
    assert texts(correct([page, *clean], index)[0]) == list(AVOT)


def test_spellings_that_recur_are_the_scribes(index):
    def respelled(word):
        return {"לא": "לוא", "כי": "כיא", "כל": "כול"}.get(word, medial(word))

    lines = [" ".join(map(respelled, line.split())) for line in corpus_lines(index, 60)]
    assert corrected(lines, index) == lines


@pytest.mark.parametrize("geresh", ["'", "\u05f3"])
def test_a_lost_mark_is_restored_in_the_transcriptions_shape(index, geresh):
    lines = replaced([*AVOT, *corpus_lines(index, 80)[10:]], "אומר ", f"אומ{geresh} ")
    # In a text with no other error, it is the scribe who left the marks out.
    read = [
        line if n % 4 else line.replace(geresh, "").replace("ר", "ד", 1)
        for n, line in enumerate(lines)
    ]
    before, after = (" ".join(text).split() for text in (read, corrected(read, index)))
    assert after.count(f"אומ{geresh}") > before.count(f"אומ{geresh}")
    assert {word for word in after if word.startswith("אומ")} <= {"אומ", *" ".join(lines).split()}


def test_a_transcription_with_no_marks_gets_none(index):
    assert "'" not in corrected(replaced(AVOT, "אומר ", "אומ "), index)[4]


def test_a_transcription_that_shares_the_errors_does_not_hold_their_correction_back(index):
    lines = corpus_lines(index, 40)
    read = [line.replace("ר", "ד", 1) for line in lines]

    def mended(**inputs):
        return sum(a == b for a, b in zip(corrected(read, index, **inputs), lines, strict=True))

    assert mended(transcriptions=[page_of(*read)]) >= mended() - 1 > 30


@pytest.mark.parametrize(
    "marked",
    [
        ("לזקנים [וזקנים לנכיאים ונביאים] מסרוה", "לאנשי"),
        ("לזקנים [וזקנים לנכיאים", "ונביאים] מסרוה לאנשי"),
        ("לזקנים וזקנים לנכ\u0323יאים ונביאים מסרוה", "לאנשי"),
    ],
)
def test_what_an_editor_has_marked_stays(index, marked):
    lines = [AVOT[0].replace("ומסרה", "ומסדה"), *marked]
    assert corrected(lines, index) == [AVOT[0], *marked]


def test_a_word_broken_over_two_lines_does_not_become_whole_twice():
    corpus = index_of("ולקצת יומיא אנה נבוכדנצר עיני לשמיא נטלת ומנדעי עלי יתוב ולעליא ברכת")
    lines = corrected(
        ["ולקצח יומיא אנה נבוכ", "נצרעצי לשמיא נטלח ומנרעי עלי יתוכ ולעליא כרכת"], corpus
    )
    assert lines[0].endswith(" נבוכ")
    assert not lines[1].startswith("נבוכ")
    assert "ומנדעי" in lines[1]


@pytest.mark.parametrize(("above", "below"), [("מלמעלן", "מלמטן"), ("מלמטלן", "מלמו")])
def test_clauses_in_another_order_keep_their_sense(above, below):
    frame = "מה עשה הקדוש ברוך הוא ברא לאדם {} הוי בחכמה יסד ארץ כונן שמים בתבונה"
    corpus = index_of(frame.format("גופו מלמטן ונשמתו מלמעלן"))
    read = frame.replace("ר", "ד").format(f"נשמתו {above} וגופו {below}")
    (line,) = corrected([read], corpus)
    assert "ארץ" in line
    assert "נשמתו מלמטן" not in line
    assert "וגופו מלמעלן" not in line


def test_words_missing_at_a_lines_end_are_offered_and_not_inserted(index):
    lines = replaced(AVOT, "לאנשי כנסת הגדולה", "לאנשי")
    (page,) = correct([page_of(*lines)], index)
    assert texts(page) == lines
    offered = {a.text: a for a in page.lines[1].tokens[-1].alternatives}
    assert offered["לאנשי כנסת הגדולה"].witnesses[0].reading == "לאנשי כנסת הגדולה"


def line_of(text, faint=""):
    """A line whose matrix has the words `faint` a little less likely than nothing."""
    alphabet = ("", " ", *LETTERS)
    frames = np.full((2 * len(text), len(alphabet)), 1e-9)
    frames[1::2, 0] = 1
    frames[np.arange(len(text)) * 2, [alphabet.index(letter) for letter in text]] = 1
    for place in range(len(text) - len(faint), len(text)):
        frames[2 * place] *= 0.45
        frames[2 * place, 0] = 0.55
    emissions = Emissions(np.log(frames[::-1]).astype(np.float32), alphabet)
    return Line("l", greedy(emissions), hypotheses=beam_search(emissions), emissions=emissions)


@pytest.mark.parametrize("inked", [True, False])
def test_a_missing_word_is_inserted_only_where_the_ink_has_it(index, inked):
    short = AVOT[2].removesuffix(" והעמידו")
    lines = [line_of(line) for line in AVOT]
    lines[2] = line_of(AVOT[2], " והעמידו") if inked else line_of(short)
    assert lines[2].original == short
    (page,) = vote([Page("1r", tuple(lines))], index, Settings(), ctc_score=text_logprobs)
    assert texts(page) == [*AVOT[:2], AVOT[2] if inked else short, *AVOT[3:]]


def test_a_word_of_more_than_twelve_letters_is_mended():
    text = "ויאמר המלך אל השרים ואל הפחות ולאחשדרפניהם אשר בכל מדינות מלכותו לאמר"
    assert corrected([text.replace("ד", "ר")], index_of(text)) == [text]
