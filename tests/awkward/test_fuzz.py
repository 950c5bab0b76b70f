"""Each reader takes a damaged file, or refuses it in one line that names it."""

import io
import json
import os
import shutil
import tarfile
import zipfile
from pathlib import Path
from random import Random

import numpy as np
import pytest

from hagaha import Index, correct, read_pages
from hagaha.errors import HagahaError
from hagaha.formats import render
from hagaha.htr.images import open_image
from hagaha.index.corpus import read_corpus
from hagaha.index.glossary import lemma_table, tables_of
from hagaha.index.markup import clean
from hagaha.profile import Profile
from hagaha.text.languages.model import Model, load_model
from hagaha.text.languages.stretches import by_line
from tests.awkward.disguises import READ, WRITTEN, zipped
from tests.builders import page_of
from tests.scans import document

ROUNDS = int(os.environ.get("HAGAHA_FUZZ_ROUNDS", "60"))
ODD_VALUES = [
    *(None, True, -1, 0, 2**63, 10**400, 1e308, float("nan"), float("inf")),
    *(
        "",
        "\0",
        "\ud800",
        "../x",
        "א\nב",
        "&#" + "9" * 5000 + ";",
        [],
        [[]],
        [None],
        [1, 2, 3],
        {},
        {"": {}},
    ),
]

pytestmark = pytest.mark.usefixtures("here")


def with_damaged_bytes(data, random):
    data = bytearray(data)
    for _ in range(random.choice([1, 1, 2, 8])):
        # Headers and directories lie at the ends.
        at = random.choice(
            [random.randrange(len(data) + 1), random.randrange(200), -random.randrange(200)]
        )
        size = random.choice([1, 1, 1, 2, 4])
        new = random.choice([random.randbytes(size), bytes(size), b"\xff" * size, b""])
        data[at : at + size] = new
    return bytes(data[: random.randrange(len(data))] if random.random() < 0.1 else data)


def with_an_odd_value(data, random):
    def places(node):
        for key in node if isinstance(node, dict) else range(len(node)):
            yield node, key
            if isinstance(node[key], dict | list):
                yield from places(node[key])

    stored = json.loads(data)
    by_field = {}
    for node, key in places(stored):
        by_field.setdefault(key, []).append((node, key))
    node, key = random.choice(random.choice(list(by_field.values())))
    if random.random() < 0.1:
        del node[key]
    else:
        node[key] = random.choice(ODD_VALUES)
    return json.dumps(stored).encode()


def fuzz(name, sound, use, damages=(with_damaged_bytes,), rounds=ROUNDS, named=None):
    Path(name).write_bytes(sound)
    use(Path(name))
    refused = 0
    for damage in damages:
        for seed in range(rounds):
            Path(name).write_bytes(damage(sound, Random(seed)))
            try:
                use(Path(name))
            except HagahaError as error:
                refused += 1
                assert str(error).startswith(named or name), seed
    assert refused


def pages_at(path):
    pages, errors = read_pages([path], scratch=Path("scratch"))
    if errors:
        raise errors[0]
    return pages


def convert(path):
    for page in pages_at(path):
        for format in "txt", "json", "page", "alto", "tei", "html":
            render(page, format)


def decode(path):
    for page in pages_at(path):
        open_image(page.image)


def books_at(path):
    def stop(error):
        raise error

    for book in read_corpus([path], stop):
        book.title.encode()


BOTH = with_damaged_bytes, with_an_odd_value


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be", "cp1255"])
def test_text(encoding):
    fuzz("p.txt", READ.encode(encoding), lambda path: (convert(path), books_at(path)))


def test_page_json(index):
    (page,) = correct([page_of("משה קבל תודה מסיני")], index)
    stored = json.loads(render(page, "json"))
    box = [[0, 0], [90, 0], [90, 9], [0, 9]]
    stored |= {
        "size": [90, 9],
        "image": "p.png",
        "regions": [{"key": "r", "kind": "main", "polygon": box}],
    }
    stored["source"] = {"format": "txt", "label": "p.txt", "text": "משה\n"}
    stored["lines"][0] |= {"polygon": box, "baseline": box[2:], "region": "r", "cuts": [*range(18)]}
    fuzz("p.json", json.dumps(stored).encode(), convert, BOTH, 3 * ROUNDS)


