"""Classifying an edition's brackets as editorial (sources, numbering, variants) or as text.

Works on unpointed text with ASCII marks, a segment a line.
"""

import re
from functools import lru_cache

_BIBLE = """
    בראשית שמות ויקרא במדבר דברים יהושע שופטים שמואל מלכים ישעיה ישעיהו ירמיה ירמיהו יחזקאל הושע
    יואל עמוס עובדיה יונה מיכה נחום חבקוק צפניה חגי זכריה מלאכי תהלים תהילים תלים משלי איוב שיר רות
    איכה קהלת קוהלת אסתר דניאל עזרא נחמיה דברי
    ש"א ש"ב מ"א מ"ב שמ"א שמ"ב מל"א מל"ב שה"ש דה"א דה"ב דה"י ד"ה דהי"א דהי"ב דבה"י דבהי"א דבהי"ב
"""
_TRACTATES = """
    ברכות פאה דמאי כלאים שביעית תרומות מעשרות חלה ערלה בכורים ביכורים שבת עירובין ערובין פסחים שקלים
    יומא סוכה ביצה תענית מגילה מגלה חגיגה יבמות כתובות נדרים נזיר סוטה גיטין גטין קידושין קדושין בבא
    סנהדרין מכות שבועות עדיות אבות הוריות זבחים מנחות חולין בכורות ערכין תמורה כריתות מעילה תמיד
    מדות קינים כלים אהלות נגעים פרה טהרות מקואות נדה מכשירין זבים ידים עוקצין
    ר"ה מו"ק מ"ק ב"ק ב"מ ב"ב ע"ז ב"ר ויק"ר שמו"ר
    בר"ר במ"ר במדב"ר דב"ר איכ"ר ילקוט ירושלמי תוספתא תנחומא ספרי ספרא מכילתא זוהר זהר גמרא
"""
_WORKS = frozenset((_BIBLE + _TRACTATES).split())
_CUT_SHORT = frozenset(f"{work[:n]}'" for work in _WORKS for n in range(2, len(work) + 1))
_POINTERS = """
    שם לעיל לקמן להלן דף פרק פסוק סימן סי' פר' פרשה רמז הלכה הל' סעיף עמוד עמ'
    פס' עיין עי' ע"פ ע"ש עיי"ש יעו"ש
"""
_LOCATORS = frozenset(_POINTERS.split())
_TITLE_WORDS = frozenset(["השירים", "הימים", "קמא", "מציעא", "בתרא", "רבה", "ראה", "משנה"])
_NEVER_TEXT = 'שם לעיל לקמן ע"ש תהלים תהילים קהלת שה"ש ספרי תנחומא מכילתא ב"ר במ"ר רש"י'
_SOURCES_ALONE = frozenset(_NEVER_TEXT.split())
_NUMERAL = re.compile(r"(?=.)ת?[קרשת]?(?:ט[וז]|[יכךלמםנןסעפףצץ]?[א-ט]?)")
# Some older exports have lost the colon of chapter:verse. אלו and אלה are "these".
_TWO_NUMERALS = re.compile(r"(?!אל[וה]$)(?:ק?(?:ט[וז]|[יכלמנסעפצ]?[א-ט]?)){2}")
# Numbers that are also common words, and so count as numbers only in company.
_WORDLIKE = frozenset(["לא", "לו", "לב", "לה", "מה", "כה", "פה", "נא", "עד", "כד", "נח", "ה'"])
_NOTE = re.compile(r"""\s*(?:ב?[נס]"[אי]|נוסח אחר|ספרים אחרים|צ"ל|נ"ל|פי')(?![א-ת])""")
_WORD = re.compile(r"""[א-ת][א-ת'"]*|[0-9]+""")
_CHAPTER_AND_VERSE = re.compile(r"""[א-ת'"] ?[,:] ?[א-ת'"]{1,4}\W*$""")
_LONGEST_SOURCE = 12

_ROUND = re.compile(r"\(([^()\n]{1,200})\)( ?\[[^\[\]\n]{1,200}\])?")
_SQUARE = re.compile(r"\[([^\[\]\n]{1,200})\]")
_CURLY = re.compile(r"\{([^{}\n]{1,200})\}")


def drop_apparatus(text: str) -> str:
    """Drop sources, section numbers and notes. Of `(printed) [emended]` keep the second."""
    text = _ROUND.sub(_round, text)
    return _CURLY.sub(_other, _SQUARE.sub(_other, text))


def _round(match: re.Match[str]) -> str:
    emended = match[2] or ""
    if _is_editorial(match):
        return " " + emended
    if emended and not _is_apparatus(emended.strip(" []")):
        return emended.lstrip()
    return match[0]


def _other(match: re.Match[str]) -> str:
    return " " if _is_editorial(match) else match[0]


def _is_editorial(match: re.Match[str]) -> bool:
    inside = match[1]
    if len(inside) <= 2:
        start, end = match.start(1) - 1, match.end(1) + 1
        part_of_word = match.string[start - 1 : start].isalpha() or (
            match.string[end : end + 1].isalpha()
        )
        if part_of_word and inside != "שם":
            return False
    return _is_apparatus(inside)


@lru_cache(maxsize=1 << 16)
def _is_apparatus(inside: str) -> bool:
    inside = inside.replace("''", '"')
    if _NOTE.match(inside):
        return True
    words = _WORD.findall(inside)
    if not words or len(words) > _LONGEST_SOURCE:
        return False
    if len(words) == 1:
        return _stands_for_a_place(words[0])
    roles = "".join(map(_role, words))
    unknown = roles.count("?")
    if not unknown:
        return set(roles) != {"n"} or any(map(_stands_for_a_place, words))
    if any(word == "דף" and roles[i + 1 : i + 2] == "n" for i, word in enumerate(words[:3])):
        return True
    if roles == "w?":
        return bool(_TWO_NUMERALS.fullmatch(words[1])) and words[0] in _BIBLE.split()
    if roles[0] in "wl" and "n" in roles:
        return 3 * unknown <= len(roles) and (roles[-1] == "n" or roles[1] == "n")
    if roles.endswith("ln"):
        return unknown <= 3
    return unknown <= 2 and roles.endswith("nn") and bool(_CHAPTER_AND_VERSE.search(inside))


def _stands_for_a_place(word: str) -> bool:
    if _role(word) != "n":
        return word in _SOURCES_ALONE
    return word not in _WORDLIKE and (word[0] not in "קרשת" or '"' in word)


@lru_cache(maxsize=1 << 16)
def _role(word: str) -> str:
    """`w` a work, `l` a locator such as "folio", `n` a number, `?` anything else."""
    if word in _LOCATORS:
        return "l"
    if word in _WORKS or word in _CUT_SHORT or word in _TITLE_WORDS:
        # מ"א is both I Kings and 41.
        return "n" if _is_number(word) and not word.isalpha() else "w"
    return "n" if _is_number(word) else "?"


def _is_number(word: str) -> bool:
    bare = word.replace("'", "").replace('"', "")
    # פכ"ג is chapter 23, ה"ב halakhah 2, מי"א mishnah 11, דכ"ה folio 25.
    numbered = '"' in word and bare[0] in "פהמדס" and _NUMERAL.fullmatch(bare[1:])
    return bare.isdigit() or bool(numbered or _NUMERAL.fullmatch(bare))
