import os
import shutil
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from hagaha.service import editions
from hagaha.service.tables.material import Membership
from scripts.browser import CHROMIUM, chromium, join, serving
from tests.builders import page_of
from tests.service.browsing import Person
from tests.service.site import refusal
from tests.service.stored_manuscript import LINES
from tests.service.test_map import HOSTILE, work

AVOT = {"base": ["Pirkei Avot"]}
LEFT_OUT = "והעמידו תלמידים הרבה"
SHORTER = [line.replace(f" {LEFT_OUT}", "") for line in LINES]


def test_an_edition_follows_the_text_and_names_its_reviewers(site, example_index):
    def ask():
        return site.reader.post(f"{site.manuscript}/edition", json=AVOT).json()["id"]

    def export(job, format="tei"):
        return site.reader.get(f"/api/jobs/{job}/export", params={"format": format})

    page_id = site.add(page_of(*LINES))
    first, second = site.lines(page_id)[:2]
    site.decide(first, "line", text=LINES[0].replace("משה", "⸢משה⸣⦃דהוי⦄"))
    undone = site.send(second, "line", site.owner, text="טעות").json()
    site.send(undone, "undo", site.owner).raise_for_status()
    site.submitter.patch(site.manuscript, json={"shelfmark": "Heb. <1>"})
    job = ask()
    assert (ask(), refusal(export(job))) == (job, (409, "not_ready"))
    work(site, example_index)

    tei = export(job).text
    for part in ("<unclear>", "דהוי", "Heb. &lt;1&gt;", "<name>reviewer<", "Pirkei Avot 1:2"):
        assert part in tei
    assert "<name>owner<" not in tei
    assert "שמעון הצדיק" in export(job, "txt").text
    assert "attachment" in export(job, "html").headers["content-disposition"]
    assert refusal(export(job, "csv")) == (422, "invalid")

    assert ask() == job
    shutil.rmtree(site.config.cache)
    jobs = {job, ask()}
    site.submitter.patch(site.manuscript, json={"library": "Ours"})
    jobs.add(ask())
    site.decide(site.lines(page_id)[2], "line", text="אחר")
    assert len(jobs | {ask()}) == 4


def test_a_collation_is_only_for_who_may_read_every_manuscript(site, example_index):
    path, page_id = f"{site.manuscript}/collation", site.add(page_of(*SHORTER))
    site.manuscript_id = theirs = int(site.their_manuscript.rpartition("/")[2])
    site.add(page_of(*LINES))
    body = AVOT | {"against": [{"manuscript_id": theirs, "siglum": "K"}], "substantive": True}
    assert refusal(site.reader.post(path, json=body)) == (404, "not_found")
    with site.database.writing() as session:
        project_id = site.outsider.get(site.their_manuscript).json()["project_id"]
        session.add(
            Membership(project_id=project_id, user_id=site.user_ids["reader"], role="reader")
        )
    job = f"/api/jobs/{site.reader.post(path, json=body).json()['id']}"
    work(site, example_index)

    omitted = site.get(f"{job}/entries", kind="omission")["items"]
    [entry] = [entry for entry in omitted if entry["witness"] == "K"]
    assert (entry["line_id"], entry["line"]) == (site.lines(page_id)[3]["id"], 4)
    assert (entry["witness_reading"], entry["citation"]) == (LEFT_OUT, "Pirkei Avot 1:1")
    signs = {"csv": "witness_reading", "tei": "<app", "json": '"witnesses"', "html": "<html"}
    for format, sign in signs.items():
        assert sign in site.reader.get(f"{job}/export", params={"format": format}).text
    for part in ("entries", "export"):
        assert refusal(site.owner.get(f"{job}/{part}")) == (404, "not_found")

    site.outsider.delete(site.their_manuscript).raise_for_status()
    assert refusal(site.reader.get(f"{job}/export")) == (404, "not_found")
    [deletion] = site.outsider.get("/api/deletions").json()["items"]
    site.outsider.delete(f"/api/deletions/{deletion['id']}").raise_for_status()
    work(site, example_index)
    assert not editions.root_of(site.config).exists()


def test_works_are_suggested_and_an_unknown_one_is_named(site, example_index):
    site.app.state.database.config = replace(site.config, index=example_index)
    assert site.get("/api/works", q="avot")["items"] == ["Pirkei Avot", "Avot DeRabbi Natan"]
    site.add()
    job = site.reader.post(f"{site.manuscript}/collation", json={"base": ["Pirke Abot"]}).json()
    work(site, example_index)
    assert "Pirke Abot" in site.get(f"/api/jobs/{job['id']}")["error"]


@pytest.mark.skipif(CHROMIUM is None and not os.environ.get("CI"), reason="chromium is not on PATH")
def test_an_entry_opens_its_place_and_back_returns_to_it(example_index, tmp_path):
    with serving(tmp_path, example_index) as link, chromium() as browser:
        owner = Person(browser, link.split("/#")[0])
        join(owner.page, link, "owner")
        owner.submit({"1r.txt": "\n".join(SHORTER).encode()}, HOSTILE)
        owner.link("Collation").click()
        owner.page.get_by_label("Base work").fill("Pirkei Avot")
        owner.button("Collate").click()
        place = owner.page.locator("tbody tr", has_text=LEFT_OUT).get_by_role("link")
        place.click()
        expect(owner.page.locator(".line.current .label")).to_have_text("4")
        owner.page.go_back()
        expect(place).to_be_focused()
        owner.link("Edition").click()
        owner.button("Make the edition").click()
        with owner.page.expect_download() as download:
            owner.link("Reading text").click()
        assert "משה" in download.value.path().read_text("utf-8")
        assert owner.complaints == []
