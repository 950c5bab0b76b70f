import io
import json
import zipfile
from pathlib import Path
from random import Random

import pytest

from hagaha import Index, add_to_index, build_index
from hagaha.errors import InputError, LimitError, StoredFormatError, UnsafeInputError
from hagaha.index import corpus
from hagaha.index.corpus import read_book, read_corpus
from hagaha.index.editions import Edition
from hagaha.index.skipped import NoBookError
from hagaha.io import docx, xml
from hagaha.io.archives import Limits
from tests.awkward.test_fuzz import with_damaged_bytes

HEADER = """<teiHeader><fileDesc><titleStmt><title>Avot,
  a test</title></titleStmt><publicationStmt><availability><licence target="https://example.org/by"
  >CC BY</licence></availability></publicationStmt><sourceDesc><msDesc><msIdentifier><repository
  >ספרייה</repository><idno>A 1</idno></msIdentifier></msDesc>
  <listBibl><bibl><availability><licence>CC0</licence></availability></bibl></listBibl></sourceDesc></fileDesc></teiHeader>"""
WORD = "http://schemas.openxmlformats.org/wordprocessingml/2006/main"
CITED = [("Avot 1:1", "משה קבל תורה"), ("Avot 1:2", 'שמעון הצדיק א"ר')]


def tei(body):
    text = f"<text><front><p>הקדמה</p></front><body>{body}</body></text>"
    return f'<TEI xmlns="http://www.tei-c.org/ns/1.0">{HEADER}{text}</TEI>'.encode()


