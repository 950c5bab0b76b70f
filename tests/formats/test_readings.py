"""Alternatives and confidences in PAGE and ALTO."""

from dataclasses import replace

import pytest
from lxml import etree

from hagaha.formats import read_page, render
from hagaha.page import Alternative, Token
from tests.builders import texts
from tests.layouts import Row, build

ORIGINAL, TEXT = "אמר דבי ו עלשלשה:", "אמר רבי על שלשה:"


def token(start, original, **readings):
    ranked = [Alternative(t.strip("_").replace("_", " "), p) for t, p in readings.items()]
    return Token(start, start + len(original), original, ranked[0].text, tuple(ranked))


TOKENS = (
    token(0, "אמר", אמר=1.0),
    token(4, "דבי", רבי=0.8, דבי=0.15, רב=0.05),
    token(8, "ו", _=0.9, ו=0.1),
    token(10, "עלשלשה", על_שלשה=0.5, עלשלשה=0.4),
)
CANDIDATES = [
    ("אמר רבי עלשלשה:", "0.288"),
    ("אמר דבי על שלשה:", "0.0675"),
    ("אמר רבי ו על שלשה:", "0.04"),
    ("אמר רב על שלשה:", "0.0225"),
    (ORIGINAL, "0.006"),
]


def written(source, target, words, alternatives=True, edit=bytes):
    page = read_page(edit(build(source, [Row(ORIGINAL, words=words)])), "f.xml")
    page = replace(page, lines=(replace(page.lines[0], tokens=TOKENS),))
    data = render(page, target, alternatives=alternatives)
    assert texts(read_page(data, "f.xml")) == [TEXT]
    return etree.fromstring(data)


def equivs(root, name):
    return [
        [(e.findtext("{*}Unicode"), e.get("conf")) for e in element.findall("{*}TextEquiv")]
        for element in root.iter("{*}" + name)
    ]


def strings(root):
    return [(s.get("CONTENT"), s.get("WC"), [a.text for a in s]) for s in root.iter("{*}String")]


@pytest.mark.parametrize(("source", "words"), [("page", True), ("page", False), ("hocr", True)])
def test_a_page_line_has_indexed_readings_with_the_text_first(source, words):
    root = written(source, "page", words)
    assert equivs(root, "TextLine") == [[(TEXT, "0.36"), *CANDIDATES]]
    assert root.xpath("//*[local-name()='TextLine']/*/@index") == list("123456")


def test_a_page_word_has_its_own_readings():
    assert equivs(written("page", "page", True), "Word") == [
        [("אמר", "1")],
        [("רבי", "0.8"), ("דבי", "0.15"), ("רב", "0.05")],
        [("על", "0.45"), ("ו על", "0.1")],
        [("שלשה:", "0.5")],
    ]


def test_page_2013_has_room_only_for_confidences(caplog):
    root = written("page", "page", False, edit=lambda data: data.replace(b"2019", b"2013"))
    assert equivs(root, "TextLine") == [[(TEXT, "0.36")]] and not root.xpath("//@index")
    assert "f.xml: PAGE before 2016 has no place for alternatives" in caplog.text


@pytest.mark.parametrize(("source", "words"), [("alto", False), ("page", True)])
def test_a_line_in_one_string_has_whole_lines_for_alternatives(source, words):
    assert strings(written(source, "alto", words)) == [(TEXT, "0.36", [t for t, _ in CANDIDATES])]


def test_an_alto_word_has_its_own_alternatives():
    root = written("alto", "alto", True)
    assert strings(root) == [
        ("אמר", "1", []),
        ("רבי", "0.8", ["דבי", "רב"]),
        ("על", "0.45", ["ו על", "עלשלשה:"]),
        ("שלשה:", "0.5", []),
    ]
    assert root.xpath("//@PURPOSE")[-2:] == ["hagaha", "hagaha: for 2 Strings"]


@pytest.mark.parametrize("source", ["page", "alto"])
@pytest.mark.parametrize("target", ["page", "alto"])
def test_by_default_there_is_one_reading_and_no_confidence(source, target):
    root = written(source, target, True, alternatives=False)
    assert not root.xpath("//@conf | //@WC | //@index[../*] | //*[local-name()='ALTERNATIVE']")
    assert not root.xpath("//*[local-name()='TextEquiv'][2]")


def test_the_command_writes_them_on_request(hagaha, example_index, tmp_path):
    (tmp_path / "f.xml").write_bytes(build("alto", ["משה קבל תודה מסיני ומסרה ליהושע"]))
    assert hagaha("correct", "f.xml", "--index", example_index, "-o", "o", "--alternatives")[0] == 0
    found = strings(etree.parse(tmp_path / "o/f.xml").getroot())
    assert all(0 < float(confidence) <= 1 for _, confidence, _ in found)
    assert found[2][0] == "תורה" and "תודה" in found[2][2]
