"""Real files from other tools, and what the official schemas and kraken make of our output."""

import random
import re

import pytest
from lxml import etree

from hagaha.errors import InputError
from hagaha.formats import FORMATS, default_format, read_page, read_pages, render


@pytest.fixture(scope="module")
def samples(shared):
    folder = shared / "data/formats"
    pages, errors = read_pages([folder / "page", folder / "alto"])
    assert (len(pages), errors) == (21, [])
    return pages


def texts(page):
    return [line.text for line in page.lines]


def outlines(page):
    return [(line.key, line.polygon, line.baseline, line.region) for line in page.lines]


def edited(text, rng):
    words = text.split() or ["חדש"]
    at = rng.randrange(len(words))
    word = words[at]
    words[at] = rng.choice(
        ["x" + word[1:], word + "x", f"{word[:1]} {word[1:]}", "", f"xx {word}", word + "\0"]
    )
    return " ".join(" ".join(words).replace("\0 ", "").replace("\0", "").split())


def test_an_unchanged_sample_comes_back_byte_for_byte_even_through_json(samples):
    for page in samples:
        stored = read_page(render(page, "json"), "f.json")
        assert stored == page
        assert render(stored, default_format(page)) == page.source.data, page.name


@pytest.mark.parametrize("seed", range(3))
def test_a_changed_sample_keeps_its_lines_and_stays_valid(samples, retyped, faults, seed):
    rng = random.Random(seed)
    for page in samples:
        changed = retyped(page, *(edited(text, rng) for text in texts(page)))
        written = render(changed, default_format(page))
        again = read_page(written, "f.xml")
        assert texts(again) == texts(changed), page.name
        assert outlines(again) == outlines(page), page.name
        if faults(page.source.data) == []:
            assert faults(written) == [], page.name
        for line, was in zip(*map(page_lines, (written, page.source.data)), strict=True):
            if line.find("{*}Word") is not None and own(line) != own(was):
                assert "".join(map(own, line.findall("{*}Word"))) == own(line), page.name


def page_lines(data):
    return etree.fromstring(data).iter("{*}TextLine")


def own(element):
    return re.sub(r"\s", "", element.findtext("{*}TextEquiv/{*}Unicode") or "")


def test_every_sample_converts_to_a_valid_file_of_the_other_format(samples, faults):
    for page in samples:
        written = render(page, "alto" if page.source.format == "page" else "page")
        assert faults(written) == [], page.name
        assert texts(read_page(written, "f.xml")) == texts(page), page.name


def test_reading_order_is_that_of_the_file(samples):
    table = next(page for page in samples if page.name == "table-region")
    assert texts(table) == list("123456789")


def test_escriptorium_exports_are_read_in_name_order(shared):
    pages, errors = read_pages([shared / "data/formats/archives"])
    assert (len(pages), errors) == (32, [])
    assert [page.name for page in pages[4:6]] == ["Fol__001r", "Fol__001v"]


@pytest.mark.parametrize("format", ["page", "alto"])
def test_new_files_are_valid_with_or_without_geometry(corrected, faults, format):
    for page in corrected, read_page("א\x07\n\nב".encode(), "f.txt"), read_page(b"", "f.txt"):
        assert faults(render(page, format)) == []


@pytest.mark.parametrize("format", ["page", "alto"])
def test_new_files_keep_order_and_kinds_and_invent_no_geometry(corrected, format):
    written = render(corrected, format)
    again = read_page(written, "f.xml")
    assert texts(again) == ["אמר רבי עקיבא", "על שלשה דברים", "", "סוף"]
    assert [region.kind for region in again.regions] == ["main", "margin", "main", "other"]
    assert again.lines[0].baseline == corrected.lines[0].baseline
    assert again.lines[3].polygon == again.lines[3].baseline == ()
    assert b"xsi:schemaLocation" in written


@pytest.mark.parametrize("format", ["page", "alto"])
def test_kraken_reads_new_files(corrected, format, tmp_path):
    from kraken.lib.xml import XMLPage

    for page in corrected, read_page("אמר\nרבי".encode(), "f.txt"):
        (tmp_path / "f.xml").write_bytes(render(page, format))
        parsed = XMLPage(tmp_path / "f.xml")
        assert [line.text.strip() for line in parsed.get_sorted_lines()] == texts(page)


@pytest.mark.parametrize("format", ["page", "alto", "json"])
def test_a_mutilated_file_gives_a_page_or_one_clear_line(corrected, retyped, format):
    rng = random.Random(0)
    pieces = re.split(rb'("[^"]*"|[0-9.]+)', render(corrected, format))
    junk = [b'""', b'"-1"', b'"1e999"', b'"x y"', b'"l2"', b"null", b"[]", b"1e999", b""]
    outcomes = set()
    for _ in range(300):
        mutant = list(pieces)
        mutant[rng.randrange(1, len(pieces), 2)] = rng.choice(junk)
        try:
            page = read_page(b"".join(mutant), "f")
        except InputError as error:
            assert re.fullmatch("f: .+", str(error))
            outcomes.add("refused")
        else:
            for target in FORMATS:
                render(retyped(page, "א ב"), target)
            outcomes.add("read")
    assert outcomes == {"read", "refused"}
