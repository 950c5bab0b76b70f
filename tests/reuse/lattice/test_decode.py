"""Which candidates the lattice holds, and how the witnesses support them."""

import pytest

from hagaha.progress import silent
from hagaha.reuse.ablation import NOTHING_LEFT_OUT
from hagaha.reuse.lattice.candidates import UNCHANGED
from hagaha.reuse.lattice.decode import decode
from hagaha.reuse.manuscript import manuscript_of
from hagaha.reuse.witnesses.gather import gather
from hagaha.text.codes import pack_key
from tests.builders import index_of, page_of

AVOT = "משה קבל תורה מסיני ומסרה ליהושע ויהושע לזקנים וזקנים לנביאים"


def lattice_of(read, offered=()):
    manuscript = manuscript_of([page_of(read)])
    witnesses = gather(manuscript, index_of(AVOT), 1)
    return decode(
        manuscript.stream, witnesses, list(offered), None, None, NOTHING_LEFT_OUT, 1, silent
    ).lattice


@pytest.mark.parametrize(
    ("word", "related"), [("מסרה", 1), ("שמסרה", 1), ("ומסרו", 1), ("ומסדה", 0), ("ומסרה", 0)]
)
def test_another_prefix_or_ending_is_related_to_the_witness(word, related):
    lattice = lattice_of(AVOT.replace("ומסרה", word))
    assert lattice.support.related[lattice.offsets[4], 0] == related


def test_one_change_is_one_candidate_whatever_neighbours_it_came_with():
    with_neighbours = [
        (3, 2, (pack_key("מסיני"), pack_key("ומסרה")), 0),
        (4, 2, (pack_key("ומסרה"), pack_key("ליהושע")), 0),
    ]
    candidates = lattice_of(AVOT.replace("ומסרה", "ומסדה"), with_neighbours).candidates
    mending = (candidates.phrase == pack_key("ומסרה")).any(1) & (candidates.source & UNCHANGED == 0)
    spans = [(first, width) for first, width, *_ in zip(*candidates.where(mending), strict=True)]
    assert spans == [(4, 1)]
