"""Reporting the files of a corpus that are sound but are not indexed."""

import logging
from collections.abc import Mapping, Sequence

log = logging.getLogger("hagaha")

MOST_NAMED = 10


class NoBookError(Exception):
    """A file holds no reference text. The message is the cause, without the file's name."""


def report_skipped(labels_by_cause: Mapping[str, Sequence[str]]) -> None:
    """A line for each file, or one for all of a cause that has many."""
    for cause, labels in labels_by_cause.items():
        if len(labels) > MOST_NAMED:
            first, second, more = labels[0], labels[1], f"{len(labels) - 2:,}"
            log.warning("%s, %s and %s more files: skipped: %s", first, second, more, cause)
        else:
            for label in labels:
                log.warning("%s: skipped: %s", label, cause)
