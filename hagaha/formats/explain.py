"""A page's changes and their evidence, as plain text for a terminal."""

from hagaha.page import Page, Token


def explanation(page: Page) -> str:
    rows = []
    for number, line in enumerate(page.lines, 1):
        if changes := [token for token in line.tokens if token.changed]:
            rows += [
                f"{page.name}, line {number}",
                f"  read:      {line.original}",
                f"  corrected: {line.text}",
            ]
            rows += [row for token in changes for row in _change(token)]
    return "\n".join(rows) if rows else f"{page.name}: no change"


def _change(token: Token) -> list[str]:
    chosen = next(a for a in token.alternatives if a.text == token.text)
    gains = (("language model", chosen.lm_gain), ("CTC score", chosen.ctc_gain))
    evidence = [f"p {chosen.probability:.2f}", f"from {' and '.join(chosen.sources)}"]
    evidence += [f"{name} {gain:+.1f}" for name, gain in gains if gain is not None]
    return [
        f"    was {token.original} now {token.text or 'nothing'} ({', '.join(evidence)})",
        *(f"      {w.ref}: {w.before} [{w.reading}] {w.after}" for w in chosen.witnesses[:2]),
    ]
