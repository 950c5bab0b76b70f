import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hagaha.htr.lines.blocks import arranged
from hagaha.htr.lines.joining import whole_lines
from hagaha.htr.lines.tracing import Trace


def line(left, right, y, body=20, blank=(0, 0)):
    xs = np.linspace(left, right, max(round((right - left) / (body / 2)) + 1, 2))
    points, ones = np.column_stack([xs, np.full(len(xs), y)]), np.ones(len(xs))
    return Trace(points, body * ones, 0.9 * ones, (xs > blank[0]) & (xs < blank[1]))


def column(left, right, top=300, count=12, leading=40):
    return [line(left, right, top + n * leading, leading / 2) for n in range(count)]


def summary(traces):
    blocks = arranged(whole_lines(traces))
    return [(kind, len(b.lines), round(b.lines[0].right, -1)) for kind, b in blocks]


RIGHT, LEFT = column(700, 1100), column(260, 660)
BOTH = [("main", 12, 1100), ("main", 12, 660)]


def test_columns_come_right_to_left_then_the_head_then_the_margins():
    above, below = column(150, 1120, 150, 3, 22), column(150, 1130, 830, 3, 22)
    traces = [*below, line(190, 230, 420, 11), *LEFT, line(350, 450, 245), *above, *RIGHT]
    rest = [("header", 1, 450), ("margin", 3, 1120), ("margin", 1, 230), ("margin", 3, 1130)]
    assert summary(traces) == BOTH + rest


def test_the_halves_of_a_verse_are_one_line():
    verse = column(700, 840, 460, 9) + column(960, 1100, 460, 9)
    assert summary(RIGHT[:4] + verse + column(700, 1100, 820, 2)) == [("main", 15, 1100)]


def test_a_raised_last_word_belongs_to_its_line():
    [(_, block)] = arranged(whole_lines([*RIGHT, line(630, 715, 478)]))
    assert [n.left for n in block.lines] == [700] * 5 + [630] + [700] * 6


def test_a_trace_across_the_gutter_is_shared_out():
    bridge = line(260, 1100, 500, blank=(660, 700))
    assert summary(RIGHT[:5] + RIGHT[6:] + LEFT[:5] + LEFT[6:] + [bridge]) == BOTH


def test_a_full_width_opening_comes_before_the_columns_under_it():
    assert summary([*LEFT, *RIGHT, *column(260, 1100, 140, 4)]) == [("main", 4, 1100), *BOTH]


def test_a_commentary_that_is_longer_than_its_text_comes_after_it():
    around = column(1120, 1350, 300, 20, 24) + column(700, 1350, 780, 8, 24)
    assert [kind for kind, *_ in summary(around + RIGHT)][:2] == ["main", "margin"]
    assert summary(around + RIGHT)[0] == ("main", 12, 1100)


def test_paragraphs_and_their_heading_are_one_column():
    traces = [*RIGHT, line(850, 950, 830, 30), *column(700, 1100, 900, 5), line(1000, 1100, 1100)]
    assert summary(traces + LEFT) == [("main", 19, 1100), BOTH[1]]


places = st.integers(0, 400)


@given(st.lists(st.tuples(places, st.integers(10, 300), places, st.integers(5, 30)), max_size=15))
def test_any_scatter_of_lines_is_arranged_with_each_line_once(scatter):
    lines = whole_lines([line(x, x + width, y, body) for x, width, y, body in scatter])
    placed = [n for _, block in arranged(lines) for n in block.lines]
    assert sorted(map(id, placed)) == sorted(map(id, lines))
