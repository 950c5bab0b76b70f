"""Fit the estimate of a page's error rate: python -m benchmarks.legibility [SHARED] --model FILE...

Each page is twelve lines in one rendered hand. Give a model that never saw such hands beside the
starter, since a model is surer of its errors on writing that is new to it.
"""

from pathlib import Path

import numpy as np
import torch

from benchmarks.accuracy import shared_argument
from hagaha.evaluation import compare
from hagaha.htr.bank import STARTER
from hagaha.htr.ctc import greedy
from hagaha.htr.legibility import error_signs, is_illegible
from hagaha.htr.network import Network
from hagaha.page import Line
from scripts.corpora import archive
from scripts.synthetic.hands import Hands
from scripts.synthetic.lines import LineRenderer
from scripts.synthetic.texts import corpus_words

_PAGES, _LINES, _WIDTH = 80, 12, 512


def main() -> None:
    parser = shared_argument(__doc__)
    parser.add_argument("--model", type=Path, nargs="*", default=[])
    args = parser.parse_args()
    networks = [Network.load(path) for path in (STARTER, *args.model)]
    renderer = LineRenderer(Hands(args.shared / "data"), corpus_words(archive(args.shared)), 99)
    signs, rates, named = [], [], []
    for _ in range(_PAGES):
        hand = renderer.hands.written(renderer.random.uniform(12, 28), renderer.random)
        pictures, texts = zip(*(renderer.render(_WIDTH, hand) for _ in range(_LINES)), strict=True)
        for network in networks:
            matrices = network.emissions([torch.from_numpy(p).float()[None] for p in pictures])
            lines = [Line("", greedy(matrix), emissions=matrix) for matrix in matrices]
            rates.append(
                compare([n.original for n in lines], [t[::-1] for t in texts]).to_dict()["cer"]
                / 100
            )
            signs.append((1, *error_signs(lines)))
            named.append(is_illegible(lines))
    weights = np.linalg.lstsq(signs, rates)[0]
    misfit = np.abs(signs @ weights - rates).mean()
    print(f"weights {weights.round(2)}, mean error {100 * misfit:.1f} points")
    for low, high in ((0, 0.25), (0.25, 0.5), (0.5, np.inf)):
        among = [flag for flag, rate in zip(named, rates, strict=True) if low <= rate < high]
        print(f"CER from {low:.0%}: {sum(among)} of {len(among)} pages named")


if __name__ == "__main__":
    main()
