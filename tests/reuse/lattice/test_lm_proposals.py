import random
from dataclasses import replace

import pytest

from hagaha import Settings
from hagaha.lm.methods.base import CorrectedLine
from hagaha.lm.methods.tokens import revised
from hagaha.profile import Profile
from hagaha.reuse.inputs import VoteInputs
from hagaha.reuse.lattice.lm_proposals import Proposals
from hagaha.reuse.vote import vote
from hagaha.text.folding import LETTERS
from tests.builders import page_of, texts
from tests.reuse.test_vote import SCRIBE, misread

PAGE = page_of(*map(misread, SCRIBE))


def voted_with(index, readings, **weights):
    lines = (
        revised(line, CorrectedLine(text), "toy")
        for line, text in zip(PAGE.lines, readings, strict=True)
    )
    proposals = [Proposals("toy", [replace(PAGE, lines=tuple(lines))])]
    profile = Profile((), {f"vote.{name}": value for name, value in weights.items()})
    return vote([PAGE], index, Settings(), VoteInputs(profile), proposals=proposals)[0]


def changes(page):
    return [token for line in page.lines for token in line.tokens if token.changed]


def test_a_good_method_is_named_and_raises_the_changes_that_it_shares(index):
    weighted = changes(voted_with(index, SCRIBE, method_for=4))
    unweighted = changes(voted_with(index, SCRIBE, method_for=0, method_against=0))
    assert [token.text for token in weighted] == [token.text for token in unweighted]
    assert all("toy" in token.alternatives[0].sources for token in weighted)
    assert sum(t.probability for t in weighted) > sum(t.probability for t in unweighted)


@pytest.mark.parametrize("seed", range(3))
def test_a_method_that_guesses_does_no_harm_at_any_weight(index, seed):
    chance = random.Random(seed)
    guesses = [
        "".join(chance.choice(LETTERS) if chance.random() < 0.1 else c for c in line)
        for line in PAGE.as_read
    ]
    assert texts(voted_with(index, guesses, method_for=10, method_against=10)) == list(SCRIBE)


def test_a_method_that_changes_nothing_has_no_effect(index):
    assert voted_with(index, PAGE.as_read, method_against=10) == vote([PAGE], index, Settings())[0]
