import json
from dataclasses import replace
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import identify as benchmark
from hagaha import HagahaError, Line, Page, Settings, identify
from hagaha.page import Emissions
from hagaha.reuse.identify.fragment import LACUNA, STOP, UNREAD, row_of
from hagaha.text.folding import LETTERS, fold
from tests.builders import index_of, page_of

AVOT = (
    "משה קבל תורה מסיני ומסרה ליהושע ויהושע לזקנים וזקנים לנביאים ונביאים מסרוה לאנשי כנסת הגדולה"
)
TORN = ("משה קבל תודה מס", "הושע ויה?שע לזקנ", "לנביאים […] מסרוה לא")
FOREIGN = ("שלח לי את הכסף ביד", "הסוחר אשר יבוא מן", "אלכסנדריה בספינה כי", "אין לנו פשתן למכור")


def parts_of(found, kind):
    return [(p.text, p.edition) for line in found.lines for p in line.parts if p.kind == kind]


@pytest.fixture(scope="module")
def invented():
    """A corpus of several tiles of the scan, in which nothing is said twice."""
    random = Random(0)
    words = ["".join(random.choices(LETTERS, k=random.randint(2, 7))) for _ in range(9000)]
    return index_of(" ".join(words[:4000]), " ".join(words[4000:]))


def test_the_gaps_are_restored_and_never_read(index):
    best = identify(page_of(*TORN), index)[0]
    assert (best.ref, best.confident) == ("Pirkei Avot 1:1", True)
    assert AVOT.startswith(best.text) and best.text.endswith("לאנשי")
    assert parts_of(best, "differs") == [("ד", "ר")]
    assert parts_of(best, "unread") == [("?", "ו"), ("[…]", "ונביאים")]
    assert parts_of(best, "restoration") == [("", "יני ומסרה לי"), ("", "ים וזקנים "), ("", "נשי")]
    assert all(text == edition for text, edition in parts_of(best, "reading"))


@settings(max_examples=40)
@given(st.lists(st.text("משהקבלתור ךװ?.…[]'ָa\u200f", max_size=25), max_size=4))
def test_the_parts_add_up_to_the_lines_and_to_the_passage(index, lines):
    lines = [*lines[:2], "משה קבל", *lines[2:]]
    for found in identify(page_of(*lines), index, limit=2):
        assert ["".join(p.text for p in line.parts) for line in found.lines] == lines
        assert "".join(p.edition for line in found.lines for p in line.parts) == found.text
        assert 0 <= found.score <= 1


@pytest.mark.parametrize(
    ("marks", "symbols"),
    [
        *((mark, [UNREAD]) for mark in "?$*_.\ufffd"),
        ("[..]", [UNREAD] * 2),
        *((mark, [LACUNA]) for mark in ("…", "...", "[...]", "[ ]", "(…)", "[---]")),
    ],
)
def test_marks_are_wildcards(marks, symbols):
    assert row_of(f"א{marks}ב").symbols.tolist() == [1, *symbols, 2]


def test_a_full_stop_is_a_letter_only_where_the_edition_has_one():
    assert row_of("אב. ג").symbols[2] == STOP
    best = identify(page_of("משה קבל תור. מסיני. ומסרה ליהושע"), index_of(AVOT))[0]
    assert parts_of(best, "unread") == [(".", "ה")]
    assert not parts_of(best, "differs")


def test_points_spellings_and_abbreviations_stay_the_scribes():
    line = "מֹשֶׁה קיבל תורה מסיני ומסרה ליהו' ויהושע לזקנים"
    best = identify(page_of(line), index_of(AVOT))[0]
    assert best.lines[0].read == line
    assert parts_of(best, "differs") == [("י", ""), ("", "שע")]


def test_the_editions_abbreviations_and_long_words_are_given_whole():
    text = "אמר הקב\"ה למשה והאחשדרפניםיהם באו אל ר' עקיבא בבני ברק"
    index = index_of(text.replace('"', "'"))
    assert identify(page_of("אמר הקבה למש", "עקיבא בבני ברק"), index)[0].text == text


def test_a_note_in_the_margin_does_not_break_the_lines_around_it():
    lines = (AVOT[:31], "צץ טפף זעק גטץ חטף צפצף", AVOT[32:60])
    best = identify(page_of(*lines), index_of(AVOT))[0]
    assert best.text == AVOT[:60]
    assert parts_of(best, "differs") == [(lines[1], "")]


def test_a_doubted_letter_is_a_wildcard():
    text, alphabet = "משה קבל תודה מסיני ומסרה", ("", " ", *LETTERS)
    matrix = np.full((2 * len(text), len(alphabet)), 0.001, np.float32)
    matrix[::2, 0] = 0.97
    for place, letter in enumerate(reversed(text)):
        matrix[2 * place + 1, alphabet.index(letter)] = 0.4 if letter == "ד" else 0.97
    line = Line("1", text, emissions=Emissions(np.log(matrix), alphabet))
    index = index_of(AVOT)
    assert parts_of(identify(Page("1r", (line,)), index)[0], "unread") == [("ד", "ר")]
    sure = Page("1r", (replace(line, emissions=None),))
    assert parts_of(identify(sure, index)[0], "differs") == [("ד", "ר")]


