"""Writing ALTO: the input with only its text changed, or else a new ALTO 4 file."""

from collections.abc import Sequence
from itertools import pairwise

from hagaha.formats import alto, words, xmltree
from hagaha.formats.aligned import aligned_words
from hagaha.formats.geometry import Box, bounds, format_points
from hagaha.formats.layout import NOWHERE, image_name, lay_out
from hagaha.formats.readings import decimal, readings
from hagaha.formats.scan import format_mark, scan_of
from hagaha.formats.stamps import alto_description, stamp
from hagaha.formats.xmltree import Element, Ids, add, storable
from hagaha.page import Line, Page, Point, Source

NAMESPACE = "http://www.loc.gov/standards/alto/ns-v4#"

_SCHEMA = "http://www.loc.gov/standards/alto/v4/alto-4-2.xsd"
_LABELS = {"main": "Main", "margin": "Margin", "header": "Header"}
_SUBSTITUTION = ("SUBS_TYPE", "SUBS_CONTENT")
_PURPOSE = "hagaha"


def render(page: Page, alternatives: bool = False) -> bytes:
    source = page.source
    if source and source.format == "alto" and (data := _updated(page, source, alternatives)):
        return data
    return _new(page, alternatives)


def _updated(page: Page, source: Source, alternatives: bool) -> bytes | None:
    """None if the page has lines that the file has no place for."""
    document = alto.parse(source.data, source.label)
    texts = {line.key: storable(line.text) for line in page.lines}
    if not texts.keys() <= set(document.lines.values()):
        return None
    stale = {
        line: texts[key]
        for line, key in document.lines.items()
        if key in texts and (texts[key] != alto.line_text(line) or alto.is_reversed(line))
    }
    scored = {line.key: line for line in page.lines if alternatives and line.tokens}
    aligned = {line.key: line for line in page.lines if aligned_words(line)}
    if not (stale or scored or aligned) and document.image_name:
        return source.data
    given = xmltree.ids_in(document.root, "ID")
    ids = Ids(given)
    broken_words = _broken_words(list(document.lines))
    for line, text in stale.items():
        _update_line(line, text, ids)
    for first, second, was in broken_words:
        _update_broken_word(first, second, was)
    for line, key in document.lines.items():
        if key in aligned:
            _set_aligned_words(line, aligned[key])
        elif key in scored:
            _add_readings(line, scored[key])
    _drop_references(document.root, given - xmltree.ids_in(document.root, "ID"))
    if document.image_name is None:
        _name_image(document.root, image_name(page))
    stamp(document.root)
    return xmltree.serialise(document.root, source.data)


def _update_line(line: Element, text: str, ids: Ids) -> None:
    strings = alto.strings_of(line)
    texts = [alto.string_text(string) for string in strings]
    hyphen = alto.hyphen_text(line)
    if not text.endswith(hyphen):
        for element in line.findall("{*}HYP"):
            xmltree.remove(element)
    elif not (texts and texts[-1].endswith(hyphen)):
        text = text.removesuffix(hyphen)
    if not strings:
        string = xmltree.make(line, "String", CONTENT=text)
        alto.set_box(string, alto.box(line))
        xmltree.insert_after_any(line, ["Shape"], string)
        return
    slots = [words.Slot(0, text)]
    if len(strings) > 1:
        boxes = [bounds(alto.outline(string)) for string in strings]
        # The schema wants a String even in an empty line.
        slots = words.plan(texts, boxes, " ".join(texts), text) or [words.Slot(0, "")]
    kept = [_string(slot, strings, line, ids) for slot in slots]
    _arrange(line, strings, kept)


