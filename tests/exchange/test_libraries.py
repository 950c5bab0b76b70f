"""Against a server that limits its rate and its sizes, or refuses programs."""

import json
import os
import random

import pytest

from hagaha.exchange import images
from hagaha.exchange.image_api import ImageService
from tests.exchange.escriptorium_server import running
from tests.exchange.image_server import ImageServer, blank
from tests.exchange.manifests import stock
from tests.exchange.test_iiif import fetch, width


@pytest.fixture
def server(clock):
    with running(ImageServer(clock)) as server:
        yield server


def cached():
    return [path for path in images.cache_folder().rglob("*") if path.is_file()]


@pytest.mark.parametrize(("rate", "count"), [((5, 60), 100), ((10, 900), 25)])
def test_a_rate_limit_loses_no_page_and_is_seldom_met(server, clock, rate, count):
    server.size, server.rate = (30, 40), rate
    pages, errors = fetch(server.stock(count))
    assert (len(pages), errors) == (count, [])
    assert server.statuses.count(429) <= 15
    assert clock.monotonic() < 1.5 * count * rate[1] / rate[0]


def test_a_server_without_limits_gets_one_request_a_page_and_no_pause(server, clock):
    server.size = (30, 40)
    fetch(server.stock(5))
    assert (server.statuses, clock.waits) == ([200] * 5, [])


def test_a_spent_quota_ends_the_run_and_the_next_goes_on(server, clock):
    server.size, server.rate = (30, 40), (3, 86400)
    pages, (error,) = fetch(url := server.stock(6))
    assert (len(pages), server.statuses.count(429)) == (3, 7)
    assert "left out: 3" in str(error) and "try again in some hours" in str(error)
    clock.sleep(86400)
    assert len(fetch(url)[0]) == 6


@pytest.mark.parametrize(("after", "waits"), [(1800, [1800]), (86400, [])])
def test_no_request_comes_before_a_rate_limits_retry_after(library, clock, after, waits):
    library.extra["Retry-After"], library.faults["/1.jpg"] = after, [429]
    assert len(fetch(stock(library, 1))[0]) == len(waits)
    assert clock.waits == waits


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize(
    ("limits", "expected"),
    [
        ({"maxWidth": 2400}, 1800),
        ({"maxWidth": 1600, "maxHeight": 9000}, 1600),
        ({"maxArea": 5_000_000}, 1935),
    ],
)
def test_the_largest_size_allowed_is_taken(server, version, limits, expected):
    server.version, server.limits = version, limits
    (page,), errors = fetch(server.stock())
    assert (width(page), errors) == (expected, [])


def test_a_listed_size_is_taken_and_a_much_smaller_one_announced(server, caplog):
    server.only_widths = (150, 300, 900)
    (page,), _ = fetch(server.stock())
    assert width(page) == 900
    assert "only 1200 of its 4000 pixels" in caplog.text


@pytest.mark.parametrize(
    ("setting", "sized"),
    [
        ({"refused": [1]}, True),
        ({"refused": [1]}, False),
        ({"shrinks": 300}, True),
        ({"limits": {"maxWidth": 400}}, True),
    ],
)
def test_a_thumbnail_is_neither_taken_nor_kept(server, setting, sized):
    vars(server).update(setting)
    pages, (error,) = fetch(server.stock(sized=sized))
    assert (pages, cached()) == ([], [])
    assert "only a thumbnail" in str(error) and "ask the library" in str(error)


@pytest.mark.parametrize("kept", [blank(200, 267), b"damaged"], ids=["thumbnail", "damaged"])
def test_a_bad_image_in_the_cache_is_fetched_again(server, kept):
    (page,), _ = fetch(url := server.stock())
    page.image.write_bytes(kept)
    assert width(fetch(url)[0][0]) == 3000


def test_a_small_image_on_a_canvas_of_twice_its_size_is_a_page(server):
    server.size, server.shrinks = (600, 800), 300
    assert width(fetch(server.stock())[0][0]) == 300


@pytest.mark.parametrize("thumbnails", [True, False])
def test_a_host_that_refuses_programs_is_asked_for_three_canvases(server, thumbnails):
    url, server.refused = server.stock(300), range(301)
    if not thumbnails:
        server.faults["/thumbnail.jpg"] = [403] * 300
    pages, errors = fetch(url)
    assert (pages, len(errors), len(server.requests)) == ([], 4, 13)
    assert "left out: 297" in str(errors[-1]) and "give their folder" in str(errors[-1])


def test_a_few_restricted_leaves_cost_no_others(server):
    server.size, server.refused = (900, 1200), range(2, 8)
    assert [page.name for page in fetch(server.stock(8))[0]] == ["0001", "0008"]


def test_a_refused_or_empty_manifest_says_what_to_do(server):
    url, server.faults["/manifest"] = server.stock(0), [403]
    for cause in ("403", "no canvas"):
        (error,) = fetch(url)[1]
        assert cause in str(error) and "ask the library" in str(error)


def test_the_cache_drops_the_longest_unused_but_nothing_in_use(server, monkeypatch):
    server.size = (30, 40)
    pages, _ = fetch(server.stock(4))
    for number, page in enumerate(pages):
        os.utime(page.image.parent, (number, number))
    monkeypatch.setattr(images, "CACHE_BYTES", 2 * pages[0].image.stat().st_size)
    fetch(server.stock(1))
    assert set(cached()) == {pages[0].image, pages[3].image}
    monkeypatch.setattr(images, "CACHE_BYTES", 0)
    fetch(server.stock(3))
    assert set(cached()) == {page.image for page in pages[:3]}


def test_any_info_json_gives_sound_addresses_or_none():
    rng, service = random.Random(0), ImageService("http://host/a", "3")
    values = [None, 0, -1, 1, 700, "900", 4000, 1e999, 10**400, "x", [], [1], {}, [{"width": 5}]]
    keys = ["width", "height", "maxWidth", "maxHeight", "maxArea", "sizes", "profile"]
    infos = [json.dumps({key: rng.choice(values) for key in keys}).encode() for _ in range(2000)]
    found = [
        url for info in [*infos, b"<html>", b"[]", b"[" * 10**5] for url in service.reduced(info)
    ]
    assert found
    assert all(int(n) > 0 for url in found for n in url.split("/")[-3].split(","))
