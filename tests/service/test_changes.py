import secrets
import zipfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from sqlalchemy import select, update

from hagaha import Page
from hagaha.service import backup, overview
from hagaha.service.decisions import lock_line
from hagaha.service.merging import rebased, reread, survives
from hagaha.service.paging import Window
from hagaha.service.schemas.changes import SavedOut
from hagaha.service.search.find import find
from hagaha.service.tables.accounts import User
from hagaha.service.tables.review import Decision, LineRow
from tests.service.site import PAGE, SINAI, TORAH, line_of, refusal

RELEASED = Path(__file__).parents[1] / "promises" / "samples" / "backup-0002.zip"


def change(kind, line, **fields):
    return {"key": secrets.token_hex(4), "kind": kind, "line_id": line["id"], **fields}


def deciding(line, *readings):
    """Each reading is a word's number, or None for the line, and its text."""
    edits = []
    for number, text in readings:
        seen = line if number is None else line["tokens"][number]
        named = {} if number is None else {name: seen[name] for name in ("start", "original")}
        edits.append(named | {"replaces": seen["text"], "text": text})
    return change("decide", line, edits=edits, seen=[made["key"] for made in line["standing"]])


def undoing(made):
    return change("undo", {"id": made["line_id"]}, undoes=made["key"])


def save(site, *changes, by=None):
    """The text of the first line that was named, and who or what stood in the way."""
    answer = (by or site.reviewer).post(f"{site.manuscript}/changes", json={"changes": changes})
    saved = SavedOut.model_validate(answer.raise_for_status().json())
    errors = [each.error for each in saved.refused]
    causes = [e.details.get("changed_by", e.details.get("reason", e.code)) for e in errors]
    return saved.lines[0].text if saved.lines else None, causes


@pytest.fixture
def line(site):
    return site.lines(site.add())[0]


def current(site, line):
    return site.get(f"/api/lines/{line['id']}")


def test_decisions_on_different_words_of_a_line_both_stand(site, line):
    save(site, deciding(line, (2, "תודה")))
    assert save(site, deciding(line, (3, "מסיכי"))) == ("משה קבל תודה מסיכי", [])


def test_a_line_is_not_retyped_over_a_word_that_its_author_had_not_seen(site, line):
    save(site, deciding(line, (2, "תורה")), by=site.owner)
    assert save(site, deciding(line, (None, "אחר"))) == ("משה קבל תורה מסיני", ["owner"])


def test_two_who_agree_have_no_conflict_and_each_keeps_their_decision(site, line):
    first, second = (deciding(line, (2, "תודה")) for _ in range(2))
    save(site, first, by=site.owner)
    assert save(site, second)[1] == []
    assert save(site, undoing(first), by=site.owner) == ("משה קבל תודה מסיני", [])


def test_an_undo_takes_back_its_own_decision_and_none_made_over_it(site, line):
    first, second = deciding(line, (2, "תורה")), deciding(line, (3, "מסיכי"))
    save(site, first)
    save(site, deciding(current(site, line), (2, "התורה")), by=site.owner)
    save(site, second)
    assert save(site, undoing(second), undoing(first)) == ("משה קבל התורה מסיני", ["owner"])
    assert save(site, undoing(second))[1] == []
    assert save(site, undoing(second | {"key": "unknown"}))[1] == ["nothing_to_undo"]


def test_a_change_sent_many_times_at_once_is_saved_once(site, line):
    made = deciding(line, (2, "תודה"))
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda _: save(site, made), range(4)))
    assert answers == [("משה קבל תודה מסיני", [])] * 4
    assert site.get(f"{site.manuscript}/decisions")["total"] == 1
    assert save(site, made, by=site.owner)[1] == ["key_taken"]


def test_a_conflict_names_who_undid_what_was_seen_or_else_a_run(site, line):
    save(site, made := deciding(line, (2, "תודה")))
    late = deciding(current(site, line), (2, "תורות"))
    save(site, undoing(made), by=site.owner)
    assert save(site, late)[1] == ["owner"]
    site.rerun(line["page_id"], Page("1r", (line_of("l1", "משה", "קבל", TORAH, "מהר"),)))
    assert save(site, deciding(line, (3, "מסיכי")))[1] == [None]


def test_a_line_of_another_project_is_not_found(site, line):
    body = {"changes": [deciding(line, (0, "x"))]}
    answer = site.outsider.post(f"{site.their_manuscript}/changes", json=body).json()
    assert (answer["refused"][0]["error"]["code"], answer["lines"]) == ("not_found", [])


