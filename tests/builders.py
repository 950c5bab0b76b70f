"""Small pages and corpora for tests."""

from hagaha import Line, Page
from hagaha.index.build import index_books
from hagaha.index.corpus import Book, Segment


def page_of(*lines, name="1r"):
    return Page(name, tuple(Line(f"l{number}", line) for number, line in enumerate(lines, 1)))


def index_of(*texts):
    """One book for each text, cited as Book 1, Book 2 and so on."""
    return index_books(
        Book(f"Book {n}", (), [Segment(f"Book {n}", f"https://example.org/{n}", text)], f"{n}.txt")
        for n, text in enumerate(texts, 1)
    )


def texts(page):
    return [line.text for line in page.lines]
