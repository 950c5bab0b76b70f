"""The running text that is laid on images, and pairing images with the texts beside them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from hagaha.errors import InputError, LimitError
from hagaha.formats.detect import IMAGE_SUFFIXES
from hagaha.formats.inputs import read_pages
from hagaha.formats.notices import notice_of, text_fault
from hagaha.formats.plaintext import MAX_CHARACTERS
from hagaha.page import UNREADABLE, Page

_TEXT_SUFFIXES = (".txt", ".gt.txt")


def running_text(pages: Sequence[Page]) -> str:
    """The pages as one text. It is taken as true, so one that is garbled or backwards is refused."""
    texts, size = [], 0
    for page in pages:
        label = page.source.label if page.source else page.name
        if fault := text_fault(page):
            raise InputError(f"{label}: {notice_of(replace(page, provenance={UNREADABLE: fault}))}")
        texts += [line.text for line in page.lines]
        if (size := size + sum(len(line.text) for line in page.lines)) > MAX_CHARACTERS:
            raise LimitError(
                f"{label}: over the limit of {MAX_CHARACTERS:,} characters for a text to align"
            )
    return "\n".join(texts)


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
                yield (image, running_text([page])) if image else (page, None)
        elif page.image and page.source and not any(line.text for line in page.lines):
            text = texts.get(stem) or _on_disk(stem, _TEXT_SUFFIXES)
            yield (replace(page, name=text.name), running_text([text])) if text else (page, None)
        else:
            yield page, None


def _stem(page: Page) -> str:
    label = page.source.label if page.source else page.name
    return label.removesuffix(Path(label).suffix).removesuffix(".gt")


def _on_disk(stem: str, suffixes: Sequence[str]) -> Page | None:
    paths = (Path(stem + form) for suffix in suffixes for form in (suffix, suffix.upper()))
    pages, errors = read_pages([path for path in paths if path.is_file()][:1])
    if errors:
        raise errors[0]
    return pages[0] if len(pages) == 1 else None
