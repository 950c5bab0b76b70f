import io
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest
from PIL import Image

from hagaha.errors import UnsafeInputError
from hagaha.formats import render
from hagaha.page import Line, Page
from hagaha.service import export
from hagaha.service.jobs.queue import JobConflict
from hagaha.service.tables.material import Job, PageRow
from hagaha.service.uploads import MAX_TRANSCRIPTION_BYTES
from tests.builders import texts
from tests.scans import document, shade
from tests.service.stored_manuscript import (
    ENGINES,
    IMAGE,
    LINES,
    layout,
    misread,
    stored_manuscript,
    zipped,
)

ENTITIES = '<!DOCTYPE PcGts [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]><PcGts>&b;</PcGts>'
on_sqlite = pytest.mark.parametrize("shop", ["sqlite"], indirect=True)


@pytest.fixture(params=ENGINES)
def shop(request, tmp_path, example_index):
    with stored_manuscript(tmp_path / "data", request.param, example_index) as made:
        yield made


def huge_image():
    packed = io.BytesIO()
    Image.new("1", (14_000, 14_000)).save(packed, "PNG", compress_level=1)
    return packed.getvalue()


def nested(depth):
    return zipped({"in.zip": nested(depth - 1)} if depth else {"1r.txt": b"a"})


def folders(shop):
    return list(shop.database.config.uploads.glob("*"))


@on_sqlite
@pytest.mark.parametrize(
    ("name", "make", "why"),
    [
        ("a.zip", lambda: zipped({"a.txt": bytes(200 * 2**20)}), "200 times its size"),
        ("a.zip", lambda: zipped(dict.fromkeys(map(str, range(20_001)), b"")), "20,000 files"),
        ("a.zip", lambda: nested(3), "nested more than 2 deep"),
        ("a.zip", lambda: zipped({"../a.txt": b"a"}), "leaves the archive"),
        ("a.zip", lambda: zipped({"/a.txt": b"a"}), "leaves the archive"),
        ("a.xml", ENTITIES.encode, "declares entities"),
        ("a.xml", lambda: ENTITIES.encode("utf-16"), "declares entities"),
        ("a.zip", lambda: zipped({"a.xml": ENTITIES}), "declares entities"),
        ("a.png", huge_image, "limit of 180,000,000"),
        ("a.zip", lambda: zipped({"a.png": huge_image()}), "limit of 180,000,000"),
        ("a.txt", lambda: b"a" * (MAX_TRANSCRIPTION_BYTES + 1), "for a transcription"),
    ],
)
def test_an_unsafe_file_is_refused_by_name_and_leaves_nothing(shop, name, make, why):
    with pytest.raises(UnsafeInputError, match=f"^{name}.*{why}"):
        shop.submit({"good.txt": misread(), name: make()})
    assert (shop.all(Job), folders(shop)) == ([], [])


@on_sqlite
def test_the_files_of_one_upload_count_together(shop):
    shop.configure(max_upload_bytes=100, max_upload_files=2)
    with pytest.raises(UnsafeInputError, match="limit of 100 bytes"):
        shop.submit({"a.txt": b"a" * 50, "b.txt": b"b" * 51})
    with pytest.raises(UnsafeInputError, match="limit of 2;"):
        shop.submit({"a.txt": b"a", "b.txt": b"b", "c.txt": b"c"})
    assert shop.submit({"a.txt": b"a" * 50, "b.txt": b"b" * 50}).state == "queued"


def test_one_key_is_one_job_even_when_sent_at_once(shop):
    with ThreadPoolExecutor(6) as pool:
        jobs = list(pool.map(lambda _: shop.submit({"1r.txt": misread()}, "key"), range(6)))
    assert len({job.id for job in jobs}) == 1
    with pytest.raises(JobConflict):
        shop.submit({"1r.txt": misread(seed=1)}, "key")
    shop.finish(jobs[0])
    assert len(shop.all(Job)) == len(folders(shop)) == len(shop.all(PageRow)) == 1


def test_a_damaged_file_is_reported_and_costs_no_other(shop):
    job = shop.load({"a.xml": b"<PcGts>", "b.zip": b"PK", "c.txt": misread(), "d.png": IMAGE[:99]})
    assert shop.row("c").state == "ready"
    assert sorted(warning.split(":")[0] for warning in job.warnings) == ["a.xml", "b.zip", "d.png"]


@on_sqlite
def test_an_upload_without_a_page_fails(shop):
    job = shop.finish(shop.submit({"notes.rtf": b"{\\rtf1}"}))
    assert job.state == "failed"
    assert job.error == (
        "upload: holds no image, text, PAGE, ALTO, hOCR or table; notes.rtf: a document in a "
        "format that is not read (RTF); save it as plain text (.txt) in UTF-8"
    )


@on_sqlite
def test_text_that_cannot_be_corrected_is_named_once_and_a_lock_file_is_ignored(shop):
    text = misread().decode()
    turned = "\n".join(" ".join(line.split()[::-1]) for line in text.splitlines())
    texts = {"a": text[::-1], "b": turned, "c": misread().decode("latin-1"), "d": "Flyleaf"}
    job = shop.load({f"{n}.txt": t.encode() for n, t in texts.items()} | {"~$a.txt": b"\5\0\0"})
    causes = "a: the Hebrew seems", "b: the words of", "c: the Hebrew is garbled", "d: the page has"
    assert len(job.warnings) == len(causes)
    assert all(map(str.startswith, sorted(job.warnings), causes))


