import runpy

import pytest

from hagaha.errors import InputError
from hagaha.evaluation import Confusion, compare, evaluate
from hagaha.formats import write_page
from hagaha.page import Line, Page


def test_rates_are_ratios_of_sums():
    result = compare(["אב", "גד הו זט"], ["אב", "גד הו זח"])
    assert (result.cer, result.wer) == (100 * 1 / 10, 100 * 1 / 4)


def test_a_final_letter_counts_as_an_error():
    assert compare(["שלומ"], ["שלום"]).cer == 100 * 1 / 4


def test_points_and_punctuation_count_only_when_raw():
    assert compare(["אָב."], ["אב"]).cer == 0
    assert compare(["אָב."], ["אב"], raw=True).cer == 100 * 2 / 2


def test_a_mark_of_abbreviation_counts_on_request_in_any_shape():
    lines = ["ר' אומ רשב'ג לו"], ["ר\u05f3 אומ' רשב\u05f4ג לו"]
    assert (compare(*lines).wer, compare(*lines, marks=True).wer) == (0, 25)


def test_words_fixed_and_broken_are_counted_apart():
    result = compare(["אמר רבי עקיבה כל"], ["אמר רבי עקיבא כל"], ["אמד דבי עקיבא כל"])
    assert (result.fixed, result.broke, result.before.wer) == (2, 1, 50)
    assert "2 fixed, 1 broken" in result.table()


def test_confusions_come_commonest_first_and_a_merge_is_one():
    result = compare(["דבי דבי כל עלזה"], ["רבי רבי כל על זה"])
    assert result.character_confusions == (Confusion("ר", "ד", 2), Confusion(" ", "", 1))
    assert result.word_confusions == (Confusion("רבי", "דבי", 2), Confusion("על זה", "עלזה", 1))


def write(folder, name, format, **lines):
    return write_page(Page(name, tuple(Line(*item) for item in lines.items())), folder, format)


def test_xml_is_paired_by_id_whatever_the_order(tmp_path):
    write(tmp_path / "out", "f", "alto", b="גד", extra="זח", a="אב")
    write(tmp_path / "gt", "f", "page", a="אב", b="גד")
    assert evaluate(tmp_path / "out", tmp_path / "gt").wer == 0


def test_two_files_are_paired_by_line_whatever_their_names(tmp_path):
    output = write(tmp_path, "out", "page", l2="אב", l1="גד")
    assert evaluate(output, write(tmp_path, "gt", "txt", a="אב", b="גה")).wer == 50


def test_a_missing_page_or_line_is_named(tmp_path):
    write(tmp_path / "gt", "f2", "txt", a="אב", b="גד")
    write(tmp_path / "out", "f1", "txt", a="אב")
    with pytest.raises(InputError, match="has no page f2"):
        evaluate(tmp_path / "out", tmp_path / "gt")
    write(tmp_path / "out", "f2", "txt", a="אב")
    with pytest.raises(InputError, match=r"f2\.txt: 1 lines, but the reference has 2"):
        evaluate(tmp_path / "out", tmp_path / "gt")


@pytest.mark.parametrize("raw", [False, True])
@pytest.mark.parametrize("name", ["geneva", "bnf", "paris", "kaufmann"])
def test_agrees_with_the_reference_scorer(shared, tmp_path, name, raw):
    scorer = runpy.run_path(str(shared / "score.py"))
    htr, test = (shared / "data/manuscripts" / name / part for part in ("htr", "test"))
    for number, page in enumerate(sorted(test.glob("*.txt"))):
        text = (page if number % 2 else htr / page.name).read_text(encoding="utf-8")
        (tmp_path / page.name).write_text(text.replace("ד", "ר"), encoding="utf-8")
    expected = scorer["score"](tmp_path, test, htr, scorer["raw" if raw else "letters"])
    ours = evaluate(tmp_path, test, htr, raw=raw).to_dict()
    assert expected["broke"] > 0
    assert {key: ours[key] for key in expected} == expected


def test_acc_char_is_the_share_of_character_errors_removed_and_never_negative():
    assert compare(["אמר דבי"], ["אמר רבי"], ["אמד דכי"]).acc_char == pytest.approx(100 * 2 / 3)
    assert compare(["אמד דכי"], ["אמר רבי"], ["אמר דבי"]).acc_char == 0
    assert compare(["אמר דבי"], ["אמר רבי"], ["אמר רבי"]).acc_char is None


def test_the_cosine_ignores_the_order_of_words_and_lines():
    assert compare(["עקיבא", "רבי אמר"], ["אמר רבי", "עקיבא"]).cosine == pytest.approx(1)
    assert compare(["אמר דבי"], ["אמר רבי"]).cosine == pytest.approx(1 / 2)
    assert compare([""], ["אמר"]).cosine == 0
