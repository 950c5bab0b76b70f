from dataclasses import replace

import pytest
from lxml import etree

from hagaha.formats import read_pages, render, stamps

PAGE_LINE = (
    '<TextRegion id="r"><Coords points="0,0 9,0 9,9"/><TextLine id="l"><Coords points="0,0 9,0 9,9"/>'
    "<TextEquiv><Unicode>אמר דבי</Unicode></TextEquiv></TextLine></TextRegion>"
)
METADATA = (
    "<Metadata><Creator>kraken</Creator><Created>2020-01-01T00:00:00</Created>"
    "<LastChange>2020-01-01T00:00:00</LastChange><Comments>theirs</Comments></Metadata>"
)
DESCRIPTION = (
    "<Description><MeasurementUnit>pixel</MeasurementUnit>"
    "<sourceImageInformation><fileName>f1.jpg</fileName></sourceImageInformation></Description>"
)


@pytest.fixture(params=["page", "page with metadata", "alto", "alto 3"])
def given(request, page_xml, alto_xml):
    alto = alto_xml('<TextLine ID="l"><String CONTENT="אמר דבי"/></TextLine>', DESCRIPTION)
    return request.param[:4], {
        "page": page_xml(PAGE_LINE),
        "page with metadata": page_xml(PAGE_LINE).replace(b"<Page ", f"{METADATA}<Page ".encode()),
        "alto": alto,
        "alto 3": alto.replace(b"ns-v4", b"ns-v3"),
    }[request.param]


def test_a_changed_file_says_so_once_and_names_the_last_release(given, tmp_path, monkeypatch):
    format, data = given

    def rewritten(data, text):
        (tmp_path / "f1.xml").write_bytes(data)
        (page,), _ = read_pages([tmp_path / "f1.xml"])
        return render(replace(page, lines=(replace(page.lines[0], original=text),)), format)

    assert rewritten(data, "אמר דבי") == data
    once = rewritten(data, "אמר רבי")
    assert rewritten(once, "אמר רבי") == once
    assert "hagaha" in "".join(etree.fromstring(once)[0].itertext())
    assert (b"theirs" in once) == (b"theirs" in data)
    release = stamps.__version__
    monkeypatch.setattr(stamps, "__version__", "99")
    again = rewritten(once, "אמר דבי")
    assert again == once.replace(release.encode(), b"99").replace("רבי".encode(), "דבי".encode())
