import shutil
from dataclasses import replace

import numpy as np
import pytest
from lxml import etree

from hagaha import Alternative, HagahaError, Line, Page, Token, align, finetune, read_pages
from hagaha.formats.aligned import is_sure
from hagaha.formats.pairs import paired_with_texts
from hagaha.htr.alignment.pages import lay_text
from hagaha.page import REVIEWER, Emissions
from hagaha.text.folding import LETTERS
from hagaha.training.align import misfits
from tests.builders import texts

ALPHABET = ("", " ", "'", *LETTERS)
FIRST = ["משה קבל תורה מסיני ומסרה", "ליהושע ויהושע לזקנים וזקנים", "לנביאים ונביאים מסרוה לאנשי"]
SECOND = ["כנסת הגדולה הם אמרו שלשה", "דברים הוו מתונים בדין והעמידו", "תלמידים הרבה ועשו סייג"]
FOREIGN = "הלכתי אתמול אל השוק ומצאתי שם סוחר זקן"


def inked(lines, name="1r"):
    """A page whose matrices say just these lines."""
    made = []
    for number, text in enumerate(lines):
        labels = [label for c in reversed(text) for label in (0, ALPHABET.index(c), 0)]
        logprobs = np.full((len(labels), len(ALPHABET)), -15, np.float32)
        logprobs[np.arange(len(labels)), labels] = 0
        made.append(Line(f"l{number}", text, emissions=Emissions(logprobs, ALPHABET)))
    return Page(name, tuple(made))


def laid(ink, text):
    [page] = lay_text([inked(ink)], text).pages
    return texts(page), list(map(is_sure, page.lines))


@pytest.mark.parametrize("order", [1, -1])
def test_pages_in_any_order_find_their_places_in_a_longer_text(order):
    text = " ".join([FOREIGN, *FIRST, *SECOND, "Printed in Vilna"])
    found = lay_text([inked(FIRST), inked(SECOND, "1v")][::order], text)
    assert [texts(page) for page in found.pages][::order] == [FIRST, SECOND]
    assert [passage.text.strip() for passage in found.unplaced] == [FOREIGN, "Printed in Vilna"]
    assert min(map(min, found.confidences)) > 0.9


def test_columns_that_were_read_in_the_wrong_order_get_their_text():
    assert laid(SECOND + FIRST, " ".join(FIRST + SECOND))[0] == SECOND + FIRST


def test_a_repeated_passage_goes_to_each_of_its_pages_once():
    found = lay_text([inked(FIRST + SECOND)] * 9, " ".join((FIRST + SECOND) * 9))
    assert [texts(page) for page in found.pages] == [FIRST + SECOND] * 9
    assert not found.unplaced


def test_points_punctuation_and_maqaf_leave_as_they_came():
    given = ["(מֹשֶׁה) קִבֵּל  תּוֹרָה, מִסִּינַי ׃ וּמְסָרָהּ־", "לִיהוֹשֻׁעַ 12 ויהושע לזקנים וזקנים .", f"[{FIRST[2]}]"]
    text = f"{given[0]}{given[1]}\n{given[2]}\n".replace("12 ", "12\r\n")
    assert laid(FIRST, text) == (given, [True] * 3)


def test_a_line_and_a_passage_that_do_not_fit_are_named():
    found = lay_text([inked([*FIRST[:2], FOREIGN, *SECOND])], " ".join(FIRST + SECOND))
    assert list(misfits(found)) == [
        "1r: lines without text: 3",
        f"no place for characters 54-81: {FIRST[2]}",
    ]


def test_a_filler_is_passed_over_and_a_divided_word_is_divided():
    ink = [f"{FIRST[0]} לי", "ליהושע ויהושע לזקנים וזקנים לנב", "יאים ונביאים מסרוה לאנשי"]
    assert laid(ink, " ".join(FIRST))[0] == [FIRST[0], *ink[1:]]


@pytest.mark.parametrize("written", ["ויהו'", "ויהוש'", "ויהשע", "ואהרן", "", "ויהושע בן נון"])
def test_a_line_whose_ink_differs_gets_its_text_but_is_not_sure(written):
    ink = [FIRST[0], FIRST[1].replace("ויהושע", written), FIRST[2]]
    assert laid(ink, " ".join(FIRST)) == (FIRST, [True, False, True])


def test_a_page_that_is_not_in_the_text_and_one_without_lines_stay_empty():
    found = lay_text([inked(SECOND), Page("1v")], " ".join(FIRST))
    assert texts(found.pages[0]) == [""] * 3
    assert next(misfits(found)) == "1r: the page was not found in the text"


