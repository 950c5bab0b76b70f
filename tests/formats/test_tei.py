from lxml import etree

from hagaha.formats import render


def test_sic_gives_the_original_and_corr_the_correction(corrected):
    def reading(without):
        body = etree.fromstring(render(corrected, "tei")).find("{*}text/{*}body")
        etree.strip_elements(body, "{*}" + without, with_tail=False)
        assert len(body.findall(".//{*}lb")) == 4
        return " ".join("".join(body.itertext()).split())

    assert reading(without="corr") == "אמר דבי עקיבא עלשלשה ו דברים סוף"
    assert reading(without="sic") == "אמר רבי עקיבא על שלשה דברים סוף"


def test_a_correction_carries_its_probability_where_it_has_one(corrected):
    root = etree.fromstring(render(corrected, "tei"))
    assert [corr.get("cert") for corr in root.iter("{*}corr")] == ["0.930", None, None]
