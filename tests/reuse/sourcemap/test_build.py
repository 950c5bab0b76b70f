import csv
import io
import json
from dataclasses import replace
from random import Random

import pytest
from lxml import etree

from hagaha import HagahaError, Line, Page, Token, map_sources, read_pages
from hagaha.formats.sourcemap import render_csv, render_json
from hagaha.formats.sourcemap_tei import render_apparatus
from tests.builders import index_of, page_of

TEI = {"t": "http://www.tei-c.org/ns/1.0"}


def made_up(count, seed):
    random = Random(seed)
    return ["".join(random.choices("אבגדהזחטלסעקרשת", k=5)) for _ in range(count)]


WORK, UNKNOWN, VERSE = made_up(1000, 1), made_up(100, 2), made_up(7, 3)
WORK[330:337] = VERSE
RECENSION = WORK[:100] + made_up(60, 4) + WORK[160:200]


@pytest.fixture(scope="module")
def corpus():
    return index_of(*(" ".join(words) for words in (WORK, RECENSION, VERSE)))


def leaf(words, name="1r"):
    return page_of(*(" ".join(words[n : n + 10]) for n in range(0, len(words), 10)), name=name)


def copy(order=range(10)):
    return [leaf(WORK[100 * n : 100 * n + 100], f"p{n}") for n in order]


def test_a_page_follows_one_recension_or_both_or_nothing(corpus):
    pages = [leaf(words) for words in (WORK[:100], WORK[100:200], RECENSION[100:], UNKNOWN, [])]
    found = map_sources(pages, corpus)
    assert [sorted(page.works) for page in found.pages] == [
        ["Book 1", "Book 2"], ["Book 1"], ["Book 2"], [], [],
    ]  # fmt: skip
    assert {share.work: (share.pages, share.tied) for share in found.sources} == {
        "Book 1": (1, 1),
        "Book 2": (1, 1),
    }


def test_a_quotation_is_no_source_and_an_insertion_is_found_nowhere(corpus):
    found = map_sources([leaf(WORK[300:350] + UNKNOWN[:30] + WORK[350:400])], corpus)
    [page] = found.pages
    assert page.works == ("Book 1",)
    assert [(k.work, k.start, k.end) for k in page.links if k.role == "quotation"] == [
        ("Book 3", 30, 37)
    ]
    assert [(stretch.start, stretch.end) for _, stretch in found.found_nowhere] == [(50, 80)]


@pytest.mark.parametrize(
    ("order", "moved"),
    [
        ("0123456789", []),
        ("0123 6789", []),
        ("0173456289", [("p7", "p7", "p6", "p8"), ("p2", "p2", "p1", "p3")]),
        ("0123546789", [("p5", "p5", "p4", "p6"), ("p4", "p4", "p3", "p5")]),
        ("0134567289", [("p2", "p2", "p1", "p3")]),
        ("0145678239", [("p2", "p3", "p1", "p4")]),
    ],
)
def test_misbound_pages_are_found_and_lost_ones_are_no_alarm(corpus, order, moved):
    pages = copy(map(int, order.replace(" ", "")))
    told = [
        tuple(n if n is None else pages[n].name for n in (d.first, d.last, d.after, d.before))
        for d in map_sources(pages, corpus).out_of_order
    ]
    assert told == moved


def test_an_inserted_leaf_is_flagged_and_not_its_neighbours(corpus):
    pages = [*copy(range(5)), leaf(UNKNOWN), *copy(range(5, 10))]
    [found] = map_sources(pages, corpus).out_of_order
    assert (found.first, found.last, found.after, found.before) == (5, 5, None, None)


def test_manuscripts_are_linked_by_their_current_text(corpus):
    text = " ".join(UNKNOWN)
    corrected = Page("9v", (Line("1", "אבג", (Token(0, 3, "אבג", text),)),))
    found = map_sources([corrected], corpus, against={"Other": [leaf(UNKNOWN[40:])], "Blank": []})
    [link] = found.pages[0].links
    assert (link.role, link.work, link.ref) == ("manuscript", "Other", "1r, line 1")
    assert (link.start, link.end, link.position) == (40, 100, 0)


