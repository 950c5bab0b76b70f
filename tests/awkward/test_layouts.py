"""Faults that users of other tools have met in layout files, in every format that can have them."""

import re
import warnings
import zipfile

import pytest
from lxml import etree

from hagaha.formats import read_page, read_pages, render, write_page
from tests.builders import texts
from tests.layouts import LAYOUTS, SUFFIXES, Row, build, mets, retype

JPEG = b"\xff\xd8\xff\xe0 not decoded here"
each_layout = pytest.mark.parametrize("format", LAYOUTS)


def parse_page(data):
    return read_page(data, "f.xml")


def rewritten(page, format, *lines):
    return parse_page(render(retype(page, *lines), format))


def values(data, name, attribute):
    return [element.get(attribute) for element in etree.fromstring(data).iter("{*}" + name)]


def word_ids(data):
    return [int(number) for number in re.findall(rb'"l0_0w([0-9])"', data)]


def pages_in(folder, files):
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
    pages, errors = read_pages([folder])
    assert errors == []
    return pages


@each_layout
def test_a_region_or_line_without_coords_keeps_its_text_and_gets_a_box_if_it_can(format):
    rows = [Row("אמר דבי", box=None), Row("סוף", box=None, words=False)]
    page = parse_page(build(format, rows))
    assert texts(page) == ["אמר דבי", "סוף"]
    box = (700, 0), (880, 0), (880, 40), (700, 40)
    assert [page.lines[0].polygon, page.lines[1].polygon, page.regions[0].polygon] == [box, (), box]
    for target in LAYOUTS:
        again = rewritten(page, target, "אמר רבי", "תם")
        assert (texts(again), again.lines[1].polygon) == (["אמר רבי", "תם"], ())


@each_layout
@pytest.mark.parametrize("junk", [b"", b"NaN", b"x", b"1e999", b"9" * 400])
def test_coords_that_are_no_numbers_count_as_none(format, junk):
    data = build(format, [Row("אמר", box=(777, 777, 1554, 1554), words=False)])
    (line,) = parse_page(re.sub(b"777|1554", junk, data)).lines
    assert (line.text, line.polygon) == ("אמר", ())


@each_layout
def test_negative_coordinates_are_kept_and_clipped_only_for_a_new_file(format):
    page = parse_page(build(format, [Row("אמר דבי", box=(-5, -9, 950, 40), start=50)]))
    outline = (-5, -9), (950, -9), (950, 40), (-5, 40)
    assert page.lines[0].polygon == outline
    for target in LAYOUTS:
        again = rewritten(page, target, "אמר ר בי").lines[0]
        assert (again.text, again.polygon[0]) == (
            "אמר ר בי",
            (-5, -9) if target == format else (0, 0),
        )


@each_layout
def test_negative_coordinates_are_clipped_when_cropping(format):
    from hagaha.htr.line_geometry import line_geometry

    page = parse_page(build(format, [Row("אמר", box=(-5, -9, 950, 40))]))
    [(polygon, _)] = line_geometry(page, (900, 600), 1.0)
    assert polygon.tolist() == [[0, 0], [899, 0], [899, 40], [0, 40]]


@each_layout
def test_a_repeated_id_loses_nothing_and_is_warned_of(format, caplog):
    first, second = [Row("א", "x"), Row("ב", "x")], [Row("ג", "x~2"), Row("ד", "x")]
    data = build(format, first, second, ids=["x", "x"])
    page = parse_page(data)
    assert len({line.key for line in page.lines}) == 4 and len(page.regions) == 2
    assert "f.xml: the id 'x' is used more than once" in caplog.text
    for target in LAYOUTS:
        written = render(retype(page, "א", "ה", "ו"), target)
        assert texts(parse_page(written)) == ["א", "ה", "ו", "ד"]
        assert written.count(b'"x"') == (data.count(b'"x"') if target == format else 1)


EQUIVS = (
    '<TextEquiv index="10"><Unicode>עשר</Unicode></TextEquiv>'
    "<TextEquiv><Unicode>אין</Unicode></TextEquiv>"
    '<TextEquiv index="2"><Unicode>שתים</Unicode></TextEquiv>'
)
ONE_EQUIV = "<TextEquiv><Unicode>שתים</Unicode></TextEquiv>"
ALTERNATIVES = (
    '<span class="alternatives"><ins class="alt">שתים</ins><del class="alt">עשר</del></span>'
)