def test_joining_words_is_one_decision_that_leaves_the_other_doubts_open(site, line):
    joined = deciding(line, (0, "משהקבל"), (1, ""))
    assert save(site, joined) == ("משהקבל תורה מסיני", [])
    (logged,) = site.get(f"{site.manuscript}/decisions")["items"]
    shown = [logged[name] for name in ("kind", "original", "text", "page_name", "line_position")]
    assert shown == ["join", "משה קבל", "משהקבל", "1r", 0]
    assert site.get(f"{site.manuscript}/queue")["total"] == 4
    assert save(site, undoing(joined)) == (line["text"], [])


@pytest.mark.parametrize("empty_store", ["sqlite"], indirect=True)
def test_control_characters_are_refused_unless_they_came_with_the_line(site, line):
    for character in "\0\x1b\x85\u2028\u202e":
        assert save(site, deciding(line, (0, f"מ{character}")))[1] == ["control_character"]
    assert refusal(site.send(line, "line", text="\x07")) == (422, "control_character")
    assert refusal(propose(site, line, 0, 1, "\x07")) == (422, "control_character")
    assert save(site, deciding(line, (0, "מ\u200dשה\u200f")))[1] == []
    [odd] = site.lines(site.add(Page("1v", (line_of("l", "א\x07ב"),))))
    assert save(site, deciding(odd, (0, "א\x07ב")))[1] == []


def propose(site, line, start, end, text):
    body = {"version": line["version"], "start": start, "end": end, "text": text}
    return site.reader.post(f"/api/lines/{line['id']}/proposals", json=body)


def accept(site, proposal_id):
    listed = site.get(f"{site.manuscript}/proposals")["items"]
    shown = next(each for each in listed if each["id"] == proposal_id)
    fields = {"proposal_id": proposal_id, "replaces": shown["now"], "seen": shown["seen"]}
    made = change("accept", shown["line"], **fields)
    return made, save(site, made)[0]


def test_proposals_for_a_retyped_line_add_up_and_are_listed_as_they_stand(site, line):
    def states():
        listed = site.get(f"{site.manuscript}/proposals")["items"]
        return [(each["state"], each["stands"]) for each in listed]

    line = site.decide(line, "line", text="אב גד הו")
    spans = [(0, 2, "א ב"), (6, 8, "זח"), (6, 8, "טי")]
    first, second, third = (propose(site, line, *span).json()["id"] for span in spans)
    accept(site, first)
    assert accept(site, second)[1] == "א ב גד זח"
    made, text = accept(site, third)
    assert text == "א ב גד טי"
    assert states() == [("accepted", True), ("accepted", False), ("accepted", True)]
    save(site, undoing(made))
    assert states() == [("accepted", True), ("accepted", True), ("open", False)]


@pytest.mark.parametrize(
    ("base", "proposed", "now", "merged"),
    [
        ("a a", "a y", "x a", "x y"),
        ("a b c", "a c", "a b z", "a z"),
        ("a b c", "a b n c", "x y b c", "x y b n c"),
        ("a b c", "a b c n", "b c", "b c n"),
        ("a b c", "a n c", "a x y c", "a n c"),
        ("a b c", "a n c", "a c", "a n c"),
    ],
)
def test_a_proposal_changes_only_its_own_words(base, proposed, now, merged):
    assert rebased(base, proposed, now) == merged
    assert survives(base, proposed, merged)


def test_a_new_reading_improves_the_words_around_a_decided_one(site):
    page_id = site.add(Page("1r", (line_of("l1", "מסח", "ק", "כל", TORAH, "מסיכי"),)))
    made = deciding(site.lines(page_id)[0], (3, "התורה"))
    save(site, made)
    better = Page("1r", (line_of("l1", "משה", "קבל", "תורח", SINAI),))
    site.rerun(page_id, better)
    [line] = site.lines(page_id)
    assert (line["original"], line["text"]) == ("משה קבל תודה מסיני", "משה קבל התורה מסיני")
    assert [place["token"]["text"] for place in site.get(f"{site.manuscript}/queue")["items"]] == [
        "מסיני"
    ]
    site.rerun(page_id, better)
    assert site.lines(page_id) == [line]
    assert save(site, undoing(made)) == ("משה קבל תורה מסיני", [])


