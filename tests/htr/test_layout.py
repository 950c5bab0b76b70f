import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hagaha.htr.baselines import Baseline
from hagaha.htr.layout import arrange
from hagaha.htr.outline import outline


def line(left, right, y):
    return Baseline(np.array([[left, y], [right, y]], float))


def column(left, right, top=300, count=12, leading=40):
    return [line(left, right, top + number * leading) for number in range(count)]


def summary(lines):
    return [(b.kind, len(b.lines), round(b.lines[0].right, -1)) for b in arrange(lines)]


RIGHT, LEFT = column(700, 1100), column(200, 600)


def test_columns_come_right_to_left_then_the_head_then_the_margins():
    above, below = column(150, 1120, 150, 3, 22), column(150, 1130, 830, 3, 22)
    lines = [*below, line(630, 670, 420), *LEFT, line(350, 450, 250), *above, *RIGHT]
    assert summary(lines) == [
        ("main", 12, 1100),
        ("main", 12, 600),
        ("header", 1, 450),
        ("margin", 3, 1120),
        ("margin", 1, 670),
        ("margin", 3, 1130),
    ]


@pytest.mark.parametrize("angle", [-0.15, 0.15])
def test_a_tilted_page_keeps_its_order(angle):
    blocks = arrange([n.rotated(angle) for n in LEFT[::-1] + RIGHT])
    found = [n.rotated(-angle).points for block in blocks for n in block.lines]
    assert np.allclose(found, [n.points for n in RIGHT + LEFT])


def test_the_halves_of_a_verse_are_one_line():
    halves = column(700, 860, 780, 4) + column(930, 1100, 780, 4)
    [block] = arrange(RIGHT + halves)
    assert [(n.left, n.right) for n in block.lines] == [(700, 1100)] * 16


def test_a_baseline_across_the_gutter_is_shared_out():
    lines = RIGHT[:5] + RIGHT[6:] + LEFT[:5] + LEFT[6:] + [line(200, 1100, 500)]
    right, left = arrange(lines)[:2]
    assert (len(right.lines), len(left.lines)) == (12, 12)
    assert right.lines[5].left > 650 > left.lines[5].right


def test_a_short_last_line_belongs_to_the_column_but_a_catchword_does_not():
    lines = [*RIGHT, line(1000, 1100, 780), line(700, 760, 850)]
    assert summary(lines) == [("main", 13, 1100), ("margin", 1, 760)]


def test_the_short_last_line_of_a_gloss_stays_out_of_the_column():
    lines = [*RIGHT, *LEFT, *column(200, 1100, 200, 2, 22), line(750, 1100, 244)]
    assert summary(lines) == [("main", 12, 1100), ("main", 12, 600), ("margin", 3, 1100)]


def test_a_full_width_opening_comes_before_the_columns_under_it():
    lines = [*LEFT, *RIGHT, *column(200, 1100, 100, 4)]
    assert summary(lines) == [("main", 4, 1100), ("main", 12, 1100), ("main", 12, 600)]


def test_long_lines_of_ragged_verse_are_not_cut():
    lefts = [700, 760, 640, 730, 670, 790, 620, 710]
    [block] = arrange([line(left, 1100, 300 + 40 * n) for n, left in enumerate(lefts)])
    assert [n.left for n in block.lines] == lefts


def test_a_single_line_is_main_text():
    assert summary([line(100, 900, 50)]) == [("main", 1, 900)]


@pytest.mark.parametrize("body", [range(-18, 0), range(0, 18)], ids=["standing", "hanging"])
def test_an_outline_takes_in_the_letters_and_the_word_that_the_baseline_missed(body):
    grey = np.full((900, 1200), 230, np.uint8)
    for n in RIGHT:
        grey[int(n.y) + body.start : int(n.y) + body.stop, 700:1100] = 30
    lines, _ = outline(arrange([line(700, 1000, 300), *RIGHT[1:]]), grey, (2400, 1800))
    xs, ys = np.array(lines[0].polygon).T / 2
    assert (xs.min(), xs.max()) == pytest.approx((697, 1103), abs=4)
    assert (ys.min(), ys.max()) == pytest.approx((290 + body.start, 310 + body.stop), abs=3)


points = st.tuples(st.integers(0, 299), st.integers(0, 299))
strokes = st.lists(points, min_size=2, max_size=4, unique=True).filter(
    lambda p: np.hypot(*np.subtract(p[0], p[-1])) >= 5
)


@given(st.lists(strokes, max_size=12))
def test_any_scatter_of_baselines_gives_outlines_inside_the_image(scatter):
    grey = np.random.default_rng(0).integers(0, 255, (300, 300), np.uint8)
    lines, regions = outline(
        arrange([Baseline(np.array(s, float)) for s in scatter]), grey, (300, 300)
    )
    assert bool(lines) == bool(scatter)
    assert {n.region for n in lines} == {region.key for region in regions}
    assert all(0 <= value < 300 for n in lines for point in n.polygon for value in point)
