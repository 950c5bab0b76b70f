from dataclasses import replace
from pathlib import Path

import pytest

from hagaha import correct, read_pages
from hagaha.pipeline.screening import screened
from tests.awkward.disguises import READ, pointed
from tests.builders import page_of


def by_line(turn):
    return "".join(turn(line) + "\n" for line in READ.splitlines())


def misdecoded(true, mistaken, text=READ):
    return text.encode(true).decode(mistaken, "replace")


FAULTY = {
    "visual": ("backwards", by_line(lambda line: line[::-1])),
    "letters": ("backwards", by_line(lambda line: " ".join(w[::-1] for w in line.split()))),
    "no-finals": ("backwards", "משה קבל תודה מסיני ומסרה ליהושע"[::-1]),
    "words": ("words reversed", by_line(lambda line: " ".join(line.split()[::-1]))),
    **{
        f"{true}-as-{mistaken}": ("garbled", misdecoded(true, mistaken))
        for true, wrong in {
            "cp1255": ("latin-1", "cp1251", "cp1253", "mac-roman", "utf-8"),
            "utf-8": ("latin-1", "cp1252", "cp1255", "mac-roman", "cp437"),
            "cp862": ("cp437", "cp1252"),
        }.items()
        for mistaken in wrong
    },
    "pointed": ("garbled", misdecoded("utf-8", "latin-1", pointed(READ))),
    "twice": ("garbled", misdecoded("utf-8", "latin-1", misdecoded("utf-8", "latin-1"))),
    "lost": ("garbled", READ.encode("ascii", "replace").decode()),
    "french": ("no Hebrew", "Ce manuscrit a été copié à Béziers, où il est resté."),
    "russian": ("no Hebrew", "Эта рукопись была написана на пергаменте в конце века"),
    "arabic": ("no Hebrew", "بسم الله الرحمن الرحيم"),
}


@pytest.mark.parametrize(("fault", "text"), FAULTY.values(), ids=FAULTY)
def test_the_fault_is_found(index, fault, text):
    assert screened(page_of(*text.split("\n")), index).provenance == {"unreadable": fault}


@pytest.mark.parametrize("text", [READ, pointed(READ), "", "אמר", "?? ?? ?? משה ?? ??", "f. 2 אמר"])
def test_sound_text_loses_an_old_mark(index, text):
    page = page_of(*text.split("\n"))
    assert screened(replace(page, provenance={"unreadable": "no Hebrew"}), index) == page


def test_faulty_pages_come_back_as_they_came_and_are_named_once(hagaha, example_index):
    notices = {
        "visual": "stored backwards",
        "words": "in reverse order",
        "cp1255-as-latin-1": "wrong encoding",
        "french": "no Hebrew letters",
    }
    Path("in").mkdir()
    for name, text in {"sound": READ, **{name: FAULTY[name][1] for name in notices}}.items():
        Path(f"in/{name}.txt").write_bytes(text.encode())
    _, _, said = hagaha(
        "correct", "in", "--index", example_index, "-o", "out", "--report", "r.html"
    )
    for name, notice in notices.items():
        assert Path(f"out/{name}.txt").read_bytes() == Path(f"in/{name}.txt").read_bytes()
        [line] = [line for line in said.splitlines() if notice in line]
        assert name in line and notice in Path("r.html").read_text("utf-8")
    assert "תורה מסיני" in Path("out/sound.txt").read_text("utf-8")


def test_a_backwards_second_transcription_has_no_vote(index):
    page, other = (page_of(*text.splitlines()) for text in (READ, FAULTY["letters"][1]))
    assert (
        correct([page], index, transcriptions=[other])[0].lines == correct([page], index)[0].lines
    )


def test_medial_endings_and_judeo_arabic_raise_no_alarm(shared, index):
    folders = "test/qumran", "train/documents-judeo-arabic"
    pages, _ = read_pages([shared / "data" / "scribes" / folder for folder in folders])
    # Most lines of this one letter are indeed stored in visual order.
    assert [page.name for page in pages if screened(page, index).provenance] == ["00714"]
