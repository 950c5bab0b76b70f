import zipfile
from dataclasses import replace
from urllib.parse import quote

import pytest

from hagaha.formats import read_pages, render, sourcemap
from hagaha.formats.variants import render_variants
from hagaha.page import Line, Page, Token
from tests.layouts import build, mets

JPEG = b"\xff\xd8\xff\xe0 not decoded here"


@pytest.fixture
def folder(tmp_path):
    def make(files):
        for name, data in files.items():
            path = tmp_path / "in" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)
        return tmp_path / "in"

    return make


@pytest.fixture
def zipped(tmp_path):
    def make(files):
        with zipfile.ZipFile(tmp_path / "in.zip", "w") as archive:
            for name, data in files.items():
                archive.writestr(name, data)
        return tmp_path / "in.zip"

    return make


def read(*paths, **options):
    pages, errors = read_pages(paths, **options)
    assert errors == []
    return pages


def test_inputs_come_in_natural_order_and_once_each(folder):
    root = folder({"f10.txt": b"", "F2.TXT": b"", "דף 1.txt": b""})
    assert [page.name for page in read(root / "f10.txt", root)] == ["F2", "f10", "דף 1"]


def test_one_broken_file_costs_no_other(folder):
    root = folder({"a.xml": b"<alto>", "b.zip": b"PK junk", "c.txt": b"c"})
    pages, errors = read_pages([root / "missing.txt", root])
    assert [page.name for page in pages] == ["c"]
    for error, name in zip(errors, ["missing.txt", "a.xml", "b.zip"], strict=True):
        assert str(error).startswith(f"{root / name}: ")


def test_other_files_are_skipped_in_a_folder_and_refused_by_name(folder, caplog):
    root = folder({"a.txt": b"a", "metadata.xml": b"<doc/>", "notes.docx": b"PK\3\4"})
    assert len(read(root)) == 1
    assert "skipped: metadata.xml" in caplog.text and "notes.docx: a document" in caplog.text
    assert len(read_pages([root / "metadata.xml", root / "notes.docx"])[1]) == 2


def test_a_folder_without_pages_is_an_error(tmp_path):
    assert "holds no image" in str(read_pages([tmp_path])[1][0])


def test_a_text_keeps_the_stem_that_it_shares_with_an_image(folder):
    pages = read(folder({"f.jpg": JPEG, "f.txt": b"a"}))
    assert [(page.name, page.source.format) for page in pages] == [("f-2", "image"), ("f", "txt")]


def test_an_image_and_the_xml_that_names_it_are_one_page(folder, page_xml):
    root = folder({"a.xml": page_xml("", image="scan.jpg"), "scan.jpg": JPEG, "z.jpg": JPEG})
    found = [(page.name, page.source.format, page.image.name) for page in read(root)]
    assert found == [("a", "page", "scan.jpg"), ("z", "image", "z.jpg")]


def test_an_image_given_alone_ignores_the_xml_beside_it(folder, page_xml):
    (page,) = read(folder({"f1.xml": page_xml(""), "f1.jpg": JPEG}) / "f1.jpg")
    assert (page.source.format, page.lines) == ("image", ())


@pytest.mark.parametrize(
    ("xml", "named", "image"),
    [
        ("a.xml", "scan.jpg", "Scan.JPG"),
        ("a.xml", "C:\\scans\\scan.jpg", "scan.jpg"),
        ("a.xml", "scan.tif", "scan.jpg"),
        ("a.xml", "", "a.jpg"),
        ("page/a.xml", "scan.jpg", "scan.jpg"),
        ("OCR/a.xml", "IMG/scan.jpg", "IMG/scan.jpg"),
    ],
)
def test_the_image_is_found_beside_the_xml(folder, page_xml, xml, named, image):
    root = folder({xml: page_xml("", image=named), image: JPEG})
    assert read(root / xml)[0].image == root / image


def test_a_name_in_a_file_does_not_lead_to_other_folders(folder, page_xml, tmp_path):
    (tmp_path / "private.jpg").write_bytes(JPEG)
    names = "../../private.jpg", tmp_path / "private.jpg"
    root = folder({f"ms/{n}.xml": page_xml("", image=name) for n, name in enumerate(names)})
    assert [page.image for page in read(root)] == [None, None]


