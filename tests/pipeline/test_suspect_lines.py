import random
import re
from dataclasses import replace
from pathlib import Path

import pytest
from PIL import Image

from hagaha import Settings, correct, read_pages
from hagaha.evaluation import counterparts
from hagaha.formats import render_report
from hagaha.formats.suspects import (
    LINES_EDITED,
    SUSPECT_LINES,
    Suspect,
    suspects_of,
    with_suspects,
)
from hagaha.formats.writing import render
from hagaha.page import Line, Page
from hagaha.pipeline.suspect_lines import flagged
from tests.builders import index_of, page_of, texts
from tests.service.stored_manuscript import EXAMPLES, FIRST_BASELINE, LEADING, LINES, layout

READING = Settings(model="starter", lm="ngram", recognize=True)
ALL = range(8)


@pytest.fixture
def scan(tmp_path):
    """Makes a page whose rows hold these of the example's lines; None is a blank row."""

    def make(rows=ALL, outlined=None, name="page"):
        with Image.open(EXAMPLES / "page.png") as example:
            image = example.convert("L")
        blank = Image.new("L", image.size, image.getpixel((5, 5)))
        for row, number in enumerate(rows):
            if number is not None:
                top = FIRST_BASELINE + number * LEADING - 45
                strip = image.crop((0, top, image.width, top + LEADING))
                blank.paste(strip, (0, top + (row - number) * LEADING))
        blank.save(tmp_path / f"{name}.png")
        lines = ["" if number is None else LINES[number] for number in rows]
        (tmp_path / f"{name}.xml").write_bytes(layout(lines, f"{name}.png"))
        [page] = read_pages([tmp_path / f"{name}.xml"])[0]
        kept = outlined or [row for row, number in enumerate(rows) if number is not None]
        return replace(page, lines=tuple(page.lines[row] for row in kept), source=None)

    return make


def found(page):
    return [(suspect.kind, *suspect.lines) for suspect in suspects_of(page.provenance)]


@pytest.mark.parametrize("removed", [(0,), (3,), (3, 4), (6, 7)])
def test_lines_without_outlines_are_read_in_their_place(scan, index, removed):
    [page] = correct([scan(outlined=[n for n in ALL if n not in removed])], index, READING)
    assert texts(page) == texts(correct([scan()], index, READING)[0])
    assert found(page) == [("recovered", page.lines[n].key) for n in removed]
    assert found(correct([page], index, READING)[0]) == found(page)


@pytest.mark.parametrize(
    "rows",
    [(0, 1, 2, 4, 5, 6), (0, 1, 2, None, 4, 5, 6), (0, 1, 2, 2, 3, 4), (0, 1, 3, 2, 4, 5)],
    ids=["omission", "space left blank", "dittography", "transposition"],
)
def test_what_the_scribe_did_is_not_suspect(scan, index, rows):
    given = scan(rows)
    for page in (*correct([given], index, READING), *flagged([given], index)):
        assert len(page.lines) == len(given.lines)
        assert SUSPECT_LINES not in page.provenance


def test_a_transcription_is_flagged_and_gets_no_line(scan, index):
    given = scan(outlined=[0, 1, 2, 4, 5, 6, 7])
    [page] = correct([given], index, replace(READING, recognize=False))
    [suspect] = suspects_of(page.provenance)
    assert page.as_read == given.as_read
    assert suspect == Suspect(
        "missing", ("k2",), scan().lines[3].polygon, scan().lines[3].baseline, suspect.text
    )
    assert suspect.text.split()[1:3] == LINES[3].split()[1:3]


def test_the_page_before_shows_that_a_first_line_is_missing(scan, index):
    pages = [scan((0, 1, 2), name="a"), scan((3, 4, 5, 6, 7), [1, 2, 3, 4], name="b")]
    assert list(map(found, flagged(pages, index))) == [[], [("missing",)]]


def test_ink_inside_a_column_is_flagged_where_no_witness_has_the_text(scan):
    other = index_of("בראשית ברא אלהים את השמים ואת הארץ")
    [page] = correct([scan(outlined=[0, 1, 2, 4, 5])], other, READING)
    assert found(page) == [("missing", "k2")]


def test_no_line_is_added_where_a_person_has_set_them(scan, index):
    given = replace(scan(outlined=[0, 1, 2, 4, 5, 6, 7]), provenance={LINES_EDITED: True})
    assert found(correct([given], index, READING)[0]) == [("missing", "k2")]


