import pytest

from hagaha.formats import read_page, render
from hagaha.formats.pagexml_writer import NAMESPACE_2013


def texts(page):
    return [line.text for line in page.lines]


@pytest.mark.parametrize("source", ["txt", "page", "alto"])
def test_any_input_becomes_page_2013(corrected, source):
    page = read_page(render(corrected, source), "f.txt" if source == "txt" else "f.xml")
    data = render(page, "page2013")
    assert f'xmlns="{NAMESPACE_2013}"'.encode() in data and b"2019-07-15" not in data
    assert texts(read_page(data, "f.xml")) == texts(page)


def test_a_file_of_2013_is_kept(corrected):
    data = render(corrected, "page2013").replace(b"<Page ", b"<!-- theirs --><Page ")
    assert render(read_page(data, "f.xml"), "page2013") == data


@pytest.mark.parametrize("alternatives", [False, True])
def test_it_meets_the_schema(corrected, faults, alternatives, caplog):
    assert faults(render(corrected, "page2013", alternatives=alternatives)) == []
    assert ("no place for alternatives" in caplog.text) == alternatives
