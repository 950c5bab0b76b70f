"""Write what `--model auto` needs to ship: python -m scripts.describe_starter sefaria-2024.tar.xz

That is the starter's signatures, one for each of its fonts, and the model of Hebrew spelling.
"""

import argparse
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hagaha.htr.bank import STARTER_SIGNATURES, write_signatures
from hagaha.htr.legibility import LETTER_MODEL, LETTER_ORDER, STEPS_A_NAT, SYMBOLS, letter_grams
from hagaha.htr.signature import signature_of
from hagaha.text.folding import fold
from scripts.synthetic import fonts
from scripts.synthetic.lines import LineRenderer
from scripts.synthetic.texts import corpus_words


def letter_costs(words: Iterable[str]) -> NDArray[np.uint8]:
    """Witten-Bell interpolation. A word counts by the root of its frequency, to favour spelling."""
    counts = np.zeros((len(SYMBOLS),) * LETTER_ORDER)
    for word, frequency in Counter(words).items():
        for gram in letter_grams(fold(word)):
            counts[gram] += frequency**0.5
    shares = np.full(len(SYMBOLS), 1 / len(SYMBOLS))
    for dropped in reversed(range(LETTER_ORDER)):
        seen = counts.sum(axis=tuple(range(dropped)))
        kinds = np.maximum(np.count_nonzero(seen, axis=-1, keepdims=True), 1)
        shares = (seen + kinds * shares) / (seen.sum(axis=-1, keepdims=True) + kinds)
    return np.rint(-STEPS_A_NAT * np.log(shares)).clip(0, 12 * STEPS_A_NAT).astype(np.uint8)


def main() -> None:
    parser = argparse.ArgumentParser(description="Write the starter's signatures and letters.npz.")
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--fonts", type=Path, default=fonts.FONT_FOLDER)
    args = parser.parse_args()
    words = corpus_words(args.corpus)
    np.savez_compressed(LETTER_MODEL, costs=letter_costs(words))
    signatures = []
    for stem in fonts.SQUARE | fonts.SEMI_CURSIVE | fonts.PRINTED:
        renderer = LineRenderer({stem: 1}, words, args.fonts, seed=0)
        signature = signature_of(renderer.render(480)[0] for _ in range(24))
        if signature is not None:
            signatures.append(tuple(signature.tolist()))
    write_signatures(STARTER_SIGNATURES, signatures)


if __name__ == "__main__":
    main()