def word(body, part="word/document.xml", namespace=WORD):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in (("word/footnotes.xml", paragraph("הערה")), (part, body)):
            document = f'<document xmlns="{namespace}"><body>{text}</body></document>'
            archive.writestr(zipfile.ZipInfo(name), document, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def run(text, style=""):
    return f"<r><rPr>{style}</rPr><t>{text}</t></r>"


def paragraph(text):
    return f"<p>{run(text)}</p>"


def table(*rows):
    cells = ("".join(f"<tc>{paragraph(cell)}</tc>" for cell in row) for row in rows)
    return "<tbl>" + "".join(f"<tr>{row}</tr>" for row in cells) + "</tbl>"


def units(data, name):
    return [(segment.ref, segment.text) for segment in read_book(data, name, name).segments]


@pytest.mark.parametrize(
    ("body", "text"),
    [
        ('מ-\n <fw>תו</fw><pb break="no"/> <lb/> שה<lb/>קבל', "משה קבל"),
        ('<num type="section">ב</num> מ<pc type="hyphen">/</pc><lb break="no"/>שה', "משה"),
        ("<choice>\n<expan>רבי</expan> <abbr>ר׳</abbr>\n</choice> מאיר", "ר' מאיר"),
        ("ו<choice> <sic>תודה</sic> <corr>תורה</corr> </choice>", "ותורה"),
        ("<app><rdg>תודה</rdg><rdgGrp><lem>תורה</lem></rdgGrp></app>", "תורה"),
        ("<app><rdg>תורה</rdg><rdg>תודה</rdg></app> <app><lem/><rdg>עוד</rdg></app>", "תורה"),
        ("אח<subst> <del>ד</del> <add>ר</add> </subst> כך<note>הערה</note>", "אחר כך"),
        ('משה <del>א</del><lb break="no"/><del>ב</del> קבל', "משה קבל"),
        ('משה <delSpan spanTo="#e"/>לא לא<anchor xml:id="e"/> קבל', "משה קבל"),
        ("<label>ב</label> משה<gap/>קבל <surplus>תו</surplus><!-- לא --> תורה", "משה קבל תורה"),
        ("<w>משה</w><w>ק\n<lb/>\nבל</w> <expan>שנ<am>׳</am><ex>אמר</ex></expan>", "משה קבל שנאמר"),
    ],
)
def test_tei_gives_its_running_text(body, text):
    assert units(tei(f'<ab n="1">{body}</ab>'), "a.xml") == [("a 1", text)]


@pytest.mark.parametrize(
    ("body", "refs"),
    [
        ('<div n="2"><p n="1">{}</p><p n="2.3">{}</p></div>', ["2:1", "2.3"]),
        (
            '<ab xml:id="K.4.2"><milestone unit="m" n="7"/>{}</ab><ab xml:id="K.4.3">{}</ab>',
            ["4:2", "4:3"],
        ),
        (
            '<milestone unit="c" n="1"/><milestone unit="v" n="9"/>{} <milestone unit="c" n="2"/>{}',
            ["1:9", "2"],
        ),
        ('<pb n="1r"/><lb/>{}<lb/><milestone unit="s" n="Avot 1:1"/>{}', ["1r:1", "Avot 1:1"]),
        ("<p>{}</p><p>{}</p>", ["1", "2"]),
    ],
)
def test_tei_is_cited_by_its_own_numbers(body, refs):
    found = units(tei(body.format("משה", "קבל")), "a.xml")
    assert found == [(f"a {refs[0]}", "משה"), (f"a {refs[1]}", "קבל")]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1255"])
def test_tei_names_its_edition_in_any_encoding(encoding):
    book = read_book(tei("<p>משה קבל</p>").decode().encode(encoding), "a.xml", "a.xml")
    assert book.editions == (("Avot, a test", "ספרייה, A 1", "CC BY https://example.org/by"),)


@pytest.mark.parametrize(
    "saved", [{}, {"part": "word/document2.xml", "namespace": "http://purl.oclc.org/ooxml/w"}]
)
def test_docx_is_read_with_its_changes_accepted(saved):
    body = f"""<p><pPr><rPr><del/></rPr></pPr>{run("מ")}</p>
      <p>{run("שה ")}<del><r><delText>לא </delText></r></del><ins>{run("קבל ")}</ins>
        <moveFrom>{run("מסיני ")}</moveFrom>{run("מחוק ", "<strike/>")}
        <r><footnoteReference id="1"/><pict>{paragraph("תיבה")}</pict></r>
        <hyperlink>{run("תורה", '<vanish val="0"/>')}</hyperlink></p>
      <p/><sdt><sdtContent>{paragraph("ומסרה")}</sdtContent></sdt>
      {table(["מקור", "נוסח", "הערה"], ["1:2", "שמעון הצדיק", "עיין"], ["", "היה אומר", ""])}"""
    assert units(word(body, **saved), "a.docx") == [
        ("a 1", "משה קבל תורה"),
        ("a 2", "ומסרה"),
        ("a 1:2", "שמעון הצדיק"),
        ("a 1:2", "היה אומר"),
    ]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("Avot.txt", '1:1\tמשה קבל\tתורה\n\n1:2\tשמעון הצדיק א"ר\n'),
        ("a.txt", '"Avot 1:1"\tמשה קבל תורה\nAvot 1:2\t"שמעון הצדיק א""ר"'),
        ("a.tsv", 'ref\ttext\r\nAvot 1:1\tמשה קבל תורה\r\nAvot 1:2\tשמעון הצדיק א"ר'),
        ("a.csv", 'Avot 1:1,"משה, קבל\nתורה"\nAvot 1:2,"שמעון הצדיק א""ר"'),
        ("a.csv", 'מסכת אבות;\n;\nמקור;נוסח\nAvot 1:1;משה קבל תורה\nAvot 1:2;שמעון הצדיק א"ר'),
        ("a.csv", 'Avot,1,1,משה קבל תורה\n,,2,שמעון הצדיק א"ר'),
    ],
)
def test_a_first_column_gives_the_citations(name, text):
    assert units(text.encode("utf-16"), name) == CITED


def test_citations_may_be_in_hebrew():
    found = units("אבות א, טו\tשמאי אומר\nב ג\tהוו זהירין".encode(), "a.txt")
    assert found == [("אבות א, טו", "שמאי אומר"), ("a ב ג", "הוו זהירין")]


def test_half_lines_and_indented_lines_are_text():
    found = units("אדון עולם\tאשר מלך\nויאמר לו\tכל יציר\n\tנברא".encode(), "a.txt")
    assert found == [("a 1", "אדון עולם אשר מלך"), ("a 2", "ויאמר לו כל יציר"), ("a 3", "נברא")]


def test_notes_and_deleted_words_are_no_reference_text():
    line = "משה⦃הערה⦄ ⟦לא⟧ ק⸌ב⸍ל[...]⸢תורה⸣"
    assert units(line.encode(), "a.txt") == [("a 1", "משה קבל תורה")]


def test_every_skipped_file_is_named_and_many_are_summed_up(tmp_path, caplog):
    files = {
        "a.txt": "משה",
        "b.doc": "",
        "c.xml": "<alto>",
        "d.tsv": "שנ\tשנאמר",
        "e.txt": "English",
    }
    for name, text in (files | {f"{n}.jpg": "" for n in range(30)}).items():
        (tmp_path / name).write_bytes(text.encode())
    assert [book.title for book in read_corpus([tmp_path], pytest.fail)] == ["a"]
    told = ["28 more files: skipped: .jpg", "b.doc: skipped: .doc", "c.xml: skipped: XML"]
    told += ["d.tsv: skipped: a table without citations", "e.txt: skipped: it has little"]
    assert all(part in line for part, line in zip(told, caplog.messages, strict=True))


