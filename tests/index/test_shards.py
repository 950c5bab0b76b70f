import codecs
import tracemalloc
from random import Random

import numpy as np
import pytest

from hagaha import build_index
from hagaha.errors import InputError, LimitError
from hagaha.index import intake, merging, postings, spool, trigrams
from hagaha.index.corpus import read_corpus
from hagaha.index.ngrams import logprobs, ngrams_of


def made_up(lines, seed, vocabulary=400):
    """Some words have no skeleton, and some are too long to pack."""
    random = Random(seed)
    words = [
        "".join(random.choices("אבגדהויסעקרשת", k=random.randint(1, 14))) for _ in range(vocabulary)
    ]
    return "".join(" ".join(random.choices([*words, "יי"], k=10)) + "\n" for _ in range(lines))


def written(folder, **books):
    folder.mkdir(exist_ok=True)
    for name, text in books.items():
        (folder / f"{name}.txt").write_text(text, encoding="utf-8")
    return folder


def differing(one, other):
    arrays = other.parts.by_file()
    return {
        name.split(".")[0]
        for name, array in one.parts.by_file().items()
        if array.dtype != arrays[name].dtype or not np.array_equal(array, arrays[name])
    }


def test_shards_change_nothing_but_the_model_of_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr(merging, "BATCH", 700)
    corpus = [written(tmp_path, a=made_up(350, 1), b=made_up(7, 2), c=made_up(120, 3))]
    whole, sharded = build_index(corpus), build_index(corpus, shard_words=1000)
    assert differing(whole, sharded) == {"piece_ngrams"}
    model = ngrams_of(whole.parts.passages.text, len(whole.parts.lexicon.words), 3)
    assert all(map(np.array_equal, sharded.parts.word_ngrams, model))
    assert whole.fingerprint != sharded.fingerprint


def test_a_word_too_rare_for_the_trigrams_has_its_probability(tmp_path, monkeypatch):
    monkeypatch.setattr(trigrams, "MOST_WORDS", 100)
    parts = build_index([written(tmp_path, a=made_up(300, 1, 900))], shard_words=1000).parts
    words = len(parts.lexicon.words)
    for context in ([0, 1], [0, words - 1], parts.passages.text[:2]):
        runs = np.array([[*context, word] for word in range(words)], np.int32).ravel()
        found = logprobs(parts.word_ngrams, 3, runs, np.arange(words + 1) * 3, np.full(words, 2))
        assert np.isfinite(found).all()
        assert np.exp(found).sum() == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(
    ("encoding", "mark", "end"),
    [
        ("utf-8", b"", "\n"),
        ("utf-8", codecs.BOM_UTF8, "\r"),
        ("cp1255", b"", "\r\n"),
        ("utf-16-le", b"", "\r\n"),
        ("utf-16-be", codecs.BOM_UTF16_BE, "\n"),
        ("utf-32-le", codecs.BOM_UTF32_LE, "\n"),
    ],
)
def test_a_long_text_read_in_pieces_keeps_its_words_and_lines(
    tmp_path, monkeypatch, encoding, mark, end
):
    monkeypatch.setattr(intake, "PIECE_BYTES", 512)
    text = made_up(10, 1) + "\n" * 600 + made_up(20, 2).replace("\n", " ") + "\n" + made_up(9, 3)
    (tmp_path / "a.txt").write_bytes(mark + text.replace("\n", end).encode(encoding))
    index, (book,) = build_index([tmp_path]), read_corpus([tmp_path], print)
    assert index.titles == ("a",)
    assert [(index.text(n, n + 1), index.cite(n)[0]) for n in range(index.words)] == [
        (word, segment.ref) for segment in book.segments for word in segment.text.split()
    ]


def test_a_text_that_breaks_off_or_is_superseded_leaves_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(intake, "PIECE_BYTES", 512)
    written(tmp_path, a=made_up(30, 1) + "\0", b="אחד שנים")
    written(tmp_path / "c", edition="חמשה ששה", merged="שלשה")
    errors = []
    index = build_index([tmp_path], on_error=errors.append)
    assert (index.text(0, 9), index.cite(2)[0]) == ("אחד שנים שלשה", "merged 1")
    assert len(index.parts.lexicon.words) == 3
    assert ["a.txt, from line" in str(error) for error in errors] == [True]


def test_memory_does_not_grow_with_a_book(tmp_path, monkeypatch):
    monkeypatch.setattr(intake, "PIECE_BYTES", 1 << 15)
    monkeypatch.setattr(merging, "BATCH", 1 << 13)
    monkeypatch.setattr(spool, "_STEP", 1 << 11)
    text = made_up(1000, 1)

    def peak(times, shard_words):
        written(tmp_path, a=text * times)
        tracemalloc.start()
        # With two threads, the peak depends on which of their steps happen to overlap.
        build_index([tmp_path], shard_words=shard_words, jobs=1)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    build_index([written(tmp_path, a=text)], shard_words=5000)
    assert peak(12, 5000) < 1.2 * peak(3, 5000) < peak(3, None)


def test_limits_are_named(tmp_path, monkeypatch):
    corpus = [written(tmp_path, a=made_up(20, 1))]
    with pytest.raises(InputError, match="at least 1,000 words"):
        build_index(corpus, shard_words=0)
    monkeypatch.setattr(postings, "MOST_LETTERS", 500)
    with pytest.raises(LimitError, match="has 200 words, and an index holds about"):
        build_index(corpus)
