import json
import zipfile
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

import hagaha
from hagaha import Line, Page
from hagaha.cli import app
from hagaha.errors import InputError, StoredFormatError
from hagaha.service import backup, decisions, lines
from hagaha.service.config import Config
from hagaha.service.schemas.review import DecisionIn
from hagaha.service.search.words import placed_tokens
from hagaha.service.tables.accounts import User
from hagaha.service.tables.review import LineRow
from tests.service.site import PAGE, SINAI, line_of, refusal

RELEASED = Path(__file__).parents[1] / "promises" / "samples" / "backup-0001.zip"
"""Written by release 0.1.0: `site.PAGE`, with צוה decided as ציווה."""


def page_of(*rows):
    return Page("2r", tuple(line_of(f"l{i}", *words) for i, words in enumerate(rows)))


def marked(hit):
    return " ".join(
        line["text"][mark["start"] : mark["end"]] for line in hit["lines"] for mark in line["marks"]
    )


def found(site, query, **params):
    hits = site.get("/api/search", q=query, **params)["items"]
    return [(marked(hit), "+".join(hit["why"])) for hit in hits]


def propose(site, query, text, **changes):
    line = site.get("/api/search", q=query)["items"][0]["lines"][0]
    start, end = line["marks"][0]["start"], line["marks"][-1]["end"]
    wish = {"version": line["version"], "start": start, "end": end, "text": text} | changes
    return site.reader.post(f"/api/lines/{line['id']}/proposals", json=wish)


def test_each_tolerance_finds_its_own_hits_after_the_exact_ones(site):
    hits = [
        ("שלחנות", "inflections"),
        ("ובשלחן", "spelling+prefixes"),
        ("שולהן", "errors"),
        ("שלחן", "spelling"),
        ("והשולחן", "prefixes"),
        ("שולחז", "alternatives"),
        ("שֻׁוּלְחָן", ""),
    ]
    unsure = {"שולהן": {"שולהן": 0.3}, "שולחז": {"שולחז": 0.8, "שולחן": 0.2}}
    words = [(text, unsure.get(text, {text: 1.0})) for text, _ in hits]
    site.add(page_of(*(["על", word] for word in words), ["סולחן"]))
    assert found(site, "שולחן") == hits[::-1]
    assert found(site, "שולחן", offset=2, limit=2) == hits[::-1][2:4]
    assert site.get("/api/search", q="שולחן", limit=1)["total"] == len(hits)
    assert found(site, "שולחן", tolerance="none") == hits[-1:]
    for name in ("prefixes", "spelling", "alternatives", "errors"):
        own = [hit for hit in hits[::-1] if hit[1] in ("", name)]
        assert found(site, "שולחן", tolerance=name) == own

    site.add(page_of(["אמ׳", "ﭏא", "מלכ", "Fol.", "12"], [("תודה", {"תודה": 0.4})]))
    assert found(site, "אמ' אלא") == [("אמ׳ ﭏא", "")]
    assert found(site, "אמ") == [("אמ׳", "spelling")]
    assert found(site, "מלך fol 12") == [("מלכ Fol 12", "spelling")]
    assert found(site, "תורה") == [("תודה", "errors")]


def test_a_phrase_runs_over_line_ends_and_through_alternatives(site):
    joined = ("בנישראל", {"בנישראל": 0.7, "בני ישראל": 0.3})
    split = ("מצ רים", {"מצ רים": 0.7, "מצרים": 0.3})
    dropped = ("את", {"": 0.7, "את": 0.3})
    site.add(page_of(["ויצאו", joined, "מארץ"], [split, dropped, "ביד"], ["רמה", "ויצאו"]))
    site.add(page_of(["הלאה"]))
    assert found(site, "ביד רמה") == [("ביד רמה", "")]
    assert found(site, "ויצאו בני ישראל מארץ מצרים ביד רמה") == [
        ("ויצאו בנישראל מארץ מצ רים ביד רמה", "alternatives")
    ]
    assert found(site, "רים את ביד") == [("רים  ביד", "alternatives")]
    mark = site.get("/api/search", q="בני ישראל")["items"][0]["lines"][0]["marks"][0]
    assert mark["sought"] == "בני ישראל"
    for absent in ("רמה ביד", "ויצאו מארץ", "רים רמה", "מארץ ביד", "רמה הלאה", "רים את את"):
        assert found(site, absent) == [], absent


