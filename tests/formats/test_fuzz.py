"""Damaged files give a page or one clear line; sound ones keep whatever was not corrected."""

import random
import re
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hagaha.errors import HagahaError
from hagaha.formats import FORMATS, default_format, read_page, read_pages, render
from hagaha.page import Alternative, Token
from tests.builders import texts
from tests.layouts import SUFFIXES, Row, build, mets

ROUNDS = 150
JUNK = [
    *(b"", b"-1", b"1e999", b"9" * 5000, b"x y", b"l0_0", b"\0", b"\xff", b"\r", b"\n", b"\t"),
    *(b'"', b"'", b",", b"<", b">", b"/>", b"&", b"&#0;", b"&#xd800;", b"<!--", b"<![", b"<?"),
    *(b"utf-7", b"idna", b"hex", b"undefined", b"../..", b"%00", "\u2028 \xa0".encode()),
]
CUTS = [rb"(<[^>]*>|\n)", rb'("[^"]*"|[,\t])', rb"([\w.-]+)", rb"(?s)(.)"]


def mutated(data, rng):
    """A tag, row, value, name or byte is dropped, doubled, moved or replaced, or the file cut."""
    for _ in range(rng.randint(1, 3)):
        parts = re.split(rng.choice(CUTS), data)
        at, other = (min(rng.randrange(len(parts)) | 1, len(parts) - 1) for _ in range(2))
        junk, part = rng.choice(JUNK), parts[at]
        if rng.random() < 0.05:
            del parts[at + 1 :]
        elif rng.random() < 0.3:
            del parts[at : at + rng.randint(1, 9)]
            parts.insert(other, part)
        else:
            options = [junk, b'"%s"' % junk, part * 2, parts[other], rng.randbytes(1), b""]
            parts[at] = rng.choice(options)
        data = b"".join(parts)
    return data


def corrected(page, rng):
    """Some words of each line are changed, split, lengthened or removed."""

    def token(word):
        old = word[0]
        new = rng.choice([old, old, "ר" + old[1:], f"{old[0]} ב{old[1:]}", old + "ם", ""])
        return Token(*word.span(), old, new, (Alternative(new, 0.7), Alternative("או", 0.2)))

    lines = [
        replace(line, tokens=tuple(map(token, re.finditer("[א-ת]+", line.original))))
        for line in page.lines
    ]
    return replace(page, lines=tuple(lines))


@pytest.mark.parametrize("format", SUFFIXES)
def test_a_damaged_file_gives_a_page_that_can_be_written_or_one_clear_line(format):
    rng, label, refused = random.Random(format), "f" + SUFFIXES[format], 0
    rows = ['אמר דבי רשב"י', Row("עקיבא, אומר", words=False), Row("בא גד", start=0, step=90)]
    sound = build(format, rows, ["סוף", ""], order=[1, 0])
    page = corrected(read_page(sound, label), rng)
    seeds = [sound, sound, render(page, format, alternatives=True)]
    for _ in range(ROUNDS):
        try:
            page = corrected(read_page(mutated(rng.choice(seeds), rng), label), rng)
        except HagahaError as error:
            assert re.fullmatch(rf"{label}: .+", str(error))
            refused += 1
            continue
        for target in default_format(page), rng.choice(FORMATS):
            render(page, target, alternatives=rng.random() < 0.5)
    assert 0 < refused < ROUNDS


def test_a_damaged_mets_file_costs_no_page(tmp_path):
    rng, refused = random.Random(0), 0
    for name in "ab":
        (tmp_path / f"{name}.xml").write_bytes(build("alto", [name], image=""))
    for _ in range(ROUNDS):
        damaged = mutated(mets([["b.jpg", "b.xml"], ["a.jpg", "a.xml"]]), rng)
        (tmp_path / "mets.xml").write_bytes(damaged)
        pages, errors = read_pages([tmp_path])
        assert sorted(page.name for page in pages) == ["a", "b"]
        assert all(re.fullmatch(r".*mets\.xml: .+", str(error)) for error in errors)
        assert b"<fileName>" in render(pages[0], "alto")
        refused += len(errors)
    assert 0 < refused < ROUNDS


@pytest.mark.parametrize("suffix", [".hocr", ".html", ".xml", ".csv"])
@pytest.mark.parametrize("piece", ["<a ", '<a b="', "<!--", "<script ", " ", "&#", ',"', '""'])
def test_a_long_run_of_unfinished_markup_comes_to_an_end(suffix, piece):
    """At this length a reader that took quadratic time would hold up the tests for minutes."""
    data = ("<span class=ocr_line>אב" + piece * (100_000 // len(piece))).encode()
    try:
        assert read_page(data, "f" + suffix).lines
    except HagahaError as error:
        assert str(error).startswith(f"f{suffix}: ")


WORD = st.text("אבגa1\u05b8\u05bc\u200f\ufb2a׳\"'<>&;,|\\-𐤀", max_size=4).map("של".__add__)
LINES = st.lists(st.lists(WORD, max_size=4).map(" ".join), max_size=4)


@pytest.mark.parametrize("format", SUFFIXES)
@settings(max_examples=40)
@given(lines=LINES, words=st.booleans(), seed=st.integers(0, 999))
def test_untouched_characters_and_the_number_of_lines_survive(format, lines, words, seed):
    lines = [*lines, "1 שלום"]
    data = build(format, [Row(line, words=words) for line in lines])
    page = read_page(data, "f" + SUFFIXES[format])
    assert texts(page) == lines and render(page, format) == data
    page = corrected(page, random.Random(seed))
    for target, suffix in (SUFFIXES | {"txt": ".txt", "json": ".json"}).items():
        written = render(page, target, alternatives=seed % 2 == 0)
        again = texts(read_page(written, "f" + suffix, column="text"))
        if target in ("csv", "tsv"):
            again = [re.sub("^'(?=-)", "", line) for line in again]
        assert [line.split() for line in again] == [line.split() for line in texts(page)], target
