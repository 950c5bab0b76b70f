"""Train the starter recogniser on rendered fonts.

    python -m scripts.train_starter sefaria-2024.tar.xz -o hagaha/htr/data/starter.safetensors

The output is rewritten at every checkpoint, and is a usable kraken model each time.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import torch
from kraken.lib.vgsl import TorchVGSLModel
from kraken.models.writers import write_safetensors
from torch import nn
from torch.nn.utils.fusion import fuse_conv_bn_eval

from hagaha.io.files import replacing
from scripts.synthetic import fonts, texts
from scripts.synthetic.lines import HEIGHT, LineRenderer

SPEC = (
    f"[1,{HEIGHT},0,1 Cr5,5,16,2,2 Cr3,3,32 Mp2,1,2,1 Cr3,3,64 Mp2,2 Cr3,3,96 Mp2,1,2,1 "
    f"S1(1x0)1,3 Cr1,3,192 Cr1,3,192,1,1,1,2 Cr1,3,192,1,1,1,3 O1c{len(texts.ALPHABET) + 1}]"
)
CODEC = {character: [label] for label, character in enumerate(texts.ALPHABET, 1)}
BATCH = 12
WIDTH = 256
LEARNING_RATE = 3e-3
CHECKPOINT_STEPS = 500


def new_network() -> TorchVGSLModel:
    return TorchVGSLModel(
        vgsl=SPEC,
        codec=CODEC,
        model_type=["recognition"],
        seg_type="baselines",
        one_channel_mode="L",
        legacy_polygons=False,
    )


def with_batch_norm(network: TorchVGSLModel) -> TorchVGSLModel:
    """VGSL has no batch normalisation, but training is much faster with it; `save` folds it in."""
    for layer in network.nn:
        if hasattr(layer, "co"):
            layer.co.reset_parameters()
            layer.co.bias = None
            layer.co = nn.Sequential(layer.co, nn.BatchNorm2d(layer.co.out_channels))
    return network.to(memory_format=torch.channels_last)


def save(trained: TorchVGSLModel, path: Path) -> None:
    plain = new_network()
    trained.eval()
    for source, target in zip(trained.nn, plain.nn, strict=True):
        if hasattr(source, "co"):
            target.co.load_state_dict(fuse_conv_bn_eval(*source.co).state_dict())
        else:
            target.load_state_dict(source.state_dict())
    trained.train()
    with replacing(path) as scratch:
        write_safetensors([plain], scratch)


def batch_loss(network: TorchVGSLModel, renderer: LineRenderer) -> torch.Tensor:
    pictures, labels = zip(*(renderer.render(WIDTH) for _ in range(BATCH)), strict=True)
    images = torch.from_numpy(np.stack(pictures, dtype=np.float32))[:, None]
    with torch.autocast("cpu", torch.bfloat16):
        logits, _ = network(images.contiguous(memory_format=torch.channels_last))
    logprobs = logits[:, :, 0].permute(2, 0, 1).float().log_softmax(2)
    targets = torch.tensor([CODEC[character][0] for character in "".join(labels)])
    lengths = [len(label) for label in labels]
    loss = nn.functional.ctc_loss(
        logprobs, targets, [len(logprobs)] * BATCH, lengths, reduction="sum", zero_infinity=True
    )
    return loss / max(len(targets), 1)


def train(renderer: LineRenderer, steps: int, output: Path) -> None:
    network = with_batch_norm(new_network())
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.05, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, LEARNING_RATE, total_steps=steps, pct_start=0.05, anneal_strategy="linear"
    )
    losses, start = [], time.monotonic()
    for step in range(1, steps + 1):
        loss = batch_loss(network, renderer)
        optimiser.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 2.0)
        optimiser.step()
        schedule.step()
        losses.append(loss.item())
        if step % CHECKPOINT_STEPS == 0 or step == steps:
            save(network, output)
            mean, seconds = np.mean(losses[-100:]), time.monotonic() - start
            print(f"step {step} of {steps}: loss {mean:.3f}, {seconds:.0f} s", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description="Train the starter recogniser on rendered fonts.")
    parser.add_argument("corpus", type=Path, help="a tar archive of Sefaria's JSON files")
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument("--fonts", type=Path, default=fonts.FONT_FOLDER)
    parser.add_argument("--steps", type=int, default=9000)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    torch.set_num_threads(args.threads)
    torch.manual_seed(args.seed)
    shares = {**fonts.SQUARE, **fonts.SEMI_CURSIVE, **fonts.PRINTED}
    renderer = LineRenderer(shares, texts.corpus_words(args.corpus), args.fonts, args.seed)
    train(renderer, args.steps, args.output)


if __name__ == "__main__":
    main()
