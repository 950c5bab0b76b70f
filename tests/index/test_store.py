import json
import shutil
import zipfile

import numpy as np
import pytest

from hagaha import Index, build_index
from hagaha.errors import InputError, OutputError, StoredFormatError
from hagaha.index.neighbours import nearest
from hagaha.index.ngrams import logprobs, ngrams_of
from hagaha.lm.ngram import NgramScorer
from hagaha.text.codes import pack_key, spell
from tests.builders import index_of


@pytest.fixture
def copy(example_index, tmp_path):
    return shutil.copytree(example_index, tmp_path / "index")


def test_every_position_has_its_citation_and_link():
    index = index_of("אחד שנים", "שלשה")
    assert [index.cite(position) for position in range(3)] == [
        ("Book 1", "https://example.org/1"),
        ("Book 1", "https://example.org/1"),
        ("Book 2", "https://example.org/2"),
    ]
    assert index.text(1, 3) == "שנים שלשה"


def test_the_lexicon_counts_words_the_commonest_first():
    lexicon = index_of("אב אם אם בן אם אב").parts.lexicon
    assert list(zip(map(spell, lexicon.words.tolist()), lexicon.counts, strict=True)) == [
        ("אם", 3),
        ("אב", 2),
        ("בן", 1),
    ]


def test_faiss_finds_a_long_word_with_two_errors():
    index = index_of("המלאכים התלמידים הישראלים ובתשלומין הנביאים " * 4)
    found = nearest(index.parts.neighbours, np.array([pack_key("ובשלומיק")]), 8)
    assert spell(int(found[0, 0])) == "ובתשלומין"


def test_an_opened_index_is_mapped_not_read(index):
    assert isinstance(index.parts.passages.postings.base, np.memmap)


def test_a_folder_and_its_archive_give_the_same_index(examples, index, tmp_path):
    with zipfile.ZipFile(tmp_path / "corpus.zip", "w") as archive:
        for file in sorted((examples / "corpus").iterdir()):
            archive.write(file, file.name)
    assert build_index([tmp_path / "corpus.zip"]).fingerprint == index.fingerprint


def test_a_corpus_without_hebrew_is_refused(tmp_path):
    (tmp_path / "a.txt").write_text("only English here")
    with pytest.raises(InputError, match="no text in Hebrew script"):
        build_index([tmp_path / "a.txt"])


def test_a_missing_index_says_how_to_make_one(tmp_path):
    with pytest.raises(StoredFormatError, match=r"nowhere: no such index.*index build"):
        Index.open(tmp_path / "nowhere")


def test_a_truncated_file_is_named(copy):
    file = copy / "passages.postings.npy"
    file.write_bytes(file.read_bytes()[:-4])
    with pytest.raises(StoredFormatError, match=r"damaged index \(passages.postings.npy"):
        Index.open(copy)


def test_an_index_from_a_later_release_is_refused(copy):
    manifest = json.loads((copy / "index.json").read_text())
    (copy / "index.json").write_text(json.dumps(manifest | {"version": 99}))
    with pytest.raises(StoredFormatError, match="version 99"):
        Index.open(copy)


def test_a_failed_save_leaves_the_old_index_whole(copy, index, monkeypatch):
    def full(*arguments, **options):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(np, "save", full)
    with pytest.raises(OutputError, match="No space left"):
        index_of("אחד שנים").save(copy)
    assert Index.open(copy).fingerprint == index.fingerprint
    assert list(copy.parent.iterdir()) == [copy]


def test_building_replaces_an_index_but_no_other_folder(copy, tmp_path):
    index_of("אחד שנים").save(copy)
    assert Index.open(copy).words == 2
    with pytest.raises(OutputError, match="is not an index"):
        index_of("אחד שנים").save(tmp_path)


@pytest.mark.parametrize("order", [2, 3, 4])
def test_ngram_probabilities_sum_to_one_after_any_context(order):
    chance = np.random.default_rng(order)
    model = ngrams_of(chance.integers(0, 5, 300).astype(np.int32), 6, order)
    for context in chance.integers(0, 6, (20, 3)):
        runs = np.array([[*context, token] for token in range(6)], np.int32)
        found = logprobs(model, order, runs.ravel(), np.arange(7) * 4, np.full(6, 3))
        assert np.exp(found).sum() == pytest.approx(1, abs=1e-5)


def test_the_ngram_scorer_prefers_the_corpus_and_reads_the_line_before(index):
    scorer = NgramScorer(index.pieces)
    right, wrong, empty = scorer.mean_logprobs(["ומסרה ליהושע", "ומסדה ליהושע", ""])
    assert right > wrong > empty
    assert scorer.mean_logprobs(["ומסרה ליהושע"], before="משה קבל תורה מסיני")[0] > right
