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
