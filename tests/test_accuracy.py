"""The figures on the real manuscripts, with a little room, so that no change undoes them unseen."""

import pytest

from benchmarks.accuracy import figures, pages_in
from hagaha import Settings, correct


@pytest.mark.parametrize(
    ("name", "most"), [("geneva", 12.0), ("bnf", 3.6), ("paris", 5.5), ("kaufmann", 2.0)]
)
def test_word_errors_on_the_test_pages(shared, sefaria, name, most):
    corrected = correct(pages_in(shared, name, "htr"), sefaria, Settings(evidence=False))
    assert figures(corrected, pages_in(shared, name, "test"))["WER"] <= most
