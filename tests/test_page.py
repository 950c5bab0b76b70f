import pytest

from hagaha.page import Alternative, Line, Token


def corrected(original, changes):
    tokens = [
        Token(original.index(old), original.index(old) + len(old), old, new)
        for old, new in changes.items()
    ]
    return Line("l", original, tuple(tokens)).text


@pytest.mark.parametrize(
    ("original", "changes", "expected"),
    [
        (" אָמַר  [דבי]: ", {"דבי": "רבי"}, " אָמַר  [רבי]: "),
        ("עלזה אמ ר", {"עלזה": "על זה", "אמ ר": "אמר"}, "על זה אמר"),
        ("א ב ג", {"א": ""}, "ב ג"),
        ("א ב ג", {"ב": ""}, "א ג"),
        ("א ב ג", {"ג": ""}, "א ב"),
        ("א ב ג", {"ב": "", "ג": ""}, "א"),
        ("א ב ג", {"א": "", "ב": "", "ג": ""}, ""),
        ("א.ב ג", {"ב": ""}, "א. ג"),
    ],
)
def test_only_the_changed_tokens_change(original, changes, expected):
    assert corrected(original, changes) == expected


def test_a_tokens_probability_is_that_of_its_chosen_reading():
    readings = Alternative("רבי", 0.6), Alternative("דבי", 0.4)
    assert Token(0, 3, "דבי", "דבי", readings).probability == 0.4
    assert Token(0, 3, "דבי", "דבי").probability == 1
