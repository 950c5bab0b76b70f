"""Texts that people typed: to align, to train on, to collate and to publish."""

from pathlib import Path
from random import Random

import pytest
from lxml import etree

from hagaha import read_pages
from hagaha.errors import InputError, LimitError
from hagaha.formats import pairs
from hagaha.formats.collation import render_collation
from hagaha.formats.edition import render_edition
from hagaha.htr.alignment.letters import Letters
from hagaha.pipeline.collate import collate
from hagaha.pipeline.edition import edition
from hagaha.text.folding import fold
from hagaha.text.marks import blank_notes, spans_of
from tests.awkward.disguises import DISGUISES, MIXTURES, READ, WRITTEN
from tests.awkward.test_fuzz import ROUNDS, fuzz, pages_at
from tests.builders import page_of
from tests.scans import document

pytestmark = pytest.mark.usefixtures("here")

MARKED = READ.replace("מסיני", "⸢מסיני⸣ ⟦מן⟧").replace("הרבה", "[...] הרבה⦃כך⦄")
SAVED = DISGUISES | MIXTURES


def letters(pages):
    found = Letters.of(blank_notes(pairs.running_text(pages)))
    return found.classes.tolist(), found.begins_word.tolist()


def beside_image(path):
    Path("p.png").write_bytes(document("png", 1))
    [(page, text)] = pairs.paired_with_texts(pages_at(Path("p.png")))
    assert page.image and page.name == path.stem
    return text


def published(pages, index):
    made = edition(pages, index)
    found = collate(pages, index, base=index.titles, against={"B": pages})
    return made, found


def readings(data, index):
    Path("p.txt").write_bytes(data)
    pages = pages_at(Path("p.txt"))
    made, found = published(pages, index)
    tags = [element.tag for element in etree.fromstring(render_edition(made)).iter()]
    words = fold(render_edition(made, "txt").decode())
    return letters(pages), fold(beside_image(Path("p.txt"))), words, tags, len(found.entries)


@pytest.mark.parametrize("name", SAVED)
def test_a_text_as_people_save_it_reads_as_a_clean_one(index, name):
    text = READ if SAVED[name].encoding == "cp1255" else MARKED
    assert readings(SAVED[name](text), index) == readings(text.encode(), index)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_damaged_text_is_read_or_refused_by_name(index, encoding):
    def use(path):
        readings(path.read_bytes(), index)

    fuzz("p.txt", MARKED.encode(encoding), use, rounds=ROUNDS // 2)


def test_marks_in_any_disorder_lose_nothing_and_give_sound_xml(index):
    signs = [*"⸢⸣⟦⟧⸌⸍⟪⟫⦃⦄[]<&-־'\u200f\u05b8\n ", "[...]", "[…]"]
    for seed in range(ROUNDS):
        random, text = Random(seed), list(WRITTEN)
        for sign in random.choices(signs, k=40):
            text.insert(random.randrange(len(text)), sign)
        lines = "".join(text).split("\n")
        assert ["".join(span.text for span in spans_of(line)) for line in lines] == lines
        made, found = published([page_of(*lines)], index)
        etree.fromstring(render_edition(made))
        etree.fromstring(render_collation(found, "tei"))
        assert render_edition(made, "html") and render_collation(found, "csv")


def test_marks_nest_no_deeper_than_their_four_kinds():
    assert max(len(span.marks) for span in spans_of("⸢⟦⸌⟪" * 999 + "א" + "⟫⸍⟧⸣" * 999)) == 4


def test_a_line_with_too_many_signs_is_refused():
    Path("p.txt").write_text("אב [...] " * 5000, "utf-8")
    assert pages_at(Path("p.txt"))
    Path("p.txt").write_text("אב [...] " * 5001, "utf-8")
    with pytest.raises(LimitError, match=r"^p\.txt: over the limit of 5,000 editors' signs"):
        pages_at(Path("p.txt"))


def test_the_limit_of_a_text_to_align_counts_all_its_files(monkeypatch):
    monkeypatch.setattr(pairs, "MAX_CHARACTERS", len(READ))
    for name in "a.txt", "b.txt":
        Path(name).write_text(READ, "utf-8")
    with pytest.raises(LimitError, match=r"^b\.txt: over the limit"):
        pairs.running_text(read_pages(["a.txt", "b.txt"])[0])


def test_a_backwards_text_beside_an_image_is_not_trained_on():
    Path("p.txt").write_text(READ[::-1], "utf-8")
    with pytest.raises(InputError, match=r"^p\.txt: .* backwards"):
        beside_image(Path("p.txt"))
