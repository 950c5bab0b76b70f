"""Each sample was written by the release that brought its version, and is never made again."""

import json
import re
import shutil
from pathlib import Path

import pytest
from alembic.script import ScriptDirectory

import hagaha
from hagaha import Index, Profile, Settings, correct
from scripts.keep_samples import OTHER, PAGE, READ, SAMPLES, WRITTEN
from tests.builders import texts

PACKAGE = Path(hagaha.__file__).parent
WRITERS = {
    "index": "index/folder.py",
    "page": "formats/jsonpage.py",
    "profile": "profile.py",
    "bank": "io/home.py",
    "checkpoint": "htr/training/checkpoint.py",
    "masked": "io/home.py",
    "corrector": "lm/methods/seq2seq.py",
    "languages": "text/languages/model.py",
    "map": "formats/sourcemap.py",
    "pushed": "exchange/escriptorium/record.py",
}


def each(kind):
    samples = sorted(SAMPLES.glob(f"{kind}-*.zip"))
    return pytest.mark.parametrize("kept", samples, ids=lambda path: path.stem, indirect=True)


@pytest.fixture
def kept(request, tmp_path):
    shutil.unpack_archive(request.param, tmp_path)
    return tmp_path


def test_every_version_of_every_format_has_a_sample():
    wanted = set()
    for kind, module in WRITERS.items():
        (latest,) = re.findall(r"^_?VERSION = (\d+)", (PACKAGE / module).read_text(), re.MULTILINE)
        wanted |= {f"{kind}-{version}" for version in range(1, int(latest) + 1)}
    revisions = ScriptDirectory(str(PACKAGE / "service" / "migrations")).walk_revisions()
    wanted |= {f"backup-{revision.revision}" for revision in revisions}
    assert wanted == {sample.stem for sample in SAMPLES.iterdir()}


@each("index")
def test_an_index_corrects_and_cites(kept):
    (page,) = correct([PAGE], Index.open(kept / "index"))
    (token,) = (token for token in page.lines[0].tokens if token.changed)
    assert texts(page) == [WRITTEN]
    assert token.alternatives[0].witnesses[0].ref.startswith("Avot")


@each("page")
def test_a_page_keeps_its_readings_and_their_evidence(kept):
    (page,), errors = hagaha.read_pages([kept / "1r.json"])
    (line,) = page.lines
    (token,) = (token for token in line.tokens if token.changed)
    assert (errors, line.original, line.text) == ([], READ, WRITTEN)
    assert line.polygon == PAGE.lines[0].polygon
    assert token.alternatives[0].witnesses[0].reading == "ומסרה"


@each("profile")
def test_a_profile_keeps_its_lines_and_its_tuning(kept):
    profile = Profile.load(kept / "profile")
    assert profile.pairs == ((READ, WRITTEN),)
    assert profile.tuning == json.loads((kept / "profile").read_text()).get("tuning", {})


@each("bank")
def test_an_installed_recogniser_is_listed_and_loads(kept, monkeypatch):
    from hagaha.htr.bank import list_recognisers
    from hagaha.htr.recogniser import Recogniser

    monkeypatch.setenv("HAGAHA_HOME", str(kept))
    hand = list_recognisers()[0]
    assert (hand.name, hand.script, hand.signatures) == ("hand", "square", ((0.5, 0.25),))
    assert Recogniser.load(hand.path).name == "hand"


@each("checkpoint")
def test_a_checkpoint_gives_its_weights_and_state(kept):
    from hagaha.htr.training.checkpoint import Checkpoint

    tensors, state = Checkpoint(kept / "checkpoint", {"other pages": "digest"}, True).load()
    assert (tensors["weights"].tolist(), state) == ([1, 1], {"errors": [3.5]})


@each("masked")
def test_a_masked_model_prefers_what_it_learned(kept):
    from hagaha.lm.masked import MaskedScorer

    right, wrong = MaskedScorer.load(kept / "model").mean_logprobs([WRITTEN, READ])
    assert right > wrong


@each("corrector")
def test_a_corrector_undoes_the_error_that_it_learned(kept, index):
    settings = Settings(vote="none", methods=(f"seq2seq={kept / 'model'}",))
    assert texts(correct([PAGE], index, settings)[0]) == [WRITTEN]


@each("languages")
def test_a_model_of_languages_tells_its_own(kept):
    found = hagaha.languages(f"{WRITTEN}\n{OTHER}", model=kept / "model")
    assert [stretch.language for stretch in found] == ["first", "second"]


@each("pushed")
def test_a_record_of_a_push_tells_our_text_from_a_persons(kept, monkeypatch):
    from hagaha.exchange.escriptorium.api import Layer, Part, Row
    from hagaha.exchange.escriptorium.record import Record

    monkeypatch.setenv("HAGAHA_HOME", str(kept))
    record = Record("document", Layer(pk=1, name="hagaha"), Part(pk=2))
    assert record.is_ours(Row(pk=4, line=3, content=WRITTEN))
    assert not record.is_ours(Row(pk=4, line=3, content=OTHER))


@each("map")
def test_a_map_has_every_field_that_an_earlier_one_had(kept, index):
    from hagaha.formats.sourcemap import map_to_dict

    def fields(value, path=""):
        if isinstance(value, dict):
            return {
                f for key in value for f in {f"{path}.{key}"} | fields(value[key], f"{path}.{key}")
            }
        return (
            {f for item in value for f in fields(item, path)} if isinstance(value, list) else set()
        )

    today = json.loads(json.dumps(map_to_dict(hagaha.map_sources([PAGE], index))))
    assert fields(json.loads((kept / "map.json").read_text())) <= fields(today)


@pytest.mark.parametrize("sample", sorted(SAMPLES.glob("backup-*.zip")), ids=lambda path: path.stem)
def test_a_backup_restores_with_its_decision(sample, tmp_path):
    from hagaha.service.backup import restore
    from hagaha.service.config import Config

    restore(Config(data=tmp_path / "data"), sample)
    (hit,) = hagaha.search("ציווה", tmp_path / "data").items
    assert (hit.page_name, hit.lines[0].text) == ("1r", "תורה ציווה לנו תורה")
