"""However a file is encoded, spelled, named or packed, each command does what it does for a clean one."""

import json
import os
import struct
import unicodedata
import zlib
from pathlib import Path

import pytest

from hagaha import Index, read_pages
from hagaha.errors import InputError
from hagaha.formats import render
from hagaha.index.corpus import read_book, read_corpus
from hagaha.index.glossary import tables_of
from hagaha.profile import Profile
from hagaha.text.folding import fold
from hagaha.text.tokens import words_of
from tests.awkward.disguises import (
    DISGUISES,
    ENCODINGS,
    FORMS,
    MIXTURES,
    READ,
    WRITTEN,
    Disguise,
    zipped,
)

CLEAN = Disguise()
FRAGMENT = "[...] תורה מסיני ומסדה ל?הושע.\nלזקנים וזקנים לנביאים [ ] מסרוה\n"
EDITION = WRITTEN + 'אמר (נ"א לפניו) רבי (דברים כ"ו, ג\') יוסי [פי\' הוא] "על כן" בא\n'
TABLE = "הקב\"ה\tהקדוש ברוך הוא\nאומ'\tאומר\nוכו'\tוכוליה\n"

every_disguise = pytest.mark.parametrize("disguise", DISGUISES.values(), ids=DISGUISES)
every_mixture = pytest.mark.parametrize("disguise", MIXTURES.values(), ids=MIXTURES)


def keys(text):
    return [[word.key for word in words_of(line)] for line in text.splitlines()]


@pytest.fixture
def run(hagaha, example_index):
    """Runs a command that must succeed. INDEX stands for the example index."""

    def succeeding(call):
        code, printed, complaints = hagaha(
            *(example_index if a == "INDEX" else a for a in call.split())
        )
        assert (code, "hagaha:" in complaints) == (0, False), complaints
        return printed

    return succeeding


@pytest.fixture(scope="module")
def clean_results():
    return {}


@pytest.fixture
def as_for_a_clean_file(run, clean_results):
    def check(result_of, disguise):
        if (name := result_of.__name__) not in clean_results:
            clean_results[name] = result_of(run, CLEAN)
        assert result_of(run, disguise) == clean_results[name]
        return clean_results[name]

    return check


def corrections(run, disguise):
    Path("p.txt").write_bytes(disguise(READ))
    run("correct p.txt --index INDEX -o out --format json")
    (page,), _ = read_pages([Path("out")])
    return [
        [(keys(t.original), keys(t.text), t.probability) for t in line.tokens]
        for line in page.lines
    ]


@every_disguise
def test_correct_makes_the_same_changes_and_hands_back_the_rest_as_it_came(
    as_for_a_clean_file, disguise
):
    lines = as_for_a_clean_file(corrections, disguise)
    assert sum(old != new for tokens in lines for old, new, _ in tokens) == 5
    (page,), _ = read_pages([Path("out")])
    came, went = disguise.spell(READ), render(page, "txt").decode()
    assert keys(went) == keys(WRITTEN)
    pairs = zip(came.split(" "), went.split(" "), strict=True)
    assert all(old == new for old, new in pairs if keys(old) == keys(new))


def test_every_presentation_form_is_its_letters_in_a_page_and_in_the_corpus():
    assert len(FORMS) == 44
    for form in FORMS:
        word = f"א{form}\ufb1eב"
        letters = "א" + unicodedata.normalize("NFKD", form).replace("\u05f2", "יי") + "ב"
        letters = "".join(filter(str.isalpha, letters))
        assert keys(word) == [[letters]]
        assert read_book(word.encode(), "b.txt", "b").segments[0].text == letters


@every_disguise
def test_a_book_and_a_table_are_read_the_same(disguise, tmp_path):
    assert read_book(disguise(EDITION), "b.txt", "b") == read_book(CLEAN(EDITION), "b.txt", "b")
    (tmp_path / "t.tsv").write_bytes(disguise(TABLE))
    assert tables_of(lemmas=[tmp_path / "t.tsv"]).lemmas == [
        ("הקבה", "הקדוש ברוך הוא"),
        ("אומ", "אומר"),
        ("וכו", "וכוליה"),
    ]


def index_built(run, disguise):
    Path("book.txt").write_bytes(disguise(EDITION))
    Path("table.tsv").write_bytes(disguise(TABLE))
    lines = disguise.spell(EDITION).splitlines()
    sefaria = json.dumps({"title": "Avot", "text": [lines]}, ensure_ascii=False, indent=1)
    Path("book.json").write_bytes(disguise._replace(spell=str)(sefaria))
    tables = " ".join(f"--{kind} table.tsv" for kind in ("abbreviations", "synonyms", "lemmas"))
    run(f"index build book.txt book.json -o index {tables}")
    index = Index.open("index")
    return index.fingerprint, index.text(0, index.words), index.equivalents[0]["הקבה"]