def test_a_query_is_text_and_reaches_only_what_its_caller_may_read(site):
    site.add()
    site.add(Page("2r", (Line("l", 'a OR b NEAR(c) "d" \0 e:* <b>'),)))
    for query in ("a OR b", 'NEAR(c) "d" e:*', "e:* & !(b) --;", "\0 a"):
        assert len(found(site, query)) == 1, query
    for query in ("משה OR תורה", "מש*", "'; DROP TABLE lines; --", "terms:משה", "ש" * 900):
        assert found(site, query, tolerance="none") == [], query
    for query in ("", '"*', "א " * 13):
        assert refusal(site.reader.get("/api/search", params={"q": query})) == (422, "refused")

    ours, theirs = site.manuscript_id, int(site.their_manuscript.rpartition("/")[2])
    assert site.outsider.get("/api/search?q=משה").json()["total"] == 0
    assert refusal(site.outsider.get(f"/api/search?q=משה&manuscript_id={ours}"))[0] == 404
    assert refusal(site.reader.get(f"/api/search?q=משה&manuscript_id={theirs}"))[0] == 404
    other = site.owner.post(f"{site.project}/manuscripts", json={"title": "Other"}).json()["id"]
    assert found(site, "משה", manuscript_id=other) == []
    assert found(site, "משה", manuscript_id=[ours, other]) == [("משה", "")]
    site.owner.delete(f"{site.project}/members/{site.user_ids['reader']}")
    assert found(site, "משה") == found(site, "משה קבל") == []


def test_hits_follow_decisions_runs_and_rollbacks(site):
    page_id = site.add()
    line = site.decide(site.lines(page_id)[0], "typed", start=13, text="מחורב")
    assert found(site, "מחורב תורה") == [("מחורב תורה", "")]
    assert found(site, "מסיני") == found(site, "מסיכי") == []
    line = site.decide(line, "undo")
    assert (found(site, "מחורב"), found(site, "מסיכי")) == ([], [("מסיני", "alternatives")])

    with pytest.raises(KeyError), site.database.writing() as session:
        wish = DecisionIn(version=line["version"], kind="line", text="אבד")
        decisions.decide(session, line["id"], session.get(User, site.user_ids["owner"]), wish)
        raise KeyError
    assert (found(site, "אבד"), found(site, "משה")) == ([], [("משה", "")])

    site.rerun(page_id, replace(PAGE, lines=(line_of("l0", "מסיכי", SINAI, "חדש"), PAGE.lines[0])))
    assert (found(site, "צוה"), found(site, "חדש משה")) == ([], [("חדש משה", "")])
    assert len(found(site, "מסיכי")) == 2
    site.reviewer.put(f"/api/pages/{page_id}/done", json={"done": True})
    assert (found(site, "מסיכי"), found(site, "מסיכי חדש")) == ([("מסיכי", "")], [])


@settings(max_examples=40)
@given(st.lists(st.tuples(st.text("אב", min_size=1), st.sampled_from(["", "ג", "דד ה"]))))
def test_tokens_are_found_in_the_text_whatever_was_changed_before_them(words):
    line = line_of("l", *((old, {new: 1.0}) for old, new in words))
    tokens = [
        {"start": t.start, "end": t.end, "original": t.original, "proposal": t.text}
        for t in line.tokens
    ]
    row = LineRow(key="l", original=line.original, tokens=tokens, standing=[])
    row.text = lines.current_text(row)
    assert [row.text[start:end] for _, start, end in placed_tokens(row)] == [w[1] for w in words]


