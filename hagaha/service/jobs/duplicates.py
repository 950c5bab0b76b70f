"""Noticing that a page is already in its manuscript, by its text or by its image's bytes."""

import filecmp
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from itertools import groupby
from pathlib import Path

from sqlalchemy import select

from hagaha.page import Page
from hagaha.service.jobs.run import RunningJob
from hagaha.service.tables.material import PageRow
from hagaha.service.tables.review import LineRow


class Duplicates:
    def __init__(self, run: RunningJob) -> None:
        self._run = run
        self._texts: dict[str, str] = {}
        self._images: dict[int, list[tuple[Path, str]]] = defaultdict(list)
        query = (
            select(PageRow.name, PageRow.image, LineRow.original)
            .outerjoin(LineRow, (LineRow.page_id == PageRow.id) & ~LineRow.removed)
            .where(PageRow.manuscript_id == run.job.manuscript_id)
            .order_by(PageRow.position, PageRow.id, LineRow.position)
        )
        with run.database.reading() as session:
            for (name, image), rows in groupby(session.execute(query), lambda row: row[:2]):
                lines = (row.original or "" for row in rows)
                self._note(name, image and run.config.data / image, _words(lines))

    def check(self, name: str, page: Page) -> None:
        """Warn if the page, just stored under this name, repeats another."""
        text = _words(page.as_read)
        twin = self._texts.get(text)
        if twin is None and page.image:
            with suppress(OSError):
                # Several pages may be outlined on one image of an opening.
                alike = (a for a in self._images[page.image.stat().st_size] if a[0] != page.image)
                twin = next((n for path, n in alike if filecmp.cmp(path, page.image, False)), None)
        if twin is not None:
            self._run.warn(f"{name}: the same as the page {twin}; was it uploaded twice?")
        self._note(name, page.image, text)

    def _note(self, name: str, image: Path | None, text: str) -> None:
        if text:
            self._texts.setdefault(text, name)
        if image:
            with suppress(OSError):
                self._images[image.stat().st_size].append((image, name))


def _words(lines: Iterable[str]) -> str:
    return " ".join(" ".join(lines).split())
