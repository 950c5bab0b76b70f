import re
from copy import deepcopy

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hagaha.exchange.escriptorium import content
from hagaha.formats import read_page
from hagaha.io.home import home
from tests.exchange.escriptorium_server import DOCUMENT, TOKEN, Escriptorium, cleaned, running
from tests.service.stored_manuscript import IMAGE, LINES, layout

READ = ["משה קבל תודה מסיני ומסדה ליהושע", None, "ויהושע לזקנים וזקנים לנכיאים"]
RIGHT = ["משה קבל תורה מסיני ומסרה ליהושע", None, "ויהושע לזקנים וזקנים לנביאים"]
OURS = "kraken (hagaha)"
CREATE = "POST parts/1/transcriptions/bulk_create/"
UPDATE = "PUT parts/1/transcriptions/bulk_update/"


@pytest.fixture
def remote():
    with running(Escriptorium()) as server:
        server.add_part(*READ)
        yield server


@pytest.fixture
def run(hagaha, remote, example_index, monkeypatch):
    monkeypatch.setenv("HAGAHA_ESCRIPTORIUM_TOKEN", TOKEN)

    def command(*options, code=0):
        remote.requests.clear()
        result = hagaha("escriptorium", remote.url, DOCUMENT, "--index", example_index, *options)
        assert result[0] == code, result
        assert TOKEN not in result[1] + result[2]
        return result[1] + result[2]

    return command


def reread(remote):
    """The source layer changes, and so does what we want in both lines. Gives the latter."""
    for row in filter(None, remote.layer("kraken")):
        row["content"] += " 12"
    return [text and f"{text} 12" for text in RIGHT]


def test_a_new_layer_is_all_that_changes_and_a_second_run_writes_nothing(remote, run):
    remote.add_row(remote.lines(1)[0], remote.layers["manual"], "של אדם")
    parts, rows = deepcopy((remote.parts, remote.rows))
    assert "2 new, 0 updated" in run()
    assert remote.texts(OURS) == RIGHT
    assert remote.parts == parts
    assert {pk: remote.rows[pk] for pk in rows} == rows
    assert "0 new, 0 updated, 2 already there" in run()
    assert remote.writes() == []


def test_nothing_is_written_to_a_deleted_layer(remote, run):
    remote.layers[OURS] = 3
    remote.archived.add(OURS)
    assert re.search("deleted layer.*--to", run(code=1))
    assert remote.texts(OURS) == [None] * 3
    run("--to", "again")
    assert remote.texts("again") == RIGHT


def test_a_dry_run_shows_the_changes_and_writes_nothing(remote, run):
    printed = run("--dry-run")
    assert "line 3: was לנכיאים now לנביאים" in printed
    assert "2 new" in printed
    assert remote.writes() == []
    assert not (home() / "escriptorium").exists()
    run()
    reread(remote)
    assert "2 updated" in run("--dry-run")
    assert remote.writes() == []


def test_long_lists_are_followed_on_our_own_origin_whatever_their_links_say(remote, run, elsewhere):
    remote.links = elsewhere.url
    for _ in range(50):
        remote.add_part()
    remote.add_part(*map(str, range(230)))
    run()
    assert remote.texts(OURS, 52) == list(map(str, range(230)))
    run()
    assert remote.writes() == []
    assert elsewhere.requests == []


def test_a_redirect_to_another_origin_gets_no_token_and_no_write(remote, run, elsewhere):
    elsewhere.put_json("/layers", [{"pk": 2, "name": "kraken"}])
    remote.faults = {"GET transcriptions/": [f"{elsewhere.url}/layers"], CREATE: [elsewhere.url]}
    assert "302" in run(code=1)
    assert [headers["Authorization"] for headers in elsewhere.headers] == [None]


def test_our_lines_are_updated_without_their_stale_graphs(remote, run):
    run()
    remote.layer(OURS)[0]["graphs"] = [{"c": "מ"}]
    wanted = reread(remote)
    assert "0 new, 2 updated" in run()
    assert remote.texts(OURS) == wanted
    assert remote.layer(OURS)[0]["graphs"] is None


@pytest.mark.parametrize("edits", [["של אדם"], [""], [READ[0]], ["של אדם", RIGHT[0]]])
def test_what_a_person_edited_blanked_or_took_back_stays(remote, run, edits):
    run()
    for text in edits:
        remote.edit(remote.layer(OURS)[0], content=text)
    wanted = reread(remote)
    assert "left alone: line 1\n" in run()
    assert remote.texts(OURS) == [edits[-1], *wanted[1:]]


def test_without_the_record_no_line_counts_as_ours(remote, run, monkeypatch, tmp_path):
    run()
    monkeypatch.setenv("HAGAHA_HOME", str(tmp_path / "another"))
    run()
    reread(remote)
    assert "2 edited there" in run()
    assert remote.texts(OURS) == RIGHT


def test_a_damaged_record_is_named_and_nothing_is_overwritten(remote, run):
    run()
    (record,) = home().glob("escriptorium/*/*.json")
    assert TOKEN not in record.read_text()
    record.write_text("{")
    reread(remote)
    assert f"{record}: damaged" in run(code=1)
    assert remote.writes() == []


def test_a_line_that_a_person_makes_during_the_run_stays(remote, run):
    remote.faults[CREATE] = [lambda: remote.add_row(remote.lines(1)[0], remote.layers[OURS], "שלי")]
    assert "1 new, 0 updated, 0 already there, 1 edited" in run()
    assert remote.texts(OURS) == ["שלי", *RIGHT[1:]]