@every_mixture
def test_index_build_makes_the_same_index_of_corpus_and_tables(as_for_a_clean_file, disguise):
    _, text, expansion = as_for_a_clean_file(index_built, disguise)
    assert (text.count("אמר רבי יוסי על כן בא"), expansion) == (2, "הקדוש ברוך הוא")


def scores(run, disguise):
    for name, text in ("read", READ), ("true", WRITTEN):
        Path(f"{name}.txt").write_bytes(disguise(text))
    Path("plain.txt").write_bytes(CLEAN(READ))
    return [
        json.loads(run(f"evaluate {name}.txt true.txt --before read.txt --json"))
        for name in ("read", "plain")
    ]


@every_mixture
def test_evaluate_gives_the_same_scores(as_for_a_clean_file, disguise):
    assert [found["word_errors"] for found in as_for_a_clean_file(scores, disguise)] == [5, 5]


def learn_profile(run, disguise):
    for name, text in ("read", READ), ("true", WRITTEN):
        Path(f"{name}.txt").write_bytes(disguise(text))
    printed = run("learn --htr read.txt --gt true.txt --index INDEX -o hand")
    Path("p.txt").write_bytes(CLEAN(READ))
    run("correct p.txt --index INDEX --profile hand -o out --format json")
    return printed, Path("out/p.json").read_bytes()


@every_mixture
def test_learn_makes_a_profile_with_the_same_effect(as_for_a_clean_file, disguise):
    assert "learned from 6 lines" in as_for_a_clean_file(learn_profile, disguise)[0]


def passages(run, disguise):
    Path("f.txt").write_bytes(disguise(FRAGMENT))
    return [
        (one["ref"], one["score"]) for one in json.loads(run("identify f.txt --index INDEX --json"))
    ]


@every_mixture
def test_identify_finds_the_same_passages(as_for_a_clean_file, disguise):
    assert as_for_a_clean_file(passages, disguise)[0][0].startswith("Pirkei Avot 1:1")


def tongues(run, disguise):
    text = READ + "וואס מאכט איר היינט אין דער פרי?\nער איז געווען א גוטער מענטש און האט געזאגט\n"
    Path("t.txt").write_bytes(disguise(text))
    return [
        [
            (s["language"], fold(disguise.spell(text)[s["start"] : s["end"]]))
            for s in json.loads(run(call))
        ]
        for call in ("languages t.txt --json", "languages t.txt --json --segment")
    ]


@every_mixture
def test_languages_finds_the_same_spans(as_for_a_clean_file, disguise):
    assert [name for name, _ in as_for_a_clean_file(tongues, disguise)[1]] == ["hebrew", "yiddish"]


def source_map(run, disguise):
    Path("p.txt").write_bytes(disguise(READ))
    run("map p.txt --index INDEX -o map")
    found = json.loads(Path("map/map.json").read_bytes())
    for page in found["pages"]:
        page["words"] = list(map(keys, page["words"]))
    return found


@every_mixture
def test_map_draws_the_same_map(as_for_a_clean_file, disguise):
    assert as_for_a_clean_file(source_map, disguise)["sources"][0]["work"] == "Pirkei Avot"


NAME = "דף א׳"
RESOURCE_FORK = b"\0\5\x16\7\0\2\0\0Mac OS X"
TRUE_NAME = struct.pack("<BL", 1, zlib.crc32(b"?? ??.txt")) + f"{NAME}.txt".encode()
PACKINGS = {
    "upper case": lambda data: {f"in/{NAME}.TXT": data},
    "upper case zip": lambda data: {"in/A.ZIP": zipped({f"{NAME}.Txt": data})},
    "resource fork": lambda data: {f"in/{NAME}.txt": data, f"in/._{NAME}.txt": RESOURCE_FORK},
    "finder's zip": lambda data: {
        "in/a.ZIP": zipped(
            {
                f"x/{NAME}.TXT": data,
                f"__MACOSX/x/._{NAME}.txt": RESOURCE_FORK,
                "x/.DS_Store": b"\0",
            },
            "utf-8",
        )
    },
    "windows zip": lambda data: {"in/a.zip": zipped({f"x\\{NAME}.txt": data}, "cp1255")},
    "winrar's zip": lambda data: {
        "in/a.zip": zipped(
            {"?? ??.txt": data}, extra=struct.pack("<HH", 0x7075, len(TRUE_NAME)) + TRUE_NAME
        )
    },
}


def lay_out(files):
    for name, data in files.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_bytes(data)


