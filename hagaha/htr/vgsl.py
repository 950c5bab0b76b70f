"""Convolutional networks from kraken's safetensors files, without importing kraken.

That import takes seconds and hundreds of megabytes. Any layer or file that is not known here is
left to kraken, and so is the wording of what is wrong with a damaged one.
"""

import json
import re
from pathlib import Path
from typing import Any, TypeAlias

import torch
from safetensors import SafetensorError, safe_open
from torch import Tensor, nn

_LAYER = re.compile(r"([A-Za-z]+)\{(\w+)\}(.*)")
_ACTIVATIONS = {
    "Cr": nn.ReLU(inplace=True),
    "Clr": nn.LeakyReLU(),
    "Ct": nn.Tanh(),
    "Cl": nn.Identity(),
}

Widths: TypeAlias = Tensor | None
"""How many columns each image of a batch fills."""


class Convolutional(nn.Module):
    """What we use of kraken's `TorchVGSLModel`, under the same names, the weights' included."""

    def __init__(self, metadata: dict[str, Any]) -> None:
        super().__init__()
        shape, *blocks = metadata["vgsl"][1:-1].split(" ")
        batch, height, width, channels = map(int, shape.split(","))
        self.user_metadata = metadata
        self.model_type: list[str] = metadata["model_type"]
        self.input = batch, channels, height, width
        self.nn = _Series()
        for block in blocks:
            if not (parts := _LAYER.fullmatch(block)):
                raise ValueError(f"not a plain layer: {block}")
            layer, channels, height = _layer(parts[1], parts[3], channels, height)
            self.nn.add_module(parts[2], layer)
        self.num_classes = channels

    def forward(self, images: Tensor, widths: Widths = None) -> tuple[Tensor, Widths]:
        return self.nn.forward(images, widths)


def load_convolutional(path: Path) -> Convolutional | None:
    """None unless the file holds one network, whose layers are all known here."""
    try:
        with safe_open(path, "pt") as stored:
            [(prefix, header)] = json.loads(stored.metadata()["kraken_meta"]).items()
            if header["_model"] != "TorchVGSLModel":
                return None
            if not all(_is_classes(labels) for labels in (header.get("codec") or {}).values()):
                return None
            metadata = {key: value for key, value in header.items() if not key.startswith("_")}
            model = Convolutional(metadata | {"model_type": list(header["_tasks"])})
            names = stored.keys()
            weights = {name.removeprefix(f"{prefix}."): stored.get_tensor(name) for name in names}
        model.load_state_dict(weights)
    except (
        OSError,
        SafetensorError,
        AttributeError,
        LookupError,
        TypeError,
        ValueError,
        RuntimeError,
        ZeroDivisionError,
    ):
        return None
    return model


def _is_classes(labels: list[int]) -> bool:
    """Class 0 is the blank."""
    return all(isinstance(label, int) and label > 0 for label in labels)


def _layer(kind: str, text: str, channels: int, height: int) -> tuple[nn.Module, int, int]:
    """The layer, and the channels and height that it gives."""
    if kind == "S" and text == "1(1x0)1,3":
        return _RowsToChannels(), channels * height, 1
    if kind == "O" and (output := re.fullmatch(r"(1c|2l)([0-9]+)", text)):
        classes = int(output[2])
        if output[1] == "1c":
            return _Linear(channels, classes), classes, height
        return _Convolution(nn.Conv2d(channels, classes, 1), nn.Identity()), classes, height
    if kind == "Do":
        share, _, dimensions = text.partition(",")
        dropout = nn.Dropout2d if dimensions == "2" else nn.Dropout
        return _SameWidth(dropout(float(share or 0.5))), channels, height
    numbers = [int(number) for number in text.split(",")]
    if kind == "Mp":
        rows, columns, down, across = (numbers * 2)[:4]
        return _MaxPool((rows, columns), (down, across)), channels, (height - rows) // down + 1
    rows, columns, filters, down, across, *dilation = [*numbers, 1, 1, 1, 1][:7]
    spans = dilation[0] * (rows - 1), dilation[1] * (columns - 1)
    padding = spans[0] // 2, spans[1] // 2
    weights = nn.Conv2d(
        channels, filters, (rows, columns), (down, across), padding, (dilation[0], dilation[1])
    )
    height = (height - spans[0] % 2 - 1) // down + 1
    return _Convolution(weights, _ACTIVATIONS[kind]), filters, height


class _Series(nn.Module):
    def forward(self, images: Tensor, widths: Widths = None) -> tuple[Tensor, Widths]:
        for layer in self.children():
            images, widths = layer(images, widths)
        return images, widths


class _Convolution(nn.Module):
    def __init__(self, weights: nn.Conv2d, activation: nn.Module) -> None:
        super().__init__()
        self.co, self.activation = weights, activation

    def forward(self, images: Tensor, widths: Widths) -> tuple[Tensor, Widths]:
        if widths is not None:
            lost = self.co.dilation[1] * (self.co.kernel_size[1] - 1) % 2
            widths = ((widths - lost - 1) // self.co.stride[1] + 1).clamp(min=1)
        return self.activation(self.co(images)), widths


class _MaxPool(nn.Module):
    def __init__(self, size: tuple[int, int], stride: tuple[int, int]) -> None:
        super().__init__()
        self.size, self.stride = size, stride

    def forward(self, images: Tensor, widths: Widths) -> tuple[Tensor, Widths]:
        if widths is not None:
            widths = (widths - self.size[1]) // self.stride[1] + 1
        return nn.functional.max_pool2d(images, self.size, self.stride), widths


class _SameWidth(nn.Module):
    def __init__(self, layer: nn.Module) -> None:
        super().__init__()
        self.layer = layer

    def forward(self, images: Tensor, widths: Widths) -> tuple[Tensor, Widths]:
        return self.layer(images), widths


class _RowsToChannels(nn.Module):
    def forward(self, images: Tensor, widths: Widths) -> tuple[Tensor, Widths]:
        return torch.flatten(images.transpose(1, 2), 1, 2)[:, :, None], widths


class _Linear(nn.Module):
    def __init__(self, channels: int, classes: int) -> None:
        super().__init__()
        self.lin = nn.Linear(channels, classes)

    def forward(self, images: Tensor, widths: Widths) -> tuple[Tensor, Widths]:
        return self.lin(images.movedim(1, 3)).movedim(3, 1), widths
