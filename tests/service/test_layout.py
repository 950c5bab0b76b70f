"""Editing a page's lines through the API."""

import io
import re
from contextlib import closing
from dataclasses import replace

import pytest
from PIL import Image

from hagaha import Line, Page
from hagaha.formats import render
from hagaha.formats.alto import read_alto
from hagaha.formats.pagexml import read_pagexml
from hagaha.formats.scan import SCAN, Scan
from hagaha.formats.suspects import Suspect, with_suspects
from hagaha.page import Region
from hagaha.service.jobs.worker import Worker
from hagaha.service.upright import Upright
from tests.service.sheet import GAP, Sheet, at, pictured
from tests.service.site import line_of, refusal
from tests.service.stored_manuscript import IMAGE, LINES, layout

on_sqlite = pytest.mark.parametrize("empty_store", ["sqlite"], indirect=True)


@pytest.fixture
def sheet(site):
    return Sheet(site, pictured(site))


def hits(site, words):
    return site.get("/api/search", q=words, tolerance="none")["total"]


def test_edits_keep_decisions_outlast_a_run_and_are_undone_in_turn(site, sheet):
    site.decide(site.lines(sheet.id)[0], "typed", start=13, text="מהר")
    site.decide(site.lines(sheet.id)[1], "line", text="ונתנה ליהושע")
    before, exported = sheet.texts, sheet.export("json")
    keys = [split := sheet.edit("split", line="l1", at=[215, 30])]
    assert sheet.texts[:2] == ["משה קבל", "תורה מהר"]
    keys.append(sheet.edit("merge", lines=[f"l_{split}_2", f"l_{split}_1"]))
    assert sheet.texts == before
    keys += [sheet.edit("draw", ends=GAP), sheet.edit("delete", line="l2")]
    keys.append(sheet.edit("reshape", line="l3", ends=[[100, 180], [380, 180]]))
    keys.append(sheet.edit("reorder", line="l3", after=None))
    keys.append(sheet.edit("mark", line=f"l_{keys[1]}", region="margin"))
    edited = sheet.layout["lines"]
    assert [line["text"] for line in edited] == [before[2], "", before[0]]
    assert [line["region"] for line in edited] == ["main", "main", "margin"]
    assert (hits(site, "ונתנה"), hits(site, "מהר")) == (0, 1)
    found = line_of("recovered_1", "זר", **at(260))
    site.rerun(sheet.id, replace(sheet.page, lines=(*sheet.page.lines, found)))
    assert sheet.layout["lines"] == edited
    log = site.get(f"{site.manuscript}/decisions")["items"]
    assert [each["kind"] for each in log[:3]] == ["mark", "reorder", "reshape"]
    assert len(log) == len(keys) + 2
    assert sheet.send(sheet.change("revert", undoes=split))["reason"] == "line_changed"
    for key in reversed(keys):
        sheet.edit("revert", undoes=key)
    assert sheet.export("json") == exported
    assert hits(site, "ונתנה") == 1
    assert site.decide(site.lines(sheet.id)[1], "undo")["text"] == "ומסרה ליהושע"


def test_an_edit_is_refused_over_what_its_author_has_not_seen(site, sheet):
    first, second, _ = site.lines(sheet.id)
    draw, delete = sheet.change("draw", ends=GAP), sheet.change("delete", line="l1")
    mark = sheet.change("mark", line="l3", region="header")
    assert sheet.send(sheet.change("draw", ends=[[30, 133], [370, 128]]), site.owner) is None
    site.decide(first, "typed", start=0, text="אהרן", by=site.owner)
    assert sheet.send(draw)["changed_by"] == "owner"
    unseen = sheet.send(delete)["unseen"]
    assert sheet.send(mark) is None
    assert sheet.send(delete | {"seen": unseen}) is None
    assert refusal(site.send(first, "line", text="x")) == (404, "not_found")
    assert sheet.send(sheet.change("split", line="l1", at=[99, 30]))["reason"] == "line_removed"
    split = sheet.edit("split", line=second["key"], at=[200, 80])
    site.decide(site.lines(sheet.id)[1], "line", text="חדש", by=site.owner)
    assert sheet.send(sheet.change("revert", undoes=split))["changed_by"] == "owner"


@on_sqlite
def test_senseless_edits_change_nothing(site, sheet):
    before = sheet.layout
    for kind, fields, reason in (
        ("draw", {"ends": [[900, 900], [999, 999]]}, "line_too_short"),
        ("split", {"line": "l1", "at": [0, 30]}, "line_too_short"),
        ("merge", {"lines": ["l1", "l2"]}, "lines_apart"),
        ("merge", {"lines": ["l1", "l1"]}, "lines_apart"),
        ("reorder", {"line": "l1", "after": "l9"}, "line_removed"),
        ("revert", {"undoes": "none"}, "nothing_to_undo"),
    ):
        assert sheet.send(sheet.change(kind, **fields))["reason"] == reason
    body = {"changes": [sheet.change("delete", line="l1")]}
    assert site.outsider.post(f"{site.their_manuscript}/changes", json=body).json()["refused"]
    assert sheet.layout == before
    done = f"/api/pages/{sheet.id}/done"
    drawn = sheet.edit("draw", ends=GAP)
    assert refusal(site.reviewer.put(done, json={"done": True})) == (409, "not_ready")
    sheet.edit("revert", undoes=drawn)
    site.reviewer.put(done, json={"done": True}).raise_for_status()
    assert sheet.send(sheet.change("delete", line="l1"))["reason"] == "page_done"


