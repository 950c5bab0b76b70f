"""Pairing images with the plain texts of the same name beside them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from hagaha.formats.detect import IMAGE_SUFFIXES
from hagaha.formats.inputs import read_pages
from hagaha.page import Page

_TEXT_SUFFIXES = (".txt", ".gt.txt")


def paired_with_texts(pages: Sequence[Page]) -> Iterator[tuple[Page, str | None]]:
    """Each page; for an image without text, with that of its `.txt`, which is then no page itself.

    Where only one of the two is among the pages, the other is looked for on disk.
    """
    texts = {_stem(p): p for p in pages if p.source and p.source.format == "txt" and not p.image}
    imaged = {_stem(page) for page in pages if page.image}
    for page in pages:
        stem = _stem(page)
        if page is texts.get(stem):
            if stem not in imaged:
                image = _on_disk(stem, IMAGE_SUFFIXES)
                yield (image, _text(page)) if image else (page, None)
        elif page.image and page.source and not any(line.text for line in page.lines):
            text = texts.get(stem) or _on_disk(stem, _TEXT_SUFFIXES)
            yield (replace(page, name=text.name), _text(text)) if text else (page, None)
        else:
            yield page, None


def _stem(page: Page) -> str:
    label = page.source.label if page.source else page.name
    return label.removesuffix(Path(label).suffix).removesuffix(".gt")


def _text(page: Page) -> str:
    return "\n".join(line.text for line in page.lines)


def _on_disk(stem: str, suffixes: Sequence[str]) -> Page | None:
    paths = (Path(stem + form) for suffix in suffixes for form in (suffix, suffix.upper()))
    pages, errors = read_pages([path for path in paths if path.is_file()][:1])
    if errors:
        raise errors[0]
    return pages[0] if len(pages) == 1 else None
