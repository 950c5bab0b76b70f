"""The processor time of correcting the Geneva pages in the service, over the command line's.

python -m benchmarks.service_speed ../shared [--pages 590]

As text the command line computes no evidence. As JSON it keeps all that the service stores.
"""

import argparse
import io
import os
import shutil
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

import psutil

from benchmarks.server import Server
from scripts.corpora import index_path

AIM = 2


def command_line(inputs: Path, output: Path, options: list[str]) -> tuple[float, float]:
    """Seconds of the processor and of the clock."""
    before, started = os.times(), time.monotonic()
    command = [sys.executable, "-m", "hagaha", "correct", str(inputs), "-o", str(output)]
    subprocess.run([*command, *options], check=True, capture_output=True)
    after = os.times()
    return sum(after[2:4]) - sum(before[2:4]), time.monotonic() - started


def service(server: Server, inputs: Path) -> tuple[tuple[float, float], dict[str, bytes]]:
    """The seconds of the server and its worker from the upload on, and the exported texts."""
    project = server.post("/projects", {"title": "Speed"})["id"]
    manuscript = server.post(f"/projects/{project}/manuscripts", {"title": "Geneva"})["id"]
    while "worker started" not in server.log.read_text():
        time.sleep(0.2)
    parent = psutil.Process(server.process.pid)

    def used() -> float:
        return sum(sum(process.cpu_times()[:4]) for process in (parent, *parent.children()))

    files = [(path.name, path.read_bytes()) for path in sorted(inputs.iterdir())]
    before, started = used(), time.monotonic()
    server.finished(server.upload(manuscript, files))
    seconds = used() - before, time.monotonic() - started
    export = server.client.get(f"/manuscripts/{manuscript}/export", params={"format": "txt"})
    with zipfile.ZipFile(io.BytesIO(export.raise_for_status().content)) as archive:
        return seconds, {name: archive.read(name) for name in archive.namelist()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path)
    parser.add_argument("--pages", type=int, default=590)
    arguments = parser.parse_args()
    folder = arguments.shared / "data" / "manuscripts" / "geneva" / "htr"
    options = [f"--index={index_path(arguments.shared)}", "--lm=ngram"]
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        inputs = scratch / "pages"
        inputs.mkdir()
        for path in sorted(folder.iterdir())[: arguments.pages]:
            shutil.copy(path, inputs)
        times = {
            format: command_line(inputs, scratch / format, [*options, f"--format={format}"])
            for format in ("txt", "json")
        }
        written = {path.name: path.read_bytes() for path in (scratch / "txt").glob("*.txt")}
        server = Server(scratch / "data", *options)
        server.start()
        try:
            (processor, clock), exported = service(server, inputs)
        finally:
            server.stop()
    print(f"service: {processor:.1f} s of the processor, {clock:.1f} s of the clock")
    for format, (own, own_clock) in times.items():
        print(
            f"command line as {format}: {own:.1f} s, {own_clock:.1f} s; "
            f"ratio {processor / own:.2f}, {clock / own_clock:.2f} (aim {AIM})"
        )
    same = sum(exported.get(name) == text for name, text in written.items())
    print(f"pages with the same text: {same} of {len(written)}")
    sys.exit(0 if written and exported == written else 1)


if __name__ == "__main__":
    main()