def _string(slot: words.Slot, strings: Sequence[Element], line: Element, ids: Ids) -> Element:
    if slot.old is None:
        string = xmltree.make(line, "String")
        if given := strings[0].get("ID"):
            string.set("ID", ids.new(given))
    else:
        string = strings[slot.old]
    if slot.regrouped:
        for stale in list(string.iterchildren("{*}Shape", "{*}ALTERNATIVE", "{*}Glyph")):
            xmltree.remove(stale)
        alto.set_box(string, slot.box)
    if slot.regrouped or slot.text != alto.string_text(string):
        _update_glyphs(string, slot.text)
        _drop_our_alternatives(string)
        string.set("CONTENT", slot.text)
        xmltree.drop_attributes(string, "WC", "CC", *_SUBSTITUTION)
    return string


def _set_aligned_words(element: Element, line: Line) -> bool:
    """Give an aligned line new Strings, with boxes and confidences. False for any other line."""
    if not (aligned := aligned_words(line)):
        return False
    children = []
    for text, box, confidence in aligned:
        string = xmltree.make(element, "String", CONTENT=text, WC=decimal(confidence))
        alto.set_box(string, box)
        children += [xmltree.make(element, "SP"), string]
    old = list(element.iterchildren("{*}String", "{*}SP", "{*}HYP"))
    xmltree.replace_children(element, old, children[1:])
    return True


def _drop_our_alternatives(string: Element) -> None:
    for alternative in string.findall("{*}ALTERNATIVE"):
        if alternative.get("PURPOSE", "").startswith(_PURPOSE):
            xmltree.remove(alternative)


def _add_readings(element: Element, line: Line) -> None:
    strings = alto.strings_of(element)
    texts = [alto.string_text(string) for string in strings]
    hyphens = [""] * len(strings)
    if strings and not texts[-1].endswith(hyphen := alto.hyphen_text(element)):
        hyphens[-1] = hyphen
    found = readings(line, list(map(str.__add__, texts, hyphens)))
    for string, hyphen, scored in zip(strings, hyphens, found, strict=True):
        if scored.confidence is None:
            continue
        string.set("WC", decimal(scored.confidence))
        _drop_our_alternatives(string)
        for candidate in scored.candidates:
            purpose = (
                _PURPOSE if candidate.reach == 1 else f"{_PURPOSE}: for {candidate.reach} Strings"
            )
            alternative = xmltree.make(string, "ALTERNATIVE", PURPOSE=purpose)
            alternative.text = candidate.text.removesuffix(hyphen)
            xmltree.insert_after_any(string, ["Shape", "ALTERNATIVE"], alternative)


def _update_glyphs(string: Element, text: str) -> None:
    """Glyphs outlive a change of letter for letter. After any other they would be wrong."""
    glyphs = string.findall("{*}Glyph")
    letters = [glyph.get("CONTENT", "") for glyph in glyphs]
    if letters != list(alto.string_text(string)) or len(letters) != len(text):
        for glyph in glyphs:
            xmltree.remove(glyph)
        return
    for glyph, old, new in zip(glyphs, letters, text, strict=True):
        if old != new:
            glyph.set("CONTENT", new)
            xmltree.drop_attributes(glyph, "GC")
            for variant in glyph.findall("{*}Variant"):
                xmltree.remove(variant)


def _arrange(line: Element, old: Sequence[Element], new: Sequence[Element]) -> None:
    """Put the new Strings in the place of the old, each after the SP that it had before it."""
    children = list(line.iterchildren("{*}String", "{*}SP"))
    at = {child: position for position, child in enumerate(children)}
    spaces = {}
    for first, second in pairwise(old):
        start, end = sorted((at[first], at[second]))
        between = children[start + 1 : end]
        if all(xmltree.local(child) == "SP" for child in between):
            spaces[second] = between
    spaced = len(children) > len(old)
    sequence = [new[0]]
    for string in new[1:]:
        sequence += spaces.get(string, [xmltree.make(line, "SP")] if spaced else [])
        sequence.append(string)
    positions = [at[string] for string in old]
    xmltree.replace_children(line, children[min(positions) : max(positions) + 1], sequence)


