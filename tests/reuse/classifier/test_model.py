"""Probabilities of rival readings, and the labels from which they are learned."""

import numpy as np
import pytest

from hagaha.reuse.classifier.labels import label
from hagaha.reuse.classifier.model import Probabilities, exclusive
from hagaha.reuse.lattice.candidates import WITNESS, candidates_of
from hagaha.reuse.manuscript import manuscript_of
from hagaha.text.codes import pack_key
from tests.builders import page_of


def rivals(stays, *changes):
    candidates = candidates_of([(0, 1, (n + 1,), WITNESS) for n in range(len(changes))])
    found = exclusive(candidates, Probabilities(np.array([stays]), np.array(changes)))
    return [*found.stays, *found.candidates]


def test_a_doubtful_rival_takes_little_from_a_sure_reading():
    stays, sure, doubtful = rivals(0.01, 0.999, 0.5)
    assert sure > 0.95
    assert stays + sure + doubtful == pytest.approx(1)


def test_equally_sure_rivals_share_the_word():
    assert rivals(0.0, 1.0, 1.0) == pytest.approx([0, 0.5, 0.5])


def test_room_is_left_for_a_reading_that_nobody_proposed():
    assert rivals(0.1, 0.3, 0.2) == pytest.approx([0.1, 0.3, 0.2])


@pytest.mark.parametrize(
    ("truth", "offered", "right"),
    [
        ("לפני ר' מאיר", ("ר", "ר'"), [0, 1]),
        ("לפני ר מאיר", ("ר", "ר'"), [1, 0]),
        ("לפני ר' מאיר", ("ר",), [1]),
    ],
)
def test_marks_decide_only_between_candidates_with_the_same_letters(truth, offered, right):
    _, _, words, stream = manuscript_of([page_of("לפניר מאיר")])
    rows = [(0, 1, (pack_key("לפני"), pack_key(word)), WITNESS) for word in offered]
    assert label(stream, words, candidates_of(rows), [truth])[1].tolist() == right
