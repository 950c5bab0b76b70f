"""The line finder's steps, from a scan to outlined blocks."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from PIL import Image

from hagaha.htr.bank import STARTER
from hagaha.htr.lines.blocks import Stack, arranged
from hagaha.htr.lines.ends import lengthened
from hagaha.htr.lines.joining import whole_lines
from hagaha.htr.lines.orientation import upright_pose
from hagaha.htr.lines.scan import Pose, Pyramid
from hagaha.htr.lines.sizes import survey, trace_scan, working_scale
from hagaha.htr.lines.tracing import Trace, slope_of
from hagaha.htr.network import Network
from hagaha.htr.outline import Band, OutlinedBlock, band

_OVERHANG = 0.35
"""How far an outline reaches beyond the ends of a trace, in letter bodies."""


def find_lines(image: Image.Image, model: Any) -> tuple[list[OutlinedBlock], Pose]:
    """The blocks in reading order and in the image's pixels, and how the writing lies on it."""
    scan = Pyramid(image)
    found = survey(scan, model)
    traces = trace_scan(scan, found, model)
    level = replace(found.pose, angle=found.pose.angle + slope_of(traces))
    lines = whole_lines(_reposed(traces, found.pose, level))
    if not lines:
        return [], Pose()
    pose = upright_pose(scan, level, lines, _starter())
    blocks = arranged(_reposed(lines, level, pose))
    scale = working_scale(scan, found.body)
    pixels, outlined = scan.upright(scale, pose), []
    for kind, stack in blocks:
        if len(stack.lines) >= 4:
            others = [line for _, other in blocks if other is not stack for line in other.lines]
            stack = lengthened(stack, others, pixels, scale)
        outlined.append((kind, _bands(stack, scan, pose)))
    return outlined, pose


@cache
def _starter() -> Network:
    return Network.load(STARTER, "cpu")


def _reposed(traces: list[Trace], old: Pose, new: Pose) -> list[Trace]:
    matrix = new.matrix.T @ old.matrix
    return [trace.transformed(matrix) for trace in traces]


def _bands(stack: Stack, scan: Pyramid, pose: Pose) -> list[Band]:
    bands = []
    for line in stack.lines:
        # One line says less of the letters' height than its block does, unless it is a heading.
        body = stack.body if abs(np.log(line.body / stack.body)) < 0.2 else line.body
        points = np.add(line.points, (0, body / 2))
        points[[0, -1], 0] += (-_OVERHANG * body, _OVERHANG * body)
        polygon, baseline = band(points, -body, 0)
        bands.append((scan.on_scan(polygon, pose), scan.on_scan(baseline, pose)))
    return bands
