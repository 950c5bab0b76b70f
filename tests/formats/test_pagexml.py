from dataclasses import replace

import pytest
from lxml import etree

from hagaha.errors import InputError
from hagaha.formats import read_page, render
from hagaha.page import Line

FIRST_TWO = [("אמר", 700, 800), ("דבי", 500, 600)]


def equiv(text, attributes=""):
    return f"<TextEquiv {attributes}><Unicode>{text}</Unicode></TextEquiv>"


def line(key, text, inner=""):
    return f'<TextLine id="{key}">{inner}{equiv(text)}</TextLine>'


def region(key, *lines):
    return f'<TextRegion id="{key}">{"".join(lines)}</TextRegion>'


def word(key, text, left, right, glyphs=False):
    inner = "".join(f'<Glyph id="{key}{n}">{equiv(c)}</Glyph>' for n, c in enumerate(text))
    coords = f'<Coords points="{left},0 {right},0 {right},9 {left},9"/>'
    return f'<Word id="{key}">{coords}{inner * glyphs}{equiv(text, "conf=" + repr("0.5"))}</Word>'


def texts(page):
    return [line.text for line in page.lines]


def level(data, name):
    elements = etree.fromstring(data).iter("{*}" + name)
    return [(e.get("id"), e.findtext("{*}TextEquiv/{*}Unicode")) for e in elements]


@pytest.fixture
def worded(page_xml):
    words = word("a", "אמר", 700, 800, True) + word("b", "דבי", 500, 600, True)
    words += word("c", "עקיבא", 100, 400, True) + word("d", ":", 90, 100)
    text = "אמר דבי עקיבא:"
    body = region("r", line("l1", text, words), line("l2", "סוף"), equiv(text + "\nסוף"))
    return read_page(page_xml(body), "f.xml")


def test_before_2013_each_point_is_an_element(page_xml):
    coords = '<Coords><Point x="-5" y="2"/><Point x="40" y="2"/><Point x="40" y="-9"/></Coords>'
    page = read_page(page_xml(region("r", line("l", "א", coords)), year="2010-03-19"), "f.xml")
    assert page.lines[0].polygon == ((-5, 2), (40, 2), (40, -9))


@pytest.mark.parametrize(
    "year",
    [
        "2009-03-16",
        "2010-01-12",
        "2010-03-19",
        *(f"{y}-07-15" for y in (2013, *range(2016, 2020), 2024)),
    ],
)
def test_every_year_is_read_and_keeps_its_namespace(page_xml, retyped, year):
    page = read_page(page_xml(region("r", line("l", "דבי")), year=year), "f.xml")
    written = render(retyped(page, "רבי"), "page")
    assert level(written, "TextLine") == [("l", "רבי")] and year.encode() in written


def test_a_region_with_text_but_no_lines_is_read_and_corrected(page_xml, retyped):
    page = read_page(page_xml(region("r", equiv("אחד\nשנים"))), "f.xml")
    assert texts(page) == ["אחד", "שנים"]
    assert level(render(retyped(page, "אחת"), "page"), "TextRegion") == [("r", "אחת\nשנים")]
    emptied = read_page(render(retyped(page, "", ""), "page"), "f.xml")
    assert texts(emptied) == ["", ""]
    assert texts(read_page(render(retyped(emptied, "א"), "page"), "f.xml")) == ["א", ""]


def test_a_change_reaches_glyph_word_line_and_region(worded, retyped):
    written = render(retyped(worded, "אמר רבי עקיבא:"), "page")
    assert level(written, "TextRegion") == [("r", "אמר רבי עקיבא:\nסוף")]
    assert level(written, "Word") == [("a", "אמר"), ("b", "רבי"), ("c", "עקיבא"), ("d", ":")]
    assert ("b0", "ר") in level(written, "Glyph")
    assert written.count(b"conf=") == 3