def test_pages_with_no_text_are_refused(corpus):
    with pytest.raises(HagahaError, match="Scans: no Hebrew text"):
        map_sources([Page("1r"), page_of("latin")], corpus, title="Scans")


def witness_text(block, siglum):
    """The text that the apparatus gives to one witness."""
    text = block.text or ""
    for child in block:
        chosen = [c for c in child if siglum in c.get("wit").split()] or child[:1]
        gap = "" if siglum == "#ms" else " "
        text += "".join(gap + "".join(c.itertext()) + gap for c in chosen) + (child.tail or "")
    return text


@pytest.mark.parametrize("seed", range(8))
def test_the_apparatus_gives_back_the_manuscript_and_each_witness(corpus, seed):
    def varied(random):
        words = WORK[400:500]
        for at in range(90, 8, -9):
            at += random.randrange(3)
            words[at : at + random.randrange(3)] = random.sample(UNKNOWN, random.randrange(3))
        return words

    ours, theirs = varied(Random(seed)), varied(Random(-seed - 99))
    page = leaf(ours)
    page = replace(page, lines=(Line("0", "<b> & 1"), *page.lines, Line("z", "")))
    root = etree.fromstring(
        render_apparatus(map_sources([page], corpus, against={"<B>": [leaf(theirs)]}))
    )
    sigla = {w.text: "#" + w.xpath("@xml:id")[0] for w in root.iterfind(".//t:witness", TEI)}
    block = root.find(".//t:ab", TEI)
    assert witness_text(block, "#ms").split("\n")[1:] == list(page.as_read)
    assert witness_text(block, sigla["Book 1"]).split()[3:] == WORK[400:500]
    assert witness_text(block, sigla["<B>"]).split()[3:] == theirs


def test_users_text_stays_text(corpus):
    found = map_sources([leaf(WORK[200:300], "=cmd()\x01")], corpus, title="\ud800</script>")
    rows = list(csv.DictReader(io.StringIO(render_csv(found).decode("utf-8-sig"))))
    assert [(row["page"], row["kind"], row["work"]) for row in rows] == [
        ("'=cmd()\x01", kind, "Book 1") for kind in ("page", "stretch", "source")
    ]
    assert json.loads(render_json(found))["pages"][0]["name"] == "=cmd()\x01"
    assert etree.fromstring(render_apparatus(found)).find(".//t:pb", TEI).get("n")[:6] == "=cmd()"


def test_the_command_writes_every_format_past_a_bad_input(
    hagaha, example_index, examples, tmp_path
):
    text = (examples / "page.gt.txt").read_text("utf-8")
    for folder in ("a/htr", "b/htr"):
        (tmp_path / folder).mkdir(parents=True)
        (tmp_path / folder / "1r.txt").write_text(text, "utf-8")
    others = ("--against", "b/htr", "--against", "lost")
    code, output, errors = hagaha("map", "a/htr", "--index", example_index, "-o", "out", *others)
    assert code == 1 and "lost" in errors and "Pirkei Avot: main source of 1 of 1" in output
    assert len(list((tmp_path / "out").iterdir())) == 4
    data = json.loads((tmp_path / "out" / "map.json").read_bytes())
    assert (data["format"], data["version"], data["title"]) == ("hagaha-map", 1, "a/htr")
    assert "b/htr" in {link["work"] for link in data["pages"][0]["links"]}


def test_geneva_is_tanhuma_in_two_recensions_and_swapped_pages_are_found(shared, sefaria):
    pages, _ = read_pages([shared / "data" / "manuscripts" / "geneva" / "htr"])
    a, b = sorted(Random(0).sample(range(len(pages)), 2))
    pages[a], pages[b] = pages[b], pages[a]
    found = map_sources(pages, sefaria)
    printed, buber = recensions = "Midrash Tanchuma", "Midrash Tanchuma Buber"
    assert tuple(share.work for share in found.sources[:2]) == recensions
    told = [tuple(work for work in recensions if work in page.works) for page in found.pages]
    assert told.count(()) < 0.05 * len(pages)
    assert told.count((printed,)) > 200 and told.count((buber,)) > 20
    assert told.count(recensions) > 100
    assert [(d.first, d.last) for d in found.out_of_order] == [(a, a), (b, b)]
