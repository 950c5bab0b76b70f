"""Write the picture of the review screen: python -m scripts.make_screenshot"""

import argparse
import io
import tempfile
from pathlib import Path

from PIL import Image

from hagaha import build_index
from hagaha.io.files import replacing
from scripts.browser import chromium, create_manuscript, join, serving

ROOT = Path(__file__).resolve().parents[1]
READING_MS = 300_000


def photograph(folder: Path) -> bytes:
    build_index([ROOT / "examples" / "corpus"], folder / "index")
    with serving(folder, folder / "index") as link, chromium() as browser:
        page = browser.new_page(viewport={"width": 1500, "height": 860}, locale="en")
        join(page, link, "owner")
        create_manuscript(page, "Mishnah Avot")
        page.locator("input[type=file]").set_input_files(ROOT / "examples" / "page.png")
        page.locator(".jobs [data-state=done]").wait_for(timeout=READING_MS)
        page.get_by_role("link", name="page", exact=True).click()
        page.locator(".word.changed").first.click()
        page.locator(".witness").first.wait_for()
        page.mouse.move(0, 0)
        page.wait_for_function("() => document.fonts.status === 'loaded'")
        page.wait_for_load_state("networkidle")
        return page.screenshot()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=ROOT / "docs" / "review.png")
    output = parser.parse_args().output
    with tempfile.TemporaryDirectory() as folder:
        picture = Image.open(io.BytesIO(photograph(Path(folder)))).convert("RGB")
    # A palette makes the file a third of the size.
    small = picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2, dither=Image.Dither.NONE)
    with replacing(output) as partial:
        small.save(partial, "PNG", optimize=True)


if __name__ == "__main__":
    main()