def _halves(first: Element, second: Element) -> list[Element]:
    return alto.strings_of(first)[-1:] + alto.strings_of(second)[:1]


def _broken_words(lines: Sequence[Element]) -> list[tuple[Element, Element, list[str]]]:
    """Each pair of lines that shares a word, with the word's halves as they are now."""
    pairs = ((first, second, _halves(first, second)) for first, second in pairwise(lines))
    return [
        (first, second, [alto.string_text(half) for half in halves])
        for first, second, halves in pairs
        if [half.get("SUBS_TYPE") for half in halves] == ["HypPart1", "HypPart2"]
    ]


def _update_broken_word(first: Element, second: Element, was: list[str]) -> None:
    halves = _halves(first, second)
    texts = [alto.string_text(half) for half in halves]
    if texts == was:
        return
    whole = texts[0].rstrip("-\u00ad\u00ac\u05be") + texts[1]
    for line, half, part in zip((first, second), halves, ("HypPart1", "HypPart2"), strict=True):
        for string in line.findall(f"{{*}}String[@SUBS_TYPE='{part}']"):
            xmltree.drop_attributes(string, *_SUBSTITUTION)
        if all(texts):
            half.set("SUBS_TYPE", part)
            half.set("SUBS_CONTENT", whole)


def _drop_references(root: Element, gone: set[str]) -> None:
    for reference in root.findall("{*}ReadingOrder//{*}ElementRef"):
        names = reference.get("REF", "").split()
        remaining = [name for name in names if name not in gone]
        if not remaining:
            parents = "OrderedGroup", "UnorderedGroup", "ReadingOrder"
            xmltree.remove_with_empty_parents(reference, *parents)
        elif remaining != names:
            reference.set("REF", " ".join(remaining))


def _name_image(root: Element, name: str) -> None:
    description = alto_description(root)
    information = xmltree.child(description, "sourceImageInformation", after="MeasurementUnit")
    xmltree.set_text(xmltree.child(information, "fileName"), name)


def _outlined(parent: Element, name: str, key: str, polygon: Sequence[Point]) -> Element:
    element = add(parent, name, ID=key)
    alto.set_box(element, bounds(polygon) or NOWHERE)
    add(add(element, "Shape"), "Polygon", POINTS=format_points(polygon, " "))
    return element


def _new(page: Page, alternatives: bool) -> bytes:
    layout = lay_out(page)
    root = xmltree.new_root("alto", NAMESPACE, _SCHEMA)
    _name_image(root, layout.image_name)
    stamp(root)
    kinds = {region.kind for region, _ in layout.regions}
    tags = {kind: layout.ids.new(f"type_{kind}") for kind in _LABELS if kind in kinds}
    for kind, tag in tags.items():
        holder = xmltree.child(root, "Tags", after="Description")
        add(holder, "OtherTag", ID=tag, LABEL=_LABELS[kind], DESCRIPTION=f"block type {kind}")
    width, height = layout.size
    page_element = add(add(root, "Layout"), "Page", ID=layout.ids.new("page"), PHYSICAL_IMG_NR="1")
    page_element.set("WIDTH", str(width))
    page_element.set("HEIGHT", str(height))
    if scan := scan_of(page.provenance):
        page_element.set("PAGECLASS", format_mark(scan))
    space = add(page_element, "PrintSpace")
    alto.set_box(space, Box(0, 0, width, height))
    for region, lines in layout.regions:
        block = _outlined(space, "TextBlock", region.key, region.polygon)
        if region.kind in tags:
            block.set("TAGREFS", tags[region.kind])
        for line in lines:
            element = _outlined(block, "TextLine", line.key, line.polygon)
            element.set("BASELINE", format_points(line.baseline, " "))
            alto.set_box(add(element, "String", CONTENT=storable(line.text)), bounds(line.polygon))
            if not _set_aligned_words(element, line) and alternatives:
                _add_readings(element, line)
    return xmltree.serialise_new(root)