def test_images_in_an_archive_are_unpacked_under_their_names(zipped, page_xml, tmp_path):
    files = {"a/f1.jpg": JPEG + b"a", "a/f1.xml": page_xml(""), "b/f1.jpg": JPEG + b"b"}
    pages = read(zipped(files | {"__MACOSX/._f1.jpg": b"x"}), scratch=tmp_path / "scratch")
    assert [page.image.read_bytes()[-1:] for page in pages] == [b"a", b"b"]
    assert {page.image.name for page in pages} == {"f1.jpg"}
    assert all(page.image.is_relative_to(tmp_path / "scratch") for page in pages)


def test_output_does_not_depend_on_the_temporary_folder(zipped):
    (page,) = read(zipped({"f1.jpg": JPEG}))
    assert page.image.read_bytes() == JPEG
    assert b'"image": "f1.jpg"' in render(page, "json")


@pytest.mark.parametrize("href", ["{}", "./{}", "file:///export/{}", "https://example.org/{}"])
@pytest.mark.parametrize("pack", ["folder", "zipped"])
def test_the_physical_map_of_mets_orders_the_pages(request, pack, href):
    names = ["c.xml", "דף 1.xml", "b.jpg", "a.hocr"]
    files = {"c.xml": build("page", ["ג"]), "דף 1.xml": build("alto", ["ד"]), "b.jpg": JPEG}
    files |= {"a.hocr": build("hocr", ["א"]), "0.txt": b"not listed"}
    files["METS.xml"] = mets([[href.format(quote(name))] for name in names])
    pages = read(request.getfixturevalue(pack)(files))
    assert [page.name for page in pages] == ["c", "דף 1", "b", "a", "0"]


def test_each_mets_file_orders_its_own_folder(zipped):
    files = {f"{book}/{n}.txt": f"{book}{n}".encode() for book in "ab" for n in (1, 2)}
    pages = read(zipped(files | {"b/mets.xml": mets([["2.txt"], ["1.txt"], ["lost.txt"]])}))
    assert [page.lines[0].text for page in pages] == ["a1", "a2", "b2", "b1"]


def test_a_damaged_mets_file_is_named_and_costs_no_page(zipped):
    pages, errors = read_pages([zipped({"a.txt": b"a", "METS.xml": mets([["a.txt"]])[:-9]})])
    assert len(pages) == 1 and "METS.xml: not well-formed" in str(errors[0])


@pytest.mark.parametrize("page", ["f.txt", "f.csv"])
def test_stray_tables_and_html_are_neither_pages_nor_errors(folder, corrected, page, caplog):
    edition = corrected.lines[0].tokens[1].alternatives[0].witnesses[0]
    variant = Page("v", (Line("1", "אמר", (Token(0, 3, "אמר", "אמר", edition=edition),)),))
    strays = {
        "report.html": render(replace(corrected, name='<a class="ocr_page">'), "html"),
        "variants.csv": render_variants([variant]),
        "map.csv": (",".join(sourcemap._COLUMNS) + "\n" + ",".join(["אמר"] * 17)).encode(),
        "catalogue.csv": "id,תוכן\n1,משנה תורה\n".encode(),
        "sales.tsv": b"year\ttext\n2020\tgood\n",
        "binary.csv": b"\x81\0\x90",
        "empty.csv": b"",
        "index.htm": b"<p>An ocr_line is a line",
    }
    assert [p.name for p in read(folder(strays | {page: "text\nאמר\n".encode()}))] == ["f"]
    assert "and 5 more" in caplog.text


def test_tables_without_a_header_are_pages_where_there_is_nothing_else(folder):
    root = folder({"1r.tsv": "1\tאמר\n".encode(), "1v.tsv": "1\tרבי\n".encode(), "x.csv": b"1,2"})
    assert [page.as_read for page in read(root)] == [("אמר",), ("רבי",)]


def test_a_folder_of_unclear_tables_asks_for_the_column(folder):
    root = folder({"f.csv": "old,new\nאמר,אמרו\n".encode()})
    assert "f.csv: several columns" in str(read_pages([root])[1][0])
    assert read(root, column="new")[0].as_read == ("אמרו",)
