from dataclasses import replace

import pytest

from hagaha import HagahaError, Settings, correct, train_languages
from hagaha.lm.methods.base import CorrectedLine
from hagaha.pipeline.lm_methods import Methods
from hagaha.reuse.language_guard import Guard
from hagaha.reuse.lattice.candidates import WITNESS, candidates_of
from hagaha.reuse.manuscript import manuscript_of
from hagaha.reuse.witnesses.gather import PageTexts, gather
from hagaha.text.codes import pack_key
from hagaha.text.languages.model import load_model
from tests.builders import index_of, page_of, texts
from tests.tongues import SAMPLES, invented

ARABIC, HEBREW = SAMPLES["judeo-arabic"], SAMPLES["hebrew"]
MISREAD = ARABIC.replace("ואדאם", "ואראם")
BAIT = ARABIC.replace("ופהמת", "ומסדה")
"""One word is a letter away from a common one of the index."""
OFF = Settings(language_guard=False)


@pytest.fixture(scope="module")
def hebrew_index():
    return index_of(*[HEBREW] * 30)


def with_method(monkeypatch, old, new):
    class Replacing:
        name = "seq2seq"

        def read(self, page):
            return [CorrectedLine(line.original.replace(old, new)) for line in page.lines]

    monkeypatch.setattr(Methods, "_make", lambda *_: Replacing())


def test_the_vote_leaves_another_language_alone_and_corrects_its_quotations(hebrew_index):
    page = page_of(BAIT, HEBREW.replace("ומסרה", "ומסדה"), HEBREW.replace("וזקנים", "וזקגים"))
    (unguarded,) = correct([page], hebrew_index, OFF)
    assert "ומסרה" in texts(unguarded)[0]
    assert unguarded.provenance["language_guard"] is False
    (guarded,) = correct([page], hebrew_index)
    assert texts(guarded) == [BAIT, HEBREW, HEBREW]
    (token,) = (token for token in guarded.lines[0].tokens if token.original == "ומסדה")
    assert {"ומסדה", "ומסרה"} <= {alternative.text for alternative in token.alternatives}
    assert texts(correct([page], hebrew_index, Settings(evidence=False))[0]) == texts(guarded)


def test_a_witness_in_the_language_still_corrects():
    assert texts(correct([page_of(MISREAD)], index_of(*[HEBREW] * 30, ARABIC, ARABIC))[0]) == [
        ARABIC
    ]


def test_a_reviewed_page_lifts_the_guard_and_the_manuscript_itself_does_not(hebrew_index):
    manuscript = manuscript_of([page_of(MISREAD), page_of(*[SAMPLES["ladino"]] * 9, ARABIC)])
    change = candidates_of([(7, 1, (pack_key("ואדאם"),), WITNESS)])
    guard = Guard(load_model(), hebrew_index)
    for references in (None, PageTexts([page_of(ARABIC)])):
        witnesses = gather(manuscript, hebrew_index, 1, references)
        assert (witnesses.found.place[7] >= 0).any()
        assert guard.permitted(manuscript, witnesses, references, change)[0] == bool(references)


def test_an_index_in_the_language_corrects_with_no_parallel():
    unordered = " ".join(sorted(ARABIC.split()))
    assert texts(correct([page_of(MISREAD)], index_of(*[unordered] * 30))[0]) == [ARABIC]


@pytest.mark.parametrize("stage", ["methods", "before", "after"])
def test_a_method_changes_a_language_only_if_its_changes_are_in_it(
    monkeypatch, hebrew_index, stage
):
    settings = Settings(vote="none", **{stage: ("seq2seq",)})
    with_method(monkeypatch, "ופהמת", "ובהמתו")
    (page,) = correct([page_of(ARABIC)], hebrew_index, settings)
    assert texts(page) == [ARABIC]
    assert "ובהמתו" in [alternative.text for alternative in page.lines[0].tokens[0].alternatives]
    unguarded = replace(settings, language_guard=False)
    assert texts(correct([page_of(ARABIC)], hebrew_index, unguarded)[0]) != [ARABIC]
    with_method(monkeypatch, "ואראם", "ואדאם")
    assert texts(correct([page_of(MISREAD)], hebrew_index, settings)[0]) == [ARABIC]


def test_an_added_language_is_guarded_too(hebrew_index, tmp_path):
    (tmp_path / "own.txt").write_text(invented(1000, 0), "utf-8")
    train_languages({"invented": [tmp_path / "own.txt"]}, tmp_path / "model")
    line = f"{invented(8, 1)} ומסדה {invented(8, 2)}"
    words = manuscript_of([page_of(line)]).stream.words
    assert set(Guard(load_model(tmp_path / "model"), hebrew_index).foreign(words)) == {"invented"}
    (page,) = correct([page_of(line)], hebrew_index, Settings(languages=str(tmp_path / "model")))
    assert (texts(page), page.provenance["languages"]) == ([line], "model")
    with pytest.raises(HagahaError, match="cannot read"):
        correct([], hebrew_index, Settings(languages=str(tmp_path / "none")))
