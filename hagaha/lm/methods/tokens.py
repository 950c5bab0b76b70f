"""A method's reading of a line as tokens, so that only the words that it changes are touched."""

from collections.abc import Iterator
from dataclasses import replace

from hagaha.lm.methods.base import CorrectedLine
from hagaha.page import Alternative, Line, Token
from hagaha.text.diff import changed_spans
from hagaha.text.rewrite import rewrite
from hagaha.text.tokens import GERESH, MARK, Word, words_of

UNSTATED = 0.5
"""The probability of a reading for which its method gives none."""


def revised(line: Line, reading: CorrectedLine, source: str) -> Line:
    """A change across punctuation, or to a word with an editor's sign, is not made."""
    words = words_of(line.original)
    mark = next(iter(GERESH.findall(line.original)), MARK)

    def spelled(start: int, end: int, text: str) -> str:
        key = " ".join(word.key for word in words_of(text))
        return rewrite(line.original[start:end], key, mark)

    taken = {
        (span[0].start, span[-1].end): spelled(span[0].start, span[-1].end, " ".join(keys))
        for span, keys in _changes(words, [word.key for word in words_of(reading.text)])
    }
    scored: dict[tuple[int, int], dict[str, float]] = {place: {} for place in taken}
    for start, end, text, probability in reading.suggestions:
        if (start, end) in scored or not any(a < end and start < b for a, b in scored):
            scored.setdefault((start, end), {})[spelled(start, end, text)] = round(probability, 4)
    tokens = []
    for (start, end), offered in sorted(scored.items()):
        original = line.original[start:end]
        text = taken.get((start, end), original)
        own = offered.pop(original, None)
        if text != original:
            offered.setdefault(text, UNSTATED)
        rest = round(max(0.0, 1 - sum(offered.values())), 4) if own is None else own
        alternatives = [Alternative(original, rest, ("original",))]
        alternatives += [Alternative(other, p, (source,)) for other, p in offered.items()]
        alternatives.sort(key=lambda a: (-a.probability, a.text != text))
        tokens.append(Token(start, end, original, text, tuple(alternatives)))
    return replace(line, tokens=tuple(tokens))


def _changes(words: list[Word], keys: list[str]) -> Iterator[tuple[list[Word], list[str]]]:
    done = 0
    for first, width, new in changed_spans([word.key for word in words], keys):
        if not width and not new:
            continue
        if not width and first > done:
            first, width, new = first - 1, 1, [words[first - 1].key, *new]
        elif not width and done <= first < len(words):
            width, new = 1, [*new, words[first].key]
        span = words[first : first + width]
        whole = all(word.joinable for word in span[1:])
        if span and whole and not any(word.guarded for word in span):
            done = first + width
            yield span, new
