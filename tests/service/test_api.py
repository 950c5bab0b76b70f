"""Uploads, images, exports and what holds for every request."""

import io
import json
import logging
import zipfile
from dataclasses import replace

from lxml import etree, html
from PIL import ExifTags, Image, ImageOps

from hagaha import Page
from hagaha.formats import FORMATS
from hagaha.service import overview
from hagaha.service.logs import JsonFormatter
from tests.service.site import PAGE, line_of, refusal
from tests.service.stored_manuscript import zipped

MARKUP = "<script>alert(1)</script>\0\uffff0\"'&"


def upload(site, *files, **headers):
    parts = [("files", file) for file in files]
    return site.submitter.post(f"{site.manuscript}/uploads", files=parts, headers=headers)


def picture(site, path):
    return Image.open(io.BytesIO(site.reader.get(path).raise_for_status().content))


def test_an_upload_sent_twice_with_one_key_is_one_job(site):
    key = {"Idempotency-Key": "once"}
    first, second = (upload(site, ("1r.txt", "משה".encode()), **key) for _ in range(2))
    assert (first.status_code, first.json()) == (202, second.json())
    assert refusal(upload(site, ("1r.txt", b"other"), **key)) == (409, "conflict")
    assert site.get(f"{site.manuscript}/jobs")["total"] == site.get(site.manuscript)["active_jobs"]
    job = f"/api/jobs/{first.json()['id']}"
    assert refusal(site.submitter.post(f"{job}/retry")) == (409, "conflict")
    assert site.submitter.post(f"{job}/cancel").json()["state"] == "cancelled"
    assert site.submitter.post(f"{job}/retry").json()["state"] == "queued"


def test_what_is_too_large_is_refused_whether_or_not_it_says_so(site):
    assert refusal(upload(site, ("big.txt", bytes(3 << 20)))) == (413, "too_large")
    assert refusal(upload(site, *[("a.txt", b"a")] * 4)) == (413, "too_large")
    assert upload(site, ("fair.txt", b"a" * (3 << 19))).status_code == 202
    head = b'--b\r\nContent-Disposition: form-data; name="other"; filename="a"\r\n\r\n'
    for path, kind in (
        (f"{site.manuscript}/uploads", "multipart/form-data; boundary=b"),
        ("/api/session", "application/json"),
    ):
        chunks = iter([head, bytes(3 << 20), b"\r\n--b--\r\n"])
        unsized = site.submitter.post(path, content=chunks, headers={"Content-Type": kind})
        assert refusal(unsized) == (413, "too_large")


def test_an_unsafe_or_empty_upload_makes_no_job(site):
    assert refusal(upload(site, ("a.zip", zipped({"../a.txt": "a"})))) == (422, "refused")
    assert refusal(upload(site)) == (422, "invalid")
    assert site.get(f"{site.manuscript}/jobs")["total"] == 0


