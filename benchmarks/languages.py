"""Telling languages apart, and the guard: python -m benchmarks.languages [SHARED] [--validate|--guard]"""

import time
from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from pathlib import Path
from random import Random
from statistics import mean

import numpy as np

from benchmarks.accuracy import TEXT_ONLY, figures, pages_in, shared_argument
from hagaha import Index, Line, Page, Settings, correct
from hagaha.evaluation import compare
from hagaha.reuse.language_guard import Guard
from hagaha.reuse.manuscript import manuscript_of
from hagaha.text.folding import LETTERS, fold
from hagaha.text.languages.model import UNKNOWN, Model, load_model
from hagaha.text.languages.stretches import Method, by_line, segmented
from hagaha.text.tokens import words_of
from scripts.corpora import corpus_index
from scripts.tables import show

WORKS = {
    "hebrew": (0, 4453, 5242, 5754, 6876, 7094, 7342, 7796),
    "aramaic": (0, 3535, 6485, 6867, 9485),
    "judeo-arabic": (0, 694, 944, 1243, 1645, 1931, 2185, 2438, 2640, 2921, 3144, 3318, 3558),
    "yiddish": (0, 2841, 3394, 4225, 4340),
    "ladino": (0, 308, 343),
}
"""The lines at which the works of each training file end."""
SAMPLES = 300

Texts = Mapping[str, list[str]]
Spoil = Callable[[str, Random], str]


def lines_in(shared: Path, part: str) -> Texts:
    folder = shared / "data" / "languages" / part
    return {name: (folder / f"{name}.txt").read_text("utf-8").splitlines() for name in WORKS}


def words_in(lines: Texts) -> Texts:
    return {name: fold(" ".join(own)).split() for name, own in lines.items()}


def noise(share: float, signs: str = LETTERS) -> Spoil:
    """Replaces that share of the characters, spaces too."""
    return lambda text, random: "".join(
        random.choice(signs) if random.random() < share else character for character in text
    )


def shuffled(text: str, random: Random) -> str:
    return "".join(random.sample(text, len(text)))


def random_letters(text: str, random: Random) -> str:
    return " ".join("".join(random.choices(LETTERS, k=len(word))) for word in text.split())


