from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from hagaha import Page
from hagaha.service.schemas.review import LineOut, PageOut
from tests.service.site import PAGE, TORAH, line_of, refusal


def dashboard(site):
    (row,) = site.get(f"{site.project}/manuscripts")["items"]
    return row["open_doubts"], row["decided"], round(row["expected_errors"], 6)


def mark_done(site, page_id, **fields):
    return site.reviewer.put(f"/api/pages/{page_id}/done", json={"done": True} | fields)


def test_a_page_has_its_alternatives_and_a_line_their_evidence(site):
    first, second = site.add(), site.add()
    page = PageOut.model_validate(site.get(f"/api/pages/{second}"))
    assert (page.name, page.previous_id, page.next_id) == ("1r-2", first, None)
    flags = [(t.changed, t.doubtful, t.open) for t in page.lines[0].tokens[1:]]
    assert flags == [(False, False, False), (True, False, True), (False, True, True)]
    line = LineOut.model_validate(site.get(f"/api/lines/{page.lines[0].id}"))
    assert line.tokens[2].alternatives[0].witnesses[0].ref == "Avot 1:1"


def test_each_kind_of_decision_is_logged_and_can_be_undone(site):
    line = site.lines(site.add())[0]
    steps = [
        ("alternative", {"start": 13, "alternative": 1}, "משה קבל תורה מסיכי"),
        ("original", {"start": 8}, "משה קבל תודה מסיכי"),
        ("typed", {"start": 8, "text": ""}, "משה קבל מסיכי"),
        ("line", {"text": "שורה אחרת"}, "שורה אחרת"),
        ("undo", {}, "משה קבל מסיכי"),
        ("undo", {"start": 13}, "משה קבל מסיני"),
        ("undo", {}, "משה קבל תודה מסיני"),
        ("undo", {}, "משה קבל תורה מסיני"),
    ]
    for kind, fields, text in steps:
        line = site.decide(line, kind, **fields)
        assert LineOut.model_validate(line).text == text
    log = site.get(f"{site.manuscript}/decisions")["items"][::-1]
    assert [(row["kind"], row["author"]) for row in log] == [(s[0], "reviewer") for s in steps]
    assert [row["undoes_id"] for row in log[4:]] == [log[n]["id"] for n in (3, 0, 2, 1)]
    assert dashboard(site) == (4, 0, 0.7)
    for kind, fields in (
        ("undo", {}),
        ("typed", {"start": 0}),
        ("original", {"start": 1}),
        ("alternative", {"start": 8, "alternative": 2}),
        ("line", {"text": "two\nlines"}),
    ):
        assert refusal(site.send(line, kind, **fields)) == (422, "invalid")


def test_of_reviewers_racing_on_a_line_one_wins_and_the_others_are_told(site):
    page_id = site.add()
    line = site.lines(page_id)[0]
    with ThreadPoolExecutor(6) as pool:
        answers = list(pool.map(lambda text: site.send(line, "line", text=text), "אבגדהו"))
    (won,) = [answer.json() for answer in answers if answer.status_code == 200]
    told = [answer.json()["error"]["details"] for answer in answers if answer.status_code == 409]
    assert [(each["changed_by"], each["line"]) for each in told] == [("reviewer", won)] * 5
    assert site.lines(page_id)[0] == won


def test_decisions_made_at_once_on_one_page_all_count(site):
    lines = site.lines(site.add(Page("1r", tuple(line_of(key, TORAH) for key in "abcdefgh"))))
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda line: site.decide(line, "original", start=0), lines))
    assert dashboard(site) == (0, 8, 0)


def test_the_queue_and_the_dashboard_follow_decisions_and_done_pages(site):
    page_id = site.add()
    queue = site.get(f"{site.manuscript}/queue", limit=1)
    (first,) = queue["items"]
    assert (queue["total"], first["before"], first["token"]["text"]) == (
        4,
        "משה קבל תורה ",
        "מסיני",
    )
    assert first["error_probability"] == pytest.approx(0.4)
    site.decide(site.lines(page_id)[0], "original", start=13)
    assert dashboard(site) == (3, 1, 0.3)
    for done, left in ((True, 0), (False, 3)):
        mark_done(site, page_id, done=done).raise_for_status()
        assert site.get(f"{site.manuscript}/queue")["total"] == dashboard(site)[0] == left
        assert site.get(f"{site.manuscript}/pages", state="done")["total"] == done


def test_a_series_is_settled_together_except_where_someone_came_first(site):
    page_id = site.add()
    (series,) = site.get(f"{site.manuscript}/series")["items"]
    assert (series["original"], series["proposal"], series["count"]) == ("תודה", "תורה", 3)
    found = site.get(f"{site.manuscript}/series/places", original="תודה", proposal="תורה")["items"]
    places = [
        {"line_id": p["line_id"], "version": p["version"], "start": p["token"]["start"]}
        for p in found
    ]
    site.decide(site.lines(page_id)[0], "original", start=8, by=site.owner)
    outcome = site.reviewer.post(
        f"{site.manuscript}/series/decisions", json={"text": "התורה", "places": places}
    ).json()
    assert [place["version"] for place in outcome["settled"]] == [3, 3]
    assert [c["error"]["details"]["changed_by"] for c in outcome["conflicts"]] == ["owner"]
    texts = [line["text"] for line in site.lines(page_id)]
    assert texts == ["משה קבל תודה מסיני", "התורה צוה לנו התורה", ""]


def test_a_rerun_improves_the_rest_of_a_line_but_not_the_decided_word(site):
    page_id = site.add()
    seen = site.decide(site.lines(page_id)[0], "original", start=8)
    joined = ("קבל תודה", {"קבלתודה": 0.9})
    again = line_of("l1", "משה", joined, ("מסיני", {"מסיכי": 0.9}))
    site.rerun(page_id, replace(PAGE, lines=(again, *PAGE.lines[1:])))
    line = site.lines(page_id)[0]
    assert [token["text"] for token in line["tokens"]] == ["משה", "קבל", "תודה", "מסיכי"]
    stale = site.send(seen, "alternative", start=13, alternative=0)
    assert stale.json()["error"]["details"]["changed_by"] is None


def test_decisions_survive_a_run_that_reads_other_text_or_finds_other_lines(site):
    page_id = site.add()
    first, _, empty = site.lines(page_id)
    kept = [site.decide(first, "original", start=8), site.decide(empty, "line", text="נשכח")]
    site.rerun(page_id, Page("1r", (line_of("l1", "שמעון", "הצדיק"), line_of("new", "חדש"))))
    lines = site.lines(page_id)
    assert [line["text"] for line in lines] == [kept[0]["text"], "חדש", "נשכח"]
    assert [lines[0], lines[2]] == kept


def test_the_same_result_again_changes_nothing(site):
    page_id = site.add()
    site.decide(site.lines(page_id)[0], "original", start=8)
    before = site.get(f"/api/pages/{page_id}")
    site.rerun(page_id, PAGE)
    assert site.get(f"/api/pages/{page_id}") == before


def test_a_page_is_done_only_as_it_was_seen_and_then_stays(site):
    assert refusal(mark_done(site, site.add(read=False))) == (409, "not_ready")
    page_id = site.add()
    seen = site.get(f"/api/pages/{page_id}")["reading"]
    site.rerun(page_id, Page("1r", (line_of("l1", "אחר"),)))
    assert refusal(mark_done(site, page_id, reading=seen)) == (409, "conflict")
    mark_done(site, page_id, reading=seen + 1).raise_for_status()
    site.rerun(page_id, PAGE)
    assert [line["text"] for line in site.lines(page_id)] == ["אחר"]
