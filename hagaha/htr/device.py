"""Choosing the processor that the networks run on."""

from collections.abc import Iterator
from contextlib import contextmanager

import torch

from hagaha.errors import ModelError


def choose_device(name: str) -> torch.device:
    """`name` is auto, cpu, cuda, cuda:N or mps. auto is the first GPU, or the CPU with none."""
    if name == "cpu":
        return torch.device(name)
    present = [f"cuda:{number}" for number in range(torch.cuda.device_count())]
    present += ["mps", "cpu"] if torch.backends.mps.is_available() else ["cpu"]
    wanted = {"auto": present[0], "cuda": "cuda:0"}.get(name, name)
    if wanted not in present:
        raise ModelError(f"device {name}: not there; torch finds only {', '.join(present)}")
    return torch.device(wanted)


def device_of(module: torch.nn.Module) -> torch.device:
    return next(module.parameters()).device


def mixed_precision(module: torch.nn.Module) -> torch.autocast:
    """bfloat16 on a CPU that has it. Elsewhere it is emulated, which is slower than float32."""
    native = device_of(module).type == "cpu" and torch.cpu._is_avx512_bf16_supported()
    return torch.autocast("cpu", torch.bfloat16, enabled=native)


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed torch for the block, leaving the caller's random state as it was."""
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        yield
