from dataclasses import replace

import pytest
from lxml import etree

from hagaha.formats import render
from hagaha.page import REVIEWER, Alternative, Line, Page, Token
from tests.tei import tei_faults

MARKED = "⸢אמר ⟦ר⟧בי⸣ ⸌עקיבא⸍⦃a <b> note⦄ [...] ⟪סוף⟫ ⦃on the line⦄"


def reading(page, without):
    body = etree.fromstring(render(page, "tei")).find("{*}text/{*}body")
    etree.strip_elements(body, "{*}" + without, with_tail=False)
    return "".join(body.itertext())


def typed(original, *changes):
    """A page of one line, in which a reviewer replaced words."""
    tokens = tuple(
        Token(at, at + len(old), old, new, (Alternative(new, 1.0, (REVIEWER,)),))
        for old, new in changes
        for at in [original.index(old)]
    )
    return Page("f1", (Line("l1", original, tokens),))


def test_the_lemma_is_the_text_and_the_other_reading_the_machines(corrected):
    assert " ".join(reading(corrected, "lem").split()) == "אמר דבי עקיבא עלשלשה ו דברים סוף"
    assert " ".join(reading(corrected, "rdg").split()) == "אמר רבי עקיבא על שלשה דברים סוף"
    root = etree.fromstring(render(corrected, "tei"))
    assert len(root.findall(".//{*}lb")) == 4
    assert not list(root.iter("{*}sic", "{*}orig"))


def test_a_correction_carries_its_probability_unless_a_person_made_it(corrected):
    page = replace(corrected, lines=corrected.lines + typed("דבי", ("דבי", "רבי")).lines)
    lemmas = etree.fromstring(render(page, "tei")).iter("{*}lem")
    assert [(lemma.get("resp"), lemma.get("cert")) for lemma in lemmas] == [
        ("#hagaha", "0.930"),
        *[("#hagaha", "unknown")] * 2,
        ("#reviewer", None),
    ]


def test_editors_marks_become_elements():
    assert (
        '<unclear>אמר <del>ר</del>בי</unclear> <add place="above">עקיבא</add>'
        '<note type="word">a &lt;b&gt; note</note> <gap/> <add place="margin">סוף</add> '
        '<note type="line">on the line</note>'
    ) in render(typed(MARKED), "tei").decode()


@pytest.mark.parametrize(
    "changes",
    [
        [("דבי", "⸢רבי⸣")],
        [("דבי", "ר⟦ב⟧י")],
        [("אמר", "⸢אמר"), ("דבי", "ר⸣בי")],
        [("אמר", "אמר⦃a"), ("דבי", "note⦄")],
        [("אמר", ""), ("דבי", "[...]"), ("עקיבא", "")],
    ],
)
def test_the_first_reading_outlives_marks_across_changes(changes):
    assert reading(typed("אמר דבי עקיבא", *changes), "lem").strip() == "אמר דבי עקיבא"


def test_pages_are_valid_tei(corrected):
    crossing = typed("אמר דבי עקיבא סוף", ("אמר", "⸢אמר"), ("דבי", "רבי"), ("עקיבא", "ע⸣[...]"))
    documents = [render(page, "tei") for page in (corrected, typed(MARKED), crossing, Page("f"))]
    broken = documents[0].replace(b"<lb ", b"<line-break ", 1)
    faults = tei_faults(*documents, broken)
    assert faults
    assert all("4.xml" in fault for fault in faults)
