"""Validation against TEI P5, with Debian's `jing` and the schema that `.ci/tei-schema` fetches."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

SCHEMA = Path(__file__).parent.parent / ".cache/tei_all.rng"


def tei_faults(*documents: bytes) -> list[str]:
    """What jing finds wrong. It takes seconds to start, so give it all the documents at once."""
    if not (SCHEMA.exists() and shutil.which("jing")):
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("needs jing, and the schema from .ci/tei-schema")
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{number}.xml") for number in range(len(documents))]
        for path, document in zip(paths, documents, strict=True):
            path.write_bytes(document)
        run = subprocess.run(["jing", SCHEMA, *paths], capture_output=True, text=True)
    return (run.stdout or run.stderr or "jing failed").splitlines() if run.returncode else []
