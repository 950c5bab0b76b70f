from dataclasses import replace
from pathlib import Path

import pytest
from lxml import etree, html

from hagaha.formats.edition import Header, render_edition
from hagaha.index.build import index_books
from hagaha.index.corpus import Book, Segment
from hagaha.page import REVIEWER, Alternative, Line, Page, Region, Token, Witness
from hagaha.pipeline.edition import edition
from tests.builders import page_of
from tests.tei import tei_faults

UNITS = (
    "משה קבל תורה מסיני ומסרה ליהושע ויהושע לזקנים וזקנים לנביאים ונביאים מסרוה לאנשי כנסת הגדולה",
    "שמעון הצדיק היה משירי כנסת הגדולה הוא היה אומר על שלשה דברים העולם עומד על התורה ועל העבודה",
    "אנטיגנוס איש סוכו קבל משמעון הצדיק אף על פי שהיה אומר אל תהיו כעבדים המשמשין את הרב",
)
FIRST = (
    "משה קבל תורה מסיני ומסרה ליהו-",
    "שע ויהושע לזקנים וזקנים לנב",
    "לנביאים ונביאים מסרוה לאנשי כנסת הגדולה:",
    "ב' שמעון הצדיק היה משירי כנסת הגדולה הוא היה אומ' על שלשה דב-",
)
SECOND = (
    "רים העולם עומד על התורה ועל העבודה: אנטיגנוס איש ׳",
    'סוכו קבל משמעון הצדיק אע"פ שהיה אומר ﭏ תהיו כעבדים המשמשין את הרב',
)
PAGES = (page_of(*FIRST, name="1r"), page_of(*SECOND, name="1v"))
HOSTILE = "<script>&\"'\x01"


@pytest.fixture(scope="module")
def index():
    units = [Segment(f"Avot 1:{n}", f"https://example.org/{n}", u) for n, u in enumerate(UNITS, 1)]
    other = [Segment("Other 1", "", "בראשית ברא אלהים את השמים ואת הארץ")]
    return index_books([Book("Avot", (), units, "avot.txt"), Book("Other", (), other, "o.txt")])


def tei(pages, index, **options):
    return etree.fromstring(render_edition(edition(pages, index, base=["Avot"], **options)))


def text(pages, index, **options):
    return render_edition(edition(pages, index, base=["Avot"], **options), "txt").decode()


def texts(root, name):
    return ["".join(element.itertext()) for element in root.iterfind(f".//{{*}}{name}")]


def box(left, top, right, bottom):
    return (left, top), (right, top), (right, bottom), (left, bottom)


def laid_out():
    """Two columns, with a head, and a marginal line between the halves of a word."""
    regions = {
        "head": ("header", box(0, 0, 900, 40)),
        "right": ("main", box(500, 50, 900, 600)),
        "side": ("margin", box(910, 50, 990, 90)),
        "left": ("main", box(0, 50, 400, 600)),
    }
    lines = [("head", "מסכת אבות"), ("right", FIRST[0]), ("side", "הגהה בצד"), ("left", FIRST[1])]
    lines += [("left", line) for line in FIRST[2:]]
    return Page(
        "1r",
        tuple(Line(f"l{n}", t, polygon=regions[r][1], region=r) for n, (r, t) in enumerate(lines)),
        tuple(Region(key, polygon, kind) for key, (kind, polygon) in regions.items()),
        image=Path("scans/1 r.jpg"),
        size=(1000, 700),
    )


def reviewed():
    """A machine's change, a removal, a person's change and a doubt, on one line."""
    witness = Witness("Other 1", "", "", "משה", "", 1.0)
    tokens = (
        Token(0, 3, "מסה", "משה", (Alternative("משה", 0.95, ("witness",), (witness,)),)),
        Token(4, 5, "ו", ""),
        Token(6, 9, "קכל", "קבל", (Alternative("קבל", 1.0, (REVIEWER,)),)),
        Token(10, 14, "תורה", "תורה", (Alternative("תורה", 0.6, ("original",)),)),
        Token(15, 20, "מסיני", "מסיני", (Alternative("מסיני", 0.99, ("original",)),)),
    )
    line = Line("l1", "מסה ו קכל תורה מסיני ומסרה ליהו-", tokens)
    return replace(PAGES[0], lines=(line, *PAGES[0].lines[1:]), provenance={"recogniser": "hand"})


def marked():
    last = "סוכו ⸢קבל⸣ ⟦מן⟧ משמעון ⸌הצדיק⸍⦃<b>a note⦄ [...] שהיה או⸢מ⸣' אל ⟪תהיו⟫ כעבדים המשמשין את הרב"
    return PAGES[0], page_of(SECOND[0], last, name="1v")


def test_the_diplomatic_text_is_the_input(index):
    block = tei(PAGES, index).find(".//{*}ab")
    etree.strip_elements(block, "{*}expan", with_tail=False)
    for element in block.iter("{*}lb"):
        element.text = "|"
    assert "".join(block.itertext()).replace("\n", "").split("|")[1:] == [*FIRST, *SECOND]


def test_units_divided_words_fillers_and_abbreviations_are_tagged(index):
    root = tei(PAGES, index)
    units = [(unit.get("n"), unit.tail.split()[0]) for unit in root.iter("{*}milestone")]
    assert units == [("Avot 1:1", "משה"), ("Avot 1:2", "שמעון"), ("Avot 1:3", "אנטיגנוס")]
    joined = [(e.tag[-2:], e.get("n")) for e in root.iterfind(".//*[@break='no']")]
    assert joined == [("lb", "2"), ("pb", "1v"), ("lb", "1")]
    assert texts(root, "fw") == ["לנב", "׳"]
    assert texts(root, "num") == ["ב'"]
    assert texts(root, "abbr") == ["אומ'", 'אע"פ']
    assert texts(root, "expan") == ["אומר", "אף על פי"]


