"""Saving from the browser beside a colleague, who works through the API, on a poor network."""

import os
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from random import Random

import pytest
import uvicorn
from playwright.sync_api import expect

from hagaha import Page
from hagaha.formats import render
from hagaha.formats.notices import ILLEGIBLE, notice_of
from hagaha.page import UNREADABLE
from hagaha.service.jobs.worker import Worker
from scripts.browser import CHROMIUM, chromium
from tests.service.browsing import Person
from tests.service.sheet import GAP, Sheet, pictured
from tests.service.site import PAGE, PASSWORD, SINAI, TORAH, line_of

pytestmark = [
    pytest.mark.skipif(
        CHROMIUM is None and not os.environ.get("CI"), reason="chromium is not on PATH"
    ),
    pytest.mark.parametrize("empty_store", ["sqlite"], indirect=True),
]

CHANGES = "**/api/manuscripts/*/changes"
WORDS = ("דבדים", {"דברים": 0.95})


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def alice(site, browser):
    """The site's reviewer. Her colleague is its owner."""
    server = uvicorn.Server(uvicorn.Config(site.app, log_config=None, lifespan="off", ws="none"))
    with socket.create_server(("127.0.0.1", 0)) as listening, ThreadPoolExecutor(1) as pool:
        person = Person(browser, f"http://127.0.0.1:{listening.getsockname()[1]}")
        person.provoked = ["ERR_FAILED", "ERR_INTERNET_DISCONNECTED"]
        pool.submit(server.run, [listening])
        try:
            account = {"name": "reviewer", "password": PASSWORD}
            person.context.request.post(f"{person.origin}/api/session", data=account)
            yield person
        finally:
            person.context.close()
            server.should_exit = True
    assert person.complaints == []


def visit(person, address):
    person.page.goto(f"{person.origin}/#{address.removeprefix('/api')}")
    expect(person.page.locator(".toolbar")).to_be_visible()


def texts(site, page_id):
    return [line["text"] for line in site.lines(page_id)]


def test_a_line_typed_before_an_answer_came_does_not_overwrite_what_the_answer_brought(site, alice):
    page_id = site.add()
    visit(alice, f"/pages/{page_id}")
    site.decide(site.lines(page_id)[0], "typed", start=0, text="ומשה", by=site.owner)
    held = alice.hold(CHANGES, times=1)
    alice.press("o", "l")
    held()[0].continue_()
    expect(alice.line(1)).to_contain_text("ומשה")
    alice.write(" ומסרה")
    expect(alice.page.locator(".conflict")).to_contain_text("owner")
    alice.page.reload()
    alice.button("Discard mine").click()
    alice.await_saving()
    assert texts(site, page_id)[0] == "ומשה קבל תודה מסיני"


def test_a_decision_outlives_a_portal_a_reload_and_one_from_another_device(site, alice):
    page_id = site.add()
    visit(alice, f"/pages/{page_id}")
    alice.page.route(CHANGES, lambda route: route.fulfill(body="<html>Welcome to our Wi-Fi"))
    alice.press("o")
    expect(alice.page.locator(".saving")).to_have_attribute("data-state", "offline")
    site.decide(site.lines(page_id)[0], "alternative", start=13, alternative=1)
    alice.page.on("dialog", lambda warning: warning.accept())
    alice.page.reload()
    expect(alice.page.locator(".word.settled")).to_have_text(["תודה", "מסיכי"])
    alice.page.unroute(CHANGES)
    alice.await_saving()
    assert texts(site, page_id)[0] == "משה קבל תודה מסיכי"


def test_a_request_that_hangs_is_sent_again(site, alice):
    page_id, held = site.add(), alice.hold(CHANGES, times=1)
    visit(alice, f"/pages/{page_id}")
    # The test, and not the clock, ends the first request's time. Later ones have no limit.
    alice.page.evaluate("""() => {
      AbortSignal.timeout = () => {
        AbortSignal.timeout = () => undefined;
        return (window.limit = new AbortController()).signal;
      };
    }""")
    alice.press("o")
    held()
    with alice.page.expect_response(CHANGES):
        alice.page.evaluate("limit.abort(new DOMException('', 'TimeoutError'))")
    alice.await_saving()
    assert texts(site, page_id)[0] == "משה קבל תודה מסיני"


def test_the_screen_and_the_server_agree_after_any_keys_on_a_bad_network(site, alice):
    page_id, random, fates = site.add(), Random(0), Random(1)

    def unreliable(route):
        arrivals, answered = fates.choice([(0, False), (1, False), (2, True), (1, True), (1, True)])
        answers = [route.fetch() for _ in range(arrivals)]
        return route.fulfill(response=answers[-1]) if answered else route.abort()

    visit(alice, f"/pages/{page_id}")
    alice.page.route(CHANGES, unreliable)
    alice.press(*random.choices(["a", "o", "2", "j", "u", "ArrowLeft", "ArrowRight"], k=60))
    words = alice.page.locator(".word")
    foreseen = words.all_text_contents()
    alice.await_saving()
    saved = [token["text"] for line in site.lines(page_id) for token in line["tokens"]]
    assert foreseen == saved == words.all_text_contents()
    assert site.get(f"{site.manuscript}/decisions")["total"] > 20


