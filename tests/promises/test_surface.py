import pytest

from scripts.surface import recorded, surface


@pytest.fixture(scope="module")
def today():
    return surface()


def test_every_name_flag_and_route_of_a_release_is_still_there(today):
    assert sorted(recorded() - today) == []


def test_every_public_name_flag_and_route_is_recorded(today):
    assert sorted(today - recorded()) == [], "if they are meant: python -m scripts.surface"
