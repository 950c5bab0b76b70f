import os
from contextlib import closing

import pytest
from playwright.sync_api import expect

from hagaha import Line, Page
from hagaha.formats import read_page
from hagaha.service import pages
from hagaha.service.config import Config
from hagaha.service.database import Database
from hagaha.service.tables.material import Manuscript
from scripts.browser import CHROMIUM, chromium, join, serving
from tests.service.browsing import Person
from tests.service.site import line_of
from tests.service.stored_manuscript import IMAGE, layout

pytestmark = pytest.mark.skipif(
    CHROMIUM is None and not os.environ.get("CI"), reason="chromium is not on PATH"
)


def stock(data):
    """The example's page, on which ומסדה lost to ומסרה, and a page with no image."""
    (image := data / "page.png").write_bytes(IMAGE)
    candidates = {"ומסרה": ("ומסדה", {"ומסרה": 0.9, "ומסדה": 0.1})}
    lines = tuple(
        line_of(
            line.key, *(candidates.get(w, w) for w in line.original.split()), polygon=line.polygon
        )
        for line in read_page(layout(), "1r.xml").lines
    )
    with closing(Database(Config(data=data))) as database, database.writing() as session:
        session.add(manuscript := Manuscript(project_id=1, title="Avot"))
        session.flush()
        for page in (Page("1r", lines, image=image), Page("2r", (Line("l", "<b>x</b> רבה"),))):
            row = pages.add_page(session, manuscript, page, origin=page.name)
            pages.store_reading(session, row, page)


@pytest.fixture
def people(example_index, tmp_path, monkeypatch):
    monkeypatch.setenv("HAGAHA_HOME", str(tmp_path / "home"))
    with serving(tmp_path, example_index, "--workers=0") as link, chromium() as browser:
        owner, reader = (Person(browser, link.split("/#")[0]) for _ in range(2))
        join(owner.page, link, "owner")
        stock(tmp_path / "data")
        owner.invite(reader, "reader", "Dina")
        yield owner, reader
        assert owner.complaints + reader.complaints == []


def search(person, query):
    person.page.get_by_label("Word or phrase").fill(query)
    with person.page.expect_response(lambda response: "/api/search" in response.url):
        person.press("Enter")


def test_a_reader_finds_and_proposes_and_a_reviewer_accepts(people):
    owner, reader = people
    manuscript = f"{owner.origin}/#/manuscripts/1"
    hits = reader.page.locator(".hits > li")

    reader.link("Search").click()
    search(reader, "ומסדה")
    hit = hits.filter(has_text="a reading that lost").first
    expect(hit.locator("mark")).to_have_text("ומסרה")
    image_box, frame = (hit.locator(part).bounding_box() for part in ("svg", "rect"))
    assert 0.3 < (frame["x"] + frame["width"] / 2 - image_box["x"]) / image_box["width"] < 0.55
    image = reader.page.request.get(reader.origin + hit.locator("image").get_attribute("href"))
    assert image.headers["content-type"] == "image/jpeg"
    hit.get_by_role("button", name="Propose \u2068ומסדה\u2069").click()
    expect(hit).to_contain_text("proposed")
    reader.page.get_by_label("Readings that lost").uncheck()
    expect(hit).to_have_count(0)

    search(reader, "רבה")
    expect(hits.first.locator(".snippet")).to_have_text("<b>x</b> רבה")
    expect(hits.first.locator("svg")).to_have_count(0)
    hits.first.get_by_role("button", name="Correct").click()
    reader.write("רבא")
    expect(hits.first).to_contain_text("proposed")
    reader.page.goto(f"{manuscript}/proposals")
    expect(hits.filter(has_text="Dina")).to_have_count(2)
    expect(hits.get_by_role("button")).to_have_count(0)

    owner.page.goto(manuscript)
    owner.link("Proposals").click()
    owner.button("Accept").first.click()
    expect(owner.button("Reject")).to_have_count(1)
    owner.button("Reject").click()
    expect(owner.page.get_by_text("No proposal is waiting")).to_be_visible()
    reader.page.goto(f"{reader.origin}/#/search?q=מסיני ומסדה&tolerance=none")
    expect(hits.locator(".badge")).to_have_text("exact")

    owner.page.goto(f"{owner.origin}/#/projects/1/members")
    owner.page.get_by_role("row").filter(has_text="Dina").get_by_role("button").click()
    with owner.page.expect_response(lambda response: response.request.method == "DELETE"):
        owner.page.get_by_role("dialog").get_by_role("button", name="Remove").click()
    search(reader, "מסיני")
    expect(reader.page.get_by_text("Nothing was found.")).to_be_visible()
    reader.button("עברית").click()
    expect(reader.page.get_by_text("לא נמצא דבר.")).to_be_visible()
    expect(reader.page.get_by_role("option")).to_have_count(1)


def test_back_and_the_other_language_keep_the_place_and_errors_are_in_hebrew(people, tmp_path):
    owner, _ = people
    page, hits = owner.page, owner.page.locator(".hits > li")
    with closing(Database(Config(data=tmp_path / "data"))) as database:
        many = Page("3r", tuple(line_of(f"l{n}", "אמר", "להם", "שלום") for n in range(45)))
        with database.writing() as session:
            row = pages.add_page(session, session.get_one(Manuscript, 1), many, origin="3r")
            pages.store_reading(session, row, many)

    owner.link("Search").click()
    expect(page.get_by_role("checkbox", checked=True)).to_have_count(2)
    search(owner, "שלום")
    owner.button("Next").click()
    expect(page.locator(".pager")).to_contain_text("21–40")
    hits.last.get_by_role("link").click()
    expect(owner.word).to_have_text("שלום")
    page.go_back()
    expect(page.locator(".pager")).to_contain_text("21–40")
    expect(hits.last).to_be_in_viewport()
    owner.button("עברית").click()
    expect(page.locator(".pager")).to_contain_text("21 עד 40")
    expect(hits.last).to_be_in_viewport()

    owner.link("קטע").click()
    page.locator("textarea").fill("און ער האט געזאגט אז מען דארף גיין")
    owner.button("זיהוי השפות").click()
    expect(page.locator(".language-spans dt")).to_have_text("יידיש")
    owner.link("חיפוש").click()
    expect(page.get_by_role("searchbox")).to_be_visible()
    page.go_back()
    owner.button("English").click()
    expect(page.locator(".language-spans dt")).to_have_text("Yiddish")
    expect(page.locator("textarea")).to_have_value("און ער האט געזאגט אז מען דארף גיין")

    owner.provoked.append("422")
    owner.button("עברית").click()
    owner.link("חיפוש").click()
    page.get_by_role("searchbox").fill("?")
    owner.press("Enter")
    expect(page.locator(".problem")).to_contain_text("אפשר לחפש ממילה אחת")
    owner.link("owner").click()
    page.get_by_label("שם לאסימון חדש").fill(" ")
    owner.press("Enter")
    expect(page.locator(".problem").first).to_contain_text("אי אפשר להשאיר ריק")