def test_undoing_a_colleagues_decision_asks_first(site, alice):
    page_id = site.add()
    site.decide(site.lines(page_id)[0], "original", start=8, by=site.owner)
    visit(alice, f"/pages/{page_id}?line=1&start=8")
    alice.press("u")
    expect(alice.page.get_by_role("dialog")).to_contain_text("owner")
    alice.press("Escape")
    expect(alice.word).to_have_text("תודה")
    alice.press("u")
    alice.page.get_by_role("dialog").get_by_role("button", name="Undo").click()
    alice.await_saving()
    expect(alice.word).to_have_text("תורה")


def test_words_are_joined_with_one_key_and_control_characters_stay_in_the_field(site, alice):
    page_id = site.add()
    visit(alice, f"/pages/{page_id}?line=1&start=0")
    alice.press("j", "j", "e")
    alice.write("מ\x07")
    expect(alice.page.locator(".retype input:invalid")).to_be_visible()
    alice.await_saving()
    assert texts(site, page_id)[0] == "משהקבלתורה מסיני"


def test_series_are_undone_offline_after_leaving_but_not_over_a_colleague(site, alice):
    page_id = site.add(Page("1r", tuple(line_of(key, TORAH, TORAH, WORDS) for key in "ab")))
    places = alice.page.locator(".places li")
    visit(alice, f"{site.manuscript}/series")
    alice.press("o")
    expect(places).to_have_count(2)
    site.decide(site.lines(page_id)[0], "typed", start=0, text="התורה", by=site.owner)
    alice.press("o")
    expect(alice.page.get_by_text("No proposed change is open.")).to_be_visible()
    alice.link("History").click()
    expect(alice.page.locator("tbody tr").first).to_contain_text("1r, line 2")
    alice.page.go_back()
    expect(alice.page.get_by_text("No proposed change is open.")).to_be_visible()
    alice.context.set_offline(True)
    alice.press("u", "u")
    expect(alice.page.locator(".saving")).to_have_attribute("data-state", "offline")
    alice.context.set_offline(False)
    expect(places).to_have_count(3)
    expect(alice.page.locator(".conflict")).to_contain_text(["Not undone"])
    assert texts(site, page_id) == ["התורה תורה דברים", "תורה תורה דברים"]


def test_unticked_places_stay_so_and_a_colleague_who_agrees_is_no_conflict(site, alice):
    page_id = site.add(Page("1r", tuple(line_of(f"l{n}", *[TORAH] * 10) for n in range(7))))
    boxes = alice.page.locator(".places input")
    visit(alice, f"{site.manuscript}/series")
    line = site.lines(page_id)[1]
    places = [{"line_id": line["id"], "version": line["version"], "start": n} for n in (0, 5)]
    site.owner.post(f"{site.manuscript}/series/decisions", json={"text": "תורה", "places": places})
    alice.press("Space", "ArrowLeft", "Space", "Enter")
    expect(boxes).to_have_count(12)
    assert [box.is_checked() for box in boxes.all()] == [True] * 10 + [False] * 2
    alice.press("Enter")
    expect(boxes).to_have_count(2)
    alice.press("Enter")
    alice.await_saving()
    assert site.get(f"{site.manuscript}/queue")["total"] == 2


def test_a_slow_double_click_accepts_one_proposal_and_undo_opens_it_again(site, alice):
    page_id = site.add()
    for line in site.lines(page_id)[:2]:
        body = {"version": line["version"], "start": 0, "end": 3, "text": "חדש"}
        site.reader.post(f"/api/lines/{line['id']}/proposals", json=body)
    visit(alice, f"{site.manuscript}/proposals")
    box = alice.button("Accept").first.bounding_box()
    with alice.page.expect_response("**/proposals?*"):
        alice.page.mouse.click(box["x"] + 9, box["y"] + 9)
    expect(alice.button("Accept")).to_have_count(1)
    alice.page.mouse.click(box["x"] + 9, box["y"] + 9)
    alice.await_saving()
    assert site.get(f"{site.manuscript}/proposals", state="open")["total"] == 1
    alice.press("u")
    expect(alice.button("Accept")).to_have_count(2)


