"""Training a convolutional VGSL network from nothing, quickly, on a processor."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from kraken.lib.vgsl import TorchVGSLModel
from kraken.models.writers import write_safetensors
from safetensors.torch import load_file, save_file
from torch import nn
from torch.nn.utils.fusion import fuse_conv_bn_eval
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

from hagaha.io.files import replacing

_CHECKPOINT_STEPS = 250
_WARM_UP_STEPS = 60


class Trainer:
    """VGSL has no batch normalisation, but training is much faster with it; `save` folds it in.

    `new_network` makes the plain network. Its convolutions must not be nested in groups, and the
    last layer is left as it is.
    """

    def __init__(self, new_network: Callable[[], TorchVGSLModel], checkpoint: Path) -> None:
        self._new_network, self._checkpoint = new_network, checkpoint
        self.network = new_network()
        for layer in list(self.network.nn)[:-1]:
            if hasattr(layer, "co"):
                layer.co.reset_parameters()
                layer.co.bias = None
                layer.co = nn.Sequential(layer.co, nn.BatchNorm2d(layer.co.out_channels))
        self.network.to(memory_format=torch.channels_last)
        if checkpoint.exists():
            self.network.load_state_dict(load_file(checkpoint))

    def train(
        self, loss: Callable[[], torch.Tensor], steps: int, rates: tuple[float, float], output: Path
    ) -> None:
        """The learning rate runs linearly between `rates`. `output` is a usable model throughout."""
        hidden = [p for p in self.network.parameters() if p.ndim == 4 and min(p.shape[:2]) >= 16]
        rest = [p for p in self.network.parameters() if all(p is not other for other in hidden)]
        # Muon takes matrices only; these share the filters' memory.
        matrices = [_as_matrix(p.data) for p in hidden]
        optimisers = (
            torch.optim.Muon(matrices, weight_decay=0.1, adjust_lr_fn="match_rms_adamw"),
            torch.optim.AdamW(rest, weight_decay=0.0, fused=True),
        )
        average = AveragedModel(self.network.nn, None, None, get_ema_multi_avg_fn(0.98), True)
        losses, start = [], time.process_time()
        for step in range(1, steps + 1):
            self.network.zero_grad()
            (value := loss()).backward()
            nn.utils.clip_grad_norm_(self.network.parameters(), 2.0)
            for matrix, weights in zip(matrices, hidden, strict=True):
                matrix.grad = _as_matrix(weights.grad)
            for optimiser in optimisers:
                rate = np.interp(step, (0, steps), rates) * min(step / _WARM_UP_STEPS, 1)
                optimiser.param_groups[0]["lr"] = float(rate)
                optimiser.step()
            average.update_parameters(self.network.nn)
            losses.append(value.item())
            if step % _CHECKPOINT_STEPS == 0 or step == steps:
                self._save(average.module, output)
                mean, seconds = np.mean(losses[-100:]), time.process_time() - start
                print(f"step {step} of {steps}: loss {mean:.3f}, {seconds:.0f} s", flush=True)

    def _save(self, averaged: nn.Module, output: Path) -> None:
        plain = self._new_network()
        for source, target in zip(averaged.eval(), plain.nn, strict=True):
            if isinstance(getattr(source, "co", None), nn.Sequential):
                target.co.load_state_dict(fuse_conv_bn_eval(*source.co).state_dict())
            else:
                target.load_state_dict(source.state_dict())
        with replacing(output) as scratch:
            write_safetensors([plain], scratch)
        with replacing(self._checkpoint) as scratch:
            save_file({k: v.contiguous() for k, v in self.network.state_dict().items()}, scratch)


def _as_matrix(filters: torch.Tensor) -> torch.Tensor:
    return filters.permute(0, 2, 3, 1).flatten(1)
