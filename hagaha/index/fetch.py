"""Downloading a chosen part of Sefaria's export: one merged Hebrew file a book."""

import difflib
import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote, unquote, urljoin

from hagaha.errors import DownloadError, InputError
from hagaha.io.download import Downloader
from hagaha.progress import Progress, Stage, silent

BOOKS_URL = "https://raw.githubusercontent.com/Sefaria/Sefaria-Export/master/books.json"

# A bare "Rishonim", as under Halakhah, holds works in their own right.
_COMMENTARY = re.compile(r"Commentar|^(Rishonim|Acharonim) on ")
_UNSAFE_IN_NAME = re.compile(r'[\x00-\x1f<>:"/\\|?*\ud800-\udfff]|^[. ]|[. ]$')
_LONGEST_NAME = 100
# So many failures in a row mean that the host is down, not that some files are missing.
_GIVE_UP_AFTER = 5


@dataclass(frozen=True, slots=True)
class Part:
    """Something that `get_corpus` can be asked for, by `name`: a category or a book."""

    name: str
    books: int
    is_category: bool


@dataclass(frozen=True, slots=True)
class Fetched:
    downloaded: tuple[Path, ...]
    skipped: tuple[Path, ...]


@dataclass(frozen=True, slots=True)
class _Listed:
    categories: tuple[str, ...]
    title: str
    url: str


def list_corpus(
    category: str = "", *, books_url: str = BOOKS_URL, commentaries: bool = False
) -> list[Part]:
    """What lies directly under `category`, each with the number of books that it would fetch."""
    with Downloader() as downloader:
        books = _catalogue(downloader, books_url)
    path = _category(category, books) if category else ()
    depth = len(path)
    inside = _under(path, books, commentaries=True)
    children = sorted({book.categories[: depth + 1] for book in inside} - {path})
    return [
        *(Part("/".join(c), len(_under(c, inside, commentaries)), True) for c in children),
        *(Part(book.title, 1, False) for book in inside if book.categories == path),
    ]


def get_corpus(
    selection: Sequence[str],
    output: Path,
    *,
    books_url: str = BOOKS_URL,
    commentaries: bool = False,
    progress: Progress = silent,
) -> Fetched:
    """Download the chosen titles and categories, except for files that `output` already has.

    A category comes without the commentaries filed under it, unless `commentaries` is set.
    A book that fails does not stop the others; a DownloadError follows at the end.
    """
    selection = [selection] if isinstance(selection, str) else selection
    downloaded: list[Path] = []
    errors: list[DownloadError] = []
    with Downloader() as downloader:
        books = _catalogue(downloader, books_url)
        chosen = {_path(b, output): b for s in selection for b in _select(s, books, commentaries)}
        skipped = tuple(path for path in chosen if path.is_file())
        missing = [path for path in chosen if not path.is_file()]
        in_a_row = 0
        for done, path in enumerate(missing):
            progress(Stage.DOWNLOADING, done, len(missing))
            try:
                downloader.file(chosen[path].url, path)
            except DownloadError as error:
                errors.append(error)
                in_a_row += 1
                if in_a_row == _GIVE_UP_AFTER:
                    break
            else:
                downloaded.append(path)
                in_a_row = 0
    if errors:
        lacking = len(missing) - len(downloaded)
        raise DownloadError(f"{lacking} of {len(chosen)} books are missing; the first: {errors[0]}")
    progress(Stage.DOWNLOADING, len(missing), len(missing))
    return Fetched(tuple(downloaded), skipped)


def _catalogue(downloader: Downloader, books_url: str) -> list[_Listed]:
    index = downloader.json(books_url)
    try:
        books = [
            _Listed(
                tuple(map(str, book["categories"])),
                str(book["title"]),
                _address(book["json_url"], books_url),
            )
            for book in index["books"]
            if book.get("language") == "Hebrew"
            and book.get("versionTitle") == "merged"
            and book.get("json_url")
        ]
    except (KeyError, TypeError, AttributeError, ValueError):
        raise DownloadError(f"{books_url}: this is not Sefaria's list of books") from None
    if not books:
        raise DownloadError(f"{books_url}: lists no merged Hebrew text")
    return sorted(books, key=lambda book: (book.categories, book.title))


def _address(listed: str, books_url: str) -> str:
    # The list gives addresses unescaped, with spaces and the titles' own punctuation.
    host, path = re.findall(r"^(https?://[^/]*)?(.*)", listed)[0]
    return urljoin(books_url, host + quote(unquote(path)))


def _select(name: str, books: list[_Listed], commentaries: bool) -> list[_Listed]:
    key = _key(name)
    titled = [book for book in books if _key(book.title) == key]
    if titled and not any(_key("/".join(book.categories[:1])) == key for book in books):
        return titled
    return _under(_category(name, books), books, commentaries)


def _category(name: str, books: list[_Listed]) -> tuple[str, ...]:
    """The category with this whole path, or else the highest one whose path ends so."""
    key = _key(name)
    paths = sorted({b.categories[: n + 1] for b in books for n in range(len(b.categories))})
    found = [path for path in paths if f"/{_key('/'.join(path))}".endswith(f"/{key}")]
    highest = [path for path in found if len(path) == min(map(len, found))]
    if len(highest) == 1:
        return highest[0]
    if highest:
        choices = ", ".join(repr("/".join(path)) for path in highest[:6])
        raise InputError(f"{name}: several categories have this name, such as {choices}")
    known = {_key(book.title): book.title for book in books}
    for path in reversed(paths):
        known[_key(path[-1])] = known[_key("/".join(path))] = "/".join(path)
    if key in known:
        raise InputError(f"{name}: this is a book, not a category")
    near = dict.fromkeys(known[k] for k in difflib.get_close_matches(key, known, n=4))
    hint = f"did you mean {' or '.join(map(repr, near))}?" if near else "see `hagaha corpus list`"
    raise InputError(f"{name}: Sefaria has no such category or title; {hint}")


def _under(path: tuple[str, ...], books: list[_Listed], commentaries: bool) -> list[_Listed]:
    inside = [book for book in books if book.categories[: len(path)] == path]
    if commentaries:
        return inside
    texts = [b for b in inside if not any(map(_COMMENTARY.search, b.categories[len(path) :]))]
    return texts or inside


def _key(name: str) -> str:
    return name.strip("/ ").replace("_", " ").casefold()


def _path(book: _Listed, output: Path) -> Path:
    return output.joinpath(*map(_file_name, book.categories), f"{_file_name(book.title)}.json")


def _file_name(name: str) -> str:
    """A name that is one path component on every platform, and differs if the titles do."""
    safe = _UNSAFE_IN_NAME.sub("_", name[:_LONGEST_NAME])
    if name and safe == name:
        return name
    return f"{safe}-{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:6]}"
