"""Finding the pages whose text must not be corrected: backwards, garbled, or not Hebrew."""

from dataclasses import replace

from hagaha.formats.notices import BACKWARDS, NO_HEBREW, TEXT_FAULTS, WORDS_REVERSED, text_fault
from hagaha.index.store import Index
from hagaha.lm.ngram import NgramScorer
from hagaha.page import UNREADABLE, Page
from hagaha.text.folding import fold, letters_of
from hagaha.text.marks import blank_notes

_SAMPLE_WORDS = 200
_LEAST_GAIN, _LEAST_GAIN_A_WORD = {WORDS_REVERSED: 15.0, BACKWARDS: 60.0}, 0.4
"""Nats by which the text must read better turned round. Torn words may by chance, letter by letter."""
_STEP, _PLAINLY_FORWARDS = 6, 10.0
"""Most pages are cleared at once, since every sixth line reads better as it is by so many nats."""


def screened(page: Page, index: Index) -> Page:
    """The page with its text's fault, if any, as `UNREADABLE`. A recogniser's verdict stays."""
    known = page.provenance.get(UNREADABLE)
    if known and known not in TEXT_FAULTS:
        return page
    fault = text_fault(page) or _missing_hebrew(page) or _reversal(page, index)
    if fault == known:
        return page
    others = {name: value for name, value in page.provenance.items() if name != UNREADABLE}
    return replace(page, provenance=others | ({UNREADABLE: fault} if fault else {}))


def _missing_hebrew(page: Page) -> str | None:
    text = "".join(page.as_read).strip()
    return NO_HEBREW if text and not any(map(letters_of, text)) else None


def _reversal(page: Page, index: Index) -> str | None:
    _, gains = reversal_gains(replace(page, lines=page.lines[_STEP // 2 :: _STEP]), index)
    if max(gains.values()) < -_PLAINLY_FORWARDS:
        return None
    words, gains = reversal_gains(page, index)
    fault = max(gains, key=gains.__getitem__)
    return fault if gains[fault] > _LEAST_GAIN[fault] + _LEAST_GAIN_A_WORD * words else None


def reversal_gains(page: Page, index: Index) -> tuple[int, dict[str, float]]:
    """The words sampled, and how much likelier the corpus finds them with each fault undone."""
    lines, room = list[list[str]](), _SAMPLE_WORDS
    for line in page.lines:
        if words := fold(blank_notes(line.original[: 20 * _SAMPLE_WORDS])).split()[:room]:
            lines.append(words)
            if not (room := room - len(words)):
                break
    given = " ".join(word for words in lines for word in words)
    turned = " ".join(word for words in lines for word in reversed(words))
    mirrored = (" ".join(word[::-1] for word in text.split()) for text in (given, turned))
    own, by_word, *by_letter = NgramScorer(index.pieces).logprobs([given, turned, *mirrored])
    return _SAMPLE_WORDS - room, {WORDS_REVERSED: by_word - own, BACKWARDS: max(by_letter) - own}
