"""kraken's model files, and the recognition network inside one.

kraken is imported only to write a model, or to load one that `hagaha.htr.vgsl` does not know.
"""

import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
import torch
from safetensors import SafetensorError

from hagaha.errors import ModelError, OutputError
from hagaha.htr.device import choose_device, device_of
from hagaha.htr.vgsl import Convolutional, load_convolutional
from hagaha.io.files import replacing
from hagaha.page import Emissions

Pixels: TypeAlias = torch.Tensor
"""A line's image as a network takes it."""

BATCH_COLUMNS = 4096
"""Lines are batched up to this total width in pixels, beyond which a CPU gains nothing."""
WIDTH_STEP = 32


@contextmanager
def quiet_kraken() -> Iterator[None]:
    """Keep kraken's warnings about single lines and old files off the user's terminal."""
    logger = logging.getLogger("kraken")
    if not logger.handlers:
        logger.addHandler(logging.NullHandler())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def load_model(
    path: Path, task: Literal["recognition", "segmentation"], device: str = "cpu"
) -> Any:
    """The first model for `task` in a kraken file of either format, whatever its suffix."""
    if not path.is_file():
        raise ModelError(f"{path}: no such model file")
    convolutional = load_convolutional(path)
    models: list[Any] = [convolutional] if convolutional else _loaded_by_kraken(path)
    for model in models:
        if task in model.model_type:
            return model.to(choose_device(device)).eval()
    found = " and ".join(sorted({kind for model in models for kind in model.model_type}))
    raise ModelError(f"{path}: a {task} model is needed, but the file holds {found or 'none'}")


def _loaded_by_kraken(path: Path) -> list[Any]:
    from kraken.models import load_models

    try:
        with quiet_kraken():
            return list(load_models(path))
    except OSError as error:
        raise ModelError(f"{path}: cannot read the model: {error.strerror or error}") from error
    except Exception as error:  # The loaders pass on whatever protobuf, CoreML and torch raise.
        raise ModelError(f"{path}: not a kraken model file, or a damaged one") from error


def as_krakens(model: Any) -> Any:
    """The model as an object of kraken's own, which can be resized and written."""
    if not isinstance(model, Convolutional):
        return model
    from kraken.lib.vgsl import TorchVGSLModel

    # Its random first weights must not draw on the seeded numbers of a training run.
    with torch.random.fork_rng(devices=[]):
        krakens = TorchVGSLModel(**model.user_metadata)
    krakens.load_state_dict(model.state_dict())
    return krakens.to(device_of(model)).train(model.training)


def save_model(model: Any, path: Path) -> None:
    """Write safetensors; or CoreML, which older krakens read, if the suffix is `.mlmodel`."""
    from kraken.lib.vgsl import TorchVGSLModel
    from kraken.models.writers import write_safetensors

    model = as_krakens(model)
    with _on_cpu(model), replacing(path) as scratch, quiet_kraken():
        if path.suffix.lower() == ".mlmodel" and isinstance(model, TorchVGSLModel):
            # CoreML refuses any other suffix.
            coreml = scratch.with_suffix(".mlmodel")
            try:
                model.save_model(str(coreml))
                coreml.replace(scratch)
            finally:
                coreml.unlink(missing_ok=True)
            return
        try:
            write_safetensors([model], scratch)
        except SafetensorError as error:
            raise OutputError(f"{path}: cannot write: {error}") from error


@contextmanager
def _on_cpu(model: Any) -> Iterator[None]:
    """kraken's writers, and its resizing of a layer, expect plain tensors in main memory."""
    device = device_of(model)
    model.to("cpu", memory_format=torch.contiguous_format)
    try:
        yield
    finally:
        model.to(device)


