"""Empty lines and references, litter in the corpus, and what does not fit a model."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from hagaha import read_pages
from hagaha.errors import ModelError
from hagaha.htr import ctc
from hagaha.index.markup import clean
from hagaha.page import Emissions, Line
from tests.awkward.disguises import READ, WRITTEN

EMPTY = ["", " \t", "\xa0", "\u200f\u200d", "\ufeff", "\u05b8", "׃ ׳", "12 abc"]


def test_an_empty_line_stays_in_the_page_and_is_counted_out_of_a_profile(hagaha, example_index):
    first, right = READ.splitlines()[0], WRITTEN.splitlines()[0]
    Path("p.txt").write_bytes("\n".join([first, *EMPTY, "אב", ""]).encode())
    Path("true.txt").write_bytes("\n".join([right, *EMPTY, "", ""]).encode())
    hagaha("correct", "p.txt", "--index", example_index, "-o", "out")
    assert Path("out/p.txt").read_bytes().decode().split("\n") == [right, *EMPTY, "אב", ""]
    code, printed, notice = hagaha(
        "learn", "--htr", "p.txt", "--gt", "true.txt", "--index", example_index, "-o", "hand"
    )
    assert (code, "from 1 line" in printed) == (0, True)
    assert notice == "Lines left out, having no Hebrew on one side or both: 9\n"


def test_training_counts_empty_lines_and_first_lists_unknown_characters(
    outlined, tmp_path, monkeypatch
):
    from hagaha.htr import bank
    from hagaha.htr.training import finetune
    from hagaha.htr.training.loop import Schedule

    (line,), events = outlined.lines, []
    lines = [replace(line, original=text) for text in ("\u200fאב\u0591 ж", *EMPTY[:5])]
    monkeypatch.setattr(
        finetune.log, "info", lambda message, *parts: events.append(message % parts)
    )
    report = finetune.finetune(
        [replace(outlined, lines=(*lines, Line("bare", "אב")))],
        tmp_path / "model",
        base=bank.recogniser_path("starter"),
        schedule=Schedule(rounds=1, steps=1, batch=1),
        progress=lambda stage, *_: events.append(stage),
    )
    assert (report.lines_used, report.lines_left_out, report.new_characters) == (
        1,
        6,
        ("ж", "\u0591"),
    )
    notice = events[events.index("training") - 1]
    assert notice.endswith("U+0436 CYRILLIC SMALL LETTER ZHE, U+0591 HEBREW ACCENT ETNAHTA")


@pytest.mark.parametrize("raw", [[], ["--raw"]])
@pytest.mark.parametrize("reference", [[], [""], EMPTY], ids=len)
def test_an_empty_reference_gives_counts_and_null_rates(hagaha, reference, raw):
    Path("true.txt").write_bytes("".join(f"{line}\n" for line in reference).encode())
    Path("p.txt").write_bytes("אב\n".encode() * len(reference))
    call = "evaluate", "p.txt", "true.txt", "--before", "p.txt", *raw
    scores = json.loads(hagaha(*call, "--json")[1], parse_constant=pytest.fail)
    assert {scores[rate] for rate in ("cer", "wer", "wer_before", "acc_char", "cosine")} == {None}
    assert (scores["words"], scores["skipped_lines"]) == (0, len(reference))
    assert f"0 scored, {len(reference)} without a reference" in hagaha(*call)[1]


@pytest.mark.parametrize("text", ["", "\n", "abc\n", "א"])
def test_a_page_with_nothing_to_go_on_gives_plain_json_everywhere(hagaha, example_index, text):
    Path("p.txt").write_bytes(text.encode())
    given = "p.txt", "--index", example_index
    assert hagaha("correct", *given, "-o", "out", "--format", "json", "--report", "r.html")[0] == 0
    mapped = hagaha("map", *given, "-o", "out")[0] == 0
    assert mapped == (text == "א")
    printed = (
        hagaha("languages", "p.txt", "--json")[1],
        hagaha("identify", *given, "--json")[1] or "[]",
    )
    for written in *printed, *(file.read_bytes() for file in Path("out").glob("[!.]*.json")):
        json.loads(written, parse_constant=pytest.fail)


LITTERED = [
    "ומ&#1505;&#x5E8;ה",
    "ומ\u200dס\u200cר\u034f\u2060\xad\ufe0fה",
    "ומ&zwj;ס&rlm;&shy;רה&nbsp;&thinsp;",
    "ומס<b>ר</b>ה<sup>הערה</sup>",
    'ומסרה<I ID="n1" CLASS="footnote">הערה <i>ועוד</i> הערה</I>',
    "ומסרה<span class='footnote'>הערה</span><!-- הערה -->",
    'ומס<i data-commentator="הערה"></i>רה<note n="1">הערה</note>',
    "ומסרה (שמות יט, ג) [צ''ל הערה]",
]


@pytest.mark.parametrize("word", LITTERED)
def test_entities_joiners_and_an_editors_notes_are_cleaned_away(word):
    assert clean([f"מסיני {word} ליהושע"]) == ["מסיני ומסרה ליהושע"]


def test_nothing_of_the_markup_enters_a_suggestion(hagaha):
    verses = [WRITTEN.replace("ומסרה", word) for word in LITTERED]
    Path("b.json").write_text(json.dumps({"title": "Avot", "text": verses}))
    Path("p.txt").write_bytes(READ.encode())
    hagaha("index", "build", "b.json", "-o", "index")
    hagaha("correct", "p.txt", "--index", "index", "-o", "out", "--format", "json")
    (page,), _ = read_pages([Path("out")])
    assert "ומסרה" in page.lines[0].text
    offered = [a for line in page.lines for token in line.tokens for a in token.alternatives]
    shown = " ".join(
        f"{a.text} {w.before} {w.reading} {w.after}" for a in offered for w in a.witnesses
    )
    assert set(shown) <= set(READ + WRITTEN)
    assert "הערה" not in shown


@pytest.mark.parametrize(
    "decode", [ctc.greedy, ctc.beam_search, lambda e: ctc.text_logprobs(e, ["א"])]
)
@pytest.mark.parametrize(
    ("shape", "alphabet", "cause"),
    [
        ((5, 2), ("", "א", "ב"), r"\(5, 2\).* 3 classes"),
        ((5, 9), ("", "א", "ב"), r"\(5, 9\).* 3 classes"),
        ((3, 5), ("", "א", "ב"), r"\(3, 5\).* 3 classes.* swapped"),
        ((1, 5, 3), ("", "א", "ב"), r"\(1, 5, 3\).* 3 classes"),
        ((5, 3), ("א", "ב"), r"\(5, 3\).* 2 classes.* lack the blank"),
        ((5, 3), ("א", "ב", ""), r"\(5, 3\).* 3 classes is not the blank"),
        ((5, 0), (), r"\(5, 0\).* 0 classes"),
    ],
)
def test_a_matrix_that_does_not_fit_the_alphabet_is_refused_with_both_sizes(
    decode, shape, alphabet, cause
):
    with pytest.raises(ModelError, match=cause):
        decode(Emissions(np.zeros(shape, np.float32), alphabet))
