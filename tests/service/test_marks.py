import os

import pytest
from playwright.sync_api import expect

from scripts.browser import CHROMIUM, chromium, join, serving
from tests.service.browsing import Person
from tests.service.site import PAGE
from tests.service.test_search import found
from tests.service.test_search_across_lines import written


def test_marks_survive_a_rerun_and_search_passes_over_notes(site):
    page_id = site.add()
    line = site.decide(site.lines(page_id)[0], "typed", start=4, text="⸢קבל⸣⦃עיין שם⦄")
    site.decide(line, "typed", start=8, text="ת⸌ו⸍רה [...]")
    site.rerun(page_id, PAGE)
    assert site.lines(page_id)[0]["text"] == "משה ⸢קבל⸣⦃עיין שם⦄ ת⸌ו⸍רה [...] מסיני"
    assert found(site, "משה קבל תורה", tolerance="none") == [("משה קבל ת⸌ו⸍רה", "")]
    assert found(site, "עיין") == []


def test_a_note_does_not_part_a_divided_word(site):
    site.add(written("חייב ⸢ב⸣- ⦃כך⦄", "⦃שם⦄ נזקו"))
    assert found(site, "בנזקו", tolerance="none") == [("ב נזקו", "")]


def test_a_manuscript_is_described_field_by_field(site):
    for change in ({"shelfmark": " Heb. 328 ", "date": "1399"}, {"title": "Paris"}, {"date": ""}):
        site.submitter.patch(site.manuscript, json=change).raise_for_status()
    now = site.get(site.manuscript)
    assert [now[name] for name in ("title", "shelfmark", "date")] == ["Paris", "Heb. 328", ""]


@pytest.mark.skipif(CHROMIUM is None and not os.environ.get("CI"), reason="chromium is not on PATH")
def test_marks_and_notes_by_key(example_index, tmp_path):
    with serving(tmp_path, example_index) as link, chromium() as browser:
        owner = Person(browser, link.split("/#")[0])
        join(owner.page, link, "owner")
        manuscript = owner.submit({"1r.txt": "משה קבל תורה מסיני\nומסרה ⟦ליהושע⟧".encode()})
        owner.review("1r")
        owner.line(1).locator(".word").first.click()
        owner.press("c", "x", "c", "ArrowLeft", "v", "t")
        owner.write("<b>so</b> ⦄")
        owner.press("o")
        owner.line(1).locator(".word").nth(2).click()
        owner.press("m", "u", "b", "Shift+T")
        owner.write("דהוי")
        owner.line(2).locator(".word").first.click()
        owner.press("e", "Alt+c", "Enter")
        owner.await_saving()
        expect(owner.page.locator(".words .deleted")).to_have_text(["משה", "ליהושע"])
        expect(owner.page.locator(".words .note")).to_have_count(2)
        expected = "⟦משה⟧ ⸌קבל⸍⦃<b>so</b> }⦄ תורה [...] מסיני ⦃דהוי⦄\n⸢ומסרה⸣ ⟦ליהושע⟧"
        assert owner.export(manuscript)["1r.txt"].strip() == expected
        assert owner.complaints == []
