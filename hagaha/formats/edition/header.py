"""The TEI header of a whole manuscript."""

from collections.abc import Mapping, Sequence
from urllib.parse import quote

from hagaha._version import __version__
from hagaha.formats.edition.records import Header, Source
from hagaha.formats.tei import add_credit
from hagaha.formats.xmltree import Element, add, storable
from hagaha.page import REVIEWER

TRANSCRIPTION = "transcription"


def web_address(text: str) -> str:
    """The text as a URL if it is an http or https one, else nothing."""
    if not text.startswith(("http://", "https://")):
        return ""
    return quote(text, safe="/:?=&%#@+,;", errors="replace")


def add_header(
    root: Element,
    header: Header,
    sources: Sequence[Source],
    provenance: Mapping[str, Sequence[str]],
) -> Element:
    element = add(root, "teiHeader")
    description = add(element, "fileDesc")
    title = add(description, "titleStmt")
    add(title, "title", storable(header.name))
    readers = provenance.get("recogniser") or ["not recorded"]
    add_credit(title, TRANSCRIPTION, "Transcription, where not marked as checked", readers)
    add_credit(title, "hagaha", "Automatic correction and encoding", ["hagaha"])
    add_credit(title, REVIEWER, "Review", header.reviewers or ["not recorded"])
    add(add(description, "publicationStmt"), "p", "Unpublished")
    source = add(description, "sourceDesc")
    _add_manuscript(add(source, "msDesc"), header)
    if sources:
        _add_sources(add(source, "listBibl", type="editions"), sources)
    information = add(add(element, "encodingDesc"), "appInfo")
    application = add(information, "application", ident="hagaha", version=__version__)
    add(application, "label", f"hagaha {__version__}")
    for name, values in provenance.items():
        add(application, "p", storable(f"{name}: {'; '.join(values)}"))
    return element


def _add_manuscript(manuscript: Element, header: Header) -> None:
    identifier = add(manuscript, "msIdentifier")
    if header.library:
        add(identifier, "repository", storable(header.library))
    if header.shelfmark:
        add(identifier, "idno", storable(header.shelfmark), type="shelfmark")
    add(identifier, "msName", storable(header.name))
    if header.date:
        add(add(add(manuscript, "history"), "origin"), "origDate", storable(header.date))


def _add_sources(listed: Element, sources: Sequence[Source]) -> None:
    for source in sources:
        entry = add(listed, "bibl", type=source.use)
        add(entry, "title", storable(source.work))
        add(entry, "edition", storable(source.edition))
        if address := web_address(source.origin):
            add(entry, "ptr", target=address)
        elif source.origin:
            add(entry, "note", storable(source.origin), type="source")
        add(add(entry, "availability"), "licence", storable(source.licence))
