"""What age, ink, a camera and a microfilm do to writing. Pictures have ink bright, from 0 to 1."""

from random import Random

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy.ndimage import gaussian_filter

Picture = NDArray[np.float32]


def worn(ink: Picture, body: float, random: Random, noise: np.random.Generator) -> Picture:
    """`body` is the height of the letters, in pixels."""
    uniform, chance, unit = random.uniform, random.random, body / 22
    ink = gaussian_filter(ink, unit * uniform(0.2, 0.9), truncate=2.5)
    if chance() < 0.5:
        grain = blotches(ink.shape, 3, noise) * uniform(0, 0.2)
        ink = np.clip((ink * (1 + grain) - uniform(0.25, 0.55)) * uniform(1.2, 4) + 0.5, 0, 1)
    if chance() < 0.07:
        # A local threshold keeps only the edges of broad strokes.
        edges = np.hypot(*np.gradient(ink)) * (1 + 0.4 * blotches(ink.shape, 2, noise))
        ink = np.clip(uniform(1.5, 2.5) * edges + uniform(-0.25, 0.25) * ink - 0.1, 0, 1)
    if chance() < 0.4:
        fading = 1 + blotches(ink.shape, random.choice((3, 7, 20)), noise)
        ink *= np.clip(1 - uniform(0, 0.3) * fading, 0.1, 1)
    if chance() < 0.25:
        specks = blotches(ink.shape, random.choice((2, 3, 6)), noise)
        ink = np.maximum(ink, np.clip(3 * (specks - uniform(1.6, 2.4)), 0, 1))
    if chance() < 0.2:
        # A scan of few pixels a letter.
        ink = gaussian_filter(ink, unit * uniform(0.7, 1.3), truncate=2.5)
    clean = chance() < 0.4
    ground = uniform(0, 0.08) if clean else uniform(0.05, 0.6)
    dark = uniform(0.7, 1) if clean else uniform(ground + 0.18, 1)
    contrast = dark - ground
    stains = ground + contrast * blotches(ink.shape, 14, noise) * uniform(0, 0.14)
    if chance() < 0.2:
        stains += contrast * uniform(0.05, 0.35) * np.roll(ink[:, ::-1], random.randrange(20), 0)
    if chance() < 0.3:
        stains += contrast * blotches(ink.shape, 2, noise) * uniform(0, 0.12)
    speckle = noise.standard_normal(ink.shape, np.float32) * contrast * uniform(0, 0.05)
    return np.clip(stains + (dark - stains) * ink + speckle, 0, 1)


def blotches(shape: tuple[int, ...], size: int, noise: np.random.Generator) -> Picture:
    """Smooth noise of about unit strength, whose patches are `size` pixels across."""
    coarse = noise.standard_normal((shape[0] // size + 2, shape[1] // size + 2), np.float32)
    return np.asarray(
        Image.fromarray(coarse).resize((shape[1], shape[0]), Image.Resampling.BILINEAR)
    )
