import random
from dataclasses import replace

import numpy as np
import pytest

from hagaha import HagahaError, Line, Page, Profile, Settings, correct, tune
from hagaha.htr.ctc import beam_search, greedy
from hagaha.index.corpus import Book, Segment
from hagaha.lm.training.masked import train_masked
from hagaha.page import Emissions
from tests.builders import page_of, texts

RIGHT, READ = "משה קבל תורה מסיני ומסרה ליהושע", "משה קבל תורה מסיני ומסדה ליהושע"


@pytest.fixture(scope="module")
def with_matrix():
    """A line in whose matrix one ד just beats the ר that the scribe wrote."""
    alphabet = ("", *sorted(set(RIGHT + READ)))
    matrix = np.full((2 * len(READ), len(alphabet)), 1e-9)
    matrix[1::2, 0] = 1
    for frame, (read, right) in enumerate(zip(READ[::-1], RIGHT[::-1], strict=True)):
        matrix[2 * frame, alphabet.index(right)] += 0.45
        matrix[2 * frame, alphabet.index(read)] += 0.55
    emissions = Emissions(np.log(matrix).astype(np.float32), alphabet)
    line = Line("1", greedy(emissions), hypotheses=tuple(beam_search(emissions)))
    return Page("1r", (replace(line, emissions=emissions),))


@pytest.fixture(scope="module")
def spellcheck(tmp_path_factory):
    sayings = random.Random(0).choices([RIGHT, "כל ישראל יש להם חלק"], k=200)
    book = Book("Sayings", (), [Segment("", "", line) for line in sayings], "sayings.txt")
    folder = tmp_path_factory.mktemp("sayings") / "mine"
    train_masked([book], folder, size="tiny", steps=30)
    return f"spellcheck={folder}"


@pytest.mark.parametrize("method", ["rescore", "fusion", "lexicon"])
def test_each_beam_method_works_alone_and_is_named_when_it_proposes_to_the_vote(
    index, with_matrix, method
):
    (alone,) = correct([with_matrix], index, Settings(vote="none", methods=(method,)))
    assert (alone.as_read, texts(alone)) == ((READ,), [RIGHT])
    assert [token.alternatives[0].sources for token in alone.lines[0].tokens] == [(method,)]
    (combined,) = correct([with_matrix], index, Settings(methods=(method,)))
    (token,) = (token for token in combined.lines[0].tokens if token.changed)
    assert {"witness", method} <= set(token.alternatives[0].sources)


@pytest.mark.parametrize("stage", ["before", "after"])
def test_spellcheck_runs_on_either_side_of_the_vote(index, spellcheck, stage):
    profile = Profile((), {"spellcheck.top_k": 1, "spellcheck.edit_cost": 1})
    settings = Settings(min_confidence=1, **{stage: (spellcheck,)})
    (page,) = correct([page_of(READ)], index, settings, profile=profile)
    (token,) = (token for token in page.lines[0].tokens if token.changed)
    assert (token.original, token.text) == ("ומסדה", "ומסרה")
    assert token.alternatives[0].sources == ("spellcheck",)
    assert page.provenance[stage] == ["spellcheck=mine"]


def test_tuning_a_method_tells_what_it_gains(index, with_matrix):
    settings = Settings(vote="none", methods=("fusion",))
    tuned = tune([with_matrix], [page_of(RIGHT)], index, settings, trials=2)
    assert (tuned.without_methods.errors.word_errors, tuned.after.errors.word_errors) == (1, 0)


@pytest.mark.parametrize(
    ("option", "value", "code", "complaint"),
    [
        ("--method", "spelling", 2, "is not a method"),
        ("--after", "fusion", 2, "would undo the vote"),
        ("--method", "spellcheck", 1, "needs a masked model"),
        ("--method", "seq2seq", 1, "needs a model"),
        ("--method", "seq2seq=lost", 1, "lost"),
        ("--method", "lexicon=lost.txt", 1, "lost.txt: cannot read the word list"),
    ],
)
def test_a_wrong_method_is_named_before_any_work(
    hagaha, example_index, tmp_path, option, value, code, complaint
):
    (tmp_path / "1r.txt").write_text(READ)
    ended = hagaha("correct", "1r.txt", "--index", example_index, "-o", "out", option, value)
    assert ended[0] == code
    assert complaint in ended[2]
    assert not (tmp_path / "out").exists()


def test_a_tuning_out_of_range_is_an_error_of_the_profile(index, with_matrix):
    profile = Profile((), {"rescore.lm_weight": -1})
    with pytest.raises(HagahaError, match="the profile's tuning of rescore"):
        correct([with_matrix], index, Settings(methods=("rescore",)), profile=profile)
