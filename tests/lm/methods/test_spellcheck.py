import random
from dataclasses import replace

import pytest
import torch

from hagaha.index.corpus import Book, Segment
from hagaha.lm.masked import MaskedScorer
from hagaha.lm.methods.confusions import Confusions
from hagaha.lm.methods.fill_mask import MaskContext, MaskFiller, filler_of
from hagaha.lm.methods.spellcheck import Spellcheck, SpellcheckOptions
from hagaha.lm.training.masked import train_masked
from tests.builders import index_of, page_of
from tests.threads import torch_threads

SAYINGS = [
    "תני רבי יוחנן משום רבי שמעון",
    "שנ' וידבר משה אל העם לאמר",
    "ברוך אתה מלך העולם אשר קדשנו",
    "כל ישראל יש להם חלק",
    "כה אמר הנביא",
]
OPTIONS = SpellcheckOptions(top_k=1, threshold=0.5, follow=0, edit_cost=2, known_bonus=0)


@pytest.fixture(scope="module")
def scorer(tmp_path_factory):
    lines = [Segment("", "", line) for line in random.Random(0).choices(SAYINGS, k=300)]
    folder = tmp_path_factory.mktemp("sayings") / "model"
    train_masked([Book("Sayings", (), lines, "sayings.txt")], folder, size="tiny", steps=30)
    return MaskedScorer.load(folder)


def corrected(scorer, *lines, index=None, pairs=(), **options):
    method = Spellcheck(scorer, replace(OPTIONS, **options), index=index, pairs=pairs)
    return [reading.text for reading in method.read(page_of(*lines))]


@pytest.mark.parametrize("against_word", [False, True])
def test_a_misread_word_is_replaced_and_all_else_stays(scorer, against_word):
    lines = corrected(scorer, "כל  יִשְׂדָﭏ, יש להם חלק.", "", "abc", against_word=against_word)
    assert lines == ["כל  יִשְׂרָﭏ, יש להם חלק.", "", "abc"]


def test_a_word_in_the_top_k_stays(scorer):
    assert corrected(scorer, "שנ' וידבר משה אל העם אמר", top_k=1) == [SAYINGS[1]]
    assert corrected(scorer, "שנ' וידבר משה אל העם אמר", top_k=200) == ["שנ' וידבר משה אל העם אמר"]


def test_both_limits_of_distance_hold(scorer):
    far, short = "תני רבי יוצקן משום רבי שמעון", "כל ישראל צש להם חלק"
    assert corrected(scorer, far) == [far]
    assert corrected(scorer, far, max_distance=2) == [SAYINGS[0]]
    assert corrected(scorer, short) == [SAYINGS[3]]
    assert corrected(scorer, short, weighted=False, max_relative_distance=0.5) == [short]


def test_confusions_are_nearer_generic_or_learned(scorer):
    alike, unlike = "תני דבי יוחנן משום רבי שמעון", "תני צבי יוחנן משום רבי שמעון"
    assert corrected(scorer, alike, max_distance=0.7) == [SAYINGS[0]]
    assert corrected(scorer, alike, max_distance=0.7, weighted=False) == [alike]
    assert corrected(scorer, unlike, max_distance=0.7) == [unlike]
    pairs = [("דבצ אחצ", "דבר אחר")] * 5
    assert corrected(scorer, unlike, max_distance=0.7, pairs=pairs) == [SAYINGS[0]]
    assert Confusions(pairs).distance("רבי", "צבי") == 1


@pytest.mark.parametrize(
    "lines",
    [
        ["תני [דבי] יוחנן משום"],
        ["תני רבי יוחנ' משום"],
        ["תני רבי יוחנן משום רבי שמעו", "שמעון"],
        ["תני רבי יוחנן משום רבי שמעו-", "ני"],
        ["ברוך אתה מלך ה", "עולם אשר קדשנו"],
        ["תני רבי יחנן משום רבי שמעון"],
        ["ברוך אתה ומלך העולם אשר קדשנו"],
    ],
    ids=[
        "guarded",
        "abbreviated",
        "filler",
        "hyphen",
        "carried over",
        "defective spelling",
        "prefix",
    ],
)
def test_what_is_the_scribes_stays(scorer, lines):
    assert corrected(scorer, *lines) == lines


