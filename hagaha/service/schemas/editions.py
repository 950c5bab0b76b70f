"""Requests and responses about editions and collations."""

from typing import Annotated, Self

from pydantic import Field, StringConstraints, model_validator

from hagaha.service.schemas.base import In, Number, Out, Title

Siglum = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=40)]


class EditionIn(In):
    """Without `base`, the works that the manuscript copies. `uniform` evens geresh and ligatures."""

    base: list[Title] = Field(default=[], max_length=100)
    uniform: bool = False


class AgainstIn(In):
    manuscript_id: Number
    siglum: Siglum


class CollationIn(In):
    """`substantive` leaves out spelling, abbreviation and word division."""

    base: list[Title] = Field(min_length=1, max_length=100)
    against: list[AgainstIn] = Field(default=[], max_length=20)
    substantive: bool = False

    @model_validator(mode="after")
    def _sigla_differ(self) -> Self:
        if len({other.siglum for other in self.against}) < len(self.against):
            raise ValueError("two manuscripts have the same siglum")
        return self


class EntryOut(Out):
    """`line` counts from 1, and `token` is the start of the first word's token, if it has one.

    `misreading` is the chance that the machine made the difference, and not the scribe.
    `witness` is a siglum, or `base`.
    """

    page_id: int
    page_name: str
    line_id: int
    line: int
    token: int | None
    citation: str
    kind: str
    reading: str
    witness: str
    witness_reading: str
    misreading: float
    note: str
