"""Telling whether writing is upside down or mirrored, by reading a few lines in each way."""

from dataclasses import replace

import numpy as np
import torch
from scipy.ndimage import map_coordinates

from hagaha.htr.ctc import greedy_frames
from hagaha.htr.legibility import legibility
from hagaha.htr.lines.maps import Map
from hagaha.htr.lines.scan import Pose, Pyramid
from hagaha.htr.lines.tracing import Trace
from hagaha.htr.network import Network

_LINES = 10
_LONGEST = 20
"""In letter bodies."""
_BAND = 2.1
_PLAINLY_LEGIBLE = 3.8
_NONSENSE = 1.5
"""Below this, scores differ by chance."""
_MARGIN = 0.4
"""By how much another pose must score better, with a full sample."""


def upright_pose(scan: Pyramid, pose: Pose, lines: list[Trace], network: Network) -> Pose:
    """`lines` are level in `pose`. In doubt the scan is taken as it came."""
    sample = sorted(lines, key=lambda n: -n.strength * _length(n))[:_LINES]
    strips = _strips(scan, pose, sample, network.model.input[2])
    scores = {pose: _score(strips, network)}
    if scores[pose] > _PLAINLY_LEGIBLE:
        return pose
    if pose.rotation == 0:
        scores[pose] = max(scores[pose], _NONSENSE)
    margin = _MARGIN * np.sqrt(_LINES * _LONGEST / sum(_length(line) for line in sample))
    turned = replace(pose, angle=pose.angle + np.pi)
    for other, axes, handicap in (
        # On its side, a scan is as likely to lie one way as the other.
        (turned, (0, 1), 0 if pose.rotation in (90, 270) else margin),
        (replace(pose, mirrored=True), (1,), 1.2 * margin),
        (replace(turned, mirrored=True), (0,), 1.2 * margin),
    ):
        scores[other] = _score([np.flip(strip, axes) for strip in strips], network) - handicap
    return max(scores, key=scores.__getitem__)


def _length(line: Trace) -> float:
    return min(line.width / line.body, _LONGEST)


def _strips(scan: Pyramid, pose: Pose, lines: list[Trace], height: int) -> list[Map]:
    """The middle part of each line, straightened, with the ink bright."""
    scale = min(height / _BAND / float(np.median([line.body for line in lines])), 1)
    grey, strips = scan.grey(scale), []
    for line in lines:
        step = _BAND * line.body / height
        spare = max(line.width - _LONGEST * line.body, -line.body) / 2
        xs = np.arange(line.left + spare, line.right - spare, step)
        ys = line.y_at(xs) + step * (np.arange(height)[:, None] - (height - 1) / 2)
        places = scan.on_scan(np.stack(np.broadcast_arrays(xs, ys), -1), pose) * scale - 0.5
        strip = map_coordinates(grey, [places[..., 1], places[..., 0]], order=1, mode="nearest")
        strip = strip if pose.negative else 1 - strip
        paper, ink = np.quantile(strip, (0.3, 0.99))
        strips.append(np.clip((strip - paper) / (ink - paper + 1e-3), 0, 1).astype(np.float32))
    return strips


def _score(strips: list[Map], network: Network) -> float:
    """The log of the reading's legibility over the recogniser's doubt."""
    images = [torch.from_numpy(np.pad(strip, ((0, 0), (16, 16))))[None] for strip in strips]
    matrices = network.emissions(images)
    frames = np.vstack([emissions.logprobs for emissions in matrices])
    best = frames.max(axis=1)[frames.argmax(axis=1) > 0]
    doubt = -float(best.mean()) if len(best) else 1.0
    texts = [greedy_frames(emissions)[0] for emissions in matrices]
    return float(np.log((legibility(texts) + 1) / (doubt + 0.02)))
