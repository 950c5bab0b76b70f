"""What comes along with pages, or instead of them."""

from pathlib import Path

import pytest

from hagaha import read_pages
from hagaha.errors import LimitError, OutputError
from hagaha.formats import pdf
from hagaha.formats.reading import read_page
from hagaha.io.files import natural_key, replacing
from tests.awkward.disguises import READ, zipped
from tests.scans import document

HEIC = b"\0\0\0\x18ftypheic\0\0\0\0mif1heic\xff"
METS = """<mets xmlns="http://www.loc.gov/METS/" xmlns:x="http://www.w3.org/1999/xlink">
<fileSec><fileGrp><file ID="a"><FLocat x:href="a.txt"/></file><file ID="b"><FLocat x:href="b.txt"/>
</file></fileGrp></fileSec><structMap TYPE="physical"><div><div TYPE="page"><fptr FILEID="b"/></div>
<div TYPE="page"><fptr FILEID="a"/></div></div></structMap></mets>"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()


def names(paths):
    pages, errors = read_pages(paths)
    assert not errors
    return [page.name for page in pages]


@pytest.mark.parametrize("kind", [str, Path])
def test_a_single_path_means_that_path(kind):
    Path("in/a.txt").write_text(READ, "utf-8")
    assert names(kind("in")) == ["a"]


@pytest.mark.parametrize(
    "order",
    [
        "א ב ט י יא יד טו טז יז כ צט ק קט קי קטו קטז קיז ת תקיד תקטו",
        'דף_ט׳ דף_י׳_ע"א דף_י׳_ע"ב דף_י״א דף_יב דף_ט"ו_ע"א דף_טו_ע"ב דף_כ',
        "2א 2ב 12א 12ב 13א",
        "בראשית חיי טוב טור יתרו לך נח שמות",
    ],
)
def test_hebrew_numerals_sort_by_value(order):
    assert sorted(set(order.split()), key=natural_key) == order.split()


def test_a_pattern_may_bring_mets_and_lock_files():
    files = {"a.txt": READ, "b.txt": READ, "METS.xml": METS, "~$a.txt": "\5\0\0"}
    for name, text in files.items():
        Path("in", name).write_text(text, "utf-8")
    Path("all.zip").write_bytes(zipped(files))
    assert names(sorted(Path("in").iterdir())) == names("all.zip") == ["b", "a"]
    assert "(METS); give its folder" in str(read_pages("in/METS.xml")[1][0])


@pytest.mark.parametrize(
    ("name", "data", "advice"),
    [
        ("p.HEIC", HEIC, "(HEIC); convert it to JPEG"),
        ("p.jpg", HEIC, "(HEIC); convert it to JPEG"),
        ("p.avif", HEIC.replace(b"heic", b"avif"), "(AVIF); convert it to JPEG"),
        ("p.docx", zipped({"word/document.xml": ""}), "(DOCX); save it as plain text"),
        ("p.xlsx", zipped({"xl/workbook.xml": ""}), "(XLSX); save it as CSV"),
        ("p.rar", b"Rar!\x1a\7\0", "(RAR); unpack it"),
        ("p.xml", b'<document xmlns="http://www.abbyy.com/FineReader_xml/"/>', "XML); export ALTO"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_foreign_format_is_named_with_advice_wherever_it_lies(caplog, name, data, advice):
    Path("in", name).write_bytes(data)
    for path in Path("in", name), Path("in"):
        [error] = map(str, read_pages(path)[1])
        assert name in error and advice in error
    Path("in/a.txt").write_text(READ, "utf-8")
    errors = read_pages("in")[1]
    [said] = [*map(str, errors), *caplog.messages]
    assert name in said and advice in said


def test_a_text_equiv_without_unicode_is_passed_over():
    equivs = '<TextEquiv index="1"/><TextEquiv><Unicode>משה</Unicode></TextEquiv>'
    xml = f"<PcGts><Page><TextRegion><TextLine>{equivs}</TextLine></TextRegion></Page></PcGts>"
    assert read_page(xml.encode(), "p.xml").as_read == ("משה",)


def test_deep_xml_is_refused_in_plain_words():
    with pytest.raises(LimitError, match=r"^p\.xml: XML nested over the limit of 256 deep$"):
        read_page(b"<PcGts>" + b"<a>" * 300, "p.xml")


def test_a_short_write_is_called_a_full_disk():
    with pytest.raises(OutputError, match="x: cannot write: No space left"), replacing(Path("x")):
        raise OSError("1024 requested and 1008 written")


def test_a_slow_pdf_is_stopped_and_costs_no_other(monkeypatch):
    # Each form draws the one before it ten times, which makes a hundred million squares.
    forms = [b"0 0 99 99 re f"] + [b"/F Do " * 10] * 8
    objects = [
        b"<</Type/Catalog/Pages 2 0 R>>",
        b"<</Type/Pages/Kids[3 0 R 3 0 R]/Count 2>>",
        b"<</Type/Page/MediaBox[0 0 99 99]/Contents 12 0 R/Resources<</XObject<</F 11 0 R>>>>>>",
        *(
            b"<</Subtype/Form/BBox[0 0 99 99]/Resources<</XObject<</F %d 0 R>>>>/Length %d>>"
            b"stream\n%s\nendstream" % (3 + n, len(form), form)
            for n, form in enumerate(forms)
        ),
    ]
    body = b"".join(b"%d 0 obj\n%s\nendobj\n" % pair for pair in enumerate(objects, 1))
    Path("slow.pdf").write_bytes(b"%PDF-1.4\n" + body + b"trailer<</Root 1 0 R>>\n%%EOF")
    Path("sound.pdf").write_bytes(document("pdf", 1))
    with monkeypatch.context() as patch:
        patch.setattr(pdf, "MAX_SECONDS", 0.5)
        [error] = read_pages("slow.pdf")[1]
    assert "over the limit of 0.5 seconds for rendering" in str(error)
    assert names("sound.pdf") == ["sound"]
