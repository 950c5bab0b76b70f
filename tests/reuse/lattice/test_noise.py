"""What the vote learns from the manuscript itself, from tables, and from other transcriptions."""

import csv
import io

import numpy as np
import pytest

from hagaha import build_index, correct
from hagaha.errors import InputError
from hagaha.formats import page_from_dict, page_to_dict, render_report
from hagaha.formats.variants import render_variants
from hagaha.index.bases import bases_of
from hagaha.index.glossary import tables_of
from hagaha.progress import silent
from hagaha.reuse.ablation import NOTHING_LEFT_OUT, Ablation
from hagaha.reuse.lattice.decode import decode
from hagaha.reuse.manuscript import manuscript_of
from hagaha.reuse.witnesses import abbreviations
from hagaha.reuse.witnesses.gather import gather
from hagaha.text.codes import encode, pack_key
from tests.builders import index_of, page_of, texts

AVOT = "על שלשה דברים העולם עומד על התורה ועל העבודה"


def corpus_lines(index, start, end):
    return [index.text(at, at + 9) for at in range(start, end, 9)]


def noise_of(index, *pages):
    manuscript = manuscript_of(pages)
    witnesses = gather(manuscript, index, 1)
    return decode(manuscript.stream, witnesses, [], None, None, NOTHING_LEFT_OUT, 1, silent).noise


def sometimes(lines, written, read):
    return [line.replace(written, read, 1) if n % 2 else line for n, line in enumerate(lines)]


def chance(line, text):
    return sum(a.probability for token in line.tokens for a in token.alternatives if a.text == text)


@pytest.mark.parametrize(("confused", "other"), [("מט", "לק"), ("לק", "מט")])
def test_the_recognisers_own_confusions_are_found_with_no_labels(index, confused, other):
    noise = noise_of(index, page_of(*sometimes(corpus_lines(index, 0, 450), *confused)))
    assert noise.costs[tuple(encode(confused))] < noise.costs[tuple(encode(other))] - 3


def test_a_noisy_page_is_told_from_a_clean_one(index):
    noisy = page_of(*sometimes(corpus_lines(index, 0, 225), "ר", "ד"))
    discount = noise_of(index, noisy, page_of(*corpus_lines(index, 225, 450))).discount
    assert discount[:225].mean() > discount[225:].mean() + 0.5


def test_the_manuscript_is_its_own_witness_but_no_place_is_its_own(index):
    formula = "הביאו לי קיתון של צונן ודליקה נפלה בחצרו של פרנס הקהל"
    between = corpus_lines(index, 0, 90)
    page = page_of(formula.replace("ודליקה", "ורליקה"), *between, formula, *between[::-1], formula)
    token = correct([page], index)[0].lines[0].tokens[5]
    backing = {a.text: [witness.ref for witness in a.witnesses] for a in token.alternatives}
    assert "1r, line 12" in backing["ודליקה"] or "1r, line 23" in backing["ודליקה"]
    assert backing["ורליקה"] == []


def test_other_transcriptions_vote(index):
    read = AVOT.replace("עומד", "עומר")

    def chance_with(*others):
        pages = [page_of(*other.partition(" על ")) for other in others]
        return chance(correct([page_of(read)], index, transcriptions=pages)[0].lines[0], "עומד")

    assert chance_with(read, read) < chance_with() < chance_with(AVOT, AVOT)


def test_two_transcriptions_outvote_one_on_a_word_that_no_corpus_has(index):
    right = "ויקח פלוני את הקולמוס שלו"
    corrected = correct(
        [page_of(right.replace("קול", "קזל"))], index, transcriptions=[page_of(right)] * 2
    )
    assert texts(corrected[0]) == [right]


def test_an_abbreviation_is_never_offered_in_full():
    edition = "אמר הקדוש ברוך הוא לישראל בעולם הזה על ידי עונותיכם גליתם שנאמר ויאמר יהוה אל משה"
    line = "אמ' הב\"ה לישר' בעול' הזה ע\"י עונותיכ' גליתם שנאמ' ויאמר יוי אל משה"
    tokens = correct([page_of(line)], index_of(edition))[0].lines[0].tokens
    assert not {
        "אמר",
        "הקדוש ברוך הוא",
        "לישראל",
        "בעולם",
        "על ידי",
        "עונותיכם",
        "שנאמר",
        "יהוה",
    } & {a.text for token in tokens for a in token.alternatives}
    assert tokens[0].alternatives[0].witnesses[0].reading == "אמר"


