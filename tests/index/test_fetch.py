import pytest

from hagaha.errors import DownloadError, InputError
from hagaha.index.corpus import read_corpus
from hagaha.index.fetch import Part, get_corpus, list_corpus
from tests.loopback import server as server

BOOKS = {
    "Genesis": ["Tanakh", "Torah"],
    "Ruth": ["Tanakh", "Writings"],
    "Rashi on Genesis": ["Tanakh", "Rishonim on Tanakh", "Rashi", "Torah"],
    "Shabbat": ["Talmud", "Bavli", "Seder Moed"],
    "Jerusalem Talmud Shabbat": ["Talmud", "Yerushalmi", "Seder Moed"],
    "../Who? #1": ["..", "Odd"],
}


@pytest.fixture
def books_url(server):
    server.bucket = True
    listed = []
    for number, (title, categories) in enumerate(BOOKS.items()):
        for language, version in [("Hebrew", "merged"), ("Hebrew", "Vilna"), ("English", "merged")]:
            path = f"/json/book #{number}/{language}/{version}.json"
            book = {"title": title, "categories": categories, "versionTitle": version}
            server.put_json(path, {**book, "language": "he", "text": ["אור"]})
            listed.append({**book, "language": language, "json_url": server.url + path})
    server.put_json("/books.json", {"books": listed})
    return server.url + "/books.json"


def titles(folder):
    return sorted(book.title for book in read_corpus([folder], pytest.fail))


@pytest.mark.parametrize(
    ("selection", "expected"),
    [
        (["Tanakh", "genesis"], ["Genesis", "Ruth"]),
        ("Ruth", ["Ruth"]),
        (["Torah"], ["Genesis"]),
        (["Rashi"], ["Rashi on Genesis"]),
        (["Talmud/Bavli", "Rashi_on_Genesis"], ["Rashi on Genesis", "Shabbat"]),
        (["Odd"], ["../Who? #1"]),
    ],
)
def test_the_selection_arrives_as_a_corpus(server, books_url, tmp_path, selection, expected):
    get_corpus(selection, tmp_path / "out", books_url=books_url)
    assert titles(tmp_path / "out") == expected
    assert len(server.requests) == 1 + len(expected)
    assert all(path.endswith("/Hebrew/merged.json") for path, _ in server.requests[1:])


def test_medieval_works_in_their_own_right_are_no_commentaries(server, tmp_path):
    shelves = {
        "Machzor Vitry": ["Halakhah", "Rishonim"],
        "Chayei Adam": ["Halakhah", "Acharonim"],
        "Tur": ["Halakhah", "Tur"],
        "Bach": ["Halakhah", "Tur", "Commentary"],
    }
    merged = {"language": "Hebrew", "versionTitle": "merged", "json_url": "/book.json"}
    books = [merged | {"title": title, "categories": path} for title, path in shelves.items()]
    server.put_json("/books.json", {"books": books})
    server.put_json("/book.json", {})
    fetched = get_corpus(["Halakhah"], tmp_path, books_url=f"{server.url}/books.json")
    assert {path.stem for path in fetched.downloaded} == set(shelves) - {"Bach"}


def test_commentaries_come_when_asked_for(books_url, tmp_path):
    get_corpus(["Tanakh"], tmp_path, books_url=books_url, commentaries=True)
    assert titles(tmp_path) == ["Genesis", "Rashi on Genesis", "Ruth"]


@pytest.mark.parametrize("fault", [404, "corrupt"])
def test_a_second_run_fetches_only_what_failed(server, books_url, tmp_path, fault):
    server.faults["/json/book #0/Hebrew/merged.json"] = [fault]
    with pytest.raises(DownloadError, match="1 of 2 books"):
        get_corpus(["Tanakh"], tmp_path, books_url=books_url)
    assert titles(tmp_path) == ["Ruth"]
    fetched = get_corpus(["Tanakh"], tmp_path, books_url=books_url)
    assert fetched.downloaded == (tmp_path / "Tanakh/Torah/Genesis.json",)
    assert fetched.skipped == (tmp_path / "Tanakh/Writings/Ruth.json",)


@pytest.mark.parametrize(
    ("name", "hint"),
    [
        ("Tanach", "did you mean 'Tanakh'"),
        ("Babli", "'Talmud/Bavli'"),
        ("Seder Moed", "several.*Bavli.*Yerushalmi"),
        ("", "corpus list"),
    ],
)
def test_an_unclear_name_stops_before_any_download(books_url, tmp_path, name, hint):
    with pytest.raises(InputError, match=hint):
        get_corpus(["Ruth", name], tmp_path, books_url=books_url)
    assert not list(tmp_path.iterdir())


def test_the_list_goes_down_one_level(books_url):
    assert list_corpus(books_url=books_url)[1:] == [
        Part("Talmud", 2, True),
        Part("Tanakh", 2, True),
    ]
    assert list_corpus("Tanakh/Torah", books_url=books_url) == [Part("Genesis", 1, False)]


@pytest.mark.parametrize("index", [[], {"books": [1]}, {"books": []}])
def test_a_wrong_index_is_a_plain_error(server, index):
    server.put_json("/books.json", index)
    with pytest.raises(DownloadError, match=r"books\.json: "):
        list_corpus(books_url=server.url + "/books.json")