def test_a_proposal_changes_nothing_until_it_is_accepted_as_a_decision(site):
    page_id = site.add()
    first, again, competing = (
        propose(site, "מסיכי", text).json() for text in ("מסיכי",) * 2 + ("מהר",)
    )
    assert first["id"] == again["id"] != competing["id"]
    assert (first["replaces"], first["author"], first["start"]) == ("מסיני", "reader", 13)
    assert found(site, "מסיכי") == [("מסיני", "alternatives")]
    assert refusal(propose(site, "משה", "משה")) == (422, "invalid")
    assert refusal(propose(site, "משה", "x", end=99)) == (422, "invalid")
    assert refusal(propose(site, "משה", "x", version=7)) == (409, "conflict")

    def settle(proposal, verb, **body):
        return site.reviewer.post(f"/api/proposals/{proposal['id']}/{verb}", json=body or None)

    assert settle(first, "accept").json()["settled_by"] == "reviewer"
    assert found(site, "מסיכי") == [("מסיכי", "")]
    (made,) = site.get(f"{site.manuscript}/decisions")["items"]
    assert (made["author"], made["start"], made["text"]) == ("reviewer", 13, "מסיכי")
    assert refusal(settle(first, "reject")) == (409, "conflict")
    stale = settle(competing, "accept").json()["error"]["details"]
    assert stale["changed_by"] == "reviewer"
    assert (
        settle(competing, "accept", version=stale["line"]["version"]).json()["state"] == "accepted"
    )

    word, both = propose(site, "קבל", "קיבל").json(), propose(site, "משה קבל", "ויקבל").json()
    assert settle(both, "accept").json()["line"]["text"] == "ויקבל תורה מהר"
    version = site.lines(page_id)[0]["version"]
    assert refusal(settle(word, "accept", version=version)) == (409, "conflict")
    assert settle(word, "reject").json()["line"]["version"] == version

    propose(site, "לנו", "להם")
    assert site.get(f"{site.manuscript}/proposals", state="open")["total"] == 1
    site.rerun(page_id, replace(PAGE, lines=PAGE.lines[:1]))
    states = [each["state"] for each in site.get(f"{site.manuscript}/proposals")["items"]]
    assert states == ["accepted", "accepted", "rejected", "accepted"]


def test_the_first_release_s_database_is_indexed_and_its_backup_restores(empty_store, tmp_path):
    empty_store.migrate("0001")
    with zipfile.ZipFile(RELEASED) as archive, empty_store.writing() as session:
        backup._read_tables(session.connection(), archive)
    backup.restore(restored := Config(data=tmp_path / "restored"), RELEASED)
    for config in (empty_store.config, restored):
        (hit,) = hagaha.search("מסיכי תורה ציווה", config.data, database=config.database_url).items
        assert (hit.why, len(hit.lines)) == (("alternatives",), 2)


def test_a_backup_keeps_the_proposals_and_the_hits(site, tmp_path):
    site.add()
    propose(site, "לנו", "להם")
    backup.back_up(site.config, tmp_path / "backup.zip")
    config = Config(data=tmp_path / "restored")
    assert backup.restore(config, tmp_path / "backup.zip").rows["proposals"] == 1
    before = hagaha.search("תודה", site.config.data, database=site.config.database_url)
    assert before.total == 2 and hagaha.search("תודה", config.data) == before


def test_the_command_and_the_library_give_what_the_api_gives(site, tmp_path):
    site.add()
    url = site.config.database_url
    where = ["--data", str(site.config.data), *(["--database", url] if url else [])]

    def run(*arguments):
        return CliRunner().invoke(app, ["search", *arguments, *where])

    assert (
        run("מסיכי", "--manuscript", "Avot").stdout
        == "Avot\t1r\t1\talternatives\tמשה קבל תורה «מסיני»\n"
    )
    assert json.loads(run("תורה", "--json").stdout) == site.get("/api/search", q="תורה", limit=20)
    assert (
        run("מסיכי", "--tolerance", "none").stdout == run("משה", "--manuscript", "2").stdout == ""
    )
    assert run("משה", "--tolerance", "luck").exit_code == 2
    with pytest.raises(InputError, match="Berakhot: no manuscript"):
        hagaha.search("משה", site.config.data, manuscripts=["Berakhot"], database=url)
    with pytest.raises(StoredFormatError, match="not a service's data"):
        hagaha.search("משה", tmp_path / "typo")
    assert not (tmp_path / "typo").exists()
