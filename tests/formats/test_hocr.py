import pytest

from hagaha.errors import InputError, LimitError
from hagaha.formats import default_format, read_page, render
from tests.builders import texts
from tests.layouts import build, retype


def hocr(body):
    return f"<html><meta charset=utf-8><div class=ocr_page>{body}</div>".encode()


def word(text, left=0, top=0):
    return f"<span class='ocrx_word' title='bbox {left} {top} {left + 80} {top + 30}'>{text}</span>"


@pytest.mark.parametrize(
    "body",
    [
        "<span class=ocr_line>אמר דבי<br><span class=ocr_line>סוף",
        "<P CLASS=ocr_par><SPAN CLASS='x ocr_line'>אמר\n  דבי</span></b><p class=ocr_par>סוף",
        "<span class=ocr_line><span class=ocrx_word>אמר<span class=ocrx_word>דבי</span></span>"
        "<!-- <span class=ocr_line>לא</span> --><span class=ocr_caption title='a > b'>סוף</span>",
        "<div class=ocr_header><span class=ocr_line><b>אמר</b> ד<i>בי</i></span></div>"
        "<script>'<span class=ocr_line>'</script><span class=ocrx_line>סוף</span>",
        f"<span class=ocr_line>{word('אמר')} דבי</span><span class=ocr_line>סוף</span>",
        word("אמר", 500) + word("דבי", 400, 5) + word("סוף", 500, 40),
        f"<span class=ocr_line>{word('אמר', 200)}{word(' ', 100)}"
        + word("\n <span class=ocrx_cinfo>ד</span>\n <span class=ocrx_cinfo>בי</span>\n")
        + f"</span>{word('סוף')}",
    ],
    ids=["unclosed", "sloppy", "comment", "markup", "bare word", "words only", "letters"],
)
def test_any_html_is_read_and_only_its_text_changed(body):
    page = read_page(hocr(body), "f.html")
    assert (texts(page), default_format(page)) == (["אמר דבי", "סוף"], "hocr")
    assert render(retype(page, "אמר רבי"), "hocr") == hocr(body.replace("ד", "ר"))
    for new in "אמרדבי", "אמר ד בי <b> &amp;", "דבי", "":
        assert texts(read_page(render(retype(page, new), "hocr"), "f.html")) == [new, "סוף"]


def test_references_stay_and_a_file_in_ascii_stays_so():
    data = b"<span class=ocr_line>&#1491;&#x5d1;&#1497; &amp; a&nbsp;b</span>"
    page = read_page(data, "f.hocr")
    assert texts(page) == ["דבי & a\xa0b"]
    assert render(retype(page, "רבי & a\xa0b"), "hocr") == data.replace(b"1491", b"1512")


def test_a_split_word_shares_its_box_from_the_right():
    written = render(retype(read_page(build("hocr", ["עלשל אב"]), "f.hocr"), "על של אב"), "hocr")
    assert 'id="l0_0w0" title="bbox 840 0 880 40">על<'.encode() in written
    assert 'id="l0_0w0_2" title="bbox 800 0 840 40">של<'.encode() in written


@pytest.mark.parametrize("empty", ["<span class='ocr_line'/>", "<span class=ocr_line> </span>"])
def test_an_empty_line_can_be_filled(empty):
    page = read_page(hocr(empty * 2), "f.hocr")
    assert texts(read_page(render(retype(page, "א ב"), "hocr"), "f.hocr")) == ["א ב", ""]


def test_geometry_and_the_image_reach_other_formats():
    data = (
        b"<div class='ocr_page' title='image \"/scans/a; b.png\"; bbox 0 0 900 600'>"
        b"<span class='ocr_line' id='x' title='bbox 100 10 300 50; baseline 0.02 -8'>a</span></div>"
    )
    written = render(read_page(data, "f.hocr"), "page")
    page = read_page(written, "f.xml")
    assert (page.size, page.lines[0].baseline) == ((900, 600), ((100, 42), (300, 46)))
    assert b'imageFilename="a; b.png"' in written
    assert read_page(render(page, "hocr"), "f.hocr").lines == page.lines


def test_a_file_cut_short_is_warned_of(caplog):
    assert texts(read_page(build("hocr", ["א", "ב"])[:-60], "f.hocr"))[0] == "א"
    assert "f.hocr: ends inside its page" in caplog.text


def test_html_that_is_no_hocr_and_deep_nesting_are_refused():
    with pytest.raises(InputError, match=r"^f\.hocr: hOCR without"):
        read_page(b"<p>text", "f.hocr")
    with pytest.raises(LimitError, match=r"^f\.hocr: .*256 deep"):
        read_page(hocr("<b>" * 300), "f.hocr")