def test_parallels_tie_and_a_looser_one_trails():
    index = index_of(AVOT.replace("ויהושע לזקנים", "והוא לשופטים"), AVOT, AVOT)
    found = identify(page_of(*TORN), index, limit=3)
    assert [one.ref for one in found] == ["Book 2", "Book 3", "Book 1"]
    assert found[0].score == found[1].score > 0.5 > found[2].score


def test_a_passage_stays_within_its_book():
    found = identify(page_of(AVOT[:25], AVOT[47:75]), index_of(AVOT[:45], AVOT[46:]))
    assert found and all(one.text in AVOT[:45] or one.text in AVOT[46:] for one in found)


def test_a_text_that_is_not_in_the_corpus_gets_no_confident_answer(index):
    assert max(one.score for one in identify(page_of(*FOREIGN), index)) < 0.1


def test_a_stock_phrase_identifies_nothing():
    random = Random(0)
    sayings = (f"אמר רבי יוחנן {''.join(random.choices(LETTERS, k=9))}" for _ in range(300))
    assert not identify(page_of("אמר רבי יוחנן"), index_of(" ".join(sayings)))[0].confident


@pytest.mark.parametrize("shape", [benchmark.STANDARD, *benchmark.SHAPES], ids=str)
def test_fragments_of_any_shape_are_found(invented, shape):
    for fragment in benchmark.present(invented, 2, 0.2, shape, seed=3):
        best = identify(fragment.page, invented, limit=1)[0]
        assert best.confident and benchmark.likeness(best, fragment) >= 85


@pytest.mark.parametrize(
    ("lines", "cause"),
    [((), "no legible"), (("??? abc",), "no legible"), (("משה",) * 101, "too long")],
)
def test_what_is_no_fragment_is_refused(index, lines, cause):
    with pytest.raises(HagahaError, match=f"1r: .*{cause}"):
        identify(page_of(*lines), index)


def test_the_command_prints_json_or_marks_its_restorations(hagaha, example_index, tmp_path):
    (tmp_path / "torn.txt").write_text("\n".join(TORN), encoding="utf-8")
    code, out, _ = hagaha("identify", "torn.txt", "--index", example_index, "--json", "--limit", 2)
    best, second = json.loads(out)
    assert (code, best["ref"]) == (0, "Pirkei Avot 1:1") and best["score"] > second["score"]
    assert list(best) == ["ref", "url", "text", "score", "confident", "lines"]
    assert best["lines"][0]["parts"][1] == {"kind": "differs", "text": "ד", "edition": "ר"}
    _, out, _ = hagaha("identify", "torn.txt", "--index", example_index)
    assert "משה קבל תו(ד)ה מס[יני ומסרה לי]" in out and "No confident" not in out


def test_the_command_says_when_nothing_is_confident(hagaha, example_index, tmp_path):
    (tmp_path / "letter.txt").write_text("\n".join(FOREIGN), encoding="cp1255")
    code, out, _ = hagaha("identify", "letter.txt", "--index", example_index)
    assert code == 0 and out.startswith("No confident match")


def test_the_command_takes_one_fragment(hagaha, example_index, tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.txt").write_text(TORN[0], encoding="utf-8")
    code, _, complaint = hagaha("identify", tmp_path, "--index", example_index)
    assert code == 1 and "holds 2 pages" in complaint


def test_an_image_is_read_first(shared):
    from benchmarks.recognition import cambridge

    page = cambridge(shared, ["0077A"])[0]
    lines = page.lines[2:7]
    blank = replace(page, lines=tuple(replace(line, original="") for line in lines))
    corpus = index_of(AVOT, fold(" ".join(line.original for line in page.lines)))
    best = identify(blank, corpus)[0]
    assert (best.ref, best.confident) == ("Book 2", True)


@pytest.mark.parametrize(("noise", "least"), [(0.2, 0.95), (0.35, 0.8)])
def test_noisy_fragments_of_the_real_corpus_come_first(sefaria, noise, least):
    fragments = benchmark.present(sefaria, 20, noise, seed=7)
    likenesses = [benchmark.likeness(identify(f.page, sefaria)[0], f) for f in fragments]
    assert np.mean(np.array(likenesses) >= benchmark.SAME_WORDING) >= least


def test_a_left_out_book_of_the_real_corpus_gets_few_confident_answers(sefaria):
    bounds, random = sefaria.parts.layout.books, Random(7)
    kept, left_out = map(sefaria.titles.index, ("Bava Batra", "Bava Metzia"))
    index = index_of(sefaria.text(bounds[kept], bounds[kept + 1]))
    fragments = benchmark.absent(sefaria, [left_out], index, random)
    pages = [benchmark.damaged(next(fragments), n, random).page for n in (0, 0.2, 0.35) * 14]
    assert np.mean([identify(page, index)[0].confident for page in pages]) <= 0.05


def test_ladino_gets_no_confident_source_in_another_language():
    ladino = "אי דישו איל דייו אה משה קי סאלגה די לה טיירה קון טודו איל פואיבלו"
    likeness = "אי דרשו אל דיין אם משה כי סלקה די לה טהרה קנו טובו אל פעלו"
    filler = " ".join(Random(1).choices(AVOT.split(), k=5000))
    unguarded = Settings(language_guard=False)
    alike = index_of(filler, likeness)
    assert identify(page_of(ladino), alike, unguarded)[0].confident
    assert not any(found.confident for found in identify(page_of(ladino), alike))
    misread = page_of(ladino.replace("טודו", "טורו"))
    assert identify(misread, index_of(filler, ladino))[0].confident
