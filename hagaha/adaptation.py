"""The documented import path of `Effort`."""

from hagaha.training.adapt import Effort

__all__ = ["Effort"]