def test_a_word_that_a_reviewer_added_does_not_come_twice():
    old, new = line_of("l", "מסה", "קבל", "מסיכי"), line_of("l", "משה", "קבל", "תורה", "מסיני")
    old, new = (replace(line, cuts=tuple(range(len(line.original)))) for line in (old, new))
    line, moved = reread(old, new, {4: "קבל תורה"})
    assert (line.original, moved[4], len(line.cuts)) == ("משה קבל מסיני", 4, 13)


WORDS = st.lists(st.text("אב ", min_size=1, max_size=3).filter(str.strip), min_size=1, max_size=6)


@given(WORDS, WORDS, st.data())
def test_a_decided_token_is_in_any_new_reading(old_words, new_words, data):
    old, new = line_of("l", *old_words), line_of("l", *new_words)
    token = data.draw(st.sampled_from(old.tokens))
    if merged := reread(old, new, {token.start: data.draw(st.text("אב ", max_size=4))}):
        line, moved = merged
        assert (moved[token.start], token.original) in [(t.start, t.original) for t in line.tokens]
        assert all(line.original[t.start : t.end] == t.original for t in line.tokens)


def test_the_queue_goes_on_after_skipped_doubts_and_estimates_the_errors_left(site):
    sure = ("תודה", {"תורה": 0.98})
    site.add(replace(PAGE, lines=(line_of("l", SINAI, SINAI, sure, ("משה", {"משה": 0.85})),)))
    queue = site.get(f"{site.manuscript}/queue", limit=1)
    expected = {"errors": 0.97, "in_queue": 0.82, "worthwhile": 2, "in_worthwhile": 0.8}
    assert queue["outlook"] == pytest.approx(expected | {"least_probability": 0.1})
    [place] = queue["items"]
    after = f"{place['error_probability']},{place['line_id']},{place['token']['start']}"
    rest = site.get(f"{site.manuscript}/queue", after=after)
    assert (rest["offset"], [each["token"]["start"] for each in rest["items"]]) == (1, [6, 12])


def test_a_place_in_a_very_long_line_has_only_its_surroundings(site):
    site.add(Page("1r", (line_of("l", *[TORAH] * 200, SINAI, *[TORAH] * 200),)))
    [place] = site.get(f"{site.manuscript}/queue", limit=1)["items"]
    assert (place["before"], place["after"]) == ("תורה " * 40, " תורה" * 40)


def test_the_queue_shows_decisions_beside_a_doubt_without_loading_its_line(site):
    [line] = site.lines(site.add(Page("1r", (line_of("l", TORAH, SINAI),))))
    site.decide(line, "typed", start=0, text="התורה")
    with site.database.writing() as session:
        session.execute(update(LineRow).values(original="", text="", tokens=[], standing=[]))
    [place] = site.get(f"{site.manuscript}/queue")["items"]
    assert (place["before"], place["token"]["text"], place["version"]) == ("התורה ", "מסיני", 2)


def upgrade_from_release(store):
    store.migrate("0002")
    with zipfile.ZipFile(RELEASED) as archive, store.writing() as session:
        backup._read_tables(session.connection(), archive)
    store.migrate()


def test_doubts_of_an_earlier_release_get_their_context(empty_store):
    upgrade_from_release(empty_store)
    with empty_store.reading() as session:
        places = overview.places(session, Window(0, 9), overview.queue(1))["items"]
    assert [(each["before"], each["token"]["text"], each["after"]) for each in places] == [
        ("משה קבל תורה ", "מסיני", ""),
        ("משה קבל ", "תורה", " מסיני"),
        ("", "תורה", " ציווה לנו תורה"),
        ("תורה ציווה לנו ", "תורה", ""),
    ]


def test_decisions_of_the_release_before_get_keys_and_can_be_found_and_undone(empty_store):
    upgrade_from_release(empty_store)
    with empty_store.reading() as session:
        logged = set(session.execute(select(Decision.id, Decision.key)))
        standing = [made for each in session.scalars(select(LineRow.standing)) for made in each]
    assert standing and {(made["id"], made["key"]) for made in standing} <= logged

    def hits(query):
        with empty_store.snapshot() as connection:
            return find(connection, query, {1: "Avot"}, ()).total

    assert (hits("ציווה"), hits("צוה")) == (1, 0)
    with empty_store.writing() as session:
        line = lock_line(session, session.get_one(User, 1), session.get_one(Decision, 1).line_id)
        line.undo(line.logged("1"))
    assert (hits("ציווה"), hits("צוה")) == (0, 1)