@pytest.mark.parametrize("packing", PACKINGS.values(), ids=PACKINGS)
def test_names_and_packing_change_no_page_and_no_book(packing, tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    lay_out(packing(CLEAN(READ)))
    (page,), errors = read_pages([Path("in")])
    assert (page.name, render(page, "txt"), errors, caplog.messages) == (NAME, CLEAN(READ), [], [])
    (book,) = read_corpus([Path("in")], pytest.fail)
    assert book.segments == read_book(CLEAN(READ), f"{NAME}.txt", "").segments


def test_a_zip_from_the_finder_gives_each_command_the_same_result(run):
    def results(folder):
        run(f"correct {folder} --index INDEX -o out-{folder}")
        run(f"index build {folder} -o index-{folder}")
        run(f"map {folder} --index INDEX -o map --title t")
        return (
            Path(f"out-{folder}/{NAME}.txt").read_bytes(),
            Index.open(f"index-{folder}").fingerprint,
            Path("map/map.json").read_bytes(),
            run(f"evaluate {folder} true --json"),
            run(f"learn --htr {folder} --gt true --index INDEX -o hand"),
            run(f"identify {folder} --index INDEX"),
        )

    lay_out({f"clean/{NAME}.txt": CLEAN(READ), f"true/{NAME}.txt": CLEAN(WRITTEN)})
    lay_out(PACKINGS["finder's zip"](CLEAN(READ)))
    assert results("in") == results("clean")


@pytest.mark.parametrize(
    "name", ["Gene\u0300ve \u05d1\u05bc", "Gen\u00e8ve \ufb31", "\u200f\u200fGen\u00e8ve \ufb31"]
)
def test_a_name_in_any_unicode_form_is_the_same_name(run, name):
    plain = "Gen\u00e8ve \u05d1\u05bc"
    lay_out({f"in/{name}.txt": CLEAN(READ), f"true/{plain}.txt": CLEAN(WRITTEN)})
    assert json.loads(run("evaluate in true --json"))["word_errors"] == 5
    assert next(read_corpus([Path("in")], pytest.fail)).title == plain
    lay_out({"true/another.txt": CLEAN(WRITTEN)})
    run("correct in --index INDEX -o out --transcription true")
    assert [file.name for file in Path("out").glob("[!.]*")] == [f"{name}.txt"]


def test_a_name_on_disk_that_is_not_utf8_stops_no_output(run):
    name = os.fsdecode("דף".encode("cp1255"))
    lay_out({f"in/{name}.txt": CLEAN(READ)})
    run("correct in --index INDEX -o out --report r.html --variants v.csv --explain")
    assert Path("out", f"{name}.txt").read_bytes() == CLEAN(WRITTEN)
    (page,), _ = read_pages([Path("in")])
    assert all(
        "תודה".encode() in render(page, format) for format in ("page", "alto", "json", "tei")
    )
    run("map in --index INDEX -o map")
    assert read_book(CLEAN(READ), f"{name}.txt", name).title == "דף"


@pytest.mark.parametrize("language", ["HE", " he", "he-IL", "Hebrew", None])
def test_a_book_is_hebrew_however_it_says_so(language):
    book = json.dumps({"title": "Avot", "language": language, "text": ["משה"]}).encode()
    assert read_book(book, "b.json", "b").segments[0].text == "משה"


def test_a_merged_file_supersedes_its_editions_in_any_case(run):
    book = json.dumps({"title": "Avot", "text": [WRITTEN]}).encode()
    lay_out({"in/MERGED.JSON": book, "in/Vilna.JSON": book.replace(b"Avot", b"Vilna")})
    assert [book.title for book in read_corpus([Path("in")], pytest.fail)] == ["Avot"]


@pytest.mark.parametrize("disguise", ENCODINGS.values(), ids=ENCODINGS)
def test_a_profile_saved_again_by_an_editor_still_opens(tmp_path, disguise):
    profile = Profile.of([("ומסדה", "ומסרה")])
    profile.save(tmp_path / "hand")
    (tmp_path / "hand").write_bytes(disguise((tmp_path / "hand").read_text("utf-8")))
    assert Profile.load(tmp_path / "hand") == profile


@pytest.mark.parametrize("disguise", [CLEAN, *MIXTURES.values()], ids=["clean", *MIXTURES])
def test_visual_order_is_named_in_a_page_and_left_out_of_a_corpus(hagaha, example_index, disguise):
    backwards = "\n".join(line[::-1] for line in disguise.spell(WRITTEN).splitlines())
    lay_out({"in/right.txt": disguise(WRITTEN), "in/back.txt": backwards.encode()})
    notice = "in/back.txt: the Hebrew seems to be stored backwards, in visual order"
    code, _, said = hagaha("correct", "in", "--index", example_index, "-o", "out")
    assert (code, said.count("\n")) == (0, 1) and said.startswith(notice)
    assert hagaha("languages", "in/back.txt")[2] == f"{notice}\n"
    if disguise is CLEAN:
        assert hagaha("index", "build", "in", "-o", "i")[::2] == (
            1,
            f"hagaha: {notice}; it is left out\n",
        )
        assert Index.open("i").titles == ("right",)


def test_a_table_in_visual_order_is_named(tmp_path):
    (tmp_path / "t.csv").write_text("ירושלם,ירושלים\nחייבין,חייבים"[::-1], "utf-8")
    with pytest.raises(InputError, match=r"t\.csv: .* visual order"):
        tables_of(synonyms=[tmp_path / "t.csv"])
