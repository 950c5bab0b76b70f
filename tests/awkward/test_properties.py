"""What holds of `correct` for any text."""

import re
from pathlib import Path
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hagaha import Index, Settings, correct
from hagaha.formats import read_page, render
from hagaha.text.tokens import is_point, key_of
from tests.awkward.disguises import BIDI, FORMS, READ, WRITTEN
from tests.builders import page_of

NOT_LINE_ENDS = "\u2028\u2029\f\v\x85\x1c\x1e"
LITTER = [
    *BIDI,
    *FORMS[::6],
    *NOT_LINE_ENDS,
    *"\r\n\t\xa0 .:[]?'״־-\u05b8\u05bc\u05911a\U0001f600",
    "\r\n",
]
ENDING = re.compile("\r\n|\r|\n")


def littered(random, share, litter=LITTER):
    return "".join(c + random.choice(litter) * (random.random() < share) for c in READ)


def no_part_of_a_word(text):
    return [c for c in text if not (key_of(c) or is_point(c) or c.isspace())]


@settings(max_examples=60)
@given(
    st.integers(0, 2**32),
    st.sampled_from([0.01, 0.05, 0.3]),
    st.sampled_from(["weighted", "majority"]),
)
def test_untouched_characters_and_every_line_ending_survive(example_index, seed, share, vote):
    index = Index.open(example_index)
    text = littered(Random(seed), share)
    (page,) = correct([read_page(text.encode(), "p.txt")], index, Settings(vote=vote, jobs=1))
    written = render(page, "txt").decode()
    assert ENDING.findall(written) == ENDING.findall(text)
    assert no_part_of_a_word(written) == no_part_of_a_word(text)
    for line, result in zip(page.lines, ENDING.split(written), strict=False):
        edges = [0, *(at for t in line.tokens if t.changed for at in (t.start, t.end)), None]
        kept = [
            line.original[start:end] for start, end in zip(edges[::2], edges[1::2], strict=True)
        ]
        if not all(token.text for token in line.tokens):
            # A word that is removed takes a space with it.
            kept, result = [piece.strip(" ") for piece in kept], result.strip(" ")
        assert re.fullmatch(".*".join(map(re.escape, kept)), result, re.DOTALL)


@pytest.mark.parametrize("format", ["txt", "page", "alto", "json"])
def test_no_other_separator_or_control_character_makes_a_line(index, format):
    first, second, third = READ.splitlines()[:3]
    odd = "".join(
        f"{c}{word} " for c, word in zip(NOT_LINE_ENDS + "\0", third.split(), strict=False)
    )
    lines = [first.replace(" ", "\u2028"), second.replace(" ", "\f"), odd, NOT_LINE_ENDS]
    (page,) = correct([page_of(*lines)], index)
    assert page.lines[0].text == WRITTEN.splitlines()[0].replace(" ", "\u2028")
    written = render(page, format)
    if format == "txt":
        assert written.count(b"\n") == len(lines)
    else:
        assert len(read_page(written, "p").lines) == len(lines)


def test_a_text_file_with_a_nul_is_refused_and_not_cut_short(hagaha, example_index):
    Path("p.txt").write_bytes(READ.replace(".", "\0").encode())
    code, _, complaints = hagaha("correct", "p.txt", "--index", example_index, "-o", "out")
    assert (code, complaints) == (1, "hagaha: p.txt: this is a binary file, not text\n")


def test_the_result_is_the_same_for_any_number_of_workers(hagaha, example_index):
    Path("in").mkdir()
    # The work is shared out in steps of 2,048 words.
    for seed in range(8):
        random = Random(seed)
        text = "".join(littered(random, 0.03, [*LITTER, *"דרבכוי" * 9]) for _ in range(12))
        Path(f"in/{seed}.txt").write_bytes(text.encode())
    results = []
    for jobs in 1, 2, 5:
        call = "correct", "in", "--index", example_index, "--format", "json", "--jobs", jobs
        assert hagaha(*call, "-o", f"out{jobs}")[0] == 0
        results.append([Path(f"out{jobs}/{seed}.json").read_bytes() for seed in range(8)])
    assert results[0] == results[1] == results[2]
