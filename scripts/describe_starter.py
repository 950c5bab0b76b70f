"""Write what `--model auto` needs to ship: python -m scripts.describe_starter DATA

That is the starter's signatures, for a sample of its hands, and the model of Hebrew spelling.
"""

import argparse
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hagaha.htr.bank import STARTER_SIGNATURES, write_signatures
from hagaha.htr.letter_model import LETTER_MODEL, LETTER_ORDER, STEPS_A_NAT, SYMBOLS, letter_grams
from hagaha.htr.signature import signature_of
from hagaha.text.folding import fold
from scripts.synthetic.hands import Hands
from scripts.synthetic.lines import LineRenderer
from scripts.synthetic.texts import corpus_words

_HANDS = 60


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
    parser.add_argument("data", type=Path, help="as for scripts.train_starter")
    args = parser.parse_args()
    words = corpus_words(args.data / "corpus" / "sefaria-2024.tar.xz")
    np.savez_compressed(LETTER_MODEL, costs=letter_costs(words))
    signatures = []
    renderer = LineRenderer(Hands(args.data), words, seed=0)
    for _ in range(_HANDS):
        hand = renderer.hands.written(23, renderer.random)
        signature = signature_of(renderer.render(480, hand)[0] for _ in range(24))
        if signature is not None:
            signatures.append(tuple(signature.tolist()))
    write_signatures(STARTER_SIGNATURES, signatures)


if __name__ == "__main__":
    main()