class Network:
    """A kraken recognition model, from line images to CTC matrices.

    A line image is a tensor of channels by height by width, as `hagaha.htr.extract` makes it.
    """

    def __init__(self, model: Any, alphabet: tuple[str, ...]) -> None:
        self.model = model
        self.alphabet = alphabet

    @classmethod
    def load(cls, path: Path, device: str = "cpu") -> "Network":
        model = load_model(path, "recognition", device)
        codec = _codec(model)
        if not codec:
            raise ModelError(f"{path}: the model has no alphabet; it has not been trained on text")
        if any(len(labels) != 1 for labels in codec.values()):
            raise ModelError(f"{path}: the model spells a character with several classes")
        symbols = {label: symbol for symbol, [label] in codec.items()}
        classes = model.num_classes if hasattr(model, "num_classes") else model.output[1]
        if max(symbols) >= classes:
            raise ModelError(
                f"{path}: {classes} output classes, but the alphabet needs {max(symbols) + 1}"
            )
        return cls(model, tuple(symbols.get(label, "") for label in range(classes)))

    def save(self, path: Path) -> None:
        # `add_codec` leaves a JSON string here, which kraken's own loader does not take back.
        self.model.user_metadata["codec"] = _codec(self.model)
        save_model(self.model, path)

    def add_symbols(self, symbols: Sequence[str]) -> None:
        """Give each symbol a new class, and keep what the old classes have learned."""
        labels = {symbol: [label] for label, symbol in enumerate(symbols, len(self.alphabet))}
        self.alphabet += tuple(symbols)
        self.model = as_krakens(self.model)
        self.model.add_codec(self.model.codec.add_labels(labels))
        with _on_cpu(self.model):
            self.model.resize_output(len(self.alphabet))

    def logprobs(
        self, images: Sequence[torch.Tensor], width_step: int = WIDTH_STEP
    ) -> tuple[torch.Tensor, list[int]]:
        """One forward pass: lines by frames by classes, and how many frames each line fills."""
        widths = torch.tensor([image.shape[2] for image in images])
        # Few different widths let oneDNN use its compiled kernels again. kraken's LSTMs insist
        # that the longest line fill the batch, so the lines are declared that much longer.
        declared = widths + -widths.max() % width_step
        batch = torch.zeros(len(images), *images[0].shape[:2], int(declared.max()))
        for row, image in zip(batch, images, strict=True):
            row[:, :, : image.shape[2]] = image
        batch = batch.to(device_of(self.model), memory_format=torch.channels_last)
        logits, frames = self.model.nn(batch, declared)
        # The decoders run on the CPU, and so does the CTC loss, which not every GPU has.
        logprobs = logits[:, :, 0].transpose(1, 2).float().log_softmax(2).cpu()
        return logprobs, (frames.cpu() * widths // declared).tolist()

    def emissions(self, images: Sequence[torch.Tensor]) -> list[Emissions]:
        self.model.eval()
        found: dict[int, Emissions] = {}
        # Filling a line up changes all that an LSTM or a norm gives, so they get each alone, as in
        # kraken.
        local = all(
            isinstance(layer, torch.nn.Conv2d | torch.nn.Linear)
            for layer in self.model.modules()
            if list(layer.parameters(recurse=False))
        )
        columns, step = (BATCH_COLUMNS, WIDTH_STEP) if local else (0, 1)
        with torch.inference_mode():
            for batch in _batches([image.shape[2] for image in images], columns):
                logprobs, frames = self.logprobs([images[number] for number in batch], step)
                for number, matrix, length in zip(batch, logprobs, frames, strict=True):
                    own = np.array(matrix[:length].numpy(), order="C")
                    found[number] = Emissions(own, self.alphabet)
        return [found[number] for number in range(len(images))]


def _codec(model: Any) -> dict[str, list[int]]:
    """Each symbol's classes; empty if the model has no alphabet."""
    if isinstance(model, Convolutional):
        return model.user_metadata.get("codec") or {}
    return dict(model.codec.c2l) if getattr(model, "codec", None) else {}


def _batches(widths: Sequence[int], columns: int) -> Iterator[list[int]]:
    batch: list[int] = []
    for number in sorted(range(len(widths)), key=widths.__getitem__):
        if batch and (len(batch) + 1) * widths[number] > columns:
            yield batch
            batch = []
        batch.append(number)
    if batch:
        yield batch
