import io
import os
import zipfile
from contextlib import closing
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from hagaha.io import download
from hagaha.service import pages
from hagaha.service.jobs.worker import Worker
from scripts.browser import CHROMIUM, chromium, create_manuscript, join, serving
from tests.exchange.conftest import elsewhere, impatient, library
from tests.exchange.manifests import stock, version_3
from tests.service.browsing import Person
from tests.service.site import refusal

__all__ = ["elsewhere", "impatient", "library"]


@pytest.fixture(autouse=True)
def unread(monkeypatch):
    """Finding the lines of a bare image takes many seconds, and is tested with the uploads."""
    monkeypatch.setattr("hagaha.pipeline.loader.Models.recognised", lambda _, page, *__: page)


def configure(site, *servers, **changes):
    hosts = tuple(server.host for server in servers)
    site.database.config = replace(site.config, fetch_from=hosts, **changes)


def send(site, url, **headers):
    return site.submitter.post(f"{site.manuscript}/manifests", json={"url": url}, headers=headers)


def finish(site, answer):
    with closing(Worker(site.database)) as worker:
        worker.drain()
    return site.get(f"/api/jobs/{answer.raise_for_status().json()['id']}")


def retry(site, job):
    return finish(site, site.submitter.post(f"/api/jobs/{job['id']}/retry"))


def names(site):
    return [page["name"] for page in site.get(f"{site.manuscript}/pages")["items"]]


def test_a_manifest_becomes_pages_whose_export_holds_their_images(site, library):
    site.add()
    configure(site, library)
    url, library.faults["/2.jpg"] = stock(library, 3), [404]
    first, second = (send(site, url, **{"Idempotency-Key": "k"}) for _ in range(2))
    assert first.json()["id"] == second.json()["id"]
    job = finish(site, first)
    assert (job["state"], job["result"]["pages_read"]) == ("done", 2)
    assert "canvas 0002-2r" in job["warnings"][0]
    assert names(site) == ["1r", "0001-1r", "0003-3r"]
    export = zipfile.ZipFile(io.BytesIO(site.reader.get(f"{site.manuscript}/export").content))
    assert b"0003-3r.page.jpg" in export.read("0003-3r.xml")
    assert export.read("0003-3r.page.jpg") == library.files["/3.jpg"]


def test_no_host_is_allowed_by_default_and_an_uploaded_manifest_is_not_followed(site, library):
    assert refusal(send(site, stock(library, 1))) == (422, "refused")
    configure(site, library)
    for url in ("", "file:///manifest.json", f"http://me:secret@{library.host}/manifest"):
        assert refusal(send(site, url)) == (422, "refused")
    files = {"files": ("manifest.json", library.files["/manifest"])}
    job = finish(site, site.submitter.post(f"{site.manuscript}/uploads", files=files))
    assert (job["state"], library.requests) == ("failed", [])


def test_no_image_or_redirect_leads_off_the_list(site, library, elsewhere):
    configure(site, library, max_upload_files=9)
    stock(library, 1)
    stock(elsewhere, 1)
    library.files |= {"/hop": "/away", "/away": f"{elsewhere.url}/1.jpg", "/near": "/1.jpg"}
    images = [f"{elsewhere.url}/1.jpg", f"{library.url}/hop", f"{library.url}/near"]
    library.put_json("/manifest", version_3(*zip("abc", images, strict=True)))
    job = finish(site, send(site, f"{library.url}/manifest"))
    assert names(site) == ["0003-c"]
    assert sum(f"{elsewhere.host}: not a host" in warning for warning in job["warnings"]) == 2
    library.files["/moved"] = f"{elsewhere.url}/manifest"
    assert "not a host" in finish(site, send(site, f"{library.url}/moved"))["error"]
    assert elsewhere.requests == []


def test_a_worker_keeps_to_its_own_list(site, library):
    configure(site, library)
    answer = send(site, stock(library, 1))
    configure(site)
    assert "not a host" in finish(site, answer)["error"]
    assert library.requests == []


def test_a_job_goes_on_after_an_outage_and_after_a_crash(site, library, monkeypatch):
    configure(site, library, max_upload_files=9)
    monkeypatch.setattr(download, "PATIENCE", 1)
    url, library.faults["/2.jpg"] = stock(library, 3), [503] * 3
    job = finish(site, send(site, url))
    assert (job["state"], names(site)) == ("failed", [])
    add_page = pages.add_page

    def crashing(session, manuscript, page, **options):
        assert page.name != "0003-3r"
        return add_page(session, manuscript, page, **options)

    monkeypatch.setattr(pages, "add_page", crashing)
    assert retry(site, job)["state"] == "failed"
    monkeypatch.setattr(pages, "add_page", add_page)
    library.files.clear()
    assert retry(site, job)["state"] == "done"
    assert names(site) == ["0001-1r", "0002-2r", "0003-3r"]
    assert library.asked().count("/1.jpg") == 1


def test_a_refusal_fails_the_job_only_if_no_page_came(site, library):
    configure(site, library, max_upload_files=20)
    url, library.faults = stock(library, 13), {f"/{n}.jpg": [403] for n in range(1, 4)}
    job = finish(site, send(site, url))
    assert (job["state"], names(site)) == ("failed", [])
    assert "ask the library" in job["error"]
    library.faults = {f"/{n}.jpg": [403] for n in range(2, 14)}
    assert (retry(site, job)["state"], names(site)) == ("done", ["0001-1r"])


def test_a_manifest_has_the_limits_of_an_upload(site, library):
    configure(site, library)
    assert "limit of 3 canvases" in finish(site, send(site, stock(library, 4)))["error"]
    configure(site, library, max_upload_bytes=len(library.files["/1.jpg"]))
    job = finish(site, send(site, stock(library, 3)))
    assert "canvas 0002-2r and the rest are left out" in job["warnings"][0]
    assert names(site) == ["0001-1r"]


@pytest.mark.skipif(CHROMIUM is None and not os.environ.get("CI"), reason="chromium is not on PATH")
def test_from_the_browser_to_the_servers_own_worker(example_index, tmp_path, library, elsewhere):
    library.put_json("/manifest", version_3(("1r", f"{elsewhere.url}/1.jpg")))
    allowed = f"--fetch-from={library.host}"
    with serving(tmp_path, example_index, allowed) as link, chromium() as browser:
        owner = Person(browser, link.split("/#")[0])
        owner.provoked.append("422")
        join(owner.page, link, "owner")
        create_manuscript(owner.page, "Avot")
        owner.page.get_by_label("Address of a IIIF manifest").fill(f"{elsewhere.url}/manifest")
        owner.button("Fetch the pages").click()
        expect(owner.page.locator(".manifest .problem")).to_contain_text("not a host")
        owner.button("עברית").click()
        owner.page.get_by_label("כתובת של מניפסט IIIF").fill(f"{library.url}/manifest")
        owner.button("הבאת העמודים").click()
        expect(owner.page.locator(".jobs .problem")).to_contain_text("canvas 0001")
        assert owner.complaints == []
    assert (library.asked(), elsewhere.requests) == (["/manifest"], [])
