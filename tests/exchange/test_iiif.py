import json
from email.utils import formatdate

import pytest
from PIL import Image

from hagaha import read_pages, write_page
from hagaha.errors import LimitError
from hagaha.exchange import images, manifest
from hagaha.exchange.inputs import manifest_pages
from hagaha.io import download
from tests.builders import page_of
from tests.exchange.manifests import picture, stock, version_2, version_3
from tests.service.stored_manuscript import zipped


def fetch(*manifests, **options):
    errors = []
    return list(manifest_pages(manifests, errors.append, **options)), errors


def width(page):
    with Image.open(page.image) as image:
        return image.width


def test_pages_come_in_order_once_and_their_xml_finds_its_image(library, tmp_path):
    url = stock(library, 12)
    pages, errors = fetch(url)
    assert (errors, pages[11].name) == ([], "0012-12r")
    assert library.headers[0]["User-Agent"].startswith("hagaha/")
    assert "Hebrew manuscripts" in library.headers[0]["User-Agent"]
    library.requests.clear()
    assert fetch(url) == (pages, [])
    assert library.asked() == ["/manifest"]
    for page in pages:
        write_page(page, tmp_path)
    again, _ = read_pages([tmp_path])
    assert [(width(page), page.image.parent) for page in again] == [
        (40 + number, tmp_path) for number in range(1, 13)
    ]


def test_bad_canvases_cost_no_other_and_are_not_kept(library, monkeypatch):
    url = stock(library, 7)
    sound = dict(library.files)
    monkeypatch.setattr(images, "MAX_BYTES", 5000)
    library.faults = {"/1.jpg": [404], "/2.jpg": [500] * 3, "/7.jpg": [503, "cut"]}
    library.files |= {"/3.jpg": b"<html>", "/4.jpg": picture()[:-99], "/5.jpg": bytes(5001)}
    library.files["/6.jpg"] = "ftp://127.0.0.1/6.jpg"
    pages, errors = fetch(url)
    assert [page.name for page in pages] == ["0007-7r"]
    causes = ["404", "500", "not an image", "cannot read", "5,000 bytes", "not an http"]
    for number, (error, cause) in enumerate(zip(errors, causes, strict=True), 1):
        assert f"canvas 000{number}-{number}r" in str(error)
        assert cause in str(error)
    library.files = sound
    assert list(map(width, fetch(url)[0])) == list(range(41, 48))


def test_limits_hold_for_compressed_replies_too(library, monkeypatch):
    url = stock(library, 1)
    library.files["/1.jpg"], library.faults["/1.jpg"] = bytes(10**5), ["gzip"]
    monkeypatch.setattr(images, "MAX_BYTES", 5000)
    assert "over the limit of 5,000" in str(fetch(url)[1][0])
    assert not [path for path in images.cache_folder().rglob("*") if path.is_file()]
    monkeypatch.setattr(manifest, "MAX_BYTES", 100)
    assert isinstance(fetch(url)[1][0], LimitError)


def test_a_small_copy_serves_when_the_service_refuses_but_not_when_it_is_busy(library):
    body = {"@id": f"{library.url}/small", "service": {"@id": f"{library.url}/s"}}
    library.put_json("/manifest", version_2(("1r", body)))
    library.files["/small"] = picture(images.THUMBNAIL_SIDE, "PNG")
    library.faults["/s/full/full/0/default.jpg"] = [503] * 3
    assert fetch(f"{library.url}/manifest")[0] == []
    (page,), _ = fetch(f"{library.url}/manifest")
    assert page.image.name == "0001-1r.page.png"


@pytest.mark.parametrize("after", ["30", formatdate(10**9 + 30, usegmt=True)])
def test_a_busy_server_is_waited_for(library, monkeypatch, clock, after):
    monkeypatch.setattr(download, "RETRY_SECONDS", (50,))
    library.extra["Retry-After"], library.faults["/1.jpg"] = after, [429, 503]
    assert len(fetch(stock(library, 1))[0]) == 1
    assert clock.waits == [30, 50]


def test_a_host_that_is_down_is_left_in_peace(library):
    url = stock(library, 9)
    library.faults = {f"/{number}.jpg": [503] * 3 for number in range(1, 10)}
    pages, errors = fetch(url)
    assert (pages, len(errors)) == ([], download.PATIENCE + 1)
    assert "canvases left out: 4" in str(errors[-1])
    assert "/6.jpg" not in library.asked()
    library.faults = {f"/{number}.jpg": [500] * 3 for number in range(1, 9)}
    assert [page.name for page in fetch(url)[0]] == ["0009-9r"]


def test_names_differ_between_manifests_and_from_other_pages(library):
    url = stock(library, 1)
    pages, _ = fetch(url, url.replace("//", "/"), beside=[page_of(name="2-0001-1R")])
    assert [page.name for page in pages] == ["1-0001-1r", "iiif-2-0001-1r"]


def test_only_a_manifest_that_is_named_is_fetched(hagaha, library, example_index, tmp_path):
    data = json.dumps(version_3(("1r", f"{library.url}/gone.jpg"))).encode()
    (folder := tmp_path / "codex").mkdir()
    (folder / "manifest.json").write_bytes(data)
    (folder / "more.zip").write_bytes(zipped({"manifest.json": data}))
    (folder / "1r.txt").write_text("משה קבל תורה")
    assert hagaha("correct", folder, "--index", example_index, "-o", "out")[0] == 0
    assert read_pages([folder / "manifest.json"])[0] == []
    assert library.requests == []
    code, _, complaints = hagaha("recognize", folder / "manifest.json", "-o", "out")
    assert (code, library.asked()) == (1, ["/gone.jpg"])
    assert "canvas 0001-1r" in complaints


def test_the_command_takes_an_address_as_it_was_typed(hagaha, library, monkeypatch, tmp_path):
    # Finding the lines of a bare image takes many seconds, and is tested with the segmenter.
    monkeypatch.setattr("hagaha.pipeline.loader.Models.recognised", lambda _, page, *__: page)
    stock(library, 2)
    library.files["/a//b/?of=http://c/"] = library.files.pop("/manifest")
    assert hagaha("recognize", f"{library.url}/a//b/?of=http://c/", "-o", "out")[0] == 0
    assert 'imageFilename="0002-2r.page.jpg"' in (tmp_path / "out" / "0002-2r.xml").read_text()
    assert (tmp_path / "out" / "0002-2r.page.jpg").read_bytes() == library.files["/2.jpg"]
