import os

import pytest
from playwright.sync_api import expect

from hagaha.service.app import create_app
from hagaha.service.config import Config
from scripts.browser import CHROMIUM, chromium, join, serving
from tests.service.browsing import Person
from tests.service.site import Site, refusal

TORN = "תורה מסי?י ומסדה ליהושע\nונביאים מסרוה לאנשי כנ\nשלשה דברים הוו מתונים"
MIXED = (
    "משה קבל תורה מסיני ומסרה ליהושע ויהושע לזקנים\n😀 <b> און ער האט געזאגט אז מען דארף גיין אהיים"
)


def site_with(index, tmp_path):
    return Site(create_app(Config(data=tmp_path / "data", index=index)))


def test_a_fragment_is_placed_and_its_gaps_are_restorations(example_index, tmp_path):
    reader = site_with(example_index, tmp_path).reader
    best = reader.post("/api/identify", json={"text": TORN}).json()[0]
    assert (best["ref"][:13], best["confident"]) == ("Pirkei Avot 1", True)
    parts = [part for line in best["lines"] for part in line["parts"]]
    restored = [part for part in parts if part["kind"] == "restoration"]
    assert "לזקנים" in "".join(part["edition"] for part in restored)
    assert not any(part["text"] for part in restored)


def test_without_a_corpus_languages_are_told_and_fragments_refused(tmp_path):
    reader = site_with(None, tmp_path).reader
    assert refusal(reader.post("/api/identify", json={"text": TORN})) == (409, "no_index")
    spans = reader.post("/api/languages", json={"text": MIXED}).json()
    assert [span["language"] for span in spans] == ["hebrew", "yiddish"]
    assert spans[-1]["end"] == len(MIXED)


@pytest.mark.skipif(CHROMIUM is None and not os.environ.get("CI"), reason="chromium is not on PATH")
def test_from_a_page_to_its_source_and_its_languages(example_index, tmp_path):
    with serving(tmp_path, example_index) as link, chromium() as browser:
        person = Person(browser, link.split("/#")[0])
        page = person.page
        join(page, link, "owner")
        person.submit({"torn.txt": TORN.encode()})
        person.review("torn")
        person.link("Identify").click()
        person.button("Identify").click()
        expect(page.locator(".passage[open] summary")).to_contain_text("Avot 1", timeout=120_000)
        expect(page.locator(".passage[open]")).to_contain_text("לזקנים")
        assert "לזקנים" not in "".join(page.locator(".passage[open] .reading").all_inner_texts())
        page.get_by_label("The fragment, line by line").fill(MIXED)
        person.button("Tell its languages").click()
        expect(page.locator(".language-spans dt").last).to_have_text("Yiddish")
        expect(page.locator(".language-spans dd").last).to_contain_text("אהיים")
        expect(page.locator(".language-spans b")).to_have_count(0)
        assert person.complaints == []
