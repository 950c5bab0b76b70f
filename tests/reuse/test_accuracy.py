"""The figures on the real manuscripts, with a little room, so that no change undoes them unseen."""

import pytest

from benchmarks.accuracy import figures, pages_in
from hagaha import Settings, correct


@pytest.mark.parametrize(
    ("name", "most"),
    [("geneva", 6.3), ("bnf", 1.8), ("paris", 2.3), ("naples", 6.3), ("kaufmann", 0.05)],
)
def test_word_errors_on_the_test_pages(shared, sefaria, name, most):
    corrected = correct(pages_in(shared, name, "htr"), sefaria, Settings(evidence=False))
    found = figures(corrected, pages_in(shared, name, "test"))
    assert found["WER"] <= most
    assert name == "kaufmann" or found["fixed"] >= 10 * found["broken"]