@pytest.mark.parametrize("words", [True, False])
@pytest.mark.parametrize(
    ("format", "plain", "several"),
    [
        ("page", ONE_EQUIV, EQUIVS),
        ("alto", '"/></TextLine', '"><ALTERNATIVE>עשר</ALTERNATIVE></String></TextLine'),
        ("hocr", "שתים", ALTERNATIVES),
    ],
)
def test_of_several_readings_the_first_is_the_text(format, plain, several, words):
    data = build(format, [Row("שתים", words=words)]).replace(plain.encode(), several.encode())
    page = parse_page(data)
    assert texts(page) == ["שתים"] and "עשר".encode() in data
    written = render(retype(page, "שלש"), format, alternatives=True)
    assert texts(parse_page(written)) == ["שלש"] and "עשר".encode() in written


@pytest.mark.parametrize("words", [True, False])
def test_several_text_equivs_are_written_only_on_request_and_the_text_first(words, caplog):
    data = build("page", [Row("שתים", words=words)]).replace(ONE_EQUIV.encode(), EQUIVS.encode())
    assert values(render(parse_page(data), "page"), "TextEquiv", "index") == ["2"]
    assert "only the first of several TextEquiv" in caplog.text
    written = render(parse_page(data), "page", alternatives=True)
    assert values(written, "TextEquiv", "index") == ["2", "10", None]


@each_layout
def test_a_region_that_the_reading_order_omits_comes_last(format, caplog):
    page = parse_page(build(format, ["א"], ["ב"], ["ג"], ["ד"], order=[2, 1]))
    assert texts(page) == ["ג", "ב", "א", "ד"]
    assert "are read last" in caplog.text
    for target in LAYOUTS:
        assert texts(rewritten(page, target, "ה")) == ["ה", "ב", "א", "ד"]


@pytest.mark.parametrize("format", ["page", "alto"])
def test_a_reading_order_may_name_a_region_twice_or_one_that_is_gone(format):
    assert texts(parse_page(build(format, ["א"], ["ב"], order=[7, 1, 0, 1]))) == ["ב", "א"]


@each_layout
@pytest.mark.parametrize("space", [0, 1, 2])
def test_one_space_between_words_with_or_without_a_space_in_the_file(format, space):
    page = parse_page(build(format, [Row("אמר דביעקיבא", space=space)]))
    assert texts(page) == ["אמר דביעקיבא"]
    assert texts(rewritten(page, format, "אמר רבי עקיבא")) == ["אמר רבי עקיבא"]


@pytest.fixture
def broken():
    data = build("alto", [Row("FIRST", words=False), Row("SECOND", words=False)]).decode()
    first = '"אמר"/><SP/><String CONTENT="ירו" SUBS_TYPE="HypPart1" SUBS_CONTENT="ירושלס"/>'
    second = '"שלס" SUBS_TYPE="HypPart2" SUBS_CONTENT="ירושלס"/>'
    data = data.replace('"FIRST"/>', first + '<HYP CONTENT="-"/>').replace('"SECOND"/>', second)
    return parse_page(data.encode())


@each_layout
def test_each_line_keeps_its_own_piece_of_a_broken_word(broken, format):
    assert texts(broken) == texts(parse_page(render(broken, format))) == ["אמר ירו-", "שלס"]


def test_a_hyphen_in_both_string_and_hyp_is_one_hyphen(broken):
    page = parse_page(broken.source.data.replace('"ירו"'.encode(), '"ירו-"'.encode()))
    assert texts(page)[0] == "אמר ירו-"
    assert texts(rewritten(page, "alto", "אמרו ירו-"))[0] == "אמרו ירו-"


def test_mending_half_a_broken_word_mends_the_whole(broken):
    written = render(retype(broken, "אמרו ירו-", "שלם"), "alto")
    assert values(written, "String", "CONTENT") == ["אמרו", "ירו", "שלם"]
    assert values(written, "String", "SUBS_CONTENT") == [None, "ירושלם", "ירושלם"]
    assert values(written, "HYP", "CONTENT") == ["-"]


def test_a_hyphen_that_the_text_lost_is_removed(broken):
    assert values(render(retype(broken, "אמר ירו"), "alto"), "HYP", "CONTENT") == []


@each_layout
@pytest.mark.parametrize("hyphen", ["-", "\u00ad", "¬", "־"])
def test_any_hyphen_stays_with_its_piece(format, hyphen):
    page = parse_page(build(format, [f"אמר ירו{hyphen}", "שלס"]))
    mended = [f"אמר ירו{hyphen}", "שלם"]
    assert texts(rewritten(page, format, *mended)) == mended


