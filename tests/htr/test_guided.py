import itertools
import math
import zlib

import numpy as np
import pytest

from hagaha.htr.guided import guided_search
from hagaha.page import Emissions

ALPHABET = ("", " ", "א", "ב")


def arbitrary(views):
    return [-(zlib.crc32(view.encode()) % 100) / 25 for view in views]


def exhaustive(emissions):
    frames, classes = emissions.logprobs.shape
    ctc_probs = {}
    for path in itertools.product(range(classes), repeat=frames):
        display = "".join(emissions.alphabet[c] for c, _ in itertools.groupby(path))
        text = " ".join(display[::-1].split())
        logprob = sum(float(emissions.logprobs[t, c]) for t, c in enumerate(path))
        ctc_probs[text] = ctc_probs.get(text, 0) + math.exp(logprob)
    return {
        t: math.log(ctc_prob) + arbitrary([t + " " if t else ""])[0]
        for t, ctc_prob in ctc_probs.items()
    }


def random_emissions(seed, frames=5, alphabet=ALPHABET):
    probabilities = np.random.default_rng(seed).dirichlet(np.ones(len(alphabet)), frames)
    return Emissions(np.log(probabilities).astype(np.float32), alphabet)


@pytest.mark.parametrize("alphabet", [ALPHABET, ("", " ", "א", "ב", "אב")])
@pytest.mark.parametrize("seed", range(3))
def test_a_wide_search_equals_trying_every_path(seed, alphabet):
    emissions = random_emissions(seed, alphabet=alphabet)
    found = guided_search(emissions, arbitrary, width=10_000)
    assert dict(found) == pytest.approx(exhaustive(emissions))
    assert [score for _, score in found] == sorted(dict(found).values(), reverse=True)


def test_the_guide_steers_the_search_and_not_only_the_final_ranking():
    row = np.log([0.01, 0.01, 0.68, 0.3])
    emissions = Emissions(np.array([row, [0, -50, -50, -50]] * 4, np.float32), ALPHABET)
    found = guided_search(emissions, lambda views: [2.0 * v.count("ב") for v in views], width=1)
    assert found[0][0] == "בבבב"


def test_the_guide_is_asked_once_a_frame_and_once_a_view():
    calls = []
    guided_search(random_emissions(0, 20), lambda views: calls.append(views) or arbitrary(views))
    asked = [view for call in calls for view in call]
    assert len(calls) <= 21
    assert len(asked) == len(set(asked))


def test_a_long_doubtful_line_does_not_underflow():
    (_, score), *_ = guided_search(random_emissions(0, 2000), arbitrary, width=2)
    assert -np.inf < score < -800


def test_matrices_without_frames_or_without_paths():
    assert guided_search(random_emissions(0, 0), lambda views: [0.0]) == [("", 0.0)]
    assert guided_search(Emissions(np.full((2, 4), np.nan, np.float32), ALPHABET), arbitrary) == []