def test_the_reading_text_has_a_paragraph_for_each_unit(index):
    assert text(PAGES, index, uniform=True) == (
        f"[Avot 1:1]\n{UNITS[0]}:\n\n[Avot 1:2]\nב׳ {UNITS[1]}:\n\n[Avot 1:3]\n{UNITS[2]}\n"
    )
    assert "ﭏ" in text(PAGES, index)


def test_an_expansion_keeps_the_scribes_letters(index):
    pages = PAGES[0], page_of(SECOND[0], SECOND[1].replace("אומר", "אמ'"), name="1v")
    assert texts(tei(pages, index), "abbr") == ["אומ'", 'אע"פ']


def test_columns_heads_margins_and_images(index):
    root = tei([laid_out(), PAGES[1]], index)
    assert [(cb.get("n"), cb.get("break")) for cb in root.iter("{*}cb")] == [
        ("1", None),
        ("2", "no"),
    ]
    assert texts(root, "fw[@type='header']") == ["\nמסכת אבות"]
    assert texts(root, "note[@place='margin']") == ["\nהגהה בצד"]
    assert root.find(".//{*}graphic").get("url") == "1%20r.jpg"
    (zone,) = root.xpath("//*[@xml:id=$id]", id=root.findall(".//{*}lb")[1].get("facs")[1:])
    assert zone.get("points") == "500,50 900,50 900,600 500,600"
    assert text([laid_out(), PAGES[1]], index).startswith(f"[Avot 1:1]\n{UNITS[0]}:\n⟪הגהה בצד⟫\n")


def test_readings_say_who_made_them(index):
    def credits(**options):
        found = tei([reviewed(), PAGES[1]], index, **options).iter("{*}seg")
        return [(seg.text, seg.get("resp"), seg.get("cert")) for seg in found]

    assert credits() == [
        ("משה", "#hagaha", "0.950"),
        ("קבל", "#reviewer", None),
        ("תורה", "#hagaha", "0.600"),
    ]
    assert [credit[1:] for credit in credits(checked={("1r", "l1")})] == [("#reviewer", None)]


def test_the_header_names_the_manuscript_the_people_the_models_and_the_editions(index):
    header = Header("Fathers", "Heb. 1", "A library", "c. 1300", ("Ruth", "Boaz"))
    root = tei([reviewed(), PAGES[1]], index, header=header)
    assert [texts(root, n) for n in ("idno", "repository", "origDate")] == [
        ["Heb. 1"],
        ["A library"],
        ["c. 1300"],
    ]
    assert texts(root, "name") == ["hand", "hagaha", "Ruth", "Boaz"]
    used = [(e.get("type"), *texts(e, "title"), *texts(e, "licence")) for e in root.iter("{*}bibl")]
    assert used == [("base", "Avot", "not recorded"), ("witness", "Other", "not recorded")]


def test_editors_marks(index):
    root = tei(marked(), index)
    assert [texts(root, name) for name in ("unclear", "del", "add", "gap", "note")] == [
        ["קבל", "מ"],
        ["מן"],
        ["הצדיק", "תהיו"],
        [""],
        ["<b>a note"],
    ]
    assert "סוכו ⸢קבל⸣ משמעון הצדיק [...] שהיה או⸢מ⸣' אל תהיו כעבדים" in text(marked(), index)


def test_html_has_both_texts_and_users_text_stays_text(index):
    made = edition(marked(), index, base=["Avot"], header=Header(*[HOSTILE] * 4, [HOSTILE]))
    page = html.fromstring(render_edition(made, "html"))
    assert not page.xpath("//script | //b")
    first = page.find(".//section")
    assert first.find(".//p").text_content().strip() == UNITS[0] + ":"
    assert [line.text_content() for line in first.xpath(".//*[@data-n]")] == list(FIRST[:3])


def test_editions_are_valid_tei(index):
    header = Header(*[HOSTILE] * 4, [HOSTILE])
    made = [
        edition([laid_out(), marked()[1]], index, base=["Avot"], header=header, uniform=True),
        edition([reviewed(), PAGES[1]], index, base=["Avot"], checked={("1r", "l2")}),
        edition([Page(HOSTILE), page_of("", "no Hebrew")], index),
        edition([], index),
    ]
    assert tei_faults(*map(render_edition, made)) == []


def test_the_command_writes_by_suffix_and_spares_its_inputs(index, hagaha, tmp_path):
    index.save(tmp_path / "index")
    given = tmp_path / "1r.txt"
    given.write_text("\n".join(FIRST + SECOND), encoding="utf-8")

    def run(output, base="Avot"):
        return hagaha("edition", given, "--index", "index", "--base", base, "-o", output)[0]

    assert [run(name) for name in ("e.xml", "e.txt", "e.html")] == [0, 0, 0]
    assert texts(etree.parse(tmp_path / "e.xml"), "expan") == ["אומר", "אף על פי"]
    assert UNITS[1] in (tmp_path / "e.txt").read_text(encoding="utf-8")
    assert (run(given), run("e.pdf")) == (2, 2)
    assert given.read_text(encoding="utf-8").splitlines() == [*FIRST, *SECOND]
    assert run("other.xml", "Berakhot") != 0
    assert not (tmp_path / "other.xml").exists()
    given.write_text("\n", encoding="utf-8")
    assert run("e.txt") == 1
    assert UNITS[1] in (tmp_path / "e.txt").read_text(encoding="utf-8")
