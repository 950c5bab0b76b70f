"""The processor time from drawing a missed line in the browser to having it in the export.

python -m benchmarks.line_editor ../shared [--screenshots FOLDER]

Lines are taken out of a Cambridge page's XML, and drawn again by two clicks. The time is that of
the server, its worker and the browser together. The first line also pays for loading the models.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import psutil
from playwright.sync_api import Page as Tab
from playwright.sync_api import expect
from rapidfuzz.distance import Levenshtein

from hagaha.formats import pagexml, xmltree
from hagaha.page import Line
from hagaha.service.outlines import Band
from scripts.browser import chromium, create_manuscript, join, serving
from scripts.corpora import index_path

MUST = 5.0
_PATIENCE_MS = 300_000
_MISSED = (4, 11, 17)
_ON_SCREEN = """([x, y]) => {
  const point = new DOMPoint(x, y).matrixTransform(document.querySelector(".viewer > svg").getScreenCTM());
  return [point.x, point.y];
}"""


def without_lines(xml: Path) -> tuple[bytes, list[Line]]:
    data = xml.read_bytes()
    lines = pagexml.read_pagexml(data, xml.name, xml.stem)[0].lines
    missed = [lines[number] for number in _MISSED]
    document = pagexml.parse(data, xml.name)
    for element, key in document.lines.items():
        if any(line.key == key for line in missed):
            xmltree.remove(element)
    return xmltree.serialise(document.root), missed


def used() -> dict[int, float]:
    """The seconds of each process that this one has started."""
    found = psutil.Process().children(recursive=True)
    return {process.pid: sum(process.cpu_times()[:2]) for process in found}


def draw(tab: Tab, line: Line) -> str:
    """Its text in the export."""
    band = Band.of(line.polygon, line.baseline)
    assert band
    rows = tab.locator(".outlines li")
    count = rows.count()
    tab.keyboard.press("a")
    for end in band.ends[::-1]:
        tab.mouse.click(*tab.evaluate(_ON_SCREEN, end))
    expect(rows).to_have_count(count + 1)
    expect(tab.locator(".outlines .badge.changed")).to_have_count(0, timeout=_PATIENCE_MS)
    key = tab.locator("polygon.current").get_attribute("data-key")
    data = tab.request.get(f"{tab.url.partition('#')[0]}api/pages/1/export").body()
    return next(n.text for n in pagexml.read_pagexml(data, "", "")[0].lines if n.key == key)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path)
    parser.add_argument("--screenshots", type=Path)
    arguments = parser.parse_args()
    xml = min((arguments.shared / "data" / "images" / "cambridge").glob("*.xml"))
    data, missed = without_lines(xml)
    times = []
    with (
        tempfile.TemporaryDirectory() as folder,
        serving(Path(folder), index_path(arguments.shared), "--model", "starter") as link,
        chromium() as browser,
    ):
        (Path(folder) / xml.name).write_bytes(data)
        tab = browser.new_page(viewport={"width": 1500, "height": 900}, locale="en")
        join(tab, link, "owner")
        create_manuscript(tab, "Cambridge")
        files = [Path(folder) / xml.name, xml.with_suffix(".jpg")]
        tab.locator("input[type=file]").set_input_files(files)
        tab.locator(".jobs [data-state=done]").wait_for(timeout=_PATIENCE_MS)
        tab.get_by_role("link", name=xml.stem, exact=True).click()
        tab.get_by_role("button", name="Edit lines").click()
        tab.locator(".outlines li").first.wait_for()
        tab.wait_for_load_state("networkidle")
        for number, line in enumerate(missed, 1):
            if arguments.screenshots:
                tab.screenshot(path=arguments.screenshots / f"before-{number}.png")
            before = used()
            text = draw(tab, line)
            times.append(sum(now - before.get(pid, 0) for pid, now in used().items()))
            errors = Levenshtein.distance(text, line.text)
            print(f"line {number}: {times[-1]:.1f} s, {errors} of {len(line.text)} letters wrong")
        if arguments.screenshots:
            tab.keyboard.press("g")
            tab.locator(".line.current").wait_for()
            tab.screenshot(path=arguments.screenshots / "words.png")
    print(f"slowest: {max(times):.1f} s (must: {MUST:.0f})")
    return int(max(times) > MUST)


if __name__ == "__main__":
    sys.exit(main())
