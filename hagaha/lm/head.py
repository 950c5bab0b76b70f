"""Running a masked model's prediction head at only one position of each input, to save time."""

import threading
from collections.abc import Sequence
from typing import Any
from weakref import WeakSet

_asked = threading.local()
_hooked: WeakSet[Any] = WeakSet()


def at_masks(model: Any, positions: Sequence[int], **inputs: Any) -> Any:
    """Log-probabilities, inputs by vocabulary. Several threads may ask one model at once."""
    if model not in _hooked:
        # Architectures name their heads differently, but all feed them the encoder's output.
        model.base_model.register_forward_hook(_keep_asked)
        _hooked.add(model)
    _asked.positions = positions
    try:
        return model(**inputs).logits[:, 0].float().log_softmax(-1)
    finally:
        _asked.positions = None


def _keep_asked(module: Any, inputs: Any, output: Any) -> None:
    # Taken only once, so it does no harm if two threads both hooked the model.
    positions, _asked.positions = getattr(_asked, "positions", None), None
    if positions is not None:
        output.last_hidden_state = output.last_hidden_state[range(len(positions)), positions, None]
