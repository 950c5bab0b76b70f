"""METS, read only to learn which image goes with which file."""

from hagaha.formats import xmltree
from hagaha.formats.detect import is_image_name

_HREF = "{http://www.w3.org/1999/xlink}href"


def image_names(data: bytes, label: str) -> dict[str, str]:
    """For each file of a page, the page's image; both as the METS file spells them."""
    root = xmltree.parse(data, label)
    files = {
        file.get("ID"): location.get(_HREF, "")
        for file in root.iter("{*}file")
        for location in file.findall("{*}FLocat")
    }
    images: dict[str, str] = {}
    for division in root.iter("{*}div"):
        pointers = [p for pointer in division.findall("{*}fptr") for p in pointer.iter("{*}*")]
        names = [files[p.get("FILEID")] for p in pointers if p.get("FILEID") in files]
        if image := next(filter(is_image_name, names), None):
            images |= {name: image for name in names if not is_image_name(name)}
    return images