def test_profile(index):
    Profile(((READ[:30], WRITTEN[:30]),), {"min_confidence": 0.5, "vote.caution": 1.0}).save(
        "sound"
    )

    def use(path):
        profile = Profile.load(path)
        profile.save("again")
        correct([page_of(READ[:30])], index, profile=profile)

    fuzz("hand", Path("sound").read_bytes(), use, BOTH)


def test_sefaria_json():
    book = {
        "title": "Avot",
        "categories": ["Liturgy"],
        "sectionNames": ["Daf"],
        "text": {"A": [["<b>משה</b> &amp; קבל<sup>א</sup> (שם)"]], "": ["<small>תורה</small>"]},
        "schema": {"nodes": [{"enTitle": "A", "nodes": []}]},
    }
    fuzz("b.json", json.dumps(book).encode(), books_at, BOTH, 3 * ROUNDS)


def test_sefaria_markup():
    pieces = [
        *"<>&#;()[]{}'\"=/ אב\0\ud800",
        "<i ",
        "</i>",
        "class=footnote",
        "<sup>",
        "<!--",
        "&#x",
        "9" * 5000,
    ]
    for seed in range(3 * ROUNDS):
        (text,) = clean(["".join(Random(seed).choices(pieces, k=60))], "liturgy")
        assert set(text) <= set("אב '\"")


def test_table():
    table = 'קיצור,מלא\r\n"הקב""ה",הקדוש ברוך הוא\r\nאומ\',אומר\r\n' * 3
    fuzz(
        "t.csv", table.encode(), lambda path: lemma_table(tables_of([path], [path], [path]).lemmas)
    )


@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_zip(method):
    fuzz(
        "a.zip",
        zipped({"דף.txt": READ, "b.zip": zipped({"c.txt": READ})}, "utf-8", method),
        pages_at,
    )


@pytest.mark.parametrize("compression", ["", "gz", "xz"])
def test_tar(compression):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode=f"w:{compression}") as archive:
        member = tarfile.TarInfo("דף.txt")
        member.size = len(READ.encode())
        archive.addfile(member, io.BytesIO(READ.encode()))
    fuzz("a.tar", packed.getvalue(), pages_at)


@pytest.mark.parametrize(
    ("name", "options"), [("b.pdf", {}), ("b.tiff", {}), ("b.tiff", {"compression": "tiff_lzw"})]
)
def test_pdf_and_tiff(monkeypatch, name, options):
    monkeypatch.setenv("HAGAHA_MAX_PIXELS", "20000")
    fuzz(name, document(name[2:], 2, **options), decode)


def with_an_odd_array(data, random):
    with np.load(io.BytesIO(data)) as stored:
        arrays = dict(stored)
    name = random.choice(list(arrays))
    old = arrays[name]
    filled = np.full(old.shape, random.choice([0, -1, np.nan, np.inf]))
    arrays[name] = random.choice(
        [old.ravel()[:-1], old.ravel()[::-1], old[None], filled, np.zeros_like(old)]
    )
    packed = io.BytesIO()
    np.savez(packed, **arrays)
    return packed.getvalue()


def test_model_of_languages():
    Model({}).with_languages([("own", WRITTEN * 60)]).save(Path("sound"))
    damages = with_damaged_bytes, with_an_odd_array
    fuzz(
        "model",
        Path("sound").read_bytes(),
        lambda path: by_line(READ, load_model(path)),
        damages,
        ROUNDS // 2,
    )


@pytest.mark.filterwarnings("ignore:Initializing zero-element")
def test_corrector():
    from hagaha.lm.methods.seq2seq import FIXED_EDITS, FORMAT, Network, Seq2Seq

    def with_an_odd_header(data, random):
        end = 8 + int.from_bytes(data[:8], "little")
        header = json.loads(data[8:end])
        header["__metadata__"][FORMAT] = with_an_odd_value(
            header["__metadata__"][FORMAT], random
        ).decode()
        written = json.dumps(header).encode()
        return len(written).to_bytes(8, "little") + written + data[end:]

    Seq2Seq(Network(3, 1, 2), [*FIXED_EDITS, "ר"], 0.5).save("sound")
    damages = with_damaged_bytes, with_an_odd_header
    fuzz(
        "model",
        Path("sound").read_bytes(),
        lambda path: Seq2Seq.load(path).read(page_of("אב")),
        damages,
    )


def test_index_manifest(example_index):
    shutil.copytree(example_index, "index")
    sound = Path("index/index.json").read_bytes()
    fuzz(
        "index/index.json",
        sound,
        lambda path: Index.open(path.parent).cite(0),
        BOTH,
        named="index: ",
    )
