"""The floors for telling languages apart, and for the guard, on the real test texts."""

import pytest

from benchmarks import languages as bench
from benchmarks.accuracy import TEXT_ONLY, pages_in
from hagaha.reuse.language_guard import Guard
from hagaha.text.languages.model import load_model


@pytest.fixture(scope="module")
def lines(shared):
    return bench.lines_in(shared, "test")


def test_languages_are_told_apart(lines):
    floors = {
        "300 characters": 0.98,
        "50 characters": 0.92,
        "100, 20 % noise": 0.90,
        "100, 20 % unread": 0.90,
        "100, random letters: unknown": 0.95,
        "mixed every 50": 0.88,
        "mixed every 250": 0.95,
    }
    rows = bench.table(bench.words_in(lines), load_model(), "ngram")
    assert {name: rows[name] for name in floors if rows[name]["mean"] < floors[name]} == {}


@pytest.mark.parametrize("name", ["judeo-arabic", "yiddish"])
def test_correct_leaves_clean_text_of_another_language_alone(lines, sefaria, name):
    assert bench.changed_share([bench.pages_of(lines[name], 5)], sefaria, TEXT_ONLY) <= 0.5


def test_badly_read_hebrew_is_not_taken_for_another_language(shared, index):
    read = [line for page in pages_in(shared, "vatican", "htr") for line in page.as_read]
    assert bench.guarded_share(Guard(load_model(), index), read, len(read)) < 0.1
