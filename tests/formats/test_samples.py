"""Real files from other tools, and what the official schemas and kraken make of our output."""

import random
import re
from dataclasses import replace

import pytest
from lxml import etree, html

from hagaha.errors import InputError
from hagaha.formats import FORMATS, default_format, read_page, read_pages, render
from hagaha.page import Alternative, Token

# Copied by hand from each file's ReadingOrder, where it is not the order of the file.
GUTACHTEN = "Gutachten2-2_region{:04}".format
REGION_ORDERS = {
    "reading-order-differs": ["r1163", "r127", "r632", "r1070", "r1144"],
    "table-region": [f"r{n}" for n in (6, 7, 8, 9, 1, 2, 3, 4, 5)],
    "ocrd-tables-no-text": [
        GUTACHTEN(1),
        *(f"region0009_region{n:04}" for n in range(1, 9)),
        *map(GUTACHTEN, range(2, 13)),
        *(f"region0022_region{n:04}" for n in range(1, 7)),
        *map(GUTACHTEN, range(13, 16)),
        *(f"region0030_region{n:04}" for n in range(1, 7)),
        *map(GUTACHTEN, range(16, 18)),
    ],
}
HEBREW_ORDER = (
    "95 74 94 96 97 76 77 78 79 92 80 81 98 82 83 99 84 85 86 87 88 89 93 91 90 71 70 69 72 73 75"
)
WORD_LEVEL = {"Word", "String", "SP", "HYP", "Glyph", "ElementRef"}


@pytest.fixture(scope="module")
def samples(shared):
    """All 24 files, and the first page of each archive."""
    folder = shared / "data/formats"
    pages, errors = read_pages([folder / "page", folder / "alto", folder / "hocr"])
    assert (len(pages), errors) == (24, [])
    return pages + [read_pages([path])[0][0] for path in sorted(folder.glob("archives/*"))]


@pytest.fixture(scope="module")
def corrections(samples):
    return [with_candidates(page, random.Random(0)) for page in samples]


def with_candidates(page, rng):
    """The page with about every third word changed, split or removed."""

    def token(word):
        old = word[0]
        new = rng.choice([*[old] * 8, "x" + old[1:], old + "x", f"{old} x", ""])
        return Token(*word.span(), old, new, (Alternative(new, 0.7), Alternative("<&>", 0.2)))

    lines = [
        replace(line, tokens=tuple(map(token, re.finditer(r"[^\W\d]+", line.original))))
        for line in page.lines
    ]
    return replace(page, lines=tuple(lines))


def without_spaces(text):
    return "".join(text.split())


def as_filed(data, format, name):
    """Each line's id and letters in reading order, by lxml alone."""
    if format == "hocr":
        root = html.fromstring(data, parser=html.HTMLParser(encoding="utf-8"))
        return [
            (e.get("id"), without_spaces(e.text_content())) for e in root.find_class("ocr_line")
        ]
    lines = list(page_lines(data))
    if name in REGION_ORDERS:
        lines.sort(key=lambda line: REGION_ORDERS[name].index(line.getparent().get("id")))
    if name == "escriptorium-hebrew-reading-order":
        lines.sort(key=lambda line: HEBREW_ORDER.split().index(line.get("ID")[-2:]))
    if format == "page":
        return [(line.get("id"), own(line)) for line in lines]
    return [(line.get("ID"), without_spaces("".join(line.xpath("*/@CONTENT")))) for line in lines]


def skeleton(data, without=()):
    """Every id and every piece of geometry, but for our own note of having changed the file."""
    names = "id", "ID", "points", "POINTS", "HPOS", "VPOS", "WIDTH", "HEIGHT", "BASELINE"
    return [
        (element.tag, found)
        for element in etree.fromstring(data).iter("{*}*")
        if any(found := [element.get(name) for name in names])
        and element.get("ID") != "hagaha_processing"
        and not {etree.QName(e).localname for e in (element, *element.iterancestors())} & {*without}
    ]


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


def test_every_sample_is_read_in_its_own_order(samples):
    for page in samples:
        filed = as_filed(page.source.data, page.source.format, page.name)
        # One region of ocrd-words-glyphs has text but no lines.
        lines = [line for line in page.lines if "~line" not in line.key]
        assert [without_spaces(line.text) for line in lines] == [text for _, text in filed], (
            page.name
        )
        assert all(key in (None, line.key) for line, (key, _) in zip(lines, filed, strict=True))


