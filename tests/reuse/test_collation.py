import csv
import json
import random

import pytest
from lxml import etree, html

from hagaha import HagahaError, Line, Page, build_index, collate, read_pages, render_collation
from hagaha.reuse.collation.alignment import align_to_base
from tests.tei import tei_faults

BASE = "Mishnah Berakhot"
LINES = [
    "מאימתי קורין את שמע בערבית משעה שהכהנים נכנסים",
    "לאכול בתרומתן עד סוף האשמורה הראשונה דברי רבי אליעזר",
    "וחכמים אומרים עד חצות רבן גמליאל אומר עד שיעלה עמוד השחר",
    "מעשה שבאו בניו מבית המשתה אמרו לו לא קרינו את שמע",
    "אמר להם אם לא עלה עמוד השחר חיבין אתם לקרות",
    "מאימתי קורין את שמע בשחרית משיכיר בין תכלת ללבן",
    "רבי אליעזר אומר בין תכלת לכרתי וגומרה עד הנץ החמה",
]


def page(lines, name="p"):
    return Page(name, tuple(Line(f"l{n}", text) for n, text in enumerate(lines)))


def changed(old="", new=""):
    text = "\n".join(LINES)
    assert old in text
    return [page(text.replace(old, new, 1).split("\n"))]


def rows(collation):
    return [(e.kind, e.reading, e.witness_reading) for e in collation.entries]


@pytest.mark.parametrize(
    ("old", "new", "entry"),
    [
        ("מבית המשתה ", "", ("omission", "", "מבית המשתה")),
        ("בניו", "בניו ותלמידיו עמהם", ("addition", "ותלמידיו עמהם", "")),
        ("שבאו בניו", "בניו שבאו", ("transposition", "בניו שבאו", "שבאו בניו")),
        ("המשתה", "המדרש", ("wording", "המדרש", "המשתה")),
        ("חיבין", "חייבים", ("spelling", "חייבים", "חיבין")),
        ("רבן גמליאל", 'ר"ג', ("abbreviation", 'ר"ג', "רבן גמליאל")),
        ("מבית", "מ בית", ("division", "מ בית", "מבית")),
        ("מעשה", "ומעשה", ("wording", "ומעשה", "מעשה")),
    ],
)
def test_a_difference_is_one_entry_of_its_kind(index, old, new, entry):
    assert rows(collate(changed(old, new), index, base=BASE)) == [entry]
    kept = entry[0] not in ("spelling", "abbreviation", "division")
    assert rows(collate(changed(old, new), index, base=BASE, substantive=True)) == [entry] * kept


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("", ""),
        ("נכנסים\nלאכול", "נכנסים לא-\nכול"),
        ("נכנסים\n", "נכנסים לאכ׳\n"),
        ("לקרות\n", "לקרות ב׳\n"),
        ("לקרות\n", "לקרות\nב\n"),
        ("נכנסים\n", "נכנסים וּוּ׳\n"),
        ("לקרות\nמאימתי קורין ", "לקרות\nהל׳ ב׳ מאימתי קורין\n"),
        ("לקרות\n", "לקרות\nפרק שני\n"),
        ("בניו", "בניו ⟦ותלמידיו⟧"),
        ("בניו", "⸢בניו⸣⦃דיו דהה⦄"),
        ("בניו מבית המשתה", "[...]"),
        (LINES[0] + "\n", ""),
    ],
)
def test_what_is_no_variant_gives_no_entry(index, old, new):
    assert rows(collate(changed(old, new), index, base=BASE)) == []


def test_an_omission_between_like_endings_is_noted_with_its_place(index):
    pages = changed("ללבן\nרבי אליעזר אומר בין תכלת ", "\n")
    (entry,) = collate(pages, index, base="mishnah").entries
    assert (entry.kind, entry.citation, entry.line) == ("omission", f"{BASE} 1:2", 6)
    assert entry.note == "between like endings: בין תכלת"


def test_a_unit_begins_at_a_word_that_the_base_divides_otherwise(index):
    found = align_to_base(changed("לקרות\nמאימתי", "לקרות\nמאי מתי"), index)
    starts = [(found.words[unit.word].key, unit.citation) for unit in found.units]
    assert starts == [("מאימתי", f"{BASE} 1:1"), ("מאי", f"{BASE} 1:2")]


