import csv
import io

import pytest

from hagaha.errors import InputError
from hagaha.formats import default_format, read_page, render
from tests.builders import texts
from tests.layouts import retype

LINES = ['אמר דבי רשב"י', "כן, לא; או|גם", "", "ר' עקיבא"]


def table(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue().encode()


def read(text, **options):
    return read_page(text.encode(), "f.csv", **options)


@pytest.mark.parametrize("delimiter", ",;\t|")
@pytest.mark.parametrize("header", [[], [("n", "Text", "note")], [("n", "words", "note")]])
@pytest.mark.parametrize(
    "dialect",
    [
        {},
        {"quoting": csv.QUOTE_ALL, "lineterminator": "\r"},
        {"quoting": csv.QUOTE_ALL, "quotechar": "'", "lineterminator": "\n"},
        {"quoting": csv.QUOTE_NONNUMERIC, "doublequote": False, "escapechar": "\\"},
    ],
    ids=["excel", "all quoted", "apostrophes", "backslashes"],
)
def test_any_dialect_comes_back_with_only_its_text_changed(delimiter, header, dialect):
    def made(lines):
        rows = [(n, line, "007, two\nlines") for n, line in enumerate(lines)]
        return table(header + rows, delimiter=delimiter, **dialect)

    page = read_page(made(LINES), "f.csv")
    assert texts(page) == LINES
    assert render(page, default_format(page)) == made(LINES)
    new = ['אמר רבי רשב"י', LINES[1], f'א{delimiter}ב"ג', "ר' עקיבה"]
    stored = read_page(render(retype(page, *new), "json"), "f.json")
    assert render(stored, "csv") == made(new)


@pytest.mark.parametrize(
    "text",
    [
        "אמר דבי\nעקיבא, אומר\nסוף\n",
        "text\nאמר דבי\nעקיבא, אומר\nסוף",
        '"אמר דבי"\n"עקיבא, אומר"\n"סוף"\n\n\n',
        'sep=;\nline;תעתיק\n1;אמר דבי\n\n;\n2;"עקיבא, אומר\nסוף"\n',
        'Geneva 146\n\nline, text\n1, אמר דבי\n2, "עקיבא, אומר"\n3, סוף\n',
        "מספר\tהמילים\n1\tאמר דבי\n2\tעקיבא, אומר\n3\tסוף\n",
        "דף\tאמר דבי\nדף\tעקיבא, אומר\nדף\tסוף\n",
        "note\ttext\nהערה ארוכה מאוד\tאמר דבי\n\tעקיבא, אומר\n\tסוף\n",
    ],
)
def test_the_column_is_found_by_its_header_or_its_hebrew(text):
    page = read(text)
    assert texts(page) == ["אמר דבי", "עקיבא, אומר", "סוף"]
    new = [line.replace("דבי", "רבי").replace("סוף", "תם") for line in texts(page)]
    assert render(retype(page, *new), "csv").decode() == text.replace("דבי", "רבי").replace(
        "סוף", "תם"
    )


def test_stray_quotes_join_no_rows():
    assert texts(read('1\t"אמר\n2\tרבי"\n3\t"כן" אמר\n')) == ['"אמר', 'רבי"', '"כן" אמר']


def test_two_columns_of_hebrew_need_a_choice():
    text = "Machine,Scribe\nאמר דבי,אמר רבי\n"
    with pytest.raises(InputError, match=r"^f\.csv: several columns.*--column"):
        read(text)
    with pytest.raises(InputError, match=r"^f\.csv: has no column 'x', only 'Machine', 'Scribe'"):
        read(text, column="x")
    for column in "scribe", "2":
        page = read(text, column=column)
        assert render(retype(page, "כן"), "csv").decode() == text.replace("אמר רבי", "כן")


def test_a_missing_cell_is_an_empty_line_and_an_emptied_line_stays():
    assert (
        render(retype(read("n,text\n1\n,אב\n"), "גד", ""), "csv") == 'n,text\n1,גד\n,""\n'.encode()
    )
    assert texts(read('n,text\n1,גד\n,""\n')) == ["גד", ""]


def test_a_correction_makes_no_formula():
    page = retype(read("text\nאב\n- גד\n"), "=1+1", "- גה")
    assert render(page, "csv").decode() == "text\n'=1+1\n- גה\n"
    assert "\t'=1+1" in render(page, "tsv").decode()


def test_a_given_encoding_is_not_needed_to_write():
    page = read_page("text\nאמר דבי\n".encode("cp862"), "f.csv", encoding="cp862")
    assert render(retype(page, "אמר רבי"), "csv").decode("utf-8-sig") == "text\nאמר רבי\n"


def test_a_letter_that_the_encoding_lacks_makes_the_file_utf8():
    page = read_page("text\nאמר דבי\n".encode("cp1255"), "f.csv")
    assert render(retype(page, "ﭏ"), "csv") == "text\nﭏ\n".encode("utf-8-sig")


def test_the_command_takes_a_column_and_writes_the_table_back(hagaha, example_index, tmp_path):
    text = "a;b\nמשה קבל תודה מסיני ומסרה ליהושע;ויהושע לזקנים וזקנים לנביאים\n"
    (tmp_path / "f.csv").write_bytes(text.encode("cp1255"))
    assert hagaha("correct", "f.csv", "--index", example_index, "-o", "o", "--column", "a")[0] == 0
    assert (tmp_path / "o/f.csv").read_bytes() == text.replace("תודה", "תורה").encode("cp1255")
