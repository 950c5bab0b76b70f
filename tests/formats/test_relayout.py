"""Edited lines in real files of other tools."""

import random
from dataclasses import replace

from hagaha.formats import read_pages, render
from hagaha.formats.alto import read_alto
from hagaha.formats.pagexml import read_pagexml
from hagaha.formats.relayout import fitted_regions, with_layout
from hagaha.page import Line, Region

BOX = ((10, 10), (90, 10), (90, 30), (10, 30))


def edited(page, seed):
    """With a line deleted, one drawn, one reshaped, two swapped and one put in a margin."""
    rng, lines = random.Random(seed), list(page.lines)
    lines.pop(rng.randrange(len(lines)))
    at = rng.randrange(len(lines))
    lines.insert(at, Line("l_new", "חדש & <", (), BOX, BOX[:2], lines[at].region))
    at = rng.randrange(len(lines))
    lines[at] = replace(lines[at], polygon=BOX, baseline=BOX[:2])
    at = rng.randrange(len(lines) - 1)
    lines[at : at + 2] = lines[at + 1], lines[at]
    lines.append(replace(lines.pop(rng.randrange(len(lines))), region="r_new"))
    page = replace(page, lines=tuple(lines), regions=(*page.regions, Region("r_new", (), "margin")))
    return replace(page, regions=fitted_regions(page, {"l_new"}))


def test_edited_lines_are_read_back_from_files_that_stay_valid(shared, faults):
    folder = shared / "data/formats"
    pages = [p for p in read_pages([folder / "page", folder / "alto"])[0] if len(p.lines) > 3]
    assert len(pages) > 10
    for seed, given in enumerate(pages):
        assert with_layout(given) is given
        page, format = edited(given, seed), given.source.format
        data = render(with_layout(page), format)
        back = (read_pagexml if format == "page" else read_alto)(data, "a.xml", "a")[0]
        assert [n.text for n in back.lines] == [n.text for n in page.lines], given.name
        assert [n.polygon for n in back.lines] == [n.polygon for n in page.lines], given.name
        assert next(r for r in back.regions if r.key == back.lines[-1].region).kind == "margin"
        if not faults(given.source.data):
            assert not faults(data), given.name