def test_lost_and_misplaced_pages_are_no_omissions(tmp_path):
    draw = random.Random(0)
    lines = [
        " ".join("".join(draw.choices("בגדזחטלעקרשת", k=5)) for _ in range(8)) for _ in range(60)
    ]
    (tmp_path / "Work.txt").write_text("\n".join(lines), encoding="utf-8")
    build_index([tmp_path / "Work.txt"], tmp_path / "index")
    pages = [page(lines[10 * n : 10 * n + 10], str(n)) for n in range(6)]
    ours = [pages[n] for n in (1, 4, 3, 5)]
    found = collate(ours, tmp_path / "index", base="Work", against={"A": [pages[1], pages[5]]})
    assert rows(found) == []
    collated = {name: sum(map(bool, texts)) for name, texts in found.texts.items()}
    assert collated == {"base": 320, "A": 160}


def test_a_numeral_abbreviates_its_number(index):
    pages = changed("הנץ החמה", "הנץ החמה רבי יהושע אומר עד ג׳ שעות שכן דרך בני מלכים")
    assert rows(collate(pages, index, base=BASE)) == [("abbreviation", "ג׳", "שלש")]


def test_an_unknown_title_gets_near_ones(index):
    with pytest.raises(HagahaError, match=f"nearest titles: {BASE}"):
        collate(changed(), index, base="Mishna Brachot")


def test_every_format_has_the_entries_and_keeps_names_as_text(index):
    siglum = "=<b>K"
    against = {siglum: changed("המשתה", "המדרש")}
    found = collate(changed("שבאו בניו ", ""), index, base=BASE, against=against, title="<i>&")
    table = list(csv.DictReader(render_collation(found, "csv").decode().splitlines()))
    assert {row["witness"] for row in table} == {"base", "'" + siglum}
    tei = render_collation(found, "tei")
    assert tei_faults(tei) == []
    root = etree.fromstring(tei)
    assert [r.text for r in root.iter("{*}rdg")][:1] == ["שבאו בניו"]
    etree.strip_elements(root, "{*}rdg", with_tail=False)
    assert "".join(root.find(".//{*}ab").itertext()).split() == [w.text for w in found.words]
    witnesses = json.loads(render_collation(found, "json"))["witnesses"]
    assert [token["n"] for token in witnesses[1]["tokens"]] == " ".join(LINES).split()
    shown = html.fromstring(render_collation(found, "html").decode())
    assert shown.findtext(".//h1/bdi") == "<i>&" and siglum in shown.text_content()


def test_the_command_writes_csv_and_refuses_wrong_calls(hagaha, example_index, tmp_path):
    (tmp_path / "a.txt").write_text("\n".join(LINES).replace("המשתה", "המדרש"), encoding="utf-8")
    (tmp_path / "b.txt").write_text("\n".join(LINES), encoding="cp1255")
    call = "collate", "a.txt", "--index", example_index, "--base"
    assert hagaha(*call, BASE, "--against", "B=b.txt", "-o", "out.csv")[0] == 0
    table = list(csv.reader((tmp_path / "out.csv").read_text(encoding="utf-8").splitlines()))
    assert ",".join(table[0][:7]) == "page,line,citation,kind,reading,witness,witness_reading"
    assert table[2][:7] == ["a", "4", f"{BASE} 1:1", "wording", "המדרש", "B", "המשתה"]
    assert hagaha(*call, BASE, "-o", "out.pdf")[0] == 2
    assert hagaha(*call, "Nothing", "-o", "out.csv")[0] == 2
    assert hagaha(*call, BASE, "--against", "b.txt", "-o", "out.csv")[0] == 2
    assert hagaha(*call, "Genesis", "-o", "out.csv")[0] == 1


def test_the_omission_in_paris_is_one_entry(shared, sefaria):
    pages, _ = read_pages([shared / "data/manuscripts/paris/htr/0021.txt"])
    found = collate(pages, sefaria, base="Mishnah", substantive=True)
    omitted = [e.witness_reading for e in found.entries if (e.line, e.kind) == (6, "omission")]
    assert omitted == ["לפיכך אם אבדו אינו חיב באחריותן"]


def test_an_added_abbreviation_is_not_taken_for_a_number(index):
    found = collate(changed("בניו", "בניו שנ׳"), index, base=BASE)
    assert rows(found) == [("addition", "שנ׳", "")]
