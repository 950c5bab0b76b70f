"""Noticing that the data folder's disk is full, while there is still room to say so."""

import errno
import shutil
import tempfile

from hagaha.errors import OutputError
from hagaha.service.config import Config

RESERVE_BYTES = 64 * 2**20
"""Uploads and jobs leave this much free, for decisions and for deleting."""
FULL = "the server's disk is full; free some space, and try again"


class DiskFullError(OutputError):
    def __init__(self, message: str = FULL) -> None:
        super().__init__(message)


def has_room(config: Config, needed: int = 0) -> bool:
    return shutil.disk_usage(config.data).free >= RESERVE_BYTES + needed


def is_writable(config: Config) -> bool:
    """By trying, since a quota does not show in the free space."""
    try:
        with tempfile.TemporaryFile(dir=config.data, buffering=0) as probe:
            probe.write(bytes(8192))
    except OSError:
        return False
    return has_room(config)


def is_full(error: BaseException | None) -> bool:
    """Whether a full disk caused the error, in a file or in either database."""
    while error is not None:
        if (
            isinstance(error, DiskFullError)
            or getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
            or getattr(error, "sqlite_errorname", None) == "SQLITE_FULL"
            or getattr(error, "sqlstate", None) == "53100"
        ):
            return True
        error = error.__cause__ or error.__context__
    return False
