import os

import pytest
from playwright.sync_api import expect

from scripts.browser import CHROMIUM, PASSWORD, chromium, join, serving
from tests.service.browsing import Person
from tests.service.stored_manuscript import misread

pytestmark = pytest.mark.skipif(
    CHROMIUM is None and not os.environ.get("CI"), reason="chromium is not on PATH"
)

DROP_FOLDER = """zone => {
  const file = (fullPath, text) => ({
    name: "1.txt", fullPath, isFile: true, file: (give) => give(new File([text], "1.txt")),
  });
  const listings = [[file("/codex/vol2/1.txt", "שני"), file("/codex/vol1/1.txt", "ספר ראשון")], []];
  const createReader = () => ({ readEntries: (give) => give(listings.shift()) });
  const folder = { name: "codex", isDirectory: true, createReader };
  const items = [{ kind: "file", webkitGetAsEntry: () => folder, getAsFile: () => null }];
  zone.dispatchEvent(Object.assign(new Event("drop"), { dataTransfer: { items } }));
}"""


@pytest.fixture(scope="module")
def service(example_index, tmp_path_factory):
    with serving(tmp_path_factory.mktemp("material"), example_index) as link, chromium() as browser:
        owner = Person(browser, link.split("/#")[0])
        join(owner.page, link, "owner")
        yield owner


@pytest.fixture
def owner(service):
    yield service
    assert service.complaints == []


def in_dialog(person, name):
    return person.page.get_by_role("dialog").get_by_role("button", name=name, exact=True)


def edit(person, name):
    person.page.locator(".pages tr", has=person.link(name)).get_by_role("button").click()


def test_pages_are_moved_replaced_deleted_and_restored(owner):
    page = owner.page
    owner.submit({"a.txt": misread(), "b.txt": misread(seed=1)})
    names = page.locator(".pages a.title")
    edit(owner, "b")
    page.get_by_role("dialog").get_by_label("Name").fill("first")
    page.get_by_label("Position").fill("1")
    in_dialog(owner, "Save").click()
    expect(names).to_have_text(["first", "a"])

    edit(owner, "first")
    in_dialog(owner, "Delete page").click()
    expect(page.get_by_role("dialog")).to_contain_text("restore it for 14 days")
    in_dialog(owner, "Delete").click()
    expect(names).to_have_text(["a"])
    owner.button("Restore").click()
    expect(names).to_have_text(["first", "a"])

    edit(owner, "first")
    new = {"name": "new.txt", "mimeType": "", "buffer": "משה קבל תורה".encode()}
    page.locator("dialog input[type=file]").set_input_files([new])
    owner.await_jobs(2)
    expect(page.locator(".pages tbody tr").first.locator("td").nth(3)).to_have_text("3")
    expect(page.locator(".deleted")).to_contain_text("first")

    page.locator(".dropzone").evaluate(DROP_FOLDER)
    owner.await_jobs(3)
    expect(page.locator(".pages tbody td:nth-child(4)").last).to_have_text("1")

    owner.button("Delete manuscript").click()
    expect(page.get_by_role("dialog")).to_contain_text("Pages: 4")
    # A request for its jobs may be under way as the manuscript goes.
    owner.provoked.append("404")
    in_dialog(owner, "Delete").click()
    owner.button("Restore").click()
    expect(owner.link("Avot")).to_be_visible()
    owner.provoked.remove("404")


def test_transfers_outlive_their_screen_and_their_session(owner):
    page = owner.page
    owner.provoked += ["401", "ERR_FAILED"]
    owner.submit({"a.txt": misread()}, "Berakhot")
    page.get_by_label("Pages", exact=True).select_option("done")
    owner.link("Download").click()
    expect(page.locator("#notices")).to_contain_text("no such pages")
    page.get_by_label("Pages", exact=True).select_option("")

    def sign_in_again():
        page.get_by_label("Password").fill(PASSWORD)
        owner.press("Enter")

    owner.context.clear_cookies()
    with page.expect_download() as download:
        owner.link("Download").click()
        sign_in_again()
    assert download.value.suggested_filename == "Berakhot.zip"

    held = owner.hold("**/uploads", times=1)
    owner.upload({"b.txt": misread(seed=1)})
    [upload] = held()
    page.go_back()
    owner.link("Berakhot").wait_for()
    page.locator(".dropzone").wait_for(state="detached")
    upload.abort()
    expect(page.locator("#notices")).to_contain_text("failed")
    owner.link("Berakhot").click()
    owner.button("Try again").wait_for()
    owner.context.clear_cookies()
    owner.button("Try again").click()
    sign_in_again()
    owner.await_jobs(2)


def test_an_arrow_key_changes_no_role(owner):
    page = owner.page
    owner.invite(Person(owner.context.browser, owner.origin), "reviewer", "rina")
    page.reload()
    role = page.get_by_label("rina")
    role.press("ArrowDown")
    owner.button("Change role").click()
    in_dialog(owner, "Cancel").click()
    page.reload()
    expect(role).to_have_value("reviewer")
    role.press("ArrowUp")
    with page.expect_response("**/members/2"):
        owner.button("Change role").click()
    page.reload()
    expect(role).to_have_value("submitter")