@each_layout
def test_hebrew_stored_left_to_right_is_read_and_written_in_reading_order(format, caplog):
    page = parse_page(build(format, [Row("ad loc דבי אמר", start=0, step=90)]))
    assert texts(page) == ["אמר דבי ad loc"]
    assert "f.xml: Hebrew words stored left to right" in caplog.text
    written = render(retype(page, "אמר רבי ad loc"), format)
    assert (word_ids(written), texts(parse_page(written))) == ([3, 2, 0, 1], ["אמר רבי ad loc"])
    unchanged = render(page, format)
    assert parse_page(unchanged).lines == page.lines
    assert word_ids(unchanged) == ([0, 1, 2, 3] if format == "hocr" else [3, 2, 0, 1])


@each_layout
def test_latin_words_that_run_left_to_right_are_left_so(format, caplog):
    assert texts(parse_page(build(format, [Row("see the word אמר", start=0, step=90)]))) == [
        "see the word אמר"
    ]
    assert not caplog.text


@each_layout
@pytest.mark.parametrize(
    ("others", "image", "name"),
    [
        ({"mets.xml": mets([["scan9.png", "a.xml"]]), "scan9.png": JPEG}, True, "scan9.png"),
        ({"mets.xml": mets([["scan9.png", "a.xml"]])}, False, "scan9.png"),
        ({"a.TIF": JPEG}, True, "a.TIF"),
        ({}, False, "a.jpg"),
    ],
    ids=["mets", "mets without the image", "stem", "nothing"],
)
def test_a_file_that_names_no_image_falls_back_on_mets_or_its_stem(
    format, others, image, name, tmp_path
):
    (page,) = pages_in(tmp_path, {"a.xml": build(format, ["א"], image="")} | others)
    assert page.image == (tmp_path / name if image else None)
    assert values(render(page, "page"), "Page", "imageFilename") == [name]
    assert f"<fileName>{name}<".encode() in render(page, "alto")


@pytest.mark.parametrize("format", SUFFIXES)
def test_pages_that_share_a_file_name_are_all_kept_in_order(format, tmp_path):
    stems = {"a/f": "א", "b/F": "ב", "c/f-2": "ג", "d/f": "ד"}
    files = {stem + SUFFIXES[format]: build(format, [text]) for stem, text in stems.items()}
    pages = pages_in(tmp_path / "in", files)
    assert [page.name for page in pages] == ["f", "F-3", "f-2", "f-4"]
    written = [write_page(page, tmp_path / "out") for page in pages]
    assert [path.read_bytes() for path in written] == list(files.values())


def test_members_of_a_zip_may_share_their_whole_name(tmp_path):
    with zipfile.ZipFile(tmp_path / "in.zip", "w") as archive, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for format, text in zip(LAYOUTS, "גבא", strict=True):
            archive.writestr("default.xml", build(format, [text]))
    pages, _ = read_pages([tmp_path / "in.zip"])
    named = [(page.name, *texts(page)) for page in pages]
    assert named == [("default", "ג"), ("default-2", "ב"), ("default-3", "א")]


@pytest.mark.parametrize("format", SUFFIXES)
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
@pytest.mark.parametrize(
    ("encoding", "declared"),
    [
        ("utf-8-sig", "UTF-8"),
        ("utf-8", "windows-1255"),
        ("utf-16", "UTF-16"),
        ("utf-16-be", "UTF-8"),
        ("cp1255", "windows-1255"),
        ("cp1255", "UTF-8"),
    ],
)
def test_encoding_line_endings_and_names_make_no_difference(
    format, ending, encoding, declared, tmp_path
):
    clean = build(format, ['אָמַר דבי רשב"י', "", "ר׳ עקיבא, סוף"])
    text = re.sub("(?i)utf-8", declared, clean.decode()).replace("\n", ending)
    (page,) = pages_in(tmp_path, {"דף א" + SUFFIXES[format].upper(): text.encode(encoding)})
    expected = read_page(clean, "f" + SUFFIXES[format])
    assert (page.name, page.lines, page.regions) == ("דף א", expected.lines, expected.regions)
    assert render(page, format) == text.encode(encoding)
    written = render(retype(page, 'אָמַר רבי רשב"י'), format)
    assert texts(read_page(written, "f" + SUFFIXES[format]))[0] == 'אָמַר רבי רשב"י'
    if format not in ("page", "alto"):
        assert written == text.replace("דבי", "רבי").encode(encoding)
