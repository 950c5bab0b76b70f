from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

from hagaha.formats import read_page, render

WORDS = st.lists(st.text("אבג", min_size=1, max_size=3), max_size=6)


def strings(*words, between="<SP/>", step=-100):
    return between.join(
        f'<String ID="s{n}" CONTENT="{word}" WC="0.5" HPOS="{600 + n * step}" VPOS="0" '
        'WIDTH="80" HEIGHT="9"/>'
        for n, word in enumerate(words)
    )


def line(inner, key="l"):
    return f'<TextLine ID="{key}">{inner}</TextLine>'


def values(data, attribute, name="String"):
    return [element.get(attribute) for element in etree.fromstring(data).iter("{*}" + name)]


@pytest.mark.parametrize("between", ["", "<SP/>", "<SP/><SP/>"])
def test_one_space_between_strings_with_or_without_sp(alto_xml, between):
    page = read_page(alto_xml(line(strings("אמר", "רבי", between=between))), "f.xml")
    assert page.lines[0].text == "אמר רבי"


def test_hebrew_stored_left_to_right_is_read_and_written_in_reading_order(alto_xml, caplog):
    page = read_page(alto_xml(line(strings("ad", "loc", "רבי", "אמר", step=90))), "f.xml")
    assert page.lines[0].text == "אמר רבי ad loc"
    assert "left to right" in caplog.text
    written = render(page, "alto")
    assert values(written, "ID") == ["s3", "s2", "s0", "s1"]
    assert read_page(written, "f.xml").lines == page.lines


@pytest.fixture
def broken(alto_xml):
    first = '<String CONTENT="אמר"/><SP/><String CONTENT="ירו" SUBS_TYPE="HypPart1" '
    first += 'SUBS_CONTENT="ירושלס"/><HYP CONTENT="-"/>'
    second = '<String CONTENT="שלס" SUBS_TYPE="HypPart2" SUBS_CONTENT="ירושלס"/>'
    return read_page(alto_xml(line(first) + line(second, "m")), "f.xml")


def test_each_line_keeps_its_own_piece_of_a_broken_word(broken):
    assert [line.text for line in broken.lines] == ["אמר ירו-", "שלס"]


def test_mending_half_a_broken_word_mends_the_whole(broken, retyped):
    written = render(retyped(broken, "אמרו ירו-", "שלם"), "alto")
    assert values(written, "CONTENT") == ["אמרו", "ירו", "שלם"]
    assert values(written, "SUBS_CONTENT") == [None, "ירושלם", "ירושלם"]
    assert values(written, "CONTENT", "HYP") == ["-"]


def test_a_hyphen_that_the_text_lost_is_removed(broken, retyped):
    assert values(render(retyped(broken, "אמר ירו"), "alto"), "CONTENT", "HYP") == []


def test_a_line_in_one_string_stays_in_one(alto_xml, retyped):
    page = read_page(alto_xml(line(strings("אמרדבי"))), "f.xml")
    assert values(render(retyped(page, "אמר רבי"), "alto"), "CONTENT") == ["אמר רבי"]


def test_only_the_changed_string_loses_its_confidence(alto_xml, retyped):
    page = read_page(alto_xml(line(strings("אמר", "דבי"))), "f.xml")
    assert values(render(retyped(page, "אמר רבי"), "alto"), "WC") == ["0.5", None]


def test_a_removed_word_leaves_its_lookalike_neighbour_alone(alto_xml, retyped):
    page = read_page(alto_xml(line(strings("של", "שלום"))), "f.xml")
    written = render(retyped(page, "שלום"), "alto")
    assert (values(written, "ID"), values(written, "WIDTH")) == (["s1"], ["80"])


@given(WORDS, WORDS)
def test_any_correction_gives_one_string_a_word(alto_xml, retyped, old, new):
    page = read_page(alto_xml(line(strings("ד", *old, "ה"))), "f.xml")
    written = render(retyped(page, " ".join(new)), "alto")
    assert values(written, "CONTENT") == (new or [""])
    assert len(set(values(written, "ID"))) == len(values(written, "ID", "SP")) + 1
    assert len(values(written, "ID", "SP")) == max(len(new) - 1, 0)


def test_glyphs_follow_a_letter_and_go_with_a_new_length(alto_xml, retyped):
    glyphs = '<Glyph CONTENT="ד" GC="0.4"><Variant CONTENT="ר"/></Glyph><Glyph CONTENT="ב"/>'
    page = read_page(alto_xml(line(f'<String CONTENT="דב">{glyphs}</String>')), "f.xml")
    written = render(retyped(page, "רב"), "alto")
    assert values(written, "CONTENT", "Glyph") == ["ר", "ב"]
    assert b"Variant" not in written
    assert b"Glyph" not in render(retyped(page, "רבי"), "alto")


def test_the_reading_order_is_followed_and_never_left_dangling(alto_xml, retyped):
    order = '<ReadingOrder><OrderedGroup ID="g"><ElementRef ID="e1" REF="s1"/>'
    order += '<ElementRef ID="e2" REF="l"/></OrderedGroup></ReadingOrder>'
    body = line('<String CONTENT="סוף"/>') + line(strings("רא", "ש"), "m")
    page = read_page(alto_xml(body, order), "f.xml")
    assert [line.text for line in page.lines] == ["רא ש", "סוף"]
    assert values(render(retyped(page, "ראש"), "alto"), "REF", "ElementRef") == ["l"]


def test_an_empty_line_is_kept_and_can_be_filled(alto_xml, retyped):
    page = read_page(alto_xml(line("")), "f.xml")
    assert [line.text for line in page.lines] == [""]
    assert values(render(retyped(page, "א ב"), "alto"), "CONTENT") == ["א ב"]


def test_a_baseline_given_as_a_height_spans_the_line(alto_xml):
    element = '<TextLine HPOS="10" VPOS="0" WIDTH="80" HEIGHT="40" BASELINE="30"/>'
    assert read_page(alto_xml(element), "f.xml").lines[0].baseline == ((10, 30), (90, 30))


def test_a_file_that_names_no_image_gets_the_name_on_export(alto_xml, retyped):
    page = read_page(alto_xml(line(strings("א"))), "f7.xml")
    assert b"<fileName>f7.png<" in render(replace(page, image=Path("in/f7.png")), "alto")
    assert b"<fileName>f7.jpg<" in render(retyped(page, "ב"), "alto")
