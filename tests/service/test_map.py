import os
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from hagaha.service.database import Database
from hagaha.service.jobs.worker import Worker
from scripts.browser import CHROMIUM, chromium, join, serving
from tests.builders import page_of
from tests.service.browsing import Person
from tests.service.site import refusal
from tests.service.stored_manuscript import LINES

HOSTILE = "<!--<script><img src=x onerror=alert(1)>"


def work(site, index):
    database = Database(replace(site.config, index=index))
    worker = Worker(database)
    worker.drain()
    worker.close()
    database.close()


def test_a_reader_gets_a_map_of_the_current_text_and_of_this_project_only(site, example_index):
    site.app.state.database.config = replace(site.config, index=example_index)
    path, page = f"{site.manuscript}/map", page_of(*LINES)
    page_id = site.add(page)
    sister = site.owner.post(f"{site.project}/manuscripts", json={"title": "Sister"}).json()["id"]
    for other in (sister, int(site.their_manuscript.rpartition("/")[2])):
        site.manuscript_id = other
        site.add(page)
    assert site.get(path) == {"state": "none", "job": None}
    assert refusal(site.reader.get(f"{path}/export")) == (409, "not_ready")
    assert len({site.reader.post(path).json()["job"]["id"] for _ in range(2)}) == 1
    work(site, example_index)

    status = site.reader.post(path).json()
    assert (status["state"], status["job"]["state"]) == ("current", "done")
    [mapped] = site.get(f"{path}/export")["pages"]
    assert mapped["works"][0] == "Pirkei Avot"
    assert {k["work"] for k in mapped["links"] if k["role"] == "manuscript"} == {"Sister"}
    for format, sign in {"csv": "page,kind", "tei": "<listWit>", "html": "<!DOCTYPE"}.items():
        answer = site.reader.get(f"{path}/export", params={"format": format})
        assert sign in answer.text and "attachment" in answer.headers["content-disposition"]

    site.decide(site.lines(page_id)[0], "line", text="מילה חדשה")
    assert site.reader.post(path).json()["state"] == "stale"
    work(site, example_index)
    assert site.get(f"{path}/export")["pages"][0]["words"][:2] == ["מילה", "חדשה"]


def test_without_an_index_the_job_says_so(site):
    site.add()
    site.reader.post(f"{site.manuscript}/map")
    work(site, None)
    assert "--index" in site.get(f"{site.manuscript}/map")["job"]["error"]


@pytest.mark.skipif(CHROMIUM is None and not os.environ.get("CI"), reason="chromium is not on PATH")
def test_the_map_in_the_service_and_as_a_page_of_its_own(example_index, tmp_path):
    def explore(page):
        expect(page.locator(".map-summary")).to_contain_text("Pirkei Avot")
        expect(page.locator(".pair").first).to_contain_text("משה")
        page.get_by_role("slider").press("ArrowRight")
        expect(page.locator(".map-summary")).to_contain_text("No work")
        page.locator(".map-plot .followed").first.dispatch_event("click")
        expect(page.locator(".map-page")).to_be_focused()
        expect(page.locator(".map-aligned h3")).to_contain_text("Avot")
        page.get_by_role("button", name="Next page").click()
        expect(page.locator(".map-aligned")).to_be_empty()

    with serving(tmp_path, example_index) as link, chromium() as browser:
        owner = Person(browser, link.split("/#")[0])
        join(owner.page, link, "owner")
        texts = {"1r.txt": "\n".join(LINES), "1v.txt": "קרקס גלגלצ טלפון"}
        owner.submit({name: text.encode() for name, text in texts.items()}, HOSTILE)
        owner.link("Map").click()
        owner.page.locator(".map").wait_for()
        explore(owner.page)
        with owner.page.expect_download() as download:
            owner.link("HTML").click()
        download.value.save_as(tmp_path / "map.html")
        owner.button("עברית").click()
        expect(owner.page.locator(".map-summary")).to_contain_text("מעתיק")

        alone = Person(browser, "file://", offline=True)
        alone.page.goto((tmp_path / "map.html").as_uri())
        expect(alone.page.locator("h1")).to_have_text(HOSTILE)
        explore(alone.page)
        assert owner.complaints == alone.complaints == []