def test_an_index_keeps_editions_and_licences(tmp_path):
    book = {"title": "Avot", "text": ["משה קבל תורה"]}
    merged = book | {"versions": [["Vilna", "https://example.org"], ["Other", None]]}
    (tmp_path / "merged.json").write_text(json.dumps(merged))
    (tmp_path / "V.json").write_text(json.dumps(book | {"versionTitle": "Vilna", "license": "CC0"}))
    index = build_index([tmp_path], tmp_path / "index")
    expected = (("Vilna", "https://example.org", "CC0"), ("Other", "", "not recorded"))
    assert index.editions_of("Avot") == expected
    manifest = tmp_path / "index" / "index.json"
    manifest.write_text(manifest.read_text().replace("CC0", "CC1"))
    with pytest.raises(StoredFormatError, match="editions"):
        Index.open(tmp_path / "index")


@pytest.mark.parametrize("version", [1, 2])
def test_an_older_index_has_no_editions_until_texts_are_added(tmp_path, version):
    with zipfile.ZipFile(
        Path(__file__).parents[1] / f"promises/samples/index-{version}.zip"
    ) as old:
        old.extractall(tmp_path)
    folder = next(tmp_path.rglob("index.json")).parent
    title = (index := Index.open(folder)).titles[0]
    assert index.editions_of(title) == (Edition("not recorded", "", "not recorded"),)
    (tmp_path / "new.xml").write_bytes(tei("<p>שמאי אומר</p>"))
    index = add_to_index([tmp_path / "new.xml"], folder)
    assert index.editions_of(title) == (Edition(),)
    assert index.editions_of("new")[0].title == "Avot, a test"


@pytest.mark.parametrize(("name", "wrap"), [("a.xml", tei), ("a.docx", word)])
def test_xml_over_a_limit_is_refused(name, wrap, monkeypatch):
    assert units(wrap("<sdt>" * 245 + paragraph("משה") + "</sdt>" * 245), name)
    with pytest.raises(LimitError, match="256 deep"):
        units(wrap("<p>" * 300 + "</p>" * 300), name)
    monkeypatch.setattr(xml, "MAX_TAGS", 100)
    with pytest.raises(LimitError, match="100 tags"):
        units(wrap("<p/>" * 101), name)


def test_entities_bombs_and_huge_tables_are_refused(monkeypatch):
    with pytest.raises(UnsafeInputError, match="entities"):
        units(b'<!DOCTYPE TEI [<!ENTITY a "b">]>' + tei("&a;"), "a.xml")
    monkeypatch.setattr(docx, "LIMITS", Limits(ratio_from=1000))
    with pytest.raises(LimitError, match="times its size"):
        units(word(" " * 2**21), "a.docx")
    monkeypatch.setattr(corpus, "MAX_CELLS", 100)
    with pytest.raises(LimitError, match="100 cells"):
        units("1,משה\n".encode() * 51, "a.csv")


@pytest.mark.parametrize("name", ["a.xml", "a.docx", "a.csv", "a.txt"])
def test_a_damaged_file_is_read_or_refused_by_name(name):
    tags = ["p", "ab", "div", "w", "lb", "pb", "milestone", "choice", "app", "lem", "rdgGrp"]
    tags += ["del", "delSpan", "tbl", "tr", "tc", "r", "t", "tab"]
    cells = ["", " ", "1:1", "א", "משה קבל", '"', "ref", "⟦", "\n", "\n", "\t", "\t", ",", ","]

    def tree(random, depth):
        tag, attribute = random.choice(tags), random.choice(["", 'n="²"', 'n="1"', 'break="no"'])
        inside = "".join(tree(random, depth - 1) for _ in range(random.randrange(depth + 1)))
        return f"<{tag} {attribute}>{random.choice(cells)}{inside}</{tag}>"

    read = 0
    for random in map(Random, range(300)):
        wrap = {"a.xml": tei, "a.docx": word}.get(name)
        text = "".join(random.choices(cells, k=12))
        data = wrap(paragraph("משה") + tree(random, 5)) if wrap else text.encode()
        try:
            found = units(with_damaged_bytes(data, random) if random.random() < 0.5 else data, name)
            read += all(ref and text for ref, text in found)
        except NoBookError:
            pass
        except InputError as error:
            assert str(error).startswith(name)
    assert read > 10