def test_the_same_errors_are_fixed_where_nothing_protects_them(scorer):
    assert corrected(scorer, "תני רבי יוחנן משום רבי שמעו", "כל")[0] == SAYINGS[0]
    assert corrected(scorer, "ברוך אתה מלך עולם אשר קדשנו") == [SAYINGS[2]]
    assert corrected(scorer, "תני רבי יחנן משום רבי שמעון", respell=True) == [SAYINGS[0]]
    assert corrected(scorer, "ברוך אתה ומלך העולם אשר קדשנו", respell=True) == [SAYINGS[2]]


def test_a_rejected_candidate_is_suggested(scorer):
    [reading] = Spellcheck(scorer, replace(OPTIONS, threshold=1)).read(page_of("תני דבי יוחנן"))
    assert reading.text == "תני דבי יוחנן"
    assert (4, 7, "רבי") in [suggestion[:3] for suggestion in reading.suggestions]


def test_the_cutoff_follows_the_scores_accepted_on_the_page_alone(scorer):
    options = replace(OPTIONS, against_word=False, threshold=0.01, top_k=5)
    lines = ["תני רבי יוהנן משום רבי שמעון", "כל ישדאל יש להם חלק", "ברוך אתה מלך העולס אשר"] * 4
    page = page_of(*lines)
    # Training rounds differently on each processor, so the bar starts from this model's own scores.
    start = 0.99 * min(r.suggestions[0].probability for r in Spellcheck(scorer, options).read(page))
    method = Spellcheck(scorer, replace(options, threshold=start, follow=1))
    accepted, rejected = [start], 0
    for line, reading in zip(lines, method.read(page), strict=True):
        score = reading.suggestions[0].probability
        passes = score > sum(accepted) / len(accepted)
        assert (reading.text != line) == passes
        accepted += [score] * passes
        rejected += not passes
    assert rejected
    assert method.read(page) == Spellcheck(scorer, method.options).read(page)


def test_the_index_offers_words_of_several_pieces(scorer):
    assert len(scorer.tokenizer.tokenize("מלכות")) > 1
    method = Spellcheck(scorer, replace(OPTIONS, edit_cost=0), index=index_of("עול מלכות שמים"))
    [reading] = method.read(page_of("ברוך אתה מלכזת העולם"))
    assert [suggestion.text for suggestion in reading.suggestions] == ["מלכות"]
    assert not Spellcheck(scorer, OPTIONS).read(page_of("ברוך אתה מלכזת העולם"))[0].suggestions


def test_pieces_are_scored_as_by_filling_masks_one_by_one(scorer):
    filler, tokenizer = MaskFiller(scorer.model, scorer.tokenizer), scorer.tokenizer
    left, word, right = filler.pieces(["אתה", "מלכות", "העולם"]).values()
    ids = [tokenizer.cls_token_id, *left, *[tokenizer.mask_token_id] * len(word), *right]
    ids, expected = [*ids, tokenizer.sep_token_id], 0.0
    for at, piece in enumerate(word, 1 + len(left)):
        with torch.no_grad():
            expected += (
                scorer.model(torch.tensor([ids])).logits[0, at].log_softmax(-1)[piece].item()
            )
        ids[at] = piece
    [predictions] = filler.predict([(MaskContext(left, right), {"מלכות": word})])
    assert predictions.words["מלכות"] == pytest.approx(expected, abs=1e-3)


def test_threads_do_not_change_a_guess(scorer):
    def guessed(threads):
        filler = MaskFiller(scorer.model, scorer.tokenizer)
        words = filler.pieces([*" ".join(SAYINGS).split(), "מלכות"])
        contexts = [MaskContext(left, right) for left in words.values() for right in words.values()]
        with torch_threads(threads):
            return [
                predictions.words
                for predictions in filler.predict([(context, words) for context in contexts[::3]])
            ]

    assert guessed(3) == guessed(1)


def test_other_options_do_not_run_the_model_again(scorer, monkeypatch):
    assert corrected(scorer, "תני רבי יוהנן משום") == ["תני רבי יוחנן משום"]
    monkeypatch.setattr(filler_of(scorer), "_predict", None)
    assert corrected(scorer, "תני רבי יוהנן משום", top_k=3, threshold=1) == ["תני רבי יוהנן משום"]


def test_options_out_of_range_are_refused():
    with pytest.raises(ValueError, match="top_k"):
        SpellcheckOptions(top_k=-1)
