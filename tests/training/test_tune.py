import json

import pytest

from hagaha import HagahaError, Profile, Settings, correct, tune
from tests.builders import page_of, texts
from tests.reuse.test_vote import SCRIBE, misread

READ, WRITTEN = page_of(*map(misread, SCRIBE)), page_of(*SCRIBE)
TIMID = Profile((), {"min_confidence": 1.0})


def test_the_search_finds_the_threshold_that_lets_the_errors_be_fixed(index):
    space = {"min_confidence": (1.0, 0.3), "vote.caution": (2.5,)}
    tuned = tune([READ], [WRITTEN], index, profile=TIMID, space=space, search="grid")
    assert tuned.profile.tuning == {"min_confidence": 0.3, "vote.caution": 2.5}
    assert tuned.before.errors.word_errors > tuned.after.errors.word_errors == 0
    assert texts(correct([READ], index, profile=tuned.profile)[0]) == list(SCRIBE)


def test_the_defaults_stay_where_nothing_beats_them(index):
    assert tune([READ], [WRITTEN], index, trials=3).profile.tuning == {}


@pytest.mark.parametrize("least", [0.3, 0.25])
def test_a_threshold_that_the_user_sets_overrules_the_profiles(index, least):
    assert texts(correct([READ], index, profile=TIMID)[0]) != list(SCRIBE)
    (page,) = correct([READ], index, Settings(min_confidence=least), profile=TIMID)
    assert texts(page) == list(SCRIBE)


def test_a_profile_of_the_validation_pages_is_refused(index):
    profile = Profile.of(zip(READ.as_read, SCRIBE, strict=True))
    with pytest.raises(HagahaError, match="tune on other pages"):
        tune([READ], [WRITTEN], index, profile=profile)


def test_a_profile_of_version_1_opens(tmp_path):
    stored = {"format": "hagaha-profile", "version": 1, "lines": [{"read": "דב", "written": "רב"}]}
    (tmp_path / "old").write_text(json.dumps(stored))
    assert Profile.load(tmp_path / "old") == Profile((("דב", "רב"),))


def test_from_the_command_line_to_a_corrected_page(hagaha, example_index, tmp_path):
    for folder, page in ("htr", READ), ("gt", WRITTEN):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "1r.txt").write_text("\n".join(page.as_read))
    TIMID.save(tmp_path / "timid")
    call = ("tune", "--htr", "htr", "--gt", "gt", "--index", example_index, "-o", "tuned")
    code, printed, _ = hagaha(*call, "--profile", "timid", "--try", "min_confidence=0.2,1")
    assert (code, printed.splitlines()[0]) == (0, "tuned: min_confidence=0.2")
    hagaha("correct", "htr", "--index", example_index, "--profile", "tuned", "-o", "out")
    assert (tmp_path / "out" / "1r.txt").read_text().splitlines() == list(SCRIBE)
    assert hagaha(*call, "--profile", "tuned", "--try", "min_confidence=0.2,1")[0] == 0
    code, _, complaint = hagaha(*call, "--try", "nonsense=1")
    assert code == 1
    assert "nonsense: not among the names to tune: min_confidence" in complaint
