"""Past a limit of docs/commands.md the refusal is quick and small; within them, work is linear."""

import struct
import zipfile
import zlib
from pathlib import Path

import pytest

from hagaha.errors import InputError
from hagaha.formats import read_page, render
from tests.awkward import long_inputs
from tests.awkward.capped import MIB, capped
from tests.awkward.disguises import READ, WRITTEN, zipped
from tests.builders import page_of

pytestmark = pytest.mark.usefixtures("here")


def sparse(size):
    def make(path):
        with path.open("wb") as file:
            file.write(READ.encode())
            file.truncate(size)

    return make


def holding(make):
    return lambda path: path.write_bytes(make())


def declaring(size, packed):
    """The zip, with its directory stating another unpacked size for its one file."""
    at = packed.rindex(b"PK\1\2") + 24
    return packed[:at] + struct.pack("<L", size) + packed[at + 4 :]


def bzip2_bomb():
    """540 MB of zeros, in a file that is said to hold ten bytes."""
    block = bytes.fromhex(BZIP2_OF_ZEROS)
    packed = bytearray(declaring(10, zipped({"p.txt": block}, compression=zipfile.ZIP_STORED)))
    packed[8] = packed[packed.rindex(b"PK\1\2") + 10] = zipfile.ZIP_BZIP2
    return bytes(packed)


def nested(depth):
    return zipped({"a.zip": nested(depth - 1)} if depth else {"p.txt": READ})


def png(width, height):
    chunks = (b"IHDR" + struct.pack(">LL5B", width, height, 8, 2, 0, 0, 0), b"IDAT", b"IEND")
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">L", len(c) - 4) + c + struct.pack(">L", zlib.crc32(c)) for c in chunks
    )


def tiff(pages):
    """Pages of one pixel."""
    tags = b"".join(
        struct.pack("<HHLL", tag, 4, 1, value)
        for tag, value in ((256, 1), (257, 1), (258, 8), (262, 1), (273, 0), (279, 1))
    )
    following = [8 + (len(tags) + 6) * n for n in range(1, pages)]
    return b"II*\0\x08\0\0\0" + b"".join(
        b"\6\0" + tags + struct.pack("<L", at) for at in [*following, 0]
    )


BZIP2_OF_ZEROS = (
    "425a68393141592653590e09e2df015f8e4000c0000008200030804d4642a025a90a80973141592653590e09e2"
    "df015f8e4000c0000008200030804d4642a025a90a80973141592653590e09e2df015f8e4000c0000008200030"
    "804d4642a025a90a80973141592653590e09e2df015f8e4000c0000008200030804d4642a025a90a8097314159"
    "2653590e09e2df015f8e4000c0000008200030804d4642a025a90a80973141592653590e09e2df015f8e4000c0"
    "000008200030804d4642a025a90a80973141592653590e09e2df015f8e4000c0000008200030804d4642a025a9"
    "0a80973141592653590e09e2df015f8e4000c0000008200030804d4642a025a90a80973141592653590e09e2df"
    "015f8e4000c0000008200030804d4642a025a90a80973141592653590e09e2df015f8e4000c000000820003080"
    "4d4642a025a90a80973141592653590e09e2df015f8e4000c0000008200030804d4642a025a90a809731415926"
    "5359999053fa010ce84000c0080008200030cc0529a6095141b1095141e2ee48a70a12030f4819e0"
)
PAGE_JSON = b'{"format": "hagaha-page", "version": 1, "provenance": '
CORRECT = "correct FILE --index INDEX -o out"
REFUSALS = {
    "bytes a page": ("p.txt", sparse(2**32), CORRECT, "134,217,728 bytes"),
    "lines a page": ("p.txt", holding(lambda: b"\n" * 9_000_000), CORRECT, "1,000,000 lines"),
    "characters": ("p.txt", holding(lambda: b"a " * 5_000_001), CORRECT, "10,000,000 characters"),
    "a scored line": (
        "p.txt",
        holding(lambda: "אב ".encode() * 10**6),
        "evaluate FILE FILE",
        "50,000",
    ),
    "page JSON": ("p.json", holding(lambda: PAGE_JSON + b"[" * 10**6), CORRECT, "64 deep"),
    "corpus JSON": (
        "b.json",
        holding(lambda: b"[" * 65 + b"]" * 65),
        "index build FILE -o i",
        "64 deep",
    ),
    "corpus file": ("b.json", sparse(2**32), "index build FILE -o i", "1,073,741,824 bytes"),
    "table": ("t.tsv", sparse(2**32), "index build . -o i --lemmas FILE", "134,217,728 bytes"),
    "profile": ("hand", sparse(2**32), "correct ok.txt --index INDEX -o o --profile FILE", "bytes"),
    "endless file": ("p.txt", lambda path: path.symlink_to("/dev/zero"), "languages FILE", "bytes"),
    "ratio": ("a.zip", holding(lambda: declaring(2**30, nested(0))), CORRECT, "200 times"),
    "a lying zip": ("a.zip", holding(bzip2_bomb), CORRECT, "cannot unpack"),
    "nested archives": ("a.zip", holding(lambda: nested(9)), CORRECT, "2 deep"),
    "pages of a TIFF": ("b.tif", holding(lambda: tiff(10_001)), CORRECT, "10,000 pages"),
}


