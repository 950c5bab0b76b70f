"""What the request and response models share."""

from typing import Annotated, Any, Generic, Literal, TypeVar

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    StringConstraints,
)

T = TypeVar("T")
LARGEST_ID = 2**31 - 1
LONGEST_READING = 10_000

Title = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=300)]
Detail = Annotated[str, StringConstraints(strip_whitespace=True, max_length=300)]
Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=100)]
Secret = Annotated[str, StringConstraints(max_length=1000)]
NewPassword = Annotated[str, StringConstraints(min_length=8, max_length=1000)]
LineText = Annotated[str, StringConstraints(max_length=LONGEST_READING, pattern=r"^[^\r\n]*$")]
Key = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9_-]{1,64}$")]
Number = Annotated[int, Field(ge=0, le=LARGEST_ID)]
Box = Annotated[
    tuple[int, int, int, int], Field(description="Left, top, right, bottom, in the page's `size`.")
]
Format = Literal["txt", "page", "page2013", "alto", "json", "tei", "html", "hocr", "csv", "tsv"]


class In(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Out(BaseModel):
    model_config = ConfigDict(from_attributes=True)


class Paged(Out, Generic[T]):
    items: list[T]
    total: int
    offset: int
    limit: int


class Problem(Out):
    code: str
    message: str
    details: dict[str, Any] = {}


class ErrorOut(Out):
    error: Problem
