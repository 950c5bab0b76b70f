"""What the tables share."""

from datetime import datetime
from typing import Any, ClassVar, Literal

from sqlalchemy import JSON, MetaData, String
from sqlalchemy.orm import DeclarativeBase

from hagaha.service.columns import AnyText, Moment

Json = dict[str, Any]
Role = Literal["reader", "submitter", "reviewer", "owner"]
JobState = Literal["queued", "running", "done", "failed", "cancelled"]
PageState = Literal["pending", "ready", "done"]
EditKind = Literal["draw", "reshape", "split", "merge", "delete", "reorder", "mark"]
DecisionKind = Literal["alternative", "original", "typed", "line", "join", "undo", EditKind]
ProposalState = Literal["open", "accepted", "rejected"]


class Base(DeclarativeBase):
    metadata = MetaData(
        naming_convention={
            "pk": "pk_%(table_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        }
    )
    type_annotation_map: ClassVar = {
        str: AnyText,
        datetime: Moment,
        Json: JSON(none_as_null=True),
        list[Json]: JSON,
        list[str]: JSON,
        Role: String(16),
        JobState: String(16),
        PageState: String(16),
        DecisionKind: String(16),
        ProposalState: String(16),
    }