def test_awkward_and_repeated_names_keep_every_page(shop):
    names = ["../../1r.txt", "C:\\scans\\1r.txt", "a\0b.txt", "א" * 400 + ".txt"]
    shop.load([(name, misread()) for name in names])
    shop.load({"1r.txt": misread()})
    stored = {row.name for row in shop.all(PageRow)}
    assert len(stored) == 5
    assert {"1r", "1r-2", "1r-3", "a_b"} < stored
    assert shop.page("1r").source.label == "1r.txt"


@on_sqlite
def test_a_json_page_cannot_name_an_image_on_the_server(shop):
    shop.load({"theirs.xml": layout(), "page.png": IMAGE}, shop.add_manuscript("Theirs"))
    page = Page("mine", (Line("1", "משה"),), image=shop.page("theirs").image)
    shop.load({"mine.json": render(page, "json")})
    assert shop.row("mine").image is None


def test_an_image_in_a_zip_is_kept_with_its_xml(shop):
    shop.load({"export.zip": zipped({"page/1r.xml": layout(), "page.png": IMAGE})})
    assert shop.page("1r").image.read_bytes() == IMAGE


@pytest.mark.parametrize("written", [LINES[:2], ["", ""]])
def test_an_image_sent_after_its_xml_joins_it(shop, written):
    shop.load({"1r.xml": layout(written, "scan 7.png")})
    shop.load({"Scan 7.png": IMAGE})
    assert [(row.name, row.state) for row in shop.all(PageRow)] == [("1r", "ready")]
    assert shop.page("1r").image.read_bytes() == IMAGE
    assert LINES[0].split()[0] in texts(shop.page("1r"))[0]


def test_xml_sent_after_its_image_joins_it(shop):
    # With no recogniser the image waits unread, which spares the test a slow segmentation.
    shop.configure(model="missing")
    shop.finish(shop.submit({"page.png": IMAGE}))
    shop.load({"1r.xml": layout()})
    assert [(row.name, row.state) for row in shop.all(PageRow)] == [("page", "ready")]
    page = shop.page("page")
    assert [line.original for line in page.lines] == LINES
    assert (page.image.read_bytes(), page.source.format) == (IMAGE, "page")


@on_sqlite
def test_documents_become_pages_whose_images_come_with_the_export(shop):
    # With no recogniser the images wait unread, which spares the test a slow segmentation.
    shop.configure(model="missing")
    files = {
        "book.pdf": document("PDF", 2),
        "scans.zip": zipped({"reel.tif": document("TIFF", 2)}),
        "leaf.jp2": document("JPEG2000", 1),
        "torn.pdf": b"%PDF-1.4",
    }
    job = shop.finish(shop.submit(files))
    names = ["book-0001", "book-0002", "leaf", "reel-0001", "reel-0002"]
    assert [row.name for row in shop.all(PageRow)] == names
    assert "torn.pdf: not a PDF, or a damaged or empty one" in job.warnings
    assert [shade(shop.page(name).image) for name in names] == [0, 1, 0, 0, 1]
    packed = io.BytesIO()
    with shop.database.reading() as session:
        export.write_zip(session, shop.manuscript, None, None, packed)
    with zipfile.ZipFile(packed) as archive:
        assert b'imageFilename="book-0002.page.jpg"' in archive.read("book-0002.xml")
        assert shade(archive.open("book-0002.page.jpg")) == 1
        assert len(archive.namelist()) == 9


@on_sqlite
@pytest.mark.parametrize("with_folders", [True, False])
def test_a_dropped_folder_is_read_as_the_same_in_a_zip(shop, with_folders):
    files = {}
    for number, place in enumerate(("vol1/001", "vol1/002", "vol2/001", "vol2/002")):
        files[f"{place}.xml"] = layout([LINES[number]], f"{place[5:]}.png")
        files[f"{place}.png"] = IMAGE + place.encode()
    sent = sorted(files.items(), key=lambda file: file[0][-3:])
    shop.load([(name if with_folders else name[5:], data) for name, data in sent])
    pages = [shop.page(row.name) for row in shop.all(PageRow)]
    assert [page.lines[0].original for page in pages] == LINES[:4]
    assert [page.image.read_bytes() for page in pages] == list(files.values())[1::2]


@on_sqlite
def test_a_cut_off_image_is_named_and_can_be_sent_again(shop):
    whole = io.BytesIO()
    Image.open(io.BytesIO(IMAGE)).convert("L").save(whole, "JPEG")
    job = shop.load({"1r.xml": layout(LINES[:2], "1r.jpg"), "1r.jpg": whole.getvalue()[:-5000]})
    (warning,) = job.warnings
    assert warning.startswith("1r.jpg: cannot read the image")
    assert (job.result["files_failed"], shop.row("1r").image) == (1, None)
    shop.load({"1r.jpg": whole.getvalue()})
    assert shop.page("1r").image.read_bytes() == whole.getvalue()


@on_sqlite
def test_a_page_that_is_sent_twice_is_named(shop):
    assert not shop.load(
        {"a.xml": layout(LINES[:1]), "page.png": IMAGE, "b.txt": misread()}
    ).warnings
    job = shop.load({"c.xml": layout(LINES[1:2]), "page.png": IMAGE, "d.txt": misread() + b"\n"})
    assert [warning.partition(";")[0] for warning in job.warnings] == [
        "c: the same as the page a",
        "d: the same as the page b",
    ]
