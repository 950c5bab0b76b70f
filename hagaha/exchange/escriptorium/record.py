"""What we pushed to one page of one layer.

The server gives a write by REST the same `version_source` as an edit in the browser, and the same
author as the token's owner. So only our own record can tell our text from a person's.
"""

import hashlib
import json
from pathlib import Path

from pydantic import BaseModel

from hagaha.errors import StoredFormatError
from hagaha.exchange.escriptorium.api import Layer, Part, Row
from hagaha.io.files import write_file
from hagaha.io.home import home

_VERSION = 1


class _Entry(BaseModel):
    """Digests of a line's text. `sending` is noted before a write, whose answer may never come."""

    sending: str | None = None
    sent: str | None = None
    stored: str | None = None
    versions: int = 0


class _File(BaseModel):
    version: int = _VERSION
    lines: dict[int, _Entry] = {}


class Record:
    def __init__(self, document_url: str, layer: Layer, part: Part) -> None:
        folder = home() / "escriptorium" / _digest(document_url)
        self._path = folder / f"{layer.pk}-{part.pk}.json"
        self._lines = _load(self._path)

    def is_ours(self, row: Row) -> bool:
        """An edit that was taken back leaves the text as ours, but with more versions."""
        entry, text = self._lines.get(row.line, _Entry()), _digest(row.content)
        same = (entry.stored, entry.versions) == (text, len(row.versions or ()))
        return same or entry.sending == text

    def was_sent(self, row: Row, content: str) -> bool:
        """Whether our row came of sending this, though the server may have changed it a little."""
        entry = self._lines[row.line]
        return (entry.sent, entry.stored) == (_digest(content), _digest(row.content))

    def settle(self, rows: dict[int, Row]) -> None:
        """Take in the writes that landed unanswered."""
        landed = [
            row
            for line, row in rows.items()
            if line in self._lines and self._lines[line].sending == _digest(row.content)
        ]
        self.confirm(landed)

    def announce(self, contents: dict[int, str]) -> None:
        for line, content in contents.items():
            self._lines.setdefault(line, _Entry()).sending = _digest(content)
        self._save()

    def confirm(self, rows: list[Row]) -> None:
        for row in rows:
            sent, versions = self._lines.get(row.line, _Entry()).sending, len(row.versions or ())
            self._lines[row.line] = _Entry(
                sent=sent, stored=_digest(row.content), versions=versions
            )
        if rows:
            self._save()

    def _save(self) -> None:
        write_file(self._path, _File(lines=self._lines).model_dump_json(exclude_none=True).encode())


def _digest(text: str | None) -> str:
    return hashlib.sha256((text or "").encode()).hexdigest()[:24]


def _load(path: Path) -> dict[int, _Entry]:
    try:
        fields = json.loads(path.read_bytes())
        if fields["version"] > _VERSION:
            raise StoredFormatError(f"{path}: written by a newer hagaha; upgrade to use it")
        return _File.model_validate(fields).lines
    except FileNotFoundError:
        return {}
    except (OSError, ValueError, KeyError, TypeError):
        raise StoredFormatError(
            f"{path}: damaged; delete it, and this page's lines will count as edited by a person"
        ) from None
