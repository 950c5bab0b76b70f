import json
import re
from random import Random

import pytest

from hagaha.errors import InputError, LimitError
from hagaha.exchange.manifest import read_manifest
from tests.exchange.manifests import version_2, version_3

A, B = "https://library.example/a", "https://library.example/b"
LOGIN = {"@id": B, "profile": "http://iiif.io/api/auth/1/login"}
SERVICE_2 = {"@id": f"{A}/", "profile": ["http://iiif.io/api/image/2/level1.json", {}]}
BODIES = [
    (version_2, A, [A]),
    (version_3, A, [A]),
    (
        version_2,
        {"@id": B, "service": [LOGIN, SERVICE_2]},
        [f"{A}/full/full/0/default.jpg", f"{A}/full/max/0/default.jpg", B],
    ),
    (
        version_2,
        {"service": {"@id": A, "@context": "http://library.stanford.edu/iiif/image-api/1.1/"}},
        [f"{A}/full/full/0/native.jpg"],
    ),
    (
        version_3,
        {"id": B, "type": "Image", "service": [{"id": f"{A}/info.json", "type": "ImageService3"}]},
        [f"{A}/full/max/0/default.jpg", B],
    ),
    (version_2, {"@type": "oa:Choice", "item": [{"@id": B}], "default": {"@id": A}}, [A]),
    (version_2, {"@type": "oa:Choice", "default": "rdf:nil", "item": {"@id": B}}, [B]),
    (version_3, {"type": "Choice", "items": [{"id": A}, {"id": B}]}, [A]),
    (version_3, {"type": "SpecificResource", "source": {"id": A, "type": "Image"}}, [A]),
    (version_3, {"id": A, "type": "Sound"}, []),
    (version_3, "file:///scans/1.jpg", []),
]


def canvases_in(manifest, encoding="utf-8"):
    return read_manifest(json.dumps(manifest).encode(encoding), "m.json")


@pytest.mark.parametrize(("version", "body", "images"), BODIES)
def test_each_kind_of_body_gives_its_image(version, body, images):
    assert list(canvases_in(version(("1r", body)))[0].images) == images


def test_the_image_of_the_whole_canvas_beats_a_detail():
    manifest = version_2(("1r", A))
    detail = {"resource": {"@id": B}, "on": "canvas#xywh=1,1,9,9"}
    manifest["sequences"][0]["canvases"][0]["images"].insert(0, detail)
    assert canvases_in(manifest)[0].images == (A,)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_names_are_safe_distinct_and_in_order(encoding):
    labels = ["f. 1r", "F. 1R", "../../x\0", [{"@value": "דַּף א׳"}], None, 7, "א" * 300, "\ud800"]
    names = [canvas.name for canvas in canvases_in(version_2(*((n, A) for n in labels)), encoding)]
    assert names[:6] == ["0001-f_1r", "0002-F_1R", "0003-x", "0004-דף_א", "0005", "0006-7"]
    assert names[6:] == ["0007-" + "א" * 50, "0008"]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b'{"type": "Collection", "items": [{}]}', "collection"),
        (b'{"@type": "sc:Manifest", "sequences": []}', "no canvas"),
        (b'{"width": 4}', "not a IIIF"),
        (b"<html>", "not sound JSON"),
        (b"[" * 100_000, "not sound JSON"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_manifest_is_named(data, cause):
    with pytest.raises(InputError, match=f"^m.json: .*{cause}"):
        read_manifest(data, "m.json")


def test_too_many_canvases_are_refused():
    with pytest.raises(LimitError, match="20,000 canvases"):
        canvases_in({"type": "Manifest", "items": [{}] * 20_001})


def mutated(value, random):
    if random.random() < 0.04:
        odd = [None, 1.5, True, "", "\ud800", "http://[\n", [], {}, [[]], {"type": {}}, 10**400]
        return random.choice([*odd, [value], {"type": "Choice", "items": value}])
    if isinstance(value, dict):
        return {key: mutated(item, random) for key, item in value.items()}
    return [mutated(item, random) for item in value] if isinstance(value, list) else value


def test_damaged_manifests_give_sound_canvases_or_a_clear_error():
    random, refusals = Random(0), 0
    for _ in range(1500):
        version = random.choice([version_2, version_3])
        sound = version(*(("1r", body) for _, body, _ in random.sample(BODIES, 4)))
        data = bytearray(json.dumps(mutated(sound, random)).encode())
        for _ in range(random.choice([0, 0, 1, 3])):
            data[random.randrange(len(data))] = random.randrange(256)
        try:
            canvases = read_manifest(bytes(data), "m.json")
        except InputError as error:
            refusals += 1
            assert str(error).startswith("m.json: ")
            continue
        for canvas in canvases:
            assert re.fullmatch(r"\d{4}(-\w{1,50})?", canvas.name)
            assert all(re.match("(?i)https?://", url) and url.encode() for url in canvas.images)
    assert 300 < refusals < 1200
