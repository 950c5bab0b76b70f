"""Saying in the metadata of a PAGE or ALTO file that hagaha changed it, once however often it did."""

import re

from hagaha._version import __version__
from hagaha.formats import xmltree
from hagaha.formats.xmltree import Element, Ids, add

# PAGE's schema demands a date, and the time of the run would make equal runs differ.
_NO_DATE = "1970-01-01T00:00:00"
_COMMENT = re.compile(r"^Changed by hagaha \S+$", re.MULTILINE)


def page_metadata(root: Element) -> Element:
    """The file's own, or else one that names hagaha as its creator."""
    metadata = xmltree.child(root, "Metadata")
    if not len(metadata):
        for name, text in ("Creator", "hagaha"), ("Created", _NO_DATE), ("LastChange", _NO_DATE):
            add(metadata, name, text)
    return metadata


def alto_description(root: Element) -> Element:
    description = xmltree.child(root, "Description")
    # The schema allows no Description without a unit.
    if not len(description):
        add(description, "MeasurementUnit", "pixel")
    return description


def stamp(root: Element) -> None:
    (_stamp_alto if xmltree.local(root) == "alto" else _stamp_page)(root)


def _stamp_page(root: Element) -> None:
    """In Comments, which every year of PAGE has, after what others wrote there."""
    comments = xmltree.child(page_metadata(root), "Comments", after="LastChange")
    ours, text = f"Changed by hagaha {__version__}", comments.text or ""
    text, earlier = _COMMENT.subn(ours, text)
    comments.text = text if earlier else f"{text}\n{ours}" if text.strip() else ours


def _stamp_alto(root: Element) -> None:
    description = alto_description(root)
    for software in description.iter("{*}processingSoftware"):
        if software.findtext("{*}softwareName") == "hagaha":
            xmltree.child(software, "softwareVersion", after="softwareName").text = __version__
            return
    older = bool(re.search(r"ns-v[23]#", root.tag))
    key = Ids(xmltree.ids_in(root, "ID")).new("hagaha_processing")
    processing = xmltree.make(root, "OCRProcessing" if older else "Processing", ID=key)
    step = add(processing, "ocrProcessingStep") if older else processing
    add(step, "processingStepDescription", "Written or changed by hagaha")
    software = add(step, "processingSoftware")
    add(software, "softwareName", "hagaha")
    add(software, "softwareVersion", __version__)
    xmltree.insert(description, len(description), processing)
