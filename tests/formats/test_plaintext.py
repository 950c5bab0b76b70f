import subprocess
import sys
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hagaha.errors import InputError, OutputError
from hagaha.formats import default_format, read_page, render, write_page
from hagaha.page import Line, Page, Source

TEXTS = st.text("אבּ \t\r\n\u200f.<", max_size=20)


@given(TEXTS)
def test_lines_are_those_of_splitlines_and_come_back_as_they_came(text):
    page = read_page(text.encode(), "f.txt")
    assert [line.original for line in page.lines] == text.splitlines()
    assert render(page, "txt") == text.encode()


@given(TEXTS, st.lists(st.text("ג \n\r", max_size=2), max_size=20))
def test_no_correction_changes_the_number_of_lines(retyped, text, corrections):
    written = render(retyped(read_page(text.encode(), "f.txt"), *corrections), "txt")
    assert len(written.decode().splitlines()) == len(text.splitlines())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1255"])
def test_any_encoding_goes_out_as_utf8_without_a_mark(encoding, retyped):
    page = read_page("אמר דבי\r\nעקיבא".encode(encoding), "f.txt")
    assert render(retyped(page, "אמר רבי"), "txt") == "אמר רבי\r\nעקיבא".encode()


def test_an_encoding_can_be_named():
    page = read_page("שלום\n".encode("cp862"), "f.txt", encoding="cp862")
    assert render(page, "txt") == "שלום\n".encode()


@pytest.mark.parametrize("text", ["בּ\u05b0", "ב\u05b0\u05bc", "\ufb31\u05b0", "\u200fא folio"])
def test_untouched_text_keeps_its_form_and_its_logical_order(text):
    for form in text, unicodedata.normalize("NFD", text):
        for format in "txt", "page", "alto", "json":
            written = render(read_page(form.encode(), "f.txt"), format)
            assert read_page(written, "f").lines[0].text == form


def test_a_line_that_opens_with_a_bracket_is_still_text():
    assert read_page("<אמר> רבי".encode(), "f.txt").lines[0].original == "<אמר> רבי"


def test_an_empty_file_is_a_page_without_lines_and_is_warned_of(caplog):
    assert read_page(b"", "f.txt").lines == ()
    assert caplog.messages == ["f.txt: the file is empty"]


@pytest.mark.parametrize(
    ("label", "data", "cause"),
    [
        ("f.txt", b"\xd7\x90\xd7\x91\xff", "not utf-8"),
        ("f.pdf", b"%PDF-1.7", "not an image, plain text"),
        ("f.jpg", b"hello", "not an image"),
        ("f.xml", b"", "empty"),
        ("f.xml", b"<TEI/>", "TEI.; export ALTO"),
        ("f.json", b"", "empty"),
        ("f.json", b'// note\n{"format": "hagaha-page"}', "not valid JSON"),
        ("f.json", b"[1]", "not an image, plain text"),
    ],
)
def test_a_file_that_is_no_page_is_named_with_the_cause(label, data, cause):
    with pytest.raises(InputError, match=f"^{label}: .*{cause}"):
        read_page(data, label)


def test_the_default_format_is_the_inputs_and_page_for_an_image():
    assert default_format(read_page(b"a", "f.txt")) == "txt"
    assert default_format(Page("f", source=Source("image", "f.jpg"))) == "page"


def test_a_page_is_written_inside_the_folder_under_its_whole_name(tmp_path):
    lines = (Line("l1", "א"),)
    assert write_page(Page("f.1r", lines), tmp_path, "txt") == tmp_path / "f.1r.txt"
    assert (tmp_path / "f.1r.txt").read_bytes() == "א\n".encode()
    assert write_page(Page("../f", lines), tmp_path, "txt").parent == tmp_path


def test_an_unknown_format_lists_the_known_ones():
    with pytest.raises(OutputError, match="txt, page, page2013, alto, json, tei, html"):
        render(Page("f"), "pdf")


def test_reading_and_writing_text_imports_nothing_heavy(tmp_path, examples):
    (tmp_path / "f.txt").write_bytes(b"a")
    script = (
        "import sys, pathlib, hagaha.evaluation, hagaha.formats as formats\n"
        "formats.render(formats.read_pages([pathlib.Path(sys.argv[1])])[0][0], 'txt')\n"
        "print({'lxml', 'pandas', 'PIL', 'torch'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, tmp_path]
    assert subprocess.check_output(command, cwd=examples.parent, text=True).strip() == "set()"
