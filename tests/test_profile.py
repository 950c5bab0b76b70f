import json

import numpy as np
import pytest

from hagaha import correct
from hagaha.errors import StoredFormatError
from hagaha.profile import Profile
from hagaha.reuse.classifier.recalibrate import fit_recalibration
from tests.builders import page_of

LINE = "על שלשה דברים העולם עומר על התורה ועל העבודה"


def chance_of_change(pages):
    token = pages[0].lines[0].tokens[4]
    return sum(a.probability for a in token.alternatives if a.text == "עומד")


def test_a_profile_comes_back_as_it_was_saved(tmp_path):
    profile = Profile.of([("ומסדה", "ומסרה"), ("אין", ""), ('<&>" אב', "אב")])
    profile.save(tmp_path / "hand")
    assert Profile.load(tmp_path / "hand").pairs == (("ומסדה", "ומסרה"), ('<&>" אב', "אב"))


@pytest.mark.parametrize(
    ("stored", "cause"),
    [
        ([], "not a profile"),
        ({"format": "hagaha-profile", "version": 9}, "version 9"),
        (
            {"format": "hagaha-profile", "version": 1, "lines": [{"read": 3, "written": ""}]},
            "damaged",
        ),
    ],
)
def test_a_wrong_profile_is_named(tmp_path, stored, cause):
    (tmp_path / "hand").write_text(json.dumps(stored))
    with pytest.raises(StoredFormatError, match=f"hand: .*{cause}"):
        Profile.load(tmp_path / "hand")


def test_what_a_person_changed_or_kept_moves_the_vote(index):
    changed = Profile.of([("והוא עומר שם", "והוא עומד שם")] * 3)
    kept = Profile.of([("והוא עומר שם", "והוא עומר שם")] * 3)
    chances = [
        chance_of_change(correct([page_of(LINE)], index, profile=p)) for p in (kept, None, changed)
    ]
    assert chances[0] < chances[1] < chances[2]


def test_a_reviewed_page_is_a_witness_and_is_cited(index):
    right = "אמר להם פלוני בן אלמוני הביאו לי קיתון של צונן ודליקה נפלה בחצרו של פרנס"
    page = page_of(right.replace("ודליקה", "ורליקה"))

    def mended(**options):
        token = correct([page], index, **options)[0].lines[0].tokens[10]
        return [alternative for alternative in token.alternatives if alternative.text == "ודליקה"]

    assert not mended()
    (alternative,) = mended(references=[page_of("כותרת", right, name="3v")])
    assert [witness.ref for witness in alternative.witnesses] == ["3v, line 2"]


def test_context_pages_teach_the_vote_and_are_not_returned(index):
    habit = [page_of(*[f"{word} עומר שם" for word in ("הוא", "היה", "והוא", "איש") * 3], name="2r")]
    with_habit = correct([page_of(LINE)], index, context=habit)
    assert [page.name for page in with_habit] == ["1r"]
    assert chance_of_change(with_habit) < chance_of_change(correct([page_of(LINE)], index))


def test_the_judge_is_moved_only_for_the_kind_of_change_that_it_gets_wrong():
    traits = np.repeat(np.eye(2), 200, axis=0)
    right = np.concatenate([np.zeros(200), np.tile([0, 1], 100)])
    too_ready, just_so = fit_recalibration(traits, np.zeros(400), right)
    assert too_ready < -2
    assert just_so == pytest.approx(0)
