"""The documented import path of `Limits`."""

from hagaha.io.archives import Limits

__all__ = ["Limits"]
