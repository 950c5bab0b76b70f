"""Train the line finder on rendered pages.

Each call goes on from the checkpoint beside the output. docs/images.md has the calls in order.
"""

import argparse
from collections import deque
from pathlib import Path

import numpy as np
import torch
from kraken.lib.vgsl import TorchVGSLModel

from hagaha.htr.lines.maps import KIND, logits_of, loss_of
from scripts.synthetic import texts
from scripts.synthetic.hands import Hands
from scripts.synthetic.pages import PageRenderer, blank_parts
from scripts.synthetic.wear import Picture
from scripts.vgsl import Trainer

SPEC = (
    "[1,0,0,1 Cr5,5,16,2,2 Cr3,3,32,1,2 Cr3,3,32 Cr3,3,32,1,1,2,2 Cr3,3,32,1,1,4,3 "
    "Cr3,3,32,1,1,8,1 Cr3,3,32,1,1,1,4 Cr3,3,32 O2l3]"
)
BATCH, NEW_IN_A_BATCH = 8, 3
"""Rendering costs as much as learning, so most of a batch has been seen before."""


def new_network() -> TorchVGSLModel:
    return TorchVGSLModel(vgsl=SPEC, model_type=["segmentation"], **{KIND: 1})


def batch_loss(
    network: TorchVGSLModel, renderer: PageRenderer, seen: deque[tuple[Picture, Picture]]
) -> torch.Tensor:
    new = [renderer.render() for _ in range(NEW_IN_A_BATCH)]
    seen.extend(new)
    batch = new + renderer.random.choices(seen, k=BATCH - len(new))
    pixels, targets = (torch.from_numpy(np.stack(part)) for part in zip(*batch, strict=True))
    return loss_of(logits_of(pixels, network), targets)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="with alphabets/, fonts/, corpus/ and images/")
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument("--steps", type=int, required=True)
    parser.add_argument("--rates", type=float, nargs=2, required=True, help="first and last")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    torch.set_num_threads(1)
    torch.manual_seed(args.seed)
    words = texts.corpus_words(args.data / "corpus" / "sefaria-2024.tar.xz")
    blanks = blank_parts(args.data / "images" / "unread")
    renderer = PageRenderer(Hands(args.data), words, blanks, args.seed)
    trainer = Trainer(new_network, args.output.with_suffix(".checkpoint"))
    seen: deque[tuple[Picture, Picture]] = deque(maxlen=600)
    trainer.train(
        lambda: batch_loss(trainer.network, renderer, seen), args.steps, args.rates, args.output
    )


if __name__ == "__main__":
    main()
