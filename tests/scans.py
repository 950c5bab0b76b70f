"""Small scans whose pages can be told apart by their shade."""

import io

import numpy as np
from PIL import Image


def leaf(number, size=(60, 80)):
    noise = np.random.default_rng(number).integers(0, 4, size[::-1])
    return Image.fromarray(np.uint8(20 * number + 8 + noise))


def document(format, pages, **options):
    packed = io.BytesIO()
    first, *rest = map(leaf, range(pages)) if isinstance(pages, int) else pages
    first.save(
        packed, format, **options | ({"save_all": True, "append_images": rest} if rest else {})
    )
    return packed.getvalue()


def shade(file):
    """The number of the `leaf` in an image file."""
    with Image.open(file) as image:
        return int(np.median(np.asarray(image)) // 20)
