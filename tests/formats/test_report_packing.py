from dataclasses import replace

import pytest

from hagaha.formats import render_report, report
from hagaha.page import Alternative, Line, Token
from scripts.browser import CHROMIUM, chromium


@pytest.mark.skipif(not CHROMIUM, reason="chromium is not on PATH")
def test_a_packed_report_shows_all_that_a_plain_one_does(corrected, tmp_path, monkeypatch):
    odd = 'שָׁלוֹם ﭏ é \x01 \\u0001 "</table></script><hr> &#1488; 𐤀'
    line = Line("odd", "א", (Token(0, 1, "א", odd, (Alternative(odd, 0.5, (odd,)),)),))
    pages = [corrected, replace(corrected, name="f2", lines=(line,))]
    (tmp_path / "plain.html").write_bytes(render_report(pages, "MS"))
    monkeypatch.setattr(report, "_PACKED_FROM", 0)
    (tmp_path / "packed.html").write_bytes(render_report(pages, "MS"))
    assert b"<table" not in (tmp_path / "packed.html").read_bytes()
    shown = []
    with chromium() as browser:
        tab = browser.new_page()
        for name in "plain.html", "packed.html":
            tab.goto((tmp_path / name).as_uri())
            tab.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
            tab.locator("hr").first.wait_for(state="detached")
            shown.append([tab.inner_html("header"), tab.inner_html("main")])
    assert shown[0] == shown[1]
