"""Train the starter recogniser, on rendered lines and on words from real scans.

Each call goes on from the checkpoint beside the output. docs/images.md has the calls in order.
"""

import argparse
from pathlib import Path

import numpy as np
import torch
from kraken.lib.vgsl import TorchVGSLModel
from torch.nn.functional import ctc_loss

from scripts.real_words import RealWords
from scripts.synthetic import texts
from scripts.synthetic.hands import Hands
from scripts.synthetic.lines import HEIGHT, LineRenderer
from scripts.vgsl import Trainer

SPEC = (
    f"[1,{HEIGHT},0,1 Cr5,5,16,2,2 Cr3,3,48,2,1 Cr3,3,64 Mp2,2 Cr3,3,128 Cr3,3,128,2,1 "
    "S1(1x0)1,3 Cr1,3,256 Cr1,3,256,1,1,1,2 Cr1,3,256,1,1,1,3 Cr1,3,256,1,1,1,2 "
    f"O1c{len(texts.ALPHABET) + 1}]"
)
CODEC = {character: [label] for label, character in enumerate(texts.ALPHABET, 1)}
BATCH, REAL_IN_A_BATCH = 32, 8
WIDTH = 256


def new_network() -> TorchVGSLModel:
    return TorchVGSLModel(
        vgsl=SPEC,
        codec=CODEC,
        model_type=["recognition"],
        seg_type="baselines",
        one_channel_mode="L",
        legacy_polygons=False,
        hagaha_outlines="bands",
    )


def batch_loss(
    network: torch.nn.Module, renderer: LineRenderer, real: RealWords | None
) -> torch.Tensor:
    lines = [real.line(WIDTH, renderer) for _ in range(REAL_IN_A_BATCH)] if real else []
    lines += [renderer.render(WIDTH) for _ in range(BATCH - len(lines))]
    pictures, labels = zip(*lines, strict=True)
    images = torch.from_numpy(np.stack(pictures, dtype=np.float32))[:, None]
    with torch.autocast("cpu", torch.bfloat16):
        logits, _ = network(images.contiguous(memory_format=torch.channels_last))
    logprobs = logits[:, :, 0].permute(2, 0, 1).float().log_softmax(2)
    targets = torch.tensor([CODEC[character][0] for character in "".join(labels)])
    frames, lengths = [len(logprobs)] * BATCH, [len(label) for label in labels]
    loss = ctc_loss(logprobs, targets, frames, lengths, reduction="sum", zero_infinity=True)
    return loss / max(len(targets), 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with alphabets/, fonts/ and corpus/")
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument("--real", type=Path, help="words labelled by scripts.real_words")
    parser.add_argument("--steps", type=int, required=True)
    parser.add_argument("--rates", type=float, nargs=2, required=True, help="first and last")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    torch.set_num_threads(args.threads)
    torch.manual_seed(args.seed)
    words = texts.corpus_words(args.data / "corpus" / "sefaria-2024.tar.xz")
    renderer = LineRenderer(Hands(args.data), words, args.seed)
    real = RealWords.load(args.real) if args.real else None
    trainer = Trainer(new_network, args.output.with_suffix(".checkpoint"))
    trainer.train(
        lambda: batch_loss(trainer.network, renderer, real), args.steps, args.rates, args.output
    )


if __name__ == "__main__":
    main()