def test_an_unchanged_sample_keeps_its_text_ids_and_geometry_even_through_json(samples, faults):
    for page in samples:
        stored = read_page(render(page, "json"), "f.json")
        assert stored == page
        format, data = page.source.format, page.source.data
        written = render(stored, default_format(page))
        names_no_image = format == "alto" and not re.search(rb"<fileName>\s*[^\s<]", data)
        if not names_no_image and page.name != "larex-several-textequiv":
            assert written == data, page.name
            continue
        assert as_filed(written, format, page.name) == as_filed(data, format, page.name)
        assert skeleton(written) == skeleton(data), page.name
        assert faults(data) or not faults(written), page.name


def test_a_sample_with_alternatives_keeps_its_lines_and_stays_valid(corrections, faults):
    valid = 0
    for page in corrections:
        format, data = page.source.format, page.source.data
        written = render(page, format, alternatives=True)
        filed = as_filed(written, format, page.name)
        assert [text for _, text in filed] == [
            without_spaces(line.text) for line in page.lines if "~line" not in line.key
        ], page.name
        if format == "hocr":
            continue
        assert skeleton(written, WORD_LEVEL) == skeleton(data, WORD_LEVEL), page.name
        has_room = any(line.tokens for line in page.lines) and "2013" not in page.name
        assert (b"&lt;&amp;&gt;" in written) == has_room, page.name
        if faults(data) == []:
            assert faults(written) == [], page.name
            valid += 1
    assert valid == 12


@pytest.mark.parametrize("seed", range(2))
def test_a_changed_sample_keeps_its_lines_and_stays_valid(samples, retyped, faults, seed):
    rng = random.Random(seed)
    for page in samples:
        changed = retyped(page, *(edited(text, rng) for text in texts(page)))
        written = render(changed, default_format(page))
        again = read_page(written, "f.xml")
        assert texts(again) == texts(changed), page.name
        assert outlines(again) == outlines(page), page.name
        if page.source.format == "hocr":
            continue
        if faults(page.source.data) == []:
            assert faults(written) == [], page.name
        for line, was in zip(*map(page_lines, (written, page.source.data)), strict=True):
            if line.find("{*}Word") is not None and own(line) != own(was):
                assert "".join(map(own, line.findall("{*}Word"))) == own(line), page.name


def page_lines(data):
    return etree.fromstring(data).iter("{*}TextLine")


def own(element):
    equivs = sorted(element.findall("{*}TextEquiv"), key=lambda equiv: int(equiv.get("index", 0)))
    return without_spaces(equivs[0].findtext("{*}Unicode")) if equivs else ""


@pytest.mark.parametrize("alternatives", [False, True])
def test_every_sample_converts_to_a_valid_file_of_another_format(corrections, faults, alternatives):
    for page in corrections:
        for format in {"page", "alto", "hocr"} - {page.source.format}:
            written = render(page, format, alternatives=alternatives)
            assert format == "hocr" or faults(written) == [], page.name
            again = texts(read_page(written, "f.xml"))
            assert [*map(str.split, again)] == [*map(str.split, texts(page))], page.name


def test_escriptorium_exports_are_read_in_the_order_of_their_leaves(shared):
    pages, errors = read_pages([shared / "data/formats/archives"])
    names = [f"11_J_184_00{n}" for n in range(23, 27)]
    names += [f"Fol__{leaf:03}{side}" for leaf in range(1, 15) for side in "rv"]
    assert ([page.name for page in pages], errors) == (names, [])
    for page in pages:
        assert render(page, "alto") == page.source.data
        filed = as_filed(page.source.data, "alto", page.name)
        assert [(line.key, without_spaces(line.text)) for line in page.lines] == filed


@pytest.mark.parametrize("alternatives", [False, True])
def test_kraken_reads_every_conversion_and_all_that_it_read_before(
    corrections, alternatives, tmp_path
):
    from kraken.lib.xml import XMLPage

    def parsed(data):
        (tmp_path / "f.xml").write_bytes(data)
        return {
            key: without_spaces(line.text)
            for key, line in XMLPage(tmp_path / "f.xml").lines.items()
        }

    compared = 0
    for page in corrections:
        ours = {line.key: without_spaces(line.text) for line in page.lines}
        for format in "page", "alto":
            written = render(page, format, alternatives=alternatives)
            if format != page.source.format:
                assert list(parsed(written).values()) == list(ours.values()), page.name
                continue
            try:
                before = parsed(page.source.data)
            except ValueError:
                continue
            assert parsed(written) == {key: ours[key] for key in before}, page.name
            compared += bool(before)
    assert compared >= 10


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
    for _ in range(100):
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
