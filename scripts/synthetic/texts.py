"""What the rendered lines say: passages of the corpus, and generated strings for rare classes."""

import re
import string
import tarfile
import unicodedata
from pathlib import Path, PurePosixPath
from random import Random

from hagaha.text.folding import LETTERS, MAQAF, with_final

YIDDISH_POINTS = "\u05b4\u05b7\u05b8\u05bc\u05bf\u05c2"
PUNCTUATION = f".,:;!?-()[]'\"׳״{MAQAF}׃"
ALPHABET = f" {LETTERS}װױײ{YIDDISH_POINTS}{PUNCTUATION}{string.digits}{string.ascii_letters}"
BENCHMARK_BOOKS = ("Psalms", "Job")
"""The books on the Cambridge pages, which are left out."""

_WORDS_A_BOOK = 12_000
_NOISE = re.compile(r"<[^>]*>|[\u0591-\u05bd\u05bf-\u05c2\u05c4-\u05c7\u034f\u200d]")
_WORD = re.compile("[א-ת]+(?:[\"״][א-ת]+)?['׳]?")
_YIDDISH_WORDS = (
    "און דער די דאָס איז ניט נישט מיט פֿון אויף צו אין אַ אַז ער זי מיר זײַן האָט האָבן געווען וואָס "
    "ווי אָבער נאָך שוין אויך זיך ייִדיש מענטש קינדער הויז טאָג נאַכט גיין זאָגן וועלט בײַ אַרויס "
    "אַלע פֿאַר זיי איין צוויי וווּ שבת תּורה כּלל שׂימחה חבֿר מזל־טובֿ פּונקט"
)
_JUDEO_ARABIC = "אאאאבבגדדההוווזחטיייככלללממננסעעפפצקררשתת"
_ONSETS = "ב ג ד ה וו ז ט י כ ל מ נ ס פּ פֿ צ ק ר ש שט שפּ בר קל טש גר פֿל שוו"
_VOWELS = "אַ אַ אָ אָ ע ע ע י י ו וי יי ײַ"


def corpus_words(archive: Path) -> list[str]:
    """The unpointed words of the opening of each book in a tar archive of Sefaria's JSON."""
    words: list[str] = []
    with tarfile.open(archive) as books:
        for member in books:
            book = books.extractfile(member)
            if book is None or PurePosixPath(member.name).stem in BENCHMARK_BOOKS:
                continue
            text = book.read(30 * _WORDS_A_BOOK).decode(errors="ignore").replace('\\"', "״")
            text = _NOISE.sub("", unicodedata.normalize("NFKD", text))
            words += _WORD.findall(text)[:_WORDS_A_BOOK]
    return words


def hebrew(words: list[str], random: Random, count: int = 14, printed: bool = False) -> str:
    """Only print gets brackets and modern punctuation: in a hand they would be an editor's."""
    start = random.randrange(len(words) - count)
    chosen = words[start : start + count]
    if random.random() < 0.1:
        # Evens out the rare letters, and keeps the network from leaning on the language.
        chosen = ["".join(random.choices(LETTERS, k=len(word))) for word in chosen]
    elif random.random() < 0.06:
        # The Arabic article, which makes the ligature common.
        chosen = [
            random.choice(("", "אל")) + with_final("".join(random.choices(_JUDEO_ARABIC, k=len(w))))
            for w in chosen
        ]
    if random.random() < 0.2:
        chosen = [w[:-1] + "'" if len(w) > 2 and random.random() < 0.2 else w for w in chosen]
    text = _punctuate(chosen, random, random.choice((0, 0.05, 0.1, 0.25)), printed)
    return text if printed and random.random() < 0.15 else text.replace("׳", "'").replace("״", '"')


def yiddish(random: Random) -> str:
    words = [
        random.choice(_YIDDISH_WORDS.split()) if random.random() < 0.5 else _yiddish_word(random)
        for _ in range(12)
    ]
    words = [_foreign(random) if random.random() < 0.04 else word for word in words]
    text = _punctuate(words, random, 0.15)
    # Printers differ in which points they set, and the network must look rather than guess.
    left_out = random.choice(("", "", "\u05bf", "\u05bc\u05bf", YIDDISH_POINTS))
    text = "".join(c for c in text if c not in left_out)
    if random.random() < 0.1:
        text = text.replace("וו", "װ").replace("וי", "ױ").replace("יי", "ײ")
    return text


def mixed(words: list[str], random: Random) -> str:
    """Hebrew with numbers and Latin words in it."""
    chosen = hebrew(words, random, printed=True).split()
    return " ".join(_foreign(random) if random.random() < 0.6 else word for word in chosen)


def _yiddish_word(random: Random) -> str:
    syllables = (
        random.choice(_ONSETS.split()) + random.choice(_VOWELS.split())
        for _ in range(random.randint(1, 3))
    )
    return with_final("".join(syllables) + random.choice("נטלרסמקכגצ"))


def _foreign(random: Random) -> str:
    if random.random() < 0.4:
        return str(random.randrange(10 ** random.randint(1, 4)))
    word = "".join(random.choices(string.ascii_lowercase + "aeiounrst", k=random.randint(2, 7)))
    return random.choice((word, word, word.title(), word.upper()))


def _punctuate(words: list[str], random: Random, rate: float, printed: bool = True) -> str:
    shapes = ("{}. ", "{}. ", "{}, ", "{}, ", "{}: ", "{}׃ ", "{}; ", "{}! ", "{}? ", "{}-")
    rarer = ("{}" + MAQAF, "{}" + MAQAF, "({}) ", "[{}] ")
    forms = shapes + rarer if printed else ("{}. ", "{}. ", "{}: ", "{}: ", "{} . ")
    return "".join(
        random.choice(forms).format(word) if random.random() < rate else f"{word} "
        for word in words
    ).strip()
