import pytest
from lxml import etree

from hagaha.page import Alternative, Hypothesis, Line, Page, Region, Token, Witness
from tests.layouts import retype

SCHEMAS = {
    "pagecontent/2019-07-15": "pagecontent-2019-07-15.xsd",
    "pagecontent/2013-07-15": "pagecontent-2013-07-15.xsd",
    "alto/ns-v4#": "alto-4-4.xsd",
    "alto/ns-v3#": "alto-3-1.xsd",
    "alto/ns-v2#": "alto-2-1.xsd",
}


@pytest.fixture(scope="session")
def faults(shared):
    """What the official schema finds wrong with a file; None where there is no schema for it."""
    folder = shared / "data/formats/schemas"
    schemas = {key: etree.XMLSchema(file=str(folder / name)) for key, name in SCHEMAS.items()}

    def check(data):
        root = etree.fromstring(data)
        for key, schema in schemas.items():
            if root.tag.startswith("{http://") and key in root.tag:
                schema.validate(root)
                return [error.message for error in schema.error_log]
        return None

    return check


@pytest.fixture(scope="session")
def retyped():
    return retype


@pytest.fixture(scope="session")
def page_xml():
    def make(body, image="f1.jpg", year="2019-07-15"):
        return (
            '<?xml version="1.0" encoding="UTF-8"?>\n'
            f'<PcGts xmlns="http://schema.primaresearch.org/PAGE/gts/pagecontent/{year}">'
            f'<Page imageFilename="{image}" imageWidth="900" imageHeight="600">{body}</Page>'
            "</PcGts>"
        ).encode()

    return make


@pytest.fixture(scope="session")
def alto_xml():
    def make(lines, head=""):
        return (
            f'<alto xmlns="http://www.loc.gov/standards/alto/ns-v4#">{head}<Layout>'
            '<Page ID="p" PHYSICAL_IMG_NR="1" WIDTH="900" HEIGHT="600"><PrintSpace>'
            f'<TextBlock ID="b">{lines}</TextBlock></PrintSpace></Page></Layout></alto>'
        ).encode()

    return make


@pytest.fixture
def corrected():
    """A recognised page with a change, a split and a removal, and every kind of evidence."""
    witness = Witness("Pirkei Avot 1:2", "https://example.org/Avot.1.2", "אמר", "רבי", "עקיבא", 0.9)
    readings = (
        Alternative("רבי", 0.93, ("witness", "beam"), (witness,), 2.5, -0.25),
        Alternative("דבי", 0.07, ("original",)),
    )
    first = Line(
        "1 a",
        "אמר דבי עקיבא",
        (Token(0, 3, "אמר", "אמר"), Token(4, 7, "דבי", "רבי", readings)),
        polygon=((-4, 10), (800, 10), (800, 60), (-4, 60)),
        baseline=((0, 50), (800, 50)),
        region="main",
        cuts=tuple(range(780, 0, -60)),
        hypotheses=(Hypothesis("אמר דבי עקיבא", -1.5, -3.0),),
    )
    second = Line(
        "l2",
        "עלשלשה ו דברים",
        (Token(0, 6, "עלשלשה", "על שלשה"), Token(7, 8, "ו", "")),
        polygon=((10, 70), (800, 70), (800, 120), (10, 120)),
        region="side",
    )
    return Page(
        "f1",
        (first, second, Line("l3", "", region="main"), Line("l4", "סוף")),
        (Region("main", ((0, 0), (850, 0), (850, 65)), "main"), Region("side", (), "margin")),
        size=(900, 600),
        provenance={"vote": "weighted", "lm": {"name": "ngram", "order": 4}},
    )
