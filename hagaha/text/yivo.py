"""A look-up key that Yiddish words share in their YIVO spelling and in the older ones."""

import re

from hagaha.text.folding import medial, with_final
from hagaha.text.tokens import key_of

_CONSONANT = "[בגדזחטכלמנספצקרשת]"
# In order, on bare letters without final forms.
_RULES = tuple(
    (re.compile(pattern.replace("C", _CONSONANT)), replacement)
    for pattern, replacement in (
        # A silent alef parts vavs, or a yod from a vowel: וואו, וואוינען, רואיג, גרויאע.
        ("(?<=וו)א(?=ו)|(?<=[^ו]ו)א(?=וו|י)|(?<=יי)א(?=י)", ""),
        # The silent he of German: זעהן, יאהר, איהם, נעהמען, געהט. Not the he of גע־הרגעט.
        ("(?<=[אעיו])ה(?=[טלמנר](?:[טנס]|ע[נרמס]?|סט)?$)", ""),
        # The silent ayin of German: דיע, ליעבע, פיעל.
        ("(?<=Ci)ע(?=C|$)".replace("i", "י"), ""),
        # Doubled consonants: אללע, וואססער.
        (r"(C)\1", r"\1"),
        ("^פער(?=C..|וו..)", "פאר"),
        ("^בע(?=C...)", "בא"),
        ("(?<=..)יג(?=(?:ע[נרמס]?|נ|ס|קייט)?$)", "יק"),
        ("(?<=..)ליכ(?=(?:ע[נרמס]?|נ|ס|קייט)?$)", "לעכ"),
        # A syllabic nun or lamed: זאגען, ביסעל. YIVO keeps the ayin after מ, נ, נג, נק and Cל.
        ("(?<=.[בדזטכספצרש])ע(?=[נל]$)|(?<=[^נ][גק])ע(?=[נל]$)|(?<=[אעוי]ל)ע(?=נ$)", ""),
    )
)


def yivo_key(word: str) -> str:
    """The word without points and ligatures, and with the usual older spellings undone.

    It is a key and no spelling: fold the lexicon with it too, and never write it into a text.

    >>> yivo_key("װאוּ") == yivo_key("וווּ"), yivo_key("יאָהר"), yivo_key("זאָגען")
    (True, 'יאר', 'זאגן')
    """
    key = medial("".join(map(key_of, word)))
    for pattern, replacement in _RULES:
        key = pattern.sub(replacement, key)
    return with_final(key)
