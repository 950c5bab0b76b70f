import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from hagaha import Index, add_to_index, build_index, correct, identify, map_sources
from hagaha.errors import OutputError, StoredFormatError
from hagaha.index import folder, merging, postings, store
from tests.builders import page_of, texts
from tests.index.test_shards import differing, made_up, written

NEW = "הרוכל הזקן עבר בשוק הבשמים ומכר קנמון וזעפרן לכל עובר ושב עד שקיעת החמה"


@pytest.fixture
def path(example_index, tmp_path):
    return shutil.copytree(example_index, tmp_path / "index")


@pytest.fixture
def new(tmp_path):
    return [written(tmp_path / "new", market=f"פתיחה\n{NEW}")]


@pytest.mark.parametrize(("first", "shard"), [(250, None), (250, 1000), (0, 1000)])
def test_adding_gives_what_building_anew_would(tmp_path, monkeypatch, first, shard):
    monkeypatch.setattr(merging, "BATCH", 700)
    (tmp_path / "short.tsv").write_text('ז"ז\tזה וזה\n', encoding="utf-8")
    options = {"shard_words": shard, "abbreviations": [tmp_path / "short.tsv"]}
    old = written(tmp_path / "old", a=made_up(first, 1) or "אב")
    new = written(tmp_path / "new", b=made_up(150, 2), c=made_up(3, 1))
    anew = build_index([old, new], **options)
    build_index([old], tmp_path / "index", **options)
    shutil.rmtree(old)
    grown = add_to_index([new], tmp_path / "index")
    assert not differing(grown, anew)
    assert (grown.titles, grown.fingerprint) == (anew.titles, anew.fingerprint)


def test_an_outgrown_table_is_made_anew(path, examples, tmp_path):
    new = written(tmp_path / "new", b=made_up(6000, 2))
    buckets = len(Index.open(path).parts.passages.buckets)
    grown = add_to_index([new], path)
    assert len(grown.parts.passages.buckets) > buckets
    assert not differing(grown, build_index([examples / "corpus", new]))


def test_only_the_new_text_is_sorted(path, new, monkeypatch):
    sizes, sort = [], postings._keys
    monkeypatch.setattr(postings, "_keys", lambda *a: sizes.append(a[4] - a[3]) or sort(*a))
    add_to_index(new, path)
    assert 0 < sum(sizes) < len(NEW)


def test_an_added_text_is_a_witness_and_a_source(path, new, index):
    page, grown = page_of(NEW.replace("הרוכל הזקן עבר", "הרוכל הזקן עכר")), add_to_index(new, path)
    (corrected,) = correct([page], grown)
    assert texts(corrected) == [NEW] != texts(correct([page], index)[0])
    (change,) = [token for token in corrected.lines[0].tokens if token.changed]
    assert [witness.ref for witness in change.alternatives[0].witnesses] == ["market 2"]
    assert identify(page, grown)[0].ref == "market 2"
    assert "market" in map_sources([page_of(NEW)], grown).pages[0].works
    assert grown.fingerprint != index.fingerprint


def test_no_text_is_indexed_twice(path, examples, tmp_path, index):
    before = (path / "index.json").read_bytes()
    add_to_index([examples / "corpus"], path)
    assert (path / "index.json").read_bytes() == before
    new = written(tmp_path / "new", Psalms="אחד שנים", copy="אֶחָד\nשנים", other="שנים אחד")
    for _ in range(2):
        assert add_to_index([new], path).titles == (*index.titles, "copy", "other")


@pytest.mark.parametrize("fault", [OSError(28, "No space left on device"), KeyboardInterrupt()])
@pytest.mark.parametrize("step", [(np, "memmap"), (np, "save"), (folder, "write_file")])
def test_a_failed_add_leaves_the_old_index_whole(path, new, index, monkeypatch, step, fault):
    def failing(*arguments, **options):
        raise fault

    names = {file.name for file in path.iterdir()}
    with monkeypatch.context() as patch:
        patch.setattr(Index, "open", lambda *_, **__: index)
        patch.setattr(*step, failing)
        with pytest.raises(OutputError if isinstance(fault, OSError) else KeyboardInterrupt):
            add_to_index(new, path)
    assert Index.open(path).fingerprint == index.fingerprint
    assert {file.name for file in path.iterdir()} - {".lock"} == names


def test_what_a_killed_add_left_is_cleared_and_other_files_stay(path, new):
    for name in ("arrays-0123456789ab", ".0123456789ab.partial", "notes"):
        written(path / name, a="א")
    add_to_index(new, path)
    arrays = folder.read_manifest(path)["arrays"]
    assert {file.name for file in path.iterdir()} - {".lock"} == {"index.json", arrays, "notes"}


def test_a_reader_goes_on_and_can_move_on(path, new, index):
    reader = Index.open(path)
    assert reader.renewed(path) is reader
    grown = add_to_index(new, path)
    assert not differing(reader, index)
    assert reader.renewed(path).fingerprint == grown.fingerprint


def test_a_reader_that_an_add_overtakes_opens_the_new_index(path, new, monkeypatch):
    stale = [folder.read_manifest(path)]
    grown = add_to_index(new, path)
    monkeypatch.setattr(
        store, "read_manifest", lambda p: stale.pop() if stale else folder.read_manifest(p)
    )
    assert Index.open(path).fingerprint == grown.fingerprint


def test_adds_at_once_all_count(path, tmp_path):
    corpora = [[written(tmp_path / n, **{n: made_up(5, n)})] for n in "abc"]
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda corpus: add_to_index(corpus, path), corpora))
    assert sorted(Index.open(path).titles[-3:]) == ["a", "b", "c"]


def test_adding_needs_an_index_and_leaves_nothing_without(tmp_path, new):
    with pytest.raises(StoredFormatError, match="no such index"):
        add_to_index(new, tmp_path / "nowhere")
    assert not (tmp_path / "nowhere").exists()


def test_the_commands(hagaha, examples, new):
    assert hagaha("index", "build", *new, "-o", "index", "--shard-words", 1000)[0] == 0
    code, out, complaints = hagaha("index", "add", examples / "corpus", "gone", "--index", "index")
    assert (code, "from 6 texts" in out, "gone" in complaints) == (1, True, True)
    assert "no damage" in hagaha("index", "check", "index")[1]
    assert hagaha("index", "build", *new, "-o", "index")[1].endswith("from 1 texts\n")


def test_a_word_that_only_an_added_text_has_is_not_corrected_away(path, index, tmp_path):
    page = page_of("הלך אל השוק וקנה לו שלשה רברים קטנים")
    grown = add_to_index([written(tmp_path / "new", a="רברים המה\nואלו רברים\nבין רברים")], path)
    assert texts(correct([page], grown)[0]) == texts(page) != texts(correct([page], index)[0])
