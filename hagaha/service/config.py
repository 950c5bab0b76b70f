"""Where one installation keeps its data, and the limits that it sets."""

from dataclasses import dataclass
from pathlib import Path

LOOPBACK_HOSTS = ("localhost", "127.0.0.1", "[::1]")


@dataclass(frozen=True, slots=True, kw_only=True)
class Config:
    data: Path
    """The data folder. Paths in the database are relative to it, so that it can move."""

    database_url: str | None = None
    """A PostgreSQL URL. Without one, the database is an SQLite file in the data folder."""

    index: Path | None = None
    model: str = "auto"
    lm: str = "auto"
    scheduler: str | None = None
    """The address of a Dask scheduler, whose workers read and correct for the jobs."""

    training_rounds: int | None = None
    """At most this many rounds of fine-tuning, in place of the recogniser's own default."""

    allowed_hosts: tuple[str, ...] = LOOPBACK_HOSTS
    """The names by which browsers may ask for the service, without a port; `*` allows any."""

    fetch_from: tuple[str, ...] = ()
    """HOST or HOST:PORT. IIIF manifests and their images are fetched from these and no others."""

    max_upload_bytes: int = 8 << 30
    """One request. A codex of 600 archival JPEGs takes about 3 GiB."""

    max_upload_files: int = 5000
    max_request_bytes: int = 1 << 20
    """Every request that is not an upload."""

    login_failures: int = 10
    """For one name from one address, in `login_window_seconds`."""

    login_window_seconds: int = 900
    session_days: int = 30
    invitation_days: int = 7
    restore_days: int = 14
    """For so long an owner can restore what was deleted."""

    @property
    def sqlite_path(self) -> Path:
        return self.data / "hagaha.sqlite"

    @property
    def uploads(self) -> Path:
        return self.data / "uploads"

    @property
    def models(self) -> Path:
        return self.data / "models"

    @property
    def cache(self) -> Path:
        """Images made for the browser. It may be emptied at any time, and needs no backup."""
        return self.data / "cache"

    @property
    def files_lock(self) -> Path:
        """Held while files are purged, and while a backup needs them."""
        return self.data / ".files"

    @property
    def stored(self) -> list[Path]:
        """The files and folders that hold the service's data."""
        logs = [Path(f"{self.sqlite_path}-{part}") for part in ("wal", "shm")]
        return [self.sqlite_path, *logs, self.uploads, self.models, self.files_lock]
