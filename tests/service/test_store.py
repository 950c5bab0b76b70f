from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from hypothesis import given
from hypothesis import strategies as st
from sqlalchemy import text

from hagaha import Line
from hagaha.errors import InputError, StoredFormatError
from hagaha.formats import page_from_dict, page_to_dict
from hagaha.formats.boxes import token_boxes
from hagaha.page import Page, Source
from hagaha.service import pages
from hagaha.service.reviewed import with_decisions
from hagaha.service.search.store import is_derived
from hagaha.service.tables.base import Base
from hagaha.service.tables.material import Manuscript, PageRow
from hagaha.service.tables.review import LineRow
from tests.service.site import OUTLINE, PAGE, line_of

LINES = st.text("אב ", max_size=12)


def test_the_migrations_make_the_tables_even_when_started_twice(empty_store):
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda _: empty_store.migrate(), range(2)))
    with empty_store.engine.connect() as connection:
        ours = {"include_name": lambda name, kind, _: kind != "table" or not is_derived(name)}
        context = MigrationContext.configure(connection, opts=ours)
        assert compare_metadata(context, Base.metadata) == []


def test_a_database_from_a_later_release_is_refused(empty_store):
    empty_store.migrate()
    with empty_store.writing() as session:
        session.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(StoredFormatError, match="newer release"):
        empty_store.migrate()


def test_a_page_comes_back_as_it_went_in_and_is_added_once(site):
    page = replace(PAGE, source=Source("txt", "1r.txt", b"\xff\0"), provenance={"vote": "weighted"})
    with site.database.writing() as session:
        manuscript = session.get_one(Manuscript, site.manuscript_id)
        (page_id,) = {pages.add_page(session, manuscript, page, origin="1").id for _ in range(2)}
    site.decide(site.lines(page_id)[0], "typed", start=8, text="תורות")
    with site.database.reading() as session:
        row = session.get_one(PageRow, page_id)
        assert pages.machine_page(session, row) == page
        line = pages.reviewed_page(session, row).lines[0]
    assert (line.original, line.text) == ("משה קבל תודה מסיני", "משה קבל תורות מסיני")


def test_an_image_outside_the_data_folder_is_refused(site, examples):
    with pytest.raises(InputError, match="not among the uploaded"):
        site.add(replace(PAGE, image=examples / "page.png"))


def retyped(original, typed):
    return with_decisions(Line("l", original), LineRow(standing=[{"start": None, "text": typed}]))


@given(LINES, LINES)
def test_a_retyped_line_is_exported_exactly(original, typed):
    line = page_from_dict(page_to_dict(Page("1r", (retyped(original, typed),)))).lines[0]
    assert (line.original, line.text) == (original, typed)


def test_a_retyped_line_marks_only_the_words_that_differ():
    line = retyped("משה תודה מסיני", "משה תורה מסיני ומסרה")
    assert [(t.original, t.text) for t in line.tokens] == [("תודה", "תורה"), ("", " ומסרה")]


def test_words_are_placed_from_the_right_or_where_the_recogniser_saw_them():
    line = line_of("l", "אבג", "דהו", polygon=OUTLINE)
    assert token_boxes(line) == [(216, 10, 380, 50), (20, 10, 184, 50)]
    seen = replace(line, cuts=(370, 360, 350, 340, 330, 320, 310))
    assert token_boxes(seen) == [(343, 10, 377, 50), (303, 10, 337, 50)]


def test_a_words_box_follows_a_sloping_line():
    line = line_of("l", "אבג", "דהו", polygon=((0, 0), (660, 66), (660, 86), (0, 20)))
    assert token_boxes(line) == [(360, 36, 660, 86), (0, 0, 300, 50)]