@pytest.mark.parametrize(("name", "make", "call", "limit"), REFUSALS.values(), ids=REFUSALS)
def test_past_a_limit_the_refusal_is_quick_and_states_it(example_index, name, make, call, limit):
    make(Path(name))
    Path("ok.txt").write_bytes(READ.encode())
    arguments = [{"FILE": name, "INDEX": example_index}.get(word, word) for word in call.split()]
    code, complaints = capped(arguments, memory=400 * MIB, seconds=15)
    first = complaints.splitlines()[0]
    assert (code, first.startswith(f"hagaha: {name}"), limit in first) == (1, True, True), (
        complaints
    )


def open_scan():
    from hagaha.htr.images import open_image

    with pytest.raises(
        InputError, match=r"scan\.png: 60000 x 60000 .* 180,000,000; set HAGAHA_MAX_PIXELS"
    ):
        open_image(Path("scan.png"))


def test_a_scan_over_the_limit_is_refused_before_it_is_decoded():
    Path("scan.png").write_bytes(png(60_000, 60_000))
    assert capped(open_scan, memory=200 * MIB, seconds=15) == (0, "")


def test_the_limits_are_met_exactly(monkeypatch):
    monkeypatch.setattr("hagaha.formats.plaintext.MAX_LINES", 3)
    assert [len(read_page(text, "p.txt").lines) for text in (b"\n\n\n", b"\n\na")] == [3, 3]
    for text in b"\n\n\n\n", b"\n\n\na", b"\n" * 9:
        with pytest.raises(InputError, match="3 lines"):
            read_page(text, "p.txt")
    for format in "page", "alto", "json":
        with pytest.raises(InputError, match="3 lines"):
            read_page(render(page_of(*"אבגד"), format), "p")


@pytest.mark.parametrize(
    "filler",
    ["אב" * 500_000 + "\n", "\n" * 100_000, "a1 .\u200f " * 700_000 + "\n"],
    ids=["a word of a million letters", "empty lines", "a line of five megabytes"],
)
def test_a_huge_page_within_the_limits_is_corrected(hagaha, example_index, filler):
    call = ["correct", "p.txt", "--index", example_index, "--jobs", 1, "-o"]
    # If no earlier test has compiled the kernels, that must not count against the caps.
    Path("p.txt").write_bytes(READ.encode())
    hagaha(*call, "small")
    Path("p.txt").write_bytes((READ + filler).encode())
    assert capped([*call, "out"], memory=1024 * MIB, seconds=60).code == 0
    assert Path("out/p.txt").read_bytes() == (WRITTEN + filler).encode()


@pytest.mark.parametrize(
    "work",
    [
        long_inputs.a_line_of_five_megabytes_with_every_other_word_changed,
        long_inputs.a_letter_with_half_a_million_points,
        long_inputs.markup_that_is_never_closed,
    ],
)
def test_nothing_goes_quadratic(work):
    assert capped(work, memory=400 * MIB, seconds=20) == (0, "")
