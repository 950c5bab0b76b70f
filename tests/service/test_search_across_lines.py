from hagaha import Line, Page
from hagaha.service.tables.material import PageRow
from tests.service.sheet import pictured
from tests.service.site import SINAI
from tests.service.test_search import found, page_of


def written(*texts):
    return page_of(*(text.split() for text in texts))


def test_a_divided_word_is_found_whole_and_in_phrases(site):
    site.add(written("חייב ב-", "נזקו ולמה נ", "אמר בני ישר", "אל והשול-", "חן לא", "מר"))
    assert found(site, "בנזקו", tolerance="none") == [("ב נזקו", "")]
    assert found(site, "חייב בנזקו ולמה נאמר בני ישראל", tolerance="none") == [
        ("חייב ב נזקו ולמה נ אמר בני ישר אל", "")
    ]
    assert found(site, "שלחן") == [("והשול חן", "spelling+prefixes")]
    assert found(site, "נזקו") == [("נזקו", "")]
    assert found(site, "חייב נזקו") == [("חייב ב נזקו", "prefixes")]
    for absent in ("חייב נזקו", "לאמר", "בנזק", "שולחן"):
        assert found(site, absent, tolerance="none") == [], absent
    assert site.outsider.get("/api/search?q=בנזקו").json()["total"] == 0


def test_a_phrase_passes_over_a_filler_and_over_no_other_word(site):
    site.add(written("שדרכן ל׳", "להזיק ושמירתן עליך", "וכשהזיק חב"))
    assert found(site, "שדרכן להזיק", tolerance="none") == [("שדרכן להזיק", "")]
    assert found(site, "ושמירתן וכשהזיק") == []


def test_a_word_divided_between_pages_follows_decisions_and_the_order_of_pages(site):
    first, second = site.add(written("חייב ב-", "")), site.add(written("נזקו שלם"))
    third = site.add(written("שורו"))
    (hit,) = site.get("/api/search", q="חייב בנזקו שלם")["items"]
    assert (hit["page_id"], len(hit["lines"])) == (first, 2)

    site.decide(site.lines(second)[0], "typed", start=0, text="נזקיו")
    assert found(site, "בנזקו", tolerance="none") == []
    site.decide(site.lines(first)[0], "line", text="חייב ל-")
    assert found(site, "לנזקיו", tolerance="none") == [("ל נזקיו", "")]
    assert found(site, "שלם שורו") == [("שלם שורו", "")]

    with site.database.writing() as session:
        for position, page_id in enumerate((second, first, third), 10):
            session.get_one(PageRow, page_id).position = position
    assert found(site, "לנזקיו", tolerance="none") == found(site, "שלם שורו") == []
    assert found(site, "שלם חייב לשורו") == [("שלם חייב ל שורו", "")]


def test_a_word_divided_within_a_page_follows_decisions_on_each_half(site):
    page_id = site.add(written("שור", "חייב ב-", "נזקו שלם", "הוא"))
    site.decide(site.lines(page_id)[2], "typed", start=0, text="נזקיו")
    assert found(site, "בנזקו", tolerance="none") == []
    assert found(site, "שור חייב בנזקיו שלם הוא") == [("שור חייב ב נזקיו שלם הוא", "")]
    site.decide(site.lines(page_id)[1], "line", text="חייב ל-")
    assert found(site, "לנזקיו", tolerance="none") == [("ל נזקיו", "")]

    site.add(written("נזקו"))
    for line in site.lines(page_id)[2:]:
        site.decide(line, "line", text="")
    assert found(site, "לנזקו", tolerance="none") == [("ל נזקו", "")]


def test_a_hit_gives_text_that_the_database_stores_escaped(site):
    site.add(Page("1\uffffr", (Line("l", "משה \0 \uffff"),)))
    (hit,) = site.get("/api/search", q="משה")["items"]
    assert (hit["page_name"], hit["lines"][0]["text"]) == ("1\uffffr", "משה \0 \uffff")


def test_a_hit_on_an_image_has_the_boxes_of_its_line_and_its_word(site):
    line = site.lines(site.add(pictured(site)))[0]
    shown = site.get("/api/search", q="משה")["items"][0]["lines"][0]
    assert (shown["box"], shown["marks"][0]["box"]) == (line["box"], line["tokens"][0]["box"])
    assert None not in (line["box"], line["tokens"][0]["box"])


def test_quotation_marks_and_hyphens_do_not_break_an_exact_search(site):
    site.add(Page("1r", (Line("a", "אמר רשב״י על־פני שנ׳"), Line("b", 'כתוב "בית-אל" שם'))))
    for query in ('"אמר רשב"י"', "״על-פני״", "“פני שנ'”", "'על פני'", "''פני''", "'שנ''", "בית־אל"):
        assert [why for _, why in found(site, query, tolerance="none")] == [""], query
    assert found(site, '"שנ"', tolerance="none") == []


def test_a_mark_names_its_token_and_respells_it_without_the_query_s_points(site):
    pointed = ("תּוֹדָה", {"תּוֹדָה": 0.4})
    site.add(page_of([("קבל", {"קיבל": 1.0}), SINAI, pointed]))

    def mark(query):
        return site.get("/api/search", q=query)["items"][0]["lines"][0]["marks"][0]

    assert [mark("מִסִּיכַי")[name] for name in ("start", "token", "respelled")] == [5, 4, "מסיכי"]
    assert mark("תורה")["respelled"] == "תּוֹרָה"
    assert mark("מסיני")["respelled"] is None