def test_glyphs_go_when_a_word_changes_length(worded, retyped):
    written = render(retyped(worded, "אמר רב עקיבא:"), "page")
    assert {key[0] for key, _ in level(written, "Glyph")} == {"a", "c"}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("אמרדבי עקיבא:", [("אמרדבי", 500, 800), ("עקיבא", 100, 400)]),
        ("אמר עקיבא:", [("אמר", 700, 800), ("עקיבא", 100, 400)]),
        ("אמר דבי עק יבא:", [*FIRST_TWO, ("עק", 280, 400), ("יבא", 100, 280)]),
        ("אמר דבי לו עקיבא:", [*FIRST_TWO, ("לו", 400, 500), ("עקיבא", 100, 400)]),
    ],
    ids=["merge", "removal", "split", "insertion"],
)
def test_words_follow_the_line_with_their_boxes(worded, retyped, text, expected):
    found = []
    for element in etree.fromstring(render(retyped(worded, text), "page")).iter("{*}Word"):
        xs = [int(p.split(",")[0]) for p in element.find("{*}Coords").get("points").split()]
        found.append((element.findtext("{*}TextEquiv/{*}Unicode"), min(xs), max(xs)))
    assert found == [*expected, (":", 90, 100)]


def test_fresh_recognition_replaces_the_files_text(page_xml):
    page = read_page(page_xml(region("r", line("l1", "ישן"), '<TextLine id="l2"/>')), "f.xml")
    fresh = replace(page, lines=tuple(replace(line, original="חדש") for line in page.lines))
    assert level(render(fresh, "page"), "TextLine") == [("l1", "חדש"), ("l2", "חדש")]


def test_fresh_segmentation_makes_a_new_file_for_the_same_image(page_xml):
    page = replace(read_page(page_xml("", image="scan 7.tif"), "f.xml"), lines=(Line("n", "א"),))
    written = render(page, "page")
    assert level(written, "TextLine") == [("n", "א")]
    assert b'imageFilename="scan 7.tif"' in written


def test_tags_by_offset_follow_their_word(page_xml, retyped):
    tagged = f'<TextLine id="l" custom="person {{offset:3; length:5;}}">{equiv("אמ עקיבא")}'
    page = read_page(page_xml(region("r", tagged + "</TextLine>")), "f.xml")
    assert b"person {offset:4; length:5;}" in render(retyped(page, "אמר עקיבא"), "page")


def test_comments_and_unknown_elements_survive(page_xml, retyped):
    extra = '<!-- note --><x:own xmlns:x="urn:x" a="1">kept</x:own>'
    page = read_page(page_xml(region("r", line("l", "א", extra))), "f.xml")
    assert extra.encode() in render(retyped(page, "ב"), "page")


@pytest.mark.parametrize(
    ("encoding", "declared"),
    [("utf-16", "UTF-16"), ("utf-16", "UTF-8"), ("cp1255", "windows-1255"), ("utf-8", "latin-1")],
)
def test_the_bytes_decide_the_encoding(page_xml, retyped, encoding, declared):
    text = page_xml(region("r", line("l", "שלום"))).decode().replace("UTF-8", declared)
    page = read_page(text.encode(encoding), "f.XML")
    assert texts(page) == ["שלום"]
    assert level(render(retyped(page, "שלם"), "page"), "TextLine") == [("l", "שלם")]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("doctype", ['[<!ENTITY e "word">]', 'SYSTEM "page.dtd"'])
def test_entities_are_refused(page_xml, doctype, encoding):
    text = page_xml(region("r", line("l", "&e;"))).decode()
    text = text.replace("<PcGts", f"<!DOCTYPE PcGts {doctype}><PcGts")
    with pytest.raises(InputError, match=r"^f\.xml: .*entit"):
        read_page(text.encode(encoding), "f.xml")


def test_a_file_cut_short_is_named_with_the_line(page_xml):
    with pytest.raises(InputError, match=r"^f\.xml: not well-formed XML: .*line 2"):
        read_page(page_xml(region("r"))[:-12], "f.xml")