def test_images_are_upright_and_cut_in_the_pages_own_coordinates(site):
    scan = Image.new("RGB", (800, 200), "white")
    scan.paste("black", (620, 20, 760, 100))
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = 6
    path = site.config.data / "scan.jpg"
    scan.rotate(90, expand=True).save(path, exif=exif)
    assert site.get(f"/api/pages/{site.add(replace(PAGE, image=path))}")["size"] == [800, 200]

    page_id = site.add(replace(PAGE, image=path, size=(400, 100)))
    outlined, bare, _ = (f"/api/lines/{line['id']}" for line in site.lines(page_id))
    assert picture(site, f"/api/pages/{page_id}/image").size == (800, 200)
    assert picture(site, f"{outlined}/image").size == (720, 96)
    words = [picture(site, f"{outlined}/tokens/{start}/image").convert("L") for start in (0, 13)]
    assert [word.getpixel((word.width // 2, 40)) < 128 for word in words] == [True, False]
    assert picture(site, site.get(f"{site.manuscript}/queue")["items"][0]["snippet"])
    assert refusal(site.reader.get(f"{bare}/image")) == (404, "not_found")


def test_a_turned_mirrored_negative_scan_is_shown_upright_and_exported_as_it_lies(site):
    image = Image.new("L", (400, 100), "white")
    image.paste("black", (310, 10, 380, 30))
    image.save(site.config.data / "plain.png")
    lying = ImageOps.invert(ImageOps.mirror(image).rotate(-90, expand=True))
    lying.save(site.config.data / "lying.png")
    first = PAGE.lines[0]
    moved = replace(first, polygon=tuple((99 - y, 399 - x) for x, y in first.polygon))
    scan = {"scan": {"rotation": 90, "mirrored": True, "negative": True}}
    pages = [
        Page("plain", (first,), image=site.config.data / "plain.png"),
        Page("lying", (moved,), (), site.config.data / "lying.png", lying.size, provenance=scan),
    ]
    ids = [site.add(page) for page in pages]
    assert [site.get(f"/api/pages/{page_id}")["size"] for page_id in ids] == [[400, 100]] * 2
    one, other = (site.lines(page_id)[0] for page_id in ids)
    assert (one["polygon"], one["tokens"]) == (other["polygon"], other["tokens"])
    crops = [picture(site, f"/api/lines/{line['id']}/image") for line in (one, other)]
    assert crops[0].tobytes() == crops[1].tobytes()
    exported = site.reader.get(f"/api/pages/{ids[1]}/export?format=page").text
    assert "{},{}".format(*moved.polygon[0]) in exported and "rotation:90;" in exported


def test_every_export_holds_the_decisions_and_no_path_of_the_server(site, tmp_path):
    Image.new("L", (400, 100)).save(site.config.data / "scan.png")
    page_id = site.add(replace(PAGE, image=site.config.data / "scan.png"))
    first, _, empty = site.lines(page_id)
    site.decide(first, "typed", start=8, text="תורות")
    site.decide(empty, "line", text="נשכח")
    for format in FORMATS:
        single = site.reader.get(f"/api/pages/{page_id}/export?format={format}")
        assert single.headers["Content-Disposition"].startswith("attachment")
        assert "תורות" in single.text and "נשכח" in single.text
        assert str(tmp_path) not in single.text
        whole = site.reader.get(f"{site.manuscript}/export?format={format}")
        archive = zipfile.ZipFile(io.BytesIO(whole.content))
        assert [archive.read(name) for name in archive.namelist()] == [single.content]
    assert "תורות" in site.reader.get(f"{site.manuscript}/report").text


def test_markup_and_nul_stay_text(site):
    assert site.owner.patch(site.manuscript, json={"title": MARKUP}).json()["title"] == MARKUP
    page_id = site.add(Page(f"../{MARKUP}", (line_of("l", (MARKUP, {MARKUP * 2: 0.5}), "ב"),)))
    site.add(Page(f"..\\{MARKUP}"))
    line = site.decide(site.lines(page_id)[0], "typed", start=len(MARKUP) + 1, text=MARKUP)
    assert site.lines(page_id)[0]["text"] == line["text"] == f"{MARKUP * 2} {MARKUP}"
    assert site.get(f"{site.manuscript}/decisions")["items"][0]["text"] == MARKUP
    places = site.get(f"{site.manuscript}/series/places", original=MARKUP, proposal=MARKUP * 2)
    assert places["items"][0]["page_name"] == f"../{MARKUP}"

    report = html.fromstring(site.reader.get(f"{site.manuscript}/report").content)
    assert not report.xpath("//script") and "<script>" in report.text_content()
    for format in ("page", "alto", "tei"):
        exported = site.reader.get(f"/api/pages/{page_id}/export?format={format}")
        assert not etree.fromstring(exported.content).xpath("//*[local-name()='script']")
    whole = site.reader.get(f"{site.manuscript}/export")
    names = zipfile.ZipFile(io.BytesIO(whole.content)).namelist()
    assert len(set(names)) == 2 and not set("".join(names)) & set("/\\\0<")
    assert upload(site, (f"{MARKUP}.txt", b"a")).status_code == 202


def test_every_error_has_one_shape(site):
    json_type = {"Content-Type": "application/json"}
    short = site.stranger.post("/api/join", json={"token": "", "name": "a", "password": "geheim"})
    assert "geheim" not in short.text
    surrogate = rb'{"title": "\ud800"}'
    for response, expected in (
        (short, (422, "invalid")),
        (site.reader.get("/api/nothing"), (404, "not_found")),
        (site.reader.get("/static/nothing"), (404, "not_found")),
        (site.reader.get(f"/api/pages/{10**30}"), (404, "not_found")),
        (site.reader.delete(f"/api/tokens/{10**30}"), (422, "invalid")),
        (site.reader.put("/api/health"), (405, "method_not_allowed")),
        (site.reader.get("/api/projects?limit=0"), (422, "invalid")),
        (site.owner.patch(site.project, content=b"{", headers=json_type), (422, "invalid")),
        (site.owner.patch(site.project, content=surrogate, headers=json_type), (422, "invalid")),
        (site.reader.get("/", headers={"Host": "rebound.example"}), (400, "bad_host")),
    ):
        assert refusal(response) == expected
        assert "default-src 'self'" in response.headers["Content-Security-Policy"]


def test_a_crash_is_logged_under_the_id_that_the_caller_gets(site, monkeypatch):
    log, logger = io.StringIO(), logging.getLogger("hagaha.service")
    handler = logging.StreamHandler(log)
    handler.setFormatter(JsonFormatter())
    monkeypatch.setattr(logger, "handlers", [handler])
    monkeypatch.delattr(overview, "series")
    response = site.reader.get(f"{site.manuscript}/series")
    assert refusal(response) == (500, "internal")
    entry = json.loads(log.getvalue().splitlines()[0])
    assert entry["request_id"] == response.headers["X-Request-Id"]
    assert "AttributeError" in entry["exception"] and "AttributeError" not in response.text
