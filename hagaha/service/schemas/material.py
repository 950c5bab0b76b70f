"""Requests and responses about projects, members, manuscripts, jobs and pages."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import (
    Field,
    computed_field,
)

from hagaha.progress import Stage
from hagaha.service.schemas.base import LARGEST_ID, Detail, In, Out, Title
from hagaha.service.tables.base import JobState, PageState, Role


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
    """`date` is when it was written, in any words."""

    title: Title
    shelfmark: Detail = ""
    library: Detail = ""
    date: Detail = ""


class ManuscriptChange(In):
    title: Title | None = None
    shelfmark: Detail | None = None
    library: Detail | None = None
    date: Detail | None = None


class ManuscriptOut(Out):
    """A row of the dashboard. `expected_errors` is summed over the pages that are not done."""

    id: int
    project_id: int
    title: str
    shelfmark: str
    library: str
    date: str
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


class PageChange(In):
    """`position` counts from 1, and the pages between make room."""

    name: Title | None = None
    position: Annotated[int, Field(ge=1, le=LARGEST_ID)] | None = None


class LossOut(Out):
    manuscripts: int
    pages: int
    pages_done: int
    decisions: int
    restore_days: int


class DeletionOut(Out):
    """`manuscript_id` is that of a page."""

    id: int
    kind: Literal["page", "manuscript", "project"]
    title: str
    project_id: int
    manuscript_id: int | None
    author: str
    created_at: datetime
    expires_at: datetime
