import pytest

from hagaha.text.yivo import yivo_key


@pytest.mark.parametrize(
    ("older", "yivo"),
    [
        ("װײַב", "ווייב"),
        ("וואו", "וווּ"),
        ("געוואוינט", "געװױנט"),
        ("רואיג", "רויִק"),
        ("פרואוו", "פּרוּוו"),
        ("יאהר", "יאָר"),
        ("זעהן", "זען"),
        ("נעהמען", "נעמען"),
        ("דיע", "די"),
        ("ליעבע", "ליבע"),
        ("וואססער", "וואַסער"),
        ("פערלאָרען", "פֿאַרלאָרן"),
        ("בעקומען", "באַקומען"),
        ("פרייליך", "פֿריילעך"),
        ("ביסעל", "ביסל"),
    ],
)
def test_an_older_spelling_has_the_key_of_yivos(older, yivo):
    assert yivo_key(older) == yivo_key(yivo)


@pytest.mark.parametrize(
    "word", ["געהאט", "געהערט", "קומען", "זינגען", "פערד", "בעסער", "תורה", "וואס", "זיך", "ר'"]
)
def test_letters_that_yivo_writes_stay(word):
    assert yivo_key(word) == word