def test_a_users_abbreviations_help_to_find_and_align(tmp_path):
    (tmp_path / "book.txt").write_text("וכן אמרו חכמים תורה שבכתב ותורה שבעל פה ניתנו מסיני")
    (tmp_path / "table.csv").write_bytes(
        'short;full\r\n"תשב""כ";תורה שבכתב\r\nתושבע"פ;תורה שבעל פה\r\n'.encode("cp1255")
    )
    manuscript = manuscript_of([page_of('תשב"כ ותושבע"פ')])

    def words_met(**tables):
        return (
            gather(manuscript, build_index([tmp_path / "book.txt"], **tables), 1)
            .found.size[:, 0]
            .tolist()
        )

    assert words_met() == [0, 0]
    assert words_met(abbreviations=[tmp_path / "table.csv"]) == [2, 3]


def test_a_table_with_a_short_row_is_refused_by_line(tmp_path):
    (tmp_path / "table.tsv").write_text("form\tlemma\nהלך\tהלך\nוילך\n")
    with pytest.raises(InputError, match=r"table.tsv, line 3: וילך has no second column"):
        tables_of(lemmas=[tmp_path / "table.tsv"])


def test_a_table_of_abbreviations_the_wrong_way_round_is_refused(tmp_path):
    (tmp_path / "table.tsv").write_text('על ידי\tע"י\n')
    with pytest.raises(InputError, match="must be the first column"):
        tables_of(abbreviations=[tmp_path / "table.tsv"])


def test_the_real_tables_are_read_whole(shared):
    data = shared / "data"
    tables = tables_of(abbreviations=[data / "abbreviations.tsv"], lemmas=[data / "lemmas.tsv"])
    assert len(tables.abbreviations) == 875 + len(tables_of().abbreviations)
    assert len(tables.lemmas) == 41_249


def test_abbreviations_are_learned_from_the_alignments():
    frames = [
        "שמעתי מרבותי הזקנים {} לפני המלכים הגדולים",
        "כתבתי בספר הזכרונות {} אחרי השנים הרבות",
        "נשאלתי על הדברים {} בתוך הקהל הקדוש",
    ]
    manuscript = manuscript_of([page_of(*(frame.format('בס"ד') for frame in frames))])
    corpus = index_of(*(frame.format("בסיעתא דשמיא") for frame in frames))
    found = gather(manuscript, corpus, 1, None, Ablation(equivalents=False)).found
    assert abbreviations.from_alignments(manuscript.words, found) == {"בס'ד": "בסיעתא דשמיא"}


def test_base_forms_come_from_prefixes_and_from_a_lemma_table(tmp_path):
    (tmp_path / "book.txt").write_text("בית בית בית הלך וילך")
    (tmp_path / "lemmas.tsv").write_text("form\tlemma\nוילך\tהלך\n")

    def same(first, second, **tables):
        parts = build_index([tmp_path / "book.txt"], **tables).parts
        bases, _ = bases_of(
            parts.lexicon, parts.lemmas.by_form, np.array([pack_key(first), pack_key(second)])
        )
        return bases[0] == bases[1]

    assert same("וכשבבית", "לבית")
    assert not same("וילך", "הלך")
    assert same("וילך", "הלך", lemmas=[tmp_path / "lemmas.tsv"])


def test_the_scribes_variants_are_listed(index):
    line = "הוא היה אומ' על שלושה דברים העולם נשען על התורה ועל העבודה ועל גמילות חסדים"
    clean = page_of(*(index.text(at, at + 9) for at in range(200, 740, 9)), name="clean")
    page, _ = correct(
        [page_of("שמעון הצדיק היה משירי כנסת הגדולה", line, name="=1r"), clean], index
    )
    rows = list(csv.DictReader(io.StringIO(render_variants([page]).decode("utf-8-sig"))))
    assert [(row["kind"], row["manuscript"], row["edition"]) for row in rows] == [
        ("abbreviation", "אומ'", "אומר"),
        ("spelling", "שלושה", "שלשה"),
        ("wording", "נשען", "עומד"),
    ]
    assert (rows[0]["page"], rows[0]["line"], rows[0]["ref"]) == ("'=1r", "2", "Pirkei Avot 1:2")
    assert "The scribe's variants" in render_report([page], "title").decode()
    assert page_from_dict(page_to_dict(page)) == page