def test_matrices_that_say_nothing_take_no_text():
    flat = Emissions(np.full((90, len(ALPHABET)), -np.log(len(ALPHABET)), np.float32), ALPHABET)
    [page] = lay_text([Page("1r", (Line("l1", "", emissions=flat),))], " ".join(FIRST)).pages
    assert texts(page) == [""]


@pytest.fixture(scope="module")
def truth(examples):
    return (examples / "page.gt.txt").read_text("utf-8").splitlines()


@pytest.fixture
def folder(examples, truth, tmp_path):
    shutil.copy(examples / "page.png", tmp_path)
    (tmp_path / "page.txt").write_text(" ".join(truth), "cp1255")
    return tmp_path


@pytest.mark.parametrize(
    ("format", "schema", "word"),
    [("page", "pagecontent-2019-07-15.xsd", "Word"), ("alto", "alto-4-4.xsd", "String")],
)
def test_the_command_writes_valid_words_and_takes_its_own_outlines(
    hagaha, folder, truth, shared, format, schema, word
):
    valid = etree.XMLSchema(file=str(shared / "data/formats/schemas" / schema))
    code, printed, _ = hagaha("align", ".", "--text", "page.txt", "-o", ".", "--format", format)
    assert (code, "13 lines aligned" in printed) == (0, True)
    (folder / "less.txt").write_text(" ".join(truth[:-1]), "utf-8")
    code, printed, _ = hagaha("align", "page.xml", "--text", "less.txt", "-o", "out")
    assert (code, "page: lines without text: 13" in printed) == (0, True)
    for path, lines in (("page.xml", truth), ("out/page.xml", [*truth[:-1], ""])):
        assert texts(read_pages([folder / path])[0][0]) == lines
        valid.assertValid(root := etree.parse(folder / path))
        words = root.find(".//{*}TextLine").findall(f"{{*}}{word}")
        lefts = [int(w.get("HPOS") or w[0].get("points").split(",")[0]) for w in words]
        assert len(set(lefts)) == len(truth[0].split())
        assert lefts == sorted(lefts, reverse=True)
        assert all(float(w.get("WC") or w[1].get("conf")) > 0.5 for w in words)


def test_the_command_spares_the_text_and_refuses_one_without_hebrew(hagaha, folder):
    assert hagaha("align", "page.png", "--text", "page.txt", "-o", ".", "--format", "txt")[0] == 2
    (folder / "latin.txt").write_text("In principio")
    code, _, complaint = hagaha("align", "page.png", "--text", "latin.txt", "-o", "out")
    assert (code, "latin.txt: the text to align has no Hebrew" in complaint) == (1, True)


def test_a_decided_line_stays_and_a_bad_page_costs_no_other(examples, truth):
    [page] = align([Page("1r", image=examples / "page.png")], " ".join(truth)).pages
    decision = Token(0, 3, "משה", "מושה", (Alternative("מושה", 1.0, (REVIEWER,)),))
    lines = replace(page.lines[0], tokens=(decision,)), *page.lines[1:]
    errors = list[HagahaError]()
    given = [Page("lost"), replace(page, lines=lines)]
    [again] = align(given, " ".join(truth), on_error=errors.append).pages
    assert texts(again) == [truth[0].replace("משה", "מושה"), *truth[1:]]
    assert len(errors) == 1


@pytest.mark.parametrize("given", [["."], ["page.png"], ["page.txt"]])
def test_an_image_and_its_text_are_paired_whichever_is_given(folder, truth, given):
    [(page, text)] = paired_with_texts(read_pages([folder / name for name in given])[0])
    assert (page.name, page.image.name, text) == ("page", "page.png", " ".join(truth))


@pytest.fixture
def trained_on(monkeypatch):
    """The lines that reach the training, which here gives its base back."""
    lines = []

    def train(pages, output, *, base, **_):
        lines.extend(line.text for page in pages if page.image for line in page.lines if line.text)
        shutil.copy(base, output)

    monkeypatch.setattr("hagaha.htr.training.finetune.finetune", train)
    return lines


def test_finetune_takes_the_sure_lines_of_a_text_beside_an_image(folder, truth, trained_on):
    (folder / "page.txt").write_text(" ".join(truth).replace("מתונים", "שקולים וזהירים"), "utf-8")
    finetune(read_pages([folder])[0], folder / "hand.safetensors")
    assert trained_on == truth[:2] + truth[3:]


def test_a_second_round_trains_on_the_sure_lines_and_aligns_again(examples, truth, trained_on):
    [page] = align([Page("1r", image=examples / "page.png")], " ".join(truth), rounds=1).pages
    assert trained_on == texts(page) == truth