def test_the_queue_skips_and_counts_doubts_settled_beside_its_own(site, alice):
    site.add(Page("1r", tuple(line_of(f"l{n}", SINAI, WORDS) for n in range(21))))
    tally, outlook = (alice.page.locator(name) for name in (".tally", ".outlook"))
    visit(alice, f"{site.manuscript}/queue")
    expect(outlook).to_contain_text("In the first 21 doubts: about 8.")
    alice.press("ArrowLeft", "a")
    expect(tally).to_have_text("Open here: 20. In the manuscript: 41.")
    alice.press("r")
    expect(alice.page.locator(".line.current .label")).to_have_text("1r:21")
    alice.link("Back to the skipped: 20").click()
    expect(alice.page.locator(".line.current .label")).to_have_text("1r:1")


def test_an_unreadable_page_says_so_in_its_job_and_on_its_screen(site, alice):
    sent = Page("smudged", PAGE.lines, provenance={UNREADABLE: ILLEGIBLE})
    files = {"files": ("smudged.json", render(sent, "json"))}
    site.submitter.post(f"{site.manuscript}/uploads", files=files).raise_for_status()
    with closing(Worker(site.database)) as worker:
        worker.drain()
    visit(alice, site.manuscript)
    expect(alice.page.locator(".jobs")).to_contain_text(f"smudged: {notice_of(sent)}")
    alice.review("smudged")
    expect(alice.page.get_by_role("note")).to_contain_text("read")
    visit(alice, f"/pages/{site.add()}")
    expect(alice.page.get_by_role("note")).to_have_count(0)


def test_a_phone_shows_every_tab_and_breaks_no_word_of_a_name(site, alice):
    site.add(Page("Kaufmann_A50_folio_12r", PAGE.lines))
    alice.page.set_viewport_size({"width": 320, "height": 700})
    visit(alice, f"{site.manuscript}/queue")
    expect(alice.link("Map")).to_be_in_viewport(ratio=1)
    rows = alice.page.locator(".label bdi").first.evaluate("""(name) =>
      [...name.childNodes].filter((node) => node.data).map((node) => {
        const range = new Range();
        range.selectNode(node);
        return new Set([...range.getClientRects()].map((box) => box.top)).size;
      })""")
    assert set(rows) == {1}


def test_the_history_keeps_its_place(site, alice):
    [line] = site.lines(site.add(Page("1r", (line_of("l", *[TORAH] * 51),))))
    places = [{"line_id": line["id"], "version": 1, "start": t["start"]} for t in line["tokens"]]
    site.owner.post(f"{site.manuscript}/series/decisions", json={"text": "תורה", "places": places})
    visit(alice, f"{site.manuscript}/history")
    alice.button("Next").click()
    rows = alice.page.locator("tbody tr")
    expect(rows).to_have_count(1)
    rows.get_by_role("link").click()
    expect(alice.word).to_have_text("תורה")
    alice.page.go_back()
    expect(rows).to_have_count(1)
    alice.button("עברית").click()
    expect(rows).to_contain_text(["שורה 1"])
    expect(rows).to_have_count(1)


def test_lines_are_edited_offline_by_key_and_mouse_beside_a_colleague(site, alice):
    sheet = Sheet(site, pictured(site))
    before, rows = sheet.texts, alice.page.locator(".outlines li")
    visit(alice, f"/api/pages/{sheet.id}")
    alice.press("g")
    expect(rows).to_have_count(3)
    alice.context.set_offline(True)
    alice.press("s", "ArrowRight", "Enter", "ArrowDown", "ArrowDown", "a", "Enter", "2")
    expect(rows).to_have_count(5)
    alice.press("ArrowDown", "Delete")
    expect(rows).to_have_count(4)
    assert sheet.send(sheet.change("mark", line="l3", region="header"), site.owner) is None
    alice.context.set_offline(False)
    expect(alice.page.locator(".conflict")).to_contain_text("owner")
    alice.button("Use mine").click()
    alice.await_saving()
    assert sheet.texts == ["משה קבל", "תורה מסיני", before[1], ""]
    assert sheet.layout["lines"][3]["ends"] == GAP

    rows.nth(2).click()
    expect(alice.page.locator(".tools circle")).to_have_count(2)
    handle = alice.page.locator(".tools circle").first.bounding_box()
    alice.page.mouse.move(handle["x"] + 7, handle["y"] + 7)
    alice.page.mouse.down()
    alice.page.mouse.move(handle["x"] + 200, handle["y"] + 7, steps=2)
    alice.page.mouse.up()
    alice.await_saving()
    assert sheet.layout["lines"][2]["ends"][0][0] > 60
    alice.press("Shift+ArrowUp", *"uuuuuu")
    alice.await_saving()
    assert sheet.texts == [before[2], *before[:2]]
    alice.press("g")
    expect(alice.page.locator(".lines")).to_be_focused()
    alice.press("h")
    expect(alice.page.locator("dialog")).to_contain_text("Split a line")
