"""A scan, and the ways in which it may have to be turned to be read."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from hagaha.htr.baselines import Polyline
from hagaha.htr.lines.maps import Map, contrast

_BORDER = 8


@dataclass(frozen=True, slots=True)
class Pose:
    """How the writing lies: mirrored if so, and then turned clockwise by `angle` radians.

    *Upright* coordinates undo this. They are in the scan's pixels, and count from its centre.
    """

    angle: float = 0.0
    mirrored: bool = False
    negative: bool = False

    @property
    def matrix(self) -> NDArray[np.float64]:
        """From upright coordinates to the scan's."""
        cos, sin = np.cos(self.angle), np.sin(self.angle)
        return np.array([[cos, -sin], [sin, cos]]) * (-1 if self.mirrored else 1, 1)

    @property
    def rotation(self) -> int:
        return round(self.angle / (np.pi / 2)) % 4 * 90


class Pyramid:
    """A scan in grey, from which copies at any scale are made cheaply."""

    def __init__(self, image: Image.Image) -> None:
        self.size = image.size
        self._halvings = [image.convert("L")]
        while min(self._halvings[-1].size) >= 64:
            self._halvings.append(self._halvings[-1].reduce(2))

    def scale_for(self, pixels: float) -> float:
        """The scale at which the scan has so many pixels."""
        return float(np.sqrt(pixels / (self.size[0] * self.size[1])))

    def grey(self, scale: float) -> Map:
        level = int(np.clip(-np.log2(scale) - 0.5, 0, len(self._halvings) - 1))
        width, height = (max(round(side * scale), 1) for side in self.size)
        box = (0, 0, self.size[0] / 2**level, self.size[1] / 2**level)
        scaled = self._halvings[level].resize((width, height), Image.Resampling.BICUBIC, box)
        return np.asarray(scaled, np.float32) / np.float32(255)

    def upright(self, scale: float, pose: Pose) -> Map:
        """The network's input, with a blank border for the sake of lines that touch the edge."""
        pixels = contrast(self.grey(scale)) * (-1 if pose.negative else 1)
        if pose.angle:
            turned = Image.fromarray(pixels).rotate(
                np.degrees(pose.angle), Image.Resampling.BICUBIC, expand=True
            )
            pixels = np.asarray(turned)
        return np.pad(pixels[:, ::-1] if pose.mirrored else pixels, _BORDER)

    def on_scan(self, points: Polyline, pose: Pose) -> Polyline:
        return points @ pose.matrix.T + np.divide(self.size, 2)
