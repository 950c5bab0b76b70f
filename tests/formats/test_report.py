from dataclasses import replace

from lxml import html

from hagaha.formats import render, render_report
from hagaha.formats.changes import count_changes
from hagaha.page import Alternative, Line, Page, Token, Witness


def test_changes_are_marked_with_their_evidence(corrected):
    root = html.fromstring(render(corrected, "html"))
    assert root.get("dir") == "rtl"
    assert root.xpath("//main//del/text()") == ["דבי", "עלשלשה", "ו"]
    assert root.xpath("//main//ins/text()") == ["רבי", "על שלשה"]
    assert root.xpath("//main//a/@href") == ["https://example.org/Avot.1.2"]
    for expected in "93%", "7%", "Pirkei Avot 1:2", "weighted", "ngram", "סוף":
        assert expected in root.body.text_content()


def test_the_summary_counts_the_whole_manuscript(corrected):
    root = html.fromstring(render_report([corrected, replace(corrected, name="f2")], "MS"))
    assert root.xpath("//dl[@class='figures']//dd/text()") == ["2", "8", "14", "6", "0"]
    assert root.xpath("//header//a/@href") == ["#" + key for key in root.xpath("//section/@id")]


def test_markup_from_users_stays_text_and_only_web_links_are_links():
    markup = '"></title><script>x</script><img src=x>'
    urls = "javascript:x", "https://example.org/" + markup
    witnesses = tuple(Witness(markup, url, markup, markup, markup, 1.0) for url in urls)
    reading = Alternative(markup + "!", 0.5, (markup,), witnesses)
    line = Line("l", markup * 2, (Token(0, len(markup), markup, reading.text, (reading,)),))
    page = Page(markup, (line, Line("m", markup)), provenance={markup: markup})
    root = html.fromstring(render_report([page, page], markup))
    assert root.xpath("//script | //*[@src] | //link") == []
    assert {link[:8] for link in root.xpath("//main//@href")} == {"https://"}
    assert root.findtext(".//title") == markup


def test_the_size_of_a_change_is_bounded_however_much_evidence_it_has(corrected):
    witnesses = corrected.lines[0].tokens[1].alternatives[0].witnesses * 50
    readings = tuple(Alternative(str(n), 0.02, ("witness",), witnesses) for n in range(50))
    line = Line("l", "49", (Token(0, 2, "49", "0", readings),))
    root = html.fromstring(render(Page("f", (line,)), "html"))
    assert root.xpath("//th/text()") == ["✓ 0", "1", "2", "3", "49"]
    assert len(root.xpath("//cite")) == 7


def test_the_count_of_changes_does_not_depend_on_the_tokens():
    read = "אבג דהו זחט"
    apart = Token(0, 3, "אבג", "אבד"), Token(4, 7, "דהו", "ד הו")
    joined = (Token(0, 7, "אבג דהו", "אבד ד הו"),)
    assert [count_changes([Line("l", read, tokens)]) for tokens in (apart, joined)] == [2, 2]
    assert count_changes([Line("l", read, (Token(0, 7, "אבג דהו", "אבגדהו"),))]) == 1
