"""Checking an index's files for damage, because the compiled loops do no bounds checks."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from hagaha.compiled import Array
from hagaha.errors import OutputError
from hagaha.index.folder import MANIFEST, Manifest, arrays_in, checksum_of, damaged, own_checksum
from hagaha.index.ngrams import Ngrams
from hagaha.index.parts import Parts, fingerprint_of
from hagaha.index.passages import GRAM
from hagaha.index.spool import in_steps
from hagaha.io.files import write_file
from hagaha.io.home import home
from hagaha.text.codes import CUT

ALWAYS_READ = 16 << 20
"""An index of fewer bytes is read through at every opening."""
_TYPES = {
    **dict.fromkeys(("utf8", "signatures", "proto"), np.uint8),
    **dict.fromkeys(("share", "backoff"), np.float32),
    **dict.fromkeys(
        ("near", "text", "starts", "buckets", "postings", "tokens", "children"), np.int32
    ),
}
"""By field. All others are int64."""
_COLUMNS = {"by_word": 2, "by_spelling": 2, "by_shape": 2, "by_form": 2, "signatures": 32}

Findings = Iterator[tuple[str, object]]
"""A part's name, and whether it is sound. Each finding relies on those before it."""


def verify(folder: Path, manifest: Manifest, parts: Parts, anew: bool = False) -> None:
    """Read the index through, unless this machine has done so since its files last changed."""
    _require(folder, _shapes(parts, manifest), "has the wrong shape")
    stamp = _stamp(folder, manifest)
    with suppress(OSError):
        if stamp and not anew and _note(folder).read_bytes() == stamp:
            return
    with suppress(OSError):
        _note(folder).unlink()
    if "checksums" in manifest:
        _require(folder, _checksums(folder, manifest, parts), "does not match its checksum")
    else:
        _require(folder, _values(parts, manifest), "has wrong content")
    _keep(folder, stamp)


def note_sound(folder: Path, manifest: Manifest) -> None:
    with suppress(OSError):
        _keep(folder, _stamp(folder, manifest))


def _keep(folder: Path, stamp: bytes | None) -> None:
    with suppress(OutputError, OSError):
        if stamp:
            write_file(_note(folder), stamp)


def _note(folder: Path) -> Path:
    return home() / "checked" / hashlib.sha256(bytes(folder.resolve())).hexdigest()[:32]


def _stamp(folder: Path, manifest: Manifest) -> bytes | None:
    arrays = arrays_in(folder, manifest)
    found = [(arrays / name).stat() for name in manifest["files"]]
    if sum(one.st_size for one in found) < ALWAYS_READ:
        return None
    stamps = [(one.st_ino, one.st_size, one.st_mtime_ns, one.st_ctime_ns) for one in found]
    told = (own_checksum(manifest), manifest.get("checksums"), stamps)
    return b"1 " + hashlib.sha256(repr(told).encode()).hexdigest().encode()


def _require(folder: Path, findings: Findings, fault: str) -> None:
    for name, sound in findings:
        if not sound:
            raise damaged(folder, f"{name} {fault}")


def _checksums(folder: Path, manifest: Manifest, parts: Parts) -> Findings:
    yield MANIFEST, own_checksum(manifest) == manifest["checksums"][MANIFEST]
    for name in parts.by_file():
        yield name, checksum_of(arrays_in(folder, manifest) / name) == manifest["checksums"][name]


def _shapes(parts: Parts, manifest: Manifest) -> Findings:
    for name, array in parts.by_file().items():
        field = name.split(".")[1]
        columns = (_COLUMNS[field],) if field in _COLUMNS else ()
        yield name, array.dtype == _TYPES.get(field, np.int64) and array.flags.c_contiguous
        yield name, array.ndim and array.shape[1:] == columns
    lexicon, passages, layout = parts.lexicon, parts.passages, parts.layout
    sizes = map(len, (lexicon.counts, passages.words, parts.forms.offsets[1:]))
    yield "lexicon", all(size == len(lexicon.words) for size in sizes)
    yield "passages", len(passages.starts) == len(passages.text) + 1
    yield "layout", len(layout.segments) == len(parts.refs.offsets) == len(parts.urls.offsets)
    yield MANIFEST, len(layout.books) == len(manifest["titles"]) + 1


def _values(parts: Parts, manifest: Manifest) -> Findings:
    """What can be told without checksums, which the first release did not store."""
    lexicon, passages = parts.lexicon, parts.passages
    words, size, places = len(lexicon.words), len(passages.text), len(passages.postings)
    yield "the text", fingerprint_of(parts, size) == manifest["fingerprint"]
    yield "lexicon.words.npy", _within(lexicon.words, 1, 2 * CUT)
    yield "passages.words.npy", np.array_equal(lexicon.words, passages.words)
    yield "lexicon.counts.npy", _within(lexicon.counts, 1, size) and lexicon.counts.sum() == size
    yield "lexicon.near.npy", _within(lexicon.near, 0, words - 1)
    for name in ("by_word", "by_spelling", "by_shape"):
        keys, values = getattr(lexicon, name).T
        ends = (values >> 8) + (values & 255) if name == "by_shape" else values + 1
        most = len(lexicon.near) if name == "by_shape" else words
        filled = 0 < np.count_nonzero(keys) < len(keys) or not (most or keys.any())
        yield f"lexicon.{name}.npy", filled and values.min() >= 0 and _within(ends, 0, most)
    yield "neighbours.words.npy", np.isin(parts.neighbours.words, lexicon.words).all()
    yield "passages.starts.npy", _rises(passages.starts, 0, passages.starts[-1])
    yield "passages.starts.npy", max(int(passages.starts[-1]) - GRAM + 1, 0) == places
    yield "passages.buckets.npy", _rises(passages.buckets, 0, places)
    yield "passages.postings.npy", _within(passages.postings, 0, places - 1)
    yield "passages.postings.npy", passages.postings.sum() == places * (places - 1) // 2
    for name, bounds in parts.layout._asdict().items():
        yield f"layout.{name}.npy", _rises(bounds, 0, size)
    for name in ("forms", "abbreviations", "synonyms", "refs", "urls"):
        utf8, offsets = getattr(parts, name)
        yield f"{name}.offsets.npy", _rises(offsets, 0, len(utf8))
    yield "urls.utf8.npy", _within(parts.urls.utf8, 1, 0xF4)
    for name in ("word_ngrams", "letter_ngrams", "piece_ngrams"):
        yield name, _is_trie(getattr(parts, name))
    yield "sentencepiece.proto.npy", _is_piece_model(parts.sentencepiece.proto)


def _is_piece_model(proto: Array) -> bool:
    import sentencepiece

    try:
        sentencepiece.SentencePieceProcessor(model_proto=proto.tobytes())
    except (RuntimeError, UnicodeError):
        return False
    return True


def _is_trie(model: Ngrams) -> bool:
    vocabulary, least = int(model.children[0]), float(np.finfo(np.float32).tiny)
    return (
        0 < vocabulary < len(model.children)
        and _rises(model.children, vocabulary, len(model.tokens))
        and _within(model.tokens, 0, vocabulary - 1)
        and _within(model.share, least, 1)
        and _within(model.backoff, least, 1)
    )


def _within(array: Array, low: float, high: float) -> bool:
    return not array.size or bool(low <= array.min() and array.max() <= high)


def _rises(array: Array, first: int, last: int) -> bool:
    pairs = zip(in_steps(array[:-1]), in_steps(array[1:]), strict=True)
    return bool(array[0] == first and array[-1] == last) and all((a <= b).all() for a, b in pairs)
