"""A service on loopback and a Chromium to drive it, for the screenshot and the browser tests."""

import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Browser, Page, sync_playwright

PASSWORD = "a long enough password"
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
_FLAGS = (
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)


@contextmanager
def serving(folder: Path, index: Path, *options: str) -> Iterator[str]:
    """Runs `hagaha serve` with its data and log in `folder`, and gives the owner's link."""
    command = [sys.executable, "-m", "hagaha", "serve", "--port", "0", *options]
    command += ["--data", str(folder / "data"), "--index", str(index)]
    log = folder / "log"
    with (
        log.open("w") as errors,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors, text=True) as server,
    ):
        try:
            links = (re.search(r"http\S+/join/\S+", line) for line in server.stdout or ())
            link = next(filter(None, links), None)
            if link is None:
                raise RuntimeError(f"the service did not start:\n{log.read_text()}")
            yield link[0]
        finally:
            server.terminate()


@contextmanager
def chromium() -> Iterator[Browser]:
    if CHROMIUM is None:
        raise RuntimeError("chromium is not on PATH")
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=CHROMIUM, args=_FLAGS) as browser,
    ):
        yield browser


def join(page: Page, link: str, name: str) -> None:
    """Makes an account from a setup or invitation link, and opens its project."""
    page.goto(link)
    page.get_by_label("Name").fill(name)
    page.get_by_label("Password").fill(PASSWORD)
    page.get_by_role("button", name="Continue").click()
    page.locator("a.title").first.click()
    page.get_by_role("link", name="Members").wait_for()


def create_manuscript(page: Page, title: str) -> None:
    """From a project's dashboard."""
    page.get_by_label("New manuscript").fill(title)
    page.get_by_role("button", name="Create").click()
    page.locator(".dropzone").wait_for()