def test_a_line_outlined_twice_and_lines_out_of_order_are_flagged(scan, index):
    page = scan(outlined=[0, 1, 3, 2, 4, 5, 6, 7])
    twice = replace(page, lines=(*page.lines, replace(page.lines[-1], key="again")))
    assert found(flagged([twice], index)[0]) == [("double", "k7", "again"), ("order", "k3", "k2")]


def test_columns_in_the_wrong_order_are_flagged(scan, index):
    page = scan()
    first = [replace(line, region="a") for line in page.lines[:4]]
    second = [replace(line, region="b") for line in page.lines[4:]]
    assert found(flagged([replace(page, lines=(*first, *second))], index)[0]) == []
    swapped = replace(page, lines=(*second, *first))
    assert found(flagged([swapped], index)[0]) == [("order", "k4", "k3")]


def test_a_phrase_that_runs_on_in_two_ways_does_not_upset_the_columns(scan):
    page = scan()
    lines = [replace(line, region=f"r{n // 4}") for n, line in enumerate(page.lines)]
    both = index_of(" ".join(LINES), " ".join(LINES[4:8] + LINES[:4]))
    pages = [replace(page, lines=tuple(lines)), page_of(*LINES[8:10])]
    assert found(flagged(pages, both)[0]) == []


def test_without_a_usable_image_nothing_is_missing(scan, index):
    page = scan(outlined=[0, 1, 2, 4, 5])
    page.image.write_bytes(b"damaged")
    pages = [page, replace(page, image=None), page_of(*LINES[:2], *LINES[3:])]
    assert flagged(pages, index) == pages


@pytest.mark.filterwarnings("error")
def test_any_geometry_is_borne(scan, index):
    page, chance = scan(), random.Random(0)

    def points(reach):
        count = chance.choice([0, 1, 2, 2, 4, 7])
        return tuple((chance.randint(-2, reach), chance.randint(-2, reach)) for _ in range(count))

    for reach in (3, 40, 900, 2**29) * 15:
        lines = [replace(n, polygon=points(reach), baseline=points(reach)) for n in page.lines]
        mixed = tuple(map(chance.choice, zip(lines, page.lines, strict=True)))
        for own in (tuple(lines), mixed):
            assert flagged([replace(page, lines=own)], index)[0].lines == own


@pytest.mark.parametrize("format", ["page", "alto"])
def test_the_command_adds_the_lines_to_the_users_file_and_names_them(
    hagaha, scan, example_index, format
):
    given = render(scan(outlined=[1, 2, 4, 5, 6, 7]), format).decode()
    given = given.replace("<TextLine ", "<!-- mine --><TextLine ", 1)
    given = re.sub(r'id="k(\d)"', r'\g<0> custom="readingOrder {index:\1;}"', given)
    Path("page.xml").write_text(given, "utf-8")
    call = "correct", "page.xml", "--index", example_index, "--lm", "ngram"
    code, _, said = hagaha(*call, "-o", "flagged")
    assert code == 0 and "page: a line seems to be missing after line 2" in said
    assert Path("flagged/page.xml").read_text("utf-8") == given

    code, _, said = hagaha(*call, "--recognize", "-o", "read", "--report", "report.html")
    [page] = read_pages([Path("read/page.xml")])[0]
    keys = ["recovered_1", "k1", "k2", "recovered_2", "k4", "k5", "k6", "k7"]
    assert code == 0 and [line.key for line in page.lines] == keys
    assert page.lines[3].text.split()[1:3] == LINES[3].split()[1:3]
    assert b"<!-- mine -->" in page.source.data
    assert "line 4 had no outline" in said
    assert "line 4 had no outline" in Path("report.html").read_text("utf-8")


def test_a_reference_may_lack_the_recovered_line():
    page = Page("1r", (Line("a", "אב"), Line("recovered_1", "גד"), Line("b", "הו")))
    assert counterparts(page, page_of("אב", "הו")) == ["אב", "הו"]
    assert counterparts(page, page_of("אב", "גד", "הו")) == ["אב", "גד", "הו"]


def test_the_report_escapes_a_suspect_and_passes_over_a_damaged_record():
    page = with_suspects(page_of("אב"), [Suspect("missing", (), (), (), "<script>")])
    records = [*page.provenance[SUSPECT_LINES], 3, {"kind": "missing"}]
    report = render_report([replace(page, provenance={SUSPECT_LINES: records})], "").decode()
    assert report.count("missing at the top") == 2 and "<script>" not in report
