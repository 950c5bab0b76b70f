"""hOCR, tables and alternatives, from the upload to the export."""

import io
import zipfile
from dataclasses import replace

from hagaha.page import Alternative, Token
from hagaha.service import export
from tests.builders import page_of
from tests.layouts import build
from tests.service.stored_manuscript import stored_manuscript


def test_hocr_and_tables_come_back_as_they_were_sent_but_for_the_text(tmp_path, example_index):
    line = "משה קבל תודה מסיני ומסרה ליהושע"
    files = {"a.hocr": build("hocr", [line]), "b.tsv": build("tsv", [line])}
    files["a.hocr"] = files["a.hocr"].replace(b"<body>", b"<body>&nbsp;")
    strays = {"index.html": b"<!DOCTYPE html SYSTEM 'a.dtd'><html>&nbsp;</html>", "c.csv": b"1,2"}
    with stored_manuscript(tmp_path / "data", "sqlite", example_index) as shop:
        shop.load(files | strays)
        packed = io.BytesIO()
        with shop.database.reading() as session:
            export.write_zip(session, shop.manuscript, None, None, packed)
    archive = zipfile.ZipFile(packed)
    assert {name: archive.read(name).decode() for name in archive.namelist()} == {
        name: data.decode().replace("תודה", "תורה") for name, data in files.items()
    }


def test_exports_hold_alternatives_only_on_request(site):
    page = page_of("דבי")
    token = Token(0, 3, "דבי", "רבי", (Alternative("רבי", 0.75), Alternative("דבי", 0.25)))
    page_id = site.add(replace(page, lines=(replace(page.lines[0], tokens=(token,)),)))
    one = f"/api/pages/{page_id}/export?format=alto"
    assert "ALTERNATIVE" not in site.reader.get(one).text
    single = site.reader.get(f"{one}&alternatives=true")
    assert 'WC="0.75"' in single.text and ">דבי</ALTERNATIVE>" in single.text
    whole = site.reader.get(f"{site.manuscript}/export?format=alto&alternatives=true")
    archive = zipfile.ZipFile(io.BytesIO(whole.content))
    assert [archive.read(name) for name in archive.namelist()] == [single.content]
