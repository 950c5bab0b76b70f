import json
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hagaha import HagahaError, Stretch, languages, train_languages
from hagaha.text.folding import LETTERS, fold
from hagaha.text.languages.chain import posteriors
from hagaha.text.languages.keys import keys_of
from hagaha.text.languages.model import SHIPPED
from tests.tongues import SAMPLES, invented


def names(text, **options):
    return [span.language for span in languages(text, **options)]


@pytest.mark.parametrize("method", ["ngram", "cosine"])
def test_each_line_is_classified_on_its_own(method):
    assert names("\n".join(SAMPLES.values()), method=method) == list(SAMPLES)


def test_a_line_is_a_span_without_its_end_and_a_blank_one_is_none():
    first, second = f" {SAMPLES['hebrew']}.", SAMPLES["yiddish"]
    text = f"{first}\r\n \r\n\n{second}\r"
    assert [text[s.start : s.end] for s in languages(text)] == [first, second]
    assert languages("") == languages(" \n", segment=True) == []


def test_spans_change_within_a_line_and_run_over_its_end():
    arabic, hebrew = SAMPLES["judeo-arabic"].replace(" ", "\n", 2), SAMPLES["hebrew"]
    text = f"1. {arabic} : {hebrew}\nand then some English words"
    assert [(text[s.start : s.end], s.language) for s in languages(text, segment=True)] == [
        (f"1. {arabic} :", "judeo-arabic"),
        (hebrew, "hebrew"),
        ("and then some English words", "unknown"),
    ]


def test_points_ligatures_and_presentation_forms_do_not_count():
    assert keys_of("װאָס זײַן \ufb4fהים \ufb2aָלוֹם בֵּית־אֵל ד'לך") == keys_of(
        "וואס זיין אלהים שלום בית אל דלכ"
    )


@pytest.mark.parametrize("signs", [LETTERS, "$", "?"])
def test_noise_does_not_hide_a_language(signs):
    chance = random.Random(1)
    lines = (
        "".join(chance.choice(signs) if i % 7 == 3 else c for i, c in enumerate(fold(text)))
        for text in SAMPLES.values()
    )
    assert names("\n".join(lines)) == list(SAMPLES)


@pytest.mark.parametrize("segment", [False, True])
def test_gibberish_and_other_scripts_are_unknown(segment):
    chance = random.Random(0)
    gibberish = " ".join("".join(chance.choices(LETTERS, k=5)) for _ in range(20))
    for text in (gibberish, "In the beginning", "بسم الله الرحمن", "12 ... 34", "$$$ ???"):
        assert languages(text, segment=segment) == [Stretch(0, len(text), "unknown")]


@given(st.text("אבךװ\ufb4f\u05b8\u05be'?$a1 \n\r\u2028\u200f\ud800"), st.booleans(), st.booleans())
def test_spans_are_in_order_and_leave_out_no_letter(text, segment, cosine):
    found = languages(text, segment=segment, method="cosine" if cosine else "ngram")
    bounds = [bound for span in found for bound in (span.start, span.end)]
    assert bounds == sorted(bounds)
    assert fold(" ".join(text[s.start : s.end] for s in found)) == fold(text)


def test_the_chain_has_no_seams_between_its_windows():
    states = np.arange(999) // 37 % 3
    assert (posteriors(6.0 * np.eye(3)[states]).argmax(1) == states).all()


def test_a_user_adds_a_language_and_keeps_the_five(hagaha, tmp_path):
    (tmp_path / "own.txt").write_text(invented(1000, 0), "utf-8")
    text = "\r\n".join([*SAMPLES.values(), invented(12, 1)])
    (tmp_path / "page.txt").write_bytes(text.encode())
    assert hagaha("train-languages", "invented=own.txt", "-o", "model")[0] == 0
    code, output, _ = hagaha("languages", "page.txt", "--json", "--model", "model")
    assert code == 0
    assert [span["language"] for span in json.loads(output)] == [*SAMPLES, "invented"]
    last = {"start": text.rindex("\n") + 1, "end": len(text), "language": "invented"}
    assert json.loads(output)[-1] == last
    assert "\tladino\t" in hagaha("languages", "page.txt", "--segment")[1]


def test_bad_training_input_is_named_and_nothing_is_written(hagaha, tmp_path):
    (tmp_path / "few.txt").write_text(invented(20, 0), "utf-8")
    for name, cause in (("mine", "20 words"), ("unknown", "cannot name")):
        with pytest.raises(HagahaError, match=cause):
            train_languages({name: [tmp_path / "few.txt"]}, tmp_path / "model")
    assert hagaha("train-languages", "few.txt", "-o", "model")[0] == 2
    assert hagaha("train-languages", "mine=few.txt", "-o", "few.txt")[0] == 2
    assert not (tmp_path / "model").exists()


def test_a_missing_damaged_or_newer_model_is_refused(tmp_path):
    with np.load(SHIPPED) as stored:
        np.savez(tmp_path / "newer.npz", **{**stored, "version": 2})
        np.savez(tmp_path / "short.npz", **{**stored, "0.costs": np.zeros(9, np.uint8)})
    (tmp_path / "cut.npz").write_bytes(SHIPPED.read_bytes()[:5000])
    causes = {"newer": "version 2", "short": "damaged", "cut": "damaged", "none": "cannot read"}
    for name, cause in causes.items():
        with pytest.raises(HagahaError, match=f"{name}.npz: .*{cause}"):
            languages("שלום", model=tmp_path / f"{name}.npz")
