"""One text in the forms in which real files come."""

import io
import re
import unicodedata
import zipfile
from collections.abc import Callable
from functools import reduce
from itertools import cycle
from typing import NamedTuple

from hagaha.text.folding import fold

READ = """משה קבל תודה מסיני ומסדה ליהושע ויהושע
לזקנים וזקנים לנכיאים ונביאים מסרוה לאנ-
שי כנסת הגדולה. הם אמדו שלשה דברים הוו מתונים

בדין והעמידו תלמידים הרבה ועשו סיג לתורה ר' שמעון
הצדיק היה משירי כנסת הנדולה הוא היה אומ' על שלשה
דברים העולם עומד על התורה הקב"ה ישראל ייי וכו'.
"""
WRITTEN = READ
for misread, word in ("תודה", "תורה"), ("ומסדה", "ומסרה"), ("לנכיאים", "לנביאים"), ("אמדו", "אמרו"):
    WRITTEN = WRITTEN.replace(misread, word)
WRITTEN = WRITTEN.replace("הנדולה", "הגדולה")

BIDI = "\u200e\u200f\u061c\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"
FORMS = [chr(code) for code in range(0xFB1D, 0xFB50) if fold(chr(code))]
"""Every presentation form of a letter. The block's other two are a point and a plus sign."""


class Disguise(NamedTuple):
    spell: Callable[[str], str] = str
    encoding: str = "utf-8"
    mark: str = ""

    def __call__(self, text):
        return (self.mark + self.spell(text)).encode(self.encoding)


def presented(text):
    forms = {key: cycle([f for f in FORMS if fold(f) == key]) for key in map(fold, FORMS)}
    return re.sub(
        "|".join(sorted(forms, key=lambda key: -len(key))), lambda m: next(forms[m[0]]), text
    )


def pointed(text):
    return re.sub("[א-ת]", "\\g<0>\u05c1\u05bc\u05b8", text)


def marked(pattern, marks=BIDI):
    def spell(text):
        following = cycle(marks)
        return re.sub(pattern, lambda _: next(following), text)

    return spell


def abbreviating(geresh, gershayim):
    return lambda text: text.translate({ord("'"): geresh, ord('"'): gershayim})


ENCODINGS = {
    "utf-8 with BOM": Disguise(mark="\ufeff"),
    **{name: Disguise(encoding=name) for name in ("utf-16-le", "utf-16-be", "cp1255")},
    **{f"{name} with BOM": Disguise(str, name, "\ufeff") for name in ("utf-16-le", "utf-16-be")},
    "CRLF": Disguise(lambda text: text.replace("\n", "\r\n")),
    "CR": Disguise(lambda text: text.replace("\n", "\r")),
}
SPELLINGS = {
    "marks in another order": Disguise(pointed),
    "NFC": Disguise(lambda text: unicodedata.normalize("NFC", pointed(text))),
    "NFD": Disguise(lambda text: unicodedata.normalize("NFD", presented(text))),
    "presentation forms": Disguise(presented),
    "bidi marks at the start": Disguise(marked("(?m)^(?=.|\n)")),
    "bidi marks inside words": Disguise(marked(r"(?<=\S)(?=\S)")),
    "bidi marks between words": Disguise(marked(r"(?<=\S)(?=\s)|(?<= )")),
    **{
        f"geresh {ord(geresh):04x}": Disguise(abbreviating(geresh, gershayim))
        for geresh, gershayim in (
            *zip(
                "\u05f3\u2019\u2018\u2032\u02b9\u201b\uff07",
                "\u05f4\u201d\u201c\u2033\u02ba\u201e\uff02",
                strict=True,
            ),
            *((geresh, 2 * geresh) for geresh in "'`\u00b4\u02bc"),
        )
    },
}
DISGUISES = {
    **ENCODINGS,
    **SPELLINGS,
    "presentation forms in bare utf-16": Disguise(presented, "utf-16-be"),
    "bidi marks in bare utf-16": Disguise(marked(r"(?<=\S)"), "utf-16-le"),
    "bidi marks in cp1255": Disguise(marked(r"(?<=\S)", "\u200f\u200e"), "cp1255"),
    "pointed cp1255": Disguise(
        lambda text: abbreviating("\u05f3", "\u05f4")(pointed(text)), "cp1255"
    ),
}


def _all_of(*names):
    return lambda text: reduce(lambda text, name: DISGUISES[name].spell(text), names, text)


MIXTURES = {
    "windows": Disguise(_all_of("pointed cp1255", "bidi marks in cp1255", "CRLF"), "cp1255"),
    "notepad": Disguise(
        _all_of("geresh 0027", "NFC", "bidi marks at the start", "CRLF"), "utf-8", "\ufeff"
    ),
    "mac": Disguise(
        _all_of("geresh 2019", "NFD", "bidi marks between words", "CR"), "utf-16-be", "\ufeff"
    ),
    "pdf": Disguise(
        _all_of("geresh 00b4", "presentation forms", "bidi marks inside words"), "utf-16-le"
    ),
}
"""Several disguises at once, for the commands that take longer."""


class _Unflagged(zipfile.ZipInfo):
    def _encodeFilenameFlags(self):
        return self.filename.encode("cp437"), self.flag_bits


def zipped(files, names_in=None, compression=zipfile.ZIP_DEFLATED, extra=b""):
    """With `names_in`, the names are in that encoding, and the zip does not say so."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, data in files.items():
            member = (
                _Unflagged(name.encode(names_in).decode("cp437"))
                if names_in
                else zipfile.ZipInfo(name)
            )
            member.extra = extra
            archive.writestr(member, data, compression)
    return packed.getvalue()
