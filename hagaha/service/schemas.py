"""The API's request and response models. docs/api.md lists the routes."""

from datetime import datetime
from typing import Annotated, Any, Generic, Literal, Self, TypeVar

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    StringConstraints,
    computed_field,
    model_validator,
)

from hagaha.progress import Stage
from hagaha.service.tables import DecisionKind, JobState, PageState, Role

T = TypeVar("T")
LARGEST_ID = 2**31 - 1

Title = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=300)]
Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=100)]
Secret = Annotated[str, StringConstraints(max_length=1000)]
NewPassword = Annotated[str, StringConstraints(min_length=8, max_length=1000)]
LineText = Annotated[str, StringConstraints(max_length=10_000, pattern=r"^[^\r\n]*$")]
Number = Annotated[int, Field(ge=0, le=LARGEST_ID)]
Box = Annotated[
    tuple[int, int, int, int], Field(description="Left, top, right, bottom, in the page's `size`.")
]
Format = Literal["txt", "page", "alto", "json", "tei", "html", "hocr", "csv", "tsv"]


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


class Health(Out):
    status: Literal["ok"]
    version: str
    setup_needed: bool


class LoginIn(In):
    name: Name
    password: Secret


class JoinIn(In):
    """The token of a setup or invitation link, and a new account or one that exists."""

    token: Secret
    name: Name
    password: NewPassword


class PasswordIn(In):
    current: Secret
    new: NewPassword


class SessionOut(Out):
    """With a cookie, send `csrf_token` as X-CSRF-Token on every request but GET."""

    id: int
    name: str
    admin: bool
    csrf_token: str | None


class TokenIn(In):
    name: Name


class TokenOut(Out):
    id: int
    name: str
    created_at: datetime


class NewTokenOut(TokenOut):
    token: str


class ProjectIn(In):
    title: Title
    reviewed_as_references: bool = False


class ProjectChange(In):
    title: Title | None = None
    reviewed_as_references: bool | None = None


class ProjectOut(Out):
    id: int
    title: str
    reviewed_as_references: bool
    role: Role


class RoleIn(In):
    role: Role


class MemberOut(Out):
    user_id: int
    name: str
    role: Role


class InvitationOut(Out):
    id: int
    role: Role
    expires_at: datetime


class NewInvitationOut(InvitationOut):
    token: str
    url: str


class ManuscriptIn(In):
    title: Title


class ManuscriptOut(Out):
    """A row of the dashboard. `expected_errors` is summed over the pages that are not done."""

    id: int
    project_id: int
    title: str
    role: Role
    has_recogniser: bool
    has_profile: bool
    pages: int
    pages_pending: int
    pages_done: int
    words: int
    open_doubts: int
    decided: int
    expected_errors: float
    active_jobs: int


class JobIn(In):
    """`correct` reruns the pages that are not done; `train` learns from those that are.

    `adapt` learns the hand from the images and the corpus alone.
    """

    kind: Literal["correct", "train", "adapt"]


class JobOut(Out):
    id: int
    manuscript_id: int
    kind: str
    state: JobState
    stage: str
    done: int
    total: int
    attempt: int
    result: dict[str, Any] | None
    error: str | None
    warnings: list[str]
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None

    @computed_field  # type: ignore[prop-decorator]
    @property
    def stage_key(self) -> str:
        """What the interface translates `stage` by. It is empty for a stage of another release."""
        return next((stage.name.lower() for stage in Stage if stage == self.stage), "")


class WitnessOut(Out):
    ref: str
    url: str
    before: str
    reading: str
    after: str
    match_ratio: float | None


class AlternativeOut(Out):
    """The evidence is left out of pages and lists; a single line has it."""

    text: str
    probability: float
    sources: list[str] = []
    lm_gain: float | None = None
    ctc_gain: float | None = None
    witnesses: list[WitnessOut] = []


class StandingOut(Out):
    id: int
    kind: DecisionKind
    start: int | None
    text: str
    author: str
    created_at: datetime


class TokenReadingOut(Out):
    """The code points `start:end` of the line's `original`. `start` names the token in a decision.

    `proposal` is the machine's choice, with its `probability`; `text` is what now stands. An `open`
    token is changed or doubtful, and undecided.
    """

    start: int
    end: int
    original: str
    proposal: str
    text: str
    probability: float
    changed: bool
    doubtful: bool
    open: bool
    box: Box | None
    alternatives: list[AlternativeOut]
    decision: StandingOut | None


class LineOut(Out):
    """The line's image shows exactly `box`. A line that was `retyped` has no tokens."""

    id: int
    page_id: int
    key: str
    position: int
    version: int
    original: str
    text: str
    polygon: list[tuple[int, int]]
    baseline: list[tuple[int, int]]
    box: Box | None
    tokens: list[TokenReadingOut]
    retyped: StandingOut | None
    can_undo: bool


class PageSummary(Out):
    id: int
    manuscript_id: int
    name: str
    position: int
    state: PageState
    reading: int
    has_image: bool
    words: int
    open_doubts: int
    decided: int
    expected_errors: float
    done_at: datetime | None


class PageOut(PageSummary):
    """Coordinates lie in `size`, which the image fills, however many pixels it has."""

    project_id: int
    manuscript_title: str
    role: Role
    size: tuple[int, int] | None
    previous_id: int | None
    next_id: int | None
    provenance: dict[str, Any]
    lines: list[LineOut]


class DoneIn(In):
    """With the `reading` that was reviewed, a page that a run has changed since is refused."""

    done: bool
    reading: Number | None = None


class DecisionIn(In):
    """`alternative` needs `start` and `alternative`, counted from 0; `original` needs `start`;
    `typed` needs `start` and `text`; `line` needs `text`. `undo` takes back the line's last standing
    decision or, with `start`, that token's.
    """

    version: Number
    kind: DecisionKind
    start: Number | None = None
    alternative: Number | None = None
    text: LineText | None = None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        needed = {
            "alternative": ("start", "alternative"),
            "original": ("start",),
            "typed": ("start", "text"),
            "line": ("text",),
            "undo": (),
        }[self.kind]
        if any(getattr(self, field) is None for field in needed):
            raise ValueError(f"a decision of kind {self.kind} needs {' and '.join(needed)}")
        return self


class DecisionOut(StandingOut):
    line_id: int
    page_id: int
    version: int
    original: str
    undoes_id: int | None


class PlaceOut(Out):
    """An open token, with the text around it. `snippet` is the path of its image."""

    page_id: int
    page_name: str
    line_id: int
    line_position: int
    version: int
    before: str
    after: str
    error_probability: float
    snippet: str | None
    token: TokenReadingOut


class SeriesOut(Out):
    original: str
    proposal: str
    count: int
    mean_probability: float


class PlaceIn(In):
    line_id: Number
    version: Number
    start: Number


class SettleIn(In):
    """Give all these places the reading `text`: the proposal, the original or any other."""

    text: LineText
    places: list[PlaceIn] = Field(min_length=1, max_length=500)


class SettledOut(Out):
    """`version` is the line's, after all of the request."""

    line_id: int
    start: int
    version: int


class RefusedOut(Out):
    line_id: int
    start: int
    error: Problem


class SettleOut(Out):
    settled: list[SettledOut]
    conflicts: list[RefusedOut]
