import io
import zipfile

import pypdfium2
import pytest
from PIL import Image, TiffImagePlugin

from hagaha.evaluation import evaluate
from hagaha.formats import read_pages, write_page
from hagaha.htr.images import open_image
from hagaha.io.archives import Limits
from tests.scans import document, leaf, shade


@pytest.fixture
def read(tmp_path):
    def read_files(files, **options):
        for name, data in files.items():
            (tmp_path / "in" / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "in" / name).write_bytes(data)
        pages, errors = read_pages([tmp_path / "in"], **options)
        return pages, [str(error).removeprefix(f"{tmp_path}/in/") for error in errors]

    return read_files


def blank_pdf(width, height, rotation=0):
    pdf, packed = pypdfium2.PdfDocument.new(), io.BytesIO()
    pdf.new_page(width, height).set_rotation(rotation)
    pdf.save(packed)
    return packed.getvalue()


@pytest.mark.parametrize(("name", "format"), [("b.pdf", "PDF"), ("b.tif", "TIFF")])
@pytest.mark.parametrize("archived", [False, True])
def test_a_document_gives_its_pages_in_order(read, name, format, archived):
    files = {name: document(format, 3)}
    if archived:
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            archive.writestr(name, files[name])
        files = {"b.zip": packed.getvalue()}
    pages, errors = read(files)
    found = [(page.name, shade(page.image)) for page in pages]
    assert (found, errors) == ([("b-0001", 0), ("b-0002", 1), ("b-0003", 2)], [])


@pytest.mark.parametrize(
    ("name", "format", "options"),
    [("a.tif", "TIFF", {}), ("a.jp2", "JPEG2000", {}), ("a.j2k", "JPEG2000", {"no_jp2": True})],
)
def test_a_single_image_is_used_as_it_is(read, tmp_path, name, format, options):
    [page], _ = read({name: document(format, [leaf(3)], **options)})
    assert (page.name, page.image) == ("a", tmp_path / "in" / name)
    assert open_image(page.image).tobytes() == leaf(3).tobytes()


def test_a_thumbnail_is_no_page_and_each_page_is_turned_upright(read):
    def tiff(*tags):
        with TiffImagePlugin.AppendingTiffWriter(packed := io.BytesIO(), new=True) as file:
            for tag in tags:
                leaf(0).save(file, "TIFF", tiffinfo=tag)
                file.newFrame()
            return packed.getvalue()

    thumbnail, turned = {254: 1}, {274: 6}
    pages, _ = read({"a.tif": tiff({}, thumbnail), "b.tif": tiff({}, thumbnail, turned)})
    found = [(page.name, open_image(page.image).size) for page in pages]
    assert found == [("a", (60, 80)), ("b-0001", (60, 80)), ("b-0002", (80, 60))]


@pytest.mark.parametrize(
    ("make", "size"),
    [
        (lambda: document("PDF", [Image.new("L", (1500, 2100))], resolution=72), (1500, 2100)),
        (lambda: document("PDF", [Image.new("L", (1500, 2100))], resolution=600), (1500, 2100)),
        (lambda: document("PDF", 1), (1500, 2000)),
        (lambda: blank_pdf(144, 72), (600, 300)),
        (lambda: blank_pdf(144, 72, rotation=90), (300, 600)),
        (lambda: blank_pdf(14_400, 144), (6000, 60)),
    ],
    ids=["scan", "fine scan", "coarse scan", "print", "turned", "poster"],
)
def test_a_pdf_page_has_its_scans_own_pixels_or_300_dpi(read, make, size):
    [page], _ = read({"a.pdf": make()})
    assert (page.name, open_image(page.image).size) == ("a", size)


@pytest.mark.parametrize(("name", "format"), [("a.pdf", "PDF"), ("a.tif", "TIFF")])
def test_a_page_over_the_pixel_limit_costs_no_other(read, monkeypatch, name, format):
    monkeypatch.setenv("HAGAHA_MAX_PIXELS", "10000")
    pages, [error] = read({name: document(format, [leaf(0), leaf(1, (200, 100)), leaf(2)])})
    assert error.startswith(f"{name}: page 2: 200 x 100 pixels is over the limit")
    assert [page.name for page in pages] == ["a-0001", "a-0003"]
    assert all(open_image(page.image).width >= 60 for page in pages)


@pytest.mark.parametrize(
    ("limits", "why"), [(Limits(members=2), "limit of 2 pages"), (Limits(total_size=9), "9 bytes")]
)
def test_a_document_is_held_to_the_limits_of_an_archive(read, limits, why):
    pages, [error] = read({"a.tif": document("TIFF", 3)}, limits=limits)
    assert not pages
    assert error.startswith("a.tif: ")
    assert error.endswith(why)


def test_an_encrypted_or_damaged_document_gives_one_line(read):
    lock = b"/Encrypt<</Filter/Standard/V 1/R 2/P -4/O<%b>/U<%b>>>" % (b"ab" * 32, b"cd" * 32)
    pdf, tiff = document("PDF", 1), document("TIFF", 3)
    pages, errors = read(
        {
            "a.pdf": pdf.replace(b"/Root", lock + b"/Root"),
            "b.pdf": pdf[:200],
            "c.pdf": b"",
            "d.tif": tiff[: len(tiff) // 3 + 20],
        }
    )
    assert errors[:3] == [
        "a.pdf: the PDF is encrypted; save a copy without its password",
        "b.pdf: not a PDF, or a damaged or empty one",
        "c.pdf: not a PDF, or a damaged or empty one",
    ]
    assert [error.split(": ")[:2] for error in errors[3:]] == [["d.tif", "page 2"]]
    assert [page.name for page in pages] == ["d-0001"]


@pytest.mark.parametrize("format", ["page", "alto", "json"])
def test_the_output_names_an_image_that_is_written_beside_it(read, tmp_path, format):
    first, second = (document("TIFF", [leaf(n), leaf(n + 1)]) for n in (0, 2))
    for page in read({"1/a.tif": first, "2/a.tif": second})[0]:
        write_page(page, tmp_path / "out", format)
    pages, _ = read_pages([tmp_path / "out"])
    assert {page.image.parent for page in pages} == {tmp_path / "out"}
    found = {page.name: shade(page.image) for page in pages}
    assert found == {"a-0001": 0, "a-0002": 1, "a-0001-2": 2, "a-0002-2": 3}


def test_scoring_does_not_open_a_pdf_among_the_transcriptions(read, tmp_path):
    read({"a.txt": "משה".encode(), "torn.pdf": b"%PDF-1.4"})
    assert evaluate(tmp_path / "in", tmp_path / "in").cer == 0