def test_writes_whose_answer_was_lost_are_not_made_twice(remote, run, clock):
    remote.faults = {
        "GET parts/": [503, "cut"],
        "POST transcriptions/": ["cut"],
        CREATE: [429, "cut"],
        UPDATE: ["half", "cut"],
    }
    assert "2 new" in run()
    assert (remote.texts(OURS), len(remote.writes())) == (RIGHT, 3)
    wanted = reread(remote)
    assert "2 updated" in run()
    assert remote.texts(OURS) == wanted
    assert [len(row["versions"]) for row in remote.layer(OURS) if row] == [1, 1]


def test_a_page_left_half_written_costs_no_other_and_the_next_run_ends_it(remote, run):
    remote.add_part("1")
    run()
    remote.faults[UPDATE] = ["half", 500, 500]
    remote.layer("kraken", 2)[0]["content"] = "2"
    wanted = reread(remote)
    assert "scan.png (part 1)" in run(code=1)
    assert (remote.texts(OURS), remote.texts(OURS, 2)) == ([wanted[0], *RIGHT[1:]], ["2"])
    assert "1 updated, 2 already there" in run()
    assert remote.texts(OURS) == wanted


def test_a_page_that_cannot_be_pulled_costs_no_other(remote, run):
    remote.add_part("1")
    remote.faults["GET parts/1/"] = [404]
    assert "(part 1)" in run(code=1)
    assert (remote.texts(OURS), remote.texts(OURS, 2)) == ([None] * 3, ["1"])


def test_tags_and_entities_come_back_as_they_were(remote, run):
    marked = "<s>משה</s> קבל <em>תודה</em> מסיני ומ<u>סדה ליהושע</u> <gap> &amp; & <"
    remote.layer("kraken")[0]["content"] = marked
    run()
    assert remote.texts(OURS)[0] == marked.replace("תודה", "תורה").replace("סדה", "סרה")
    run()
    assert remote.writes() == []


def test_a_line_over_the_limit_costs_no_other(remote, run):
    remote.add_part("&" * 500, "1" * 2048)
    assert "line 1 would be over the server's limit of 2048" in run(code=1)
    assert remote.texts(OURS, 2) == [None, "1" * 2048]


def test_the_source_layer_is_chosen_with_care_and_never_written(remote, run):
    assert "never written" in run("--layer", "kraken", "--to", "kraken ", code=1)
    assert "no layer 'x'; the document has 'manual', 'kraken'" in run("--layer", "x", code=1)
    assert "no line to correct" in run("--layer", "manual", code=1)
    assert set(remote.layers) == {"manual", "kraken"}
    for _ in range(2):
        run("--to", "מתוקן")
    assert remote.texts("מתוקן") == RIGHT
    assert "choose a layer with --layer" in run(code=1)


def test_the_token_comes_from_a_file_too_and_is_never_shown(remote, run, monkeypatch, tmp_path):
    monkeypatch.delenv("HAGAHA_ESCRIPTORIUM_TOKEN")
    assert "HAGAHA_ESCRIPTORIUM_TOKEN" in run(code=2)
    run("--token-file", TOKEN, code=1)
    for wrong in (f"{TOKEN}\nmore", f"{TOKEN}0"):
        (tmp_path / "key").write_text(wrong)
        assert "token" in run("--token-file", "key", code=1)
    (tmp_path / "key").write_text(f"{TOKEN}\r\n", "utf-8-sig")
    run("--token-file", "key")
    assert remote.texts(OURS) == RIGHT


def test_another_kind_of_site_is_named(remote, run):
    remote.files[f"/api/documents/{DOCUMENT}/transcriptions/"] = b"<html>Sign in</html>"
    assert "not that of eScriptorium's API" in run(code=1)


def test_recognize_reads_along_the_documents_lines(remote, run, elsewhere):
    lines = read_page(layout(LINES[:2]), "page.xml").lines
    outlines = [{"mask": line.polygon, "baseline": line.baseline} for line in lines]
    elsewhere.files["/page.png"] = IMAGE
    remote.add_part(None, None, outlines=outlines, uri=f"{elsewhere.url}/page.png")
    for _ in range(2):
        assert "(part 1): not segmented" in run("--recognize", "--model", "starter")
    assert remote.texts("hagaha", 2) == LINES[:2]
    assert remote.writes() == []
    assert [headers["Authorization"] for headers in elsewhere.headers] == [None]


def test_a_line_that_the_document_lacks_is_named_and_not_added(remote, run, elsewhere):
    lines = read_page(layout(), "page.xml").lines
    outlines = [{"mask": line.polygon, "baseline": line.baseline} for line in lines[:3] + lines[4:]]
    elsewhere.files["/page.png"] = IMAGE
    remote.add_part(*[None] * len(outlines), outlines=outlines, uri=f"{elsewhere.url}/page.png")
    assert "missing after line 3" in run("--recognize", "--model", "starter")
    assert len(remote.texts("hagaha", 2)) == len(outlines)


PIECES = st.lists(st.sampled_from(["א", "ב", " ", "<em>", "</em>", "<s>", "<b>", "&", "lt;", "<"]))


@given(PIECES.map("".join), st.text("אבג ", max_size=12))
def test_any_correction_keeps_every_tag_and_survives_the_server(source, text):
    assert content.with_text(source, content.plain(source)) == source
    assert cleaned(content.escaped(source)) == source.strip()
    marked = content.with_text(source, text)
    assert content.plain(marked) == text
    assert re.findall("</?(?:em|s)>", marked) == re.findall("</?(?:em|s)>", source)


def test_a_letter_added_at_a_marked_words_edge_is_marked():
    assert content.with_text("א <u>בג</u> ד", "א ובגה ד") == "א <u>ובגה</u> ד"
