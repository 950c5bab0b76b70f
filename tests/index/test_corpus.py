import json
import re
import shutil
import tarfile

import pytest

from hagaha.errors import InputError
from hagaha.index.corpus import Segment, read_book, read_corpus, superseded
from hagaha.index.skipped import NoBookError

SITE = "https://www.sefaria.org/"


def document(text, **fields):
    return json.dumps({"title": "Some Book", "language": "he", "text": text, **fields}).encode()


def read(text, **fields):
    return read_book(document(text, **fields), "book.json", "label")


def test_empty_places_count_in_the_address():
    book = read([[], ["", False, "<b></b>", "אור"]], categories=["Midrash"])
    assert book.segments == [Segment("Some Book 2:4", SITE + "Some_Book.2.4", "אור")]
    assert (book.title, book.categories, book.label) == ("Some Book", ("Midrash",), "label")


def test_the_bavli_is_cited_by_folio():
    book = read([[], [], ["אב", "גד"], ["הו"]], sectionNames=["Daf", "Line"])
    assert [s.ref.split()[-1] for s in book.segments] == ["2a:1", "2a:2", "2b:1"]


def test_a_complex_text_follows_its_schema():
    schema = {"nodes": [{"enTitle": "Why?"}, {"enTitle": "Body", "nodes": [{"enTitle": ""}]}]}
    book = read({"Body": {"": [["גד"]]}, "Gap": "", "Why?": ["אב"]}, schema=schema)
    assert book.segments == [
        ("Some Book, Why? 1", SITE + "Some_Book,_Why%3F.1", "אב"),
        ("Some Book, Body 1:1", SITE + "Some_Book,_Body.1.1", "גד"),
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1255"])
def test_plain_text_is_cited_by_line(encoding):
    book = read_book("שמע ישראל\r\n\r\nברוך שם".encode(encoding), "a/siddur.txt", "label")
    assert book.segments == [("siddur 1", "", "שמע ישראל"), ("siddur 3", "", "ברוך שם")]


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("english.json", document(["the word אור"], language="en")),
        ("schema.json", b'{"title": "Genesis", "schema": {}}'),
        ("toc.json", b"[]"),
        ("empty.json", document([])),
        ("README.txt", "קרא אותי".encode()),
        ("essay.txt", "A long note in English on the word אור and its uses".encode()),
        ("scan.png", b"\x89PNG\0"),
    ],
)
def test_other_files_are_no_books(name, data):
    with pytest.raises(NoBookError):
        read_book(data, name, name)


@pytest.mark.parametrize("data", [b'{"text": [', b'["\xff"]', b"[" * 100_000], ids=len)
def test_broken_json_names_its_file(data):
    with pytest.raises(InputError, match=r"^label"):
        read_book(data, "book.json", "label")


def test_a_merged_file_supersedes_only_the_editions_beside_it():
    names = ["A/Hebrew/Vilna.json", "A/Hebrew/merged.json", "B/Hebrew/Vilna.json"]
    assert superseded(names) == {"A/Hebrew/Vilna.json"}


@pytest.mark.parametrize("packed", [False, True])
def test_a_corpus_is_read_once_and_past_broken_files(tmp_path, packed):
    folder = tmp_path / "corpus"
    (folder / "A").mkdir(parents=True)
    (folder / "A" / "Edition.json").write_bytes(document(["אב"]))
    (folder / "A" / "merged.json").write_bytes(document(["אב", "גד"]))
    (folder / "broken.json").write_bytes(b"{")
    (folder / "own.txt").write_bytes("הו".encode())
    if packed:
        shutil.make_archive(folder, "gztar", folder)
        folder = tmp_path / "corpus.tar.gz"
    errors = []
    books = list(read_corpus([tmp_path / "absent", folder], errors.append))
    assert sorted(s.text for book in books for s in book.segments) == ["אב", "גד", "הו"]
    assert [re.search("absent|broken", str(error))[0] for error in errors] == ["absent", "broken"]


@pytest.mark.parametrize("year", [2015, 2024])
def test_real_books_come_out_clean(shared, year):
    with tarfile.open(shared / f"data/corpus/sefaria-{year}.tar.xz", "r|xz") as archive:
        members = (member for member in archive if member.isfile())
        for _, member in zip(range(12), members, strict=False):
            book = read_book(archive.extractfile(member).read(), member.name, member.name)
            text = " ".join(segment.text for segment in book.segments)
            assert not re.search(r"[^א-ת '\"]|  | ['\"]|\" ", text)
            assert len({segment.ref for segment in book.segments}) == len(book.segments)