def piece(words: Sequence[str], size: int, random: Random) -> str:
    start = random.randrange(len(words) - size // 2)
    return " ".join(words[start : start + size // 2])[:size]


def answers(
    texts: Texts, model: Model, size: int, spoil: Spoil, method: Method = "ngram"
) -> dict[str, list[str]]:
    random, found = Random(size), {}
    for name, words in texts.items():
        samples = "\n".join(spoil(piece(words, size, random), random) for _ in range(SAMPLES))
        found[name] = [stretch.language for stretch in by_line(samples, model, method)]
    return found


def accuracy(found: Mapping[str, list[str]], wanted: str | None = None) -> dict[str, float]:
    shares = {name: given.count(wanted or name) / len(given) for name, given in found.items()}
    return {"mean": mean(shares.values()), **shares}


def mixture(texts: Texts, size: int) -> list[tuple[str, str]]:
    """Words with their language, which changes at the word end nearest to every `size` characters."""
    random, name, labelled = Random(size), "", []
    for _ in range(40_000 // size):
        name = random.choice([other for other in texts if other != name])
        labelled += [(word, name) for word in piece(texts[name], size + 3, random).split()[:-1]]
    return labelled


def words_right(
    labelled: Sequence[tuple[str, str]], model: Model, method: Method, alike: str = ""
) -> dict[str, float]:
    """`alike` is a language that the labels call Hebrew."""
    stretches = segmented(" ".join(word for word, _ in labelled), model, method)
    ends, found = [stretch.end for stretch in stretches], dict[str, list[str]]()
    starts = accumulate((len(word) + 1 for word, _ in labelled), initial=0)
    for start, (word, name) in zip(starts, labelled, strict=False):
        if fold(word):
            given = stretches[bisect_right(ends, start)].language
            found.setdefault(name, []).append("hebrew" if given == alike else given)
    return accuracy(found)


def real_mixture(shared: Path) -> list[tuple[str, str]]:
    rows = (shared / "data" / "languages" / "mixed-judeo-arabic.tsv").read_text("utf-8")
    return [(row.split("\t")[0], row.split("\t")[1]) for row in rows.splitlines()[1:]]


def table(texts: Texts, model: Model, method: Method) -> dict[str, dict[str, float]]:
    def row(size: int, spoil: Spoil, wanted: str | None = None) -> dict[str, float]:
        return accuracy(answers(texts, model, size, spoil, method), wanted)

    return {
        **{f"{size} characters": row(size, noise(0)) for size in (300, 50, 20)},
        "100, 20 % noise": row(100, noise(0.2)),
        "100, 20 % unread": row(100, noise(0.2, "$?")),
        "100, 35 % noise": row(100, noise(0.35)),
        "100, random letters: unknown": row(100, random_letters, UNKNOWN),
        "100, shuffled: unknown": row(100, shuffled, UNKNOWN),
        **{f"mixed every {n}": words_right(mixture(texts, n), model, method) for n in (50, 250)},
    }


def folds(shared: Path) -> Iterator[tuple[Texts, Model]]:
    """Each training file's odd works against its even ones, and the other way round."""
    lines = lines_in(shared, "train")
    halves = [
        {
            name: [line for a, b in list(pairwise(ends))[half::2] for line in lines[name][a:b]]
            for name, ends in WORKS.items()
        }
        for half in (0, 1)
    ]
    for learned, held_out in (halves, halves[::-1]):
        texts = ((name, "\n".join(own)) for name, own in learned.items())
        yield words_in(held_out), Model({}).with_languages(texts)


def pages_of(lines: Sequence[str], size: int) -> list[Page]:
    return [
        Page(str(at), tuple(Line(str(n), line) for n, line in enumerate(lines[at : at + size])))
        for at in range(0, len(lines), size)
    ]


def changed_share(calls: Sequence[Sequence[Page]], index: Index, settings: Settings) -> float:
    """Of the words, in %."""
    lines = [line for call in calls for p in correct(call, index, settings) for line in p.lines]
    changed = (t.original for line in lines for t in line.tokens if t.changed)
    words = sum(len(words_of(line.original)) for line in lines)
    return 100 * sum(len(words_of(original)) for original in changed) / words


def guard_tables(shared: Path) -> None:
    index, unguarded = corpus_index(shared), replace(TEXT_ONLY, language_guard=False)
    changed = {}
    for name in ("judeo-arabic", "yiddish", "ladino"):
        lines = lines_in(shared, "test")[name]
        whole, small = pages_of(lines, len(lines)), pages_of(lines, 5)
        changed[name] = {
            "% changed, no guard": changed_share([whole], index, unguarded),
            "one page": changed_share([whole], index, TEXT_ONLY),
            "pages of 5 lines": changed_share([small], index, TEXT_ONLY),
            "each in its own call": changed_share([[page] for page in small], index, TEXT_ONLY),
        }
    show(_rounded(changed))
    show(_rounded(quotations_table(shared, index)))
    show(_rounded(noisy_table(words_in(lines_in(shared, "test")), Guard(load_model(), index))))
    rows = {}
    for name in ("geneva", "bnf", "paris", "kaufmann", "vatican"):
        pages = pages_in(shared, name, "htr")
        words = manuscript_of(pages).stream.words
        started = time.process_time()
        foreign = Guard(load_model(), index).foreign(words)
        guarding = time.process_time() - started
        rows[name] = {"% of words guarded": 100 * float((foreign != "").mean())}
        lines = [line for page in pages for line in page.as_read]
        rows[name]["10 lines at a time"] = guarded_share(
            Guard(load_model(), index), lines[:3000], 10
        )
        if name != "vatican":
            started = time.process_time()
            corrected = correct(pages, index, TEXT_ONLY)
            rows[name]["% of the time"] = 100 * guarding / (time.process_time() - started)
            rows[name]["WER"] = figures(corrected, pages_in(shared, name, "test"))["WER"]
    show(_rounded(rows))


def guarded_share(guard: Guard, lines: Sequence[str], size: int) -> float:
    """Of the words, in %, when the guard sees `size` lines at a time."""
    streams = (manuscript_of([page]).stream for page in pages_of(lines, size))
    found = [guard.foreign(stream.words) != "" for stream in streams if len(stream.words)]
    return 100 * float(np.concatenate(found).mean())


def noisy_table(texts: Texts, guard: Guard) -> dict[str, dict[str, float]]:
    """The share of the words that is guarded, on pages of 100 words with characters replaced."""
    random, rows = Random(0), {}
    for name, words in texts.items():
        lines = [" ".join(words[at : at + 10]) for at in range(0, min(len(words), 5000), 10)]
        rows[name] = {
            f"{share:.0%} noise": guarded_share(guard, [noise(share)(x, random) for x in lines], 10)
            for share in (0, 0.1, 0.3, 0.5)
        }
    return rows


def quotations_table(shared: Path, index: Index) -> dict[str, dict[str, float]]:
    """The real mixed text in lines of ten words, with 3 % of its Hebrew characters replaced."""
    labelled, random, spoil = real_mixture(shared), Random(0), noise(0.03)
    lines = [labelled[at : at + 10] for at in range(0, len(labelled), 10)]
    truth = [" ".join(word for word, _ in line) for line in lines]
    read = [" ".join(spoil(w, random) if n == "hebrew" else w for w, n in line) for line in lines]
    rows = {}
    for name, on in (("no guard", False), ("guard", True)):
        pages = correct(pages_of(read, 20), index, replace(TEXT_ONLY, language_guard=on))
        found = compare([line.text for p in pages for line in p.lines], truth, read).to_dict()
        rows[name] = {"fixed": found["fixed"], "broken": found["broke"]}
    return rows


def _rounded(rows: Mapping[str, Mapping[str, float]]) -> dict[str, dict[str, float]]:
    return {name: {key: round(n, 3) for key, n in row.items()} for name, row in rows.items()}


def main() -> None:
    parser = shared_argument(__doc__)
    parser.add_argument("--validate", action="store_true", help="cross-validate within train/")
    parser.add_argument("--guard", action="store_true", help="measure `correct` instead")
    arguments = parser.parse_args()
    if arguments.guard:
        guard_tables(arguments.shared)
    elif arguments.validate:
        for texts, model in folds(arguments.shared):
            show(_rounded(table(texts, model, "ngram")))
            show(_rounded(noisy_table(texts, Guard(model, corpus_index(arguments.shared)))))
    else:
        texts, model = words_in(lines_in(arguments.shared, "test")), load_model()
        methods: tuple[Method, ...] = ("ngram", "cosine")
        for method in methods:
            real = words_right(real_mixture(arguments.shared), model, method, alike="aramaic")
            print(method)
            show(_rounded({**table(texts, model, method), "mixed-judeo-arabic.tsv": real}))


if __name__ == "__main__":
    main()
