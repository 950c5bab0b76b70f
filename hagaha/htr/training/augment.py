"""Random changes to a line image that leave its text as it is."""

from random import Random

import torch
from torch.nn import functional

from hagaha.htr.extract import PADDING


def distort(pixels: torch.Tensor, random: Random) -> torch.Tensor:
    """The line as another outline, pen or photograph might have given it.

    Lengths are fractions of the line's height, so that they suit any model. Besides `random`,
    torch's global generator is drawn from.
    """
    # kraken's oldest models take the rows as channels.
    rows_as_channels = pixels.shape[1] == 1
    line = pixels.transpose(0, 1) if rows_as_channels else pixels
    line = _warp(line[None, :, :, PADDING:-PADDING], random)
    line = _light(_pen(line, random), random)
    if random.random() < 0.3:
        line = _outline(line, random)
    line = functional.pad(line[0], (PADDING, PADDING))
    return line.transpose(0, 1) if rows_as_channels else line


def _warp(line: torch.Tensor, random: Random) -> torch.Tensor:
    height, old_width = line.shape[2:]
    zoom = random.triangular(0.72, 1.18, 1.0)
    width = max(round(old_width * zoom * random.uniform(0.85, 1.2)), 4)
    ys, xs = torch.linspace(-1, 1, height)[:, None], torch.linspace(-1, 1, width)[None]
    wobble = random.uniform(0, 0.045)
    sideways = random.gauss(0, 0.1) * ys + wobble * _field(height, width, 0.3)
    upwards = random.gauss(0, 0.11) + random.gauss(0, 0.07) * xs
    upwards = upwards + wobble * _field(height, width, 0.3)
    grid = torch.stack([xs + sideways * height / width, ys / zoom + upwards], dim=2)
    # Beyond the edge the mirrored line stands in for the neighbours; at times there is bare page.
    if random.random() < 0.3:
        return functional.grid_sample(line, grid[None], "bilinear", "reflection", True)
    paper = line.flatten()[::7].quantile(0.3)
    return functional.grid_sample(line - paper, grid[None], "bilinear", "zeros", True) + paper


def _pen(line: torch.Tensor, random: Random) -> torch.Tensor:
    shifted = line.roll(1, random.choice((2, 3)))
    other = random.choice((torch.maximum, torch.minimum, torch.maximum))(line, shifted)
    return torch.lerp(line, other, random.random() ** 2)


def _light(line: torch.Tensor, random: Random) -> torch.Tensor:
    height, width = line.shape[2:]
    line = line.clamp(0, 1) ** (2 ** random.gauss(0, 0.4))
    if random.random() < 0.4:
        line = line * (1 - random.uniform(0, 0.35) * _field(height, width, 0.15).clamp(0, 2))
    ground = max(random.uniform(-0.2, 0.2), 0)
    line = ground + line * (random.uniform(0.75, 1.05) - ground)
    line += random.uniform(0, 0.06) * _field(height, width, 0.06)
    return line.clamp(0, 1)


def _outline(line: torch.Tensor, random: Random) -> torch.Tensor:
    """A ragged polygon, outside which kraken fills in the colour of ink."""
    height, width = line.shape[2:]
    rows = torch.linspace(0, 1, height)[:, None]
    top, bottom = (random.uniform(0, 0.14) + 0.06 * _field(height, width, 0.4)[0] for _ in range(2))
    return line.masked_fill((rows < top) | (rows > 1 - bottom), 1.0)


def _field(height: int, width: int, grain: float) -> torch.Tensor:
    """Smooth noise whose patches are `grain` of the height across."""
    coarse = torch.randn(1, 1, round(1 / grain) + 1, round(width / height / grain) + 2)
    return functional.interpolate(coarse, (height, width), mode="bilinear", align_corners=True)[
        0, 0
    ]
