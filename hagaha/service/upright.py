"""Showing a turned, mirrored or negative scan the right way round.

The image and the geometry for display are changed together. The stored page, and so every export,
keeps the coordinates of the file.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from PIL import Image, ImageOps

from hagaha.formats.scan import Scan, scan_of
from hagaha.page import Line, Point

_AS_IT_IS = Scan()


@dataclass(frozen=True, slots=True)
class Upright:
    """For a scan of this `width` and `height`. With no arguments it changes nothing."""

    scan: Scan = _AS_IT_IS
    width: int = 0
    height: int = 0

    @classmethod
    def of(cls, header: Mapping[str, Any]) -> "Upright":
        """`header` is a page's JSON."""
        scan = scan_of(header.get("provenance", {}))
        return cls(scan, *header["size"]) if scan and header["size"] else cls()

    def size(self, size: tuple[int, int]) -> tuple[int, int]:
        return size[::-1] if self.scan.rotation % 180 else size

    def image(self, image: Image.Image) -> Image.Image:
        if self.scan.rotation:
            image = image.rotate(self.scan.rotation, expand=True)
        if self.scan.mirrored:
            image = ImageOps.mirror(image)
        return ImageOps.invert(image) if self.scan.negative else image

    def line(self, line: Line) -> Line:
        if not self.scan.rotation and not self.scan.mirrored:
            return line
        cuts = () if self.scan.rotation % 180 else line.cuts
        return replace(
            line,
            polygon=tuple(map(self._point, line.polygon)),
            baseline=tuple(map(self._point, line.baseline)),
            cuts=tuple(self._point((x, 0))[0] for x in cuts),
        )

    def in_file(self, point: Point) -> Point:
        """Where a point of the upright page lies in the file."""
        (x, y), (width, height) = point, self.size((self.width, self.height))
        x = width - 1 - x if self.scan.mirrored else x
        for _ in range(self.scan.rotation // 90):
            x, y, width, height = height - 1 - y, x, height, width
        return x, y

    def _point(self, point: Point) -> Point:
        (x, y), width, height = point, self.width, self.height
        for _ in range(self.scan.rotation // 90):
            x, y, width, height = y, width - 1 - x, height, width
        return width - 1 - x if self.scan.mirrored else x, y