@on_sqlite
def test_main_text_goes_back_into_a_column_that_has_no_type(site):
    sheet = Sheet(site, replace(pictured(site), regions=(Region("r1"),)))
    before = sheet.texts
    sheet.edit("mark", line="l2", region="margin")
    assert sheet.texts[-1] == before[1]
    sheet.edit("mark", line="l2", region="main")
    assert sheet.texts == before
    assert sheet.export("page").count(b"<TextRegion") == 1


@on_sqlite
def test_a_flag_goes_with_the_edit_that_deals_with_it(site):
    gap = at(130)
    flags = [
        Suspect("missing", ("l2",), gap["polygon"], gap["baseline"], "ויהושע"),
        Suspect("double", ("l1", "l2"), at(80)["polygon"]),
    ]
    sheet = Sheet(site, with_suspects(pictured(site), flags))
    assert sheet.layout["suspects"][0]["ends"] == GAP
    drawn = sheet.edit("draw", ends=GAP)
    assert [flag["kind"] for flag in sheet.layout["suspects"]] == ["double"]
    sheet.edit("delete", line="l2")
    assert b"suspect_lines" not in sheet.export("json")
    sheet.edit("revert", undoes=drawn)
    assert [flag["kind"] for flag in site.get(f"/api/pages/{sheet.id}")["suspects"]] == ["missing"]


@on_sqlite
@pytest.mark.parametrize(("format", "read"), [("page", read_pagexml), ("alto", read_alto)])
@pytest.mark.parametrize("ids", [True, False])
def test_an_uploaded_file_leaves_with_the_edits_and_its_other_lines(site, format, read, ids):
    made = pictured(site)
    data = render(made, format).replace(b"<TextLine ", b'<TextLine xml:lang="he" ')
    data = data if ids else re.sub(rb' (id|ID)="l\d"', b"", data)
    sheet = Sheet(site, replace(read(data, "1r.xml", "1r")[0], image=made.image))
    first, second, third = (line["key"] for line in sheet.layout["lines"])
    keys = [sheet.edit("draw", ends=GAP), sheet.edit("delete", line=first)]
    keys.append(sheet.edit("mark", line=third, region="header"))
    exported = sheet.export()
    page = read(exported, "1r.xml", "1r")[0]
    kinds = {region.key: region.kind for region in page.regions}
    assert [line.text for line in page.lines] == sheet.texts
    assert [kinds[line.region] for line in page.lines] == ["header", "main", "main"]
    assert (page.lines[2].polygon, page.lines[2].baseline) == tuple(at(130).values())[:2]
    for element in re.findall(rb"<TextLine.*?</TextLine>", data, re.DOTALL)[1:]:
        assert element in exported
    assert second in [line["key"] for line in sheet.layout["lines"]]
    for key in reversed(keys):
        sheet.edit("revert", undoes=key)
    assert sheet.export() == data


@pytest.mark.parametrize("rotation", [0, 90, 180, 270])
@pytest.mark.parametrize("mirrored", [False, True])
def test_a_point_of_the_upright_page_goes_back_to_its_place_in_the_file(rotation, mirrored):
    upright = Upright(Scan(rotation=rotation, mirrored=mirrored), 400, 300)
    assert upright.in_file(upright.line(Line("", "", polygon=((7, 50),))).polygon[0]) == (7, 50)


@on_sqlite
@pytest.mark.parametrize("rotation", [0, 90])
def test_a_drawn_line_is_read_alone_and_outlasts_a_rerun(site, example_index, rotation):
    site.database.config = replace(site.config, index=example_index, model="starter", lm="ngram")
    whole = read_pagexml(layout(), "page.xml", "page")[0]
    image = Image.open(io.BytesIO(IMAGE)).rotate(-rotation, expand=True)
    image.save(path := site.config.data / "page.png")
    upright = Upright(Scan(rotation=rotation), *image.size)
    lines = tuple(
        replace(
            line,
            original="טעות " + line.original,
            polygon=tuple(map(upright.in_file, line.polygon)),
            baseline=tuple(map(upright.in_file, line.baseline)),
        )
        for line in whole.lines[:2] + whole.lines[3:5]
    )
    scan = {SCAN: {"rotation": rotation, "mirrored": False, "negative": False}, "recogniser": "x"}
    sheet = Sheet(site, Page("page", lines, image=path, size=image.size, provenance=scan))
    before = sheet.texts
    (left, y), (right, _) = whole.lines[2].baseline
    sheet.edit("draw", ends=[[right, y - 14], [left, y - 14]])
    with closing(Worker(site.database)) as worker:
        worker.drain()
    assert sheet.texts == [*before[:2], LINES[2], *before[2:]]
    assert not any(line["unread"] for line in sheet.layout["lines"])
    assert hits(site, LINES[2]) == 1
    assert LINES[2] in sheet.export("page").decode()

    sheet.edit("delete", line="k3")
    sheet.edit("mark", line="k0", region="margin")
    kept = [(line["key"], line["polygon"], line["region"]) for line in sheet.layout["lines"]]
    job = site.reviewer.post(f"{site.manuscript}/jobs", json={"kind": "correct"}).json()
    with closing(Worker(site.database)) as worker:
        worker.drain()
    assert site.get(f"/api/jobs/{job['id']}")["result"]["pages_read"] == 1
    assert [(n["key"], n["polygon"], n["region"]) for n in sheet.layout["lines"]] == kept
