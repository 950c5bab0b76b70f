"""Writing PAGE XML: the input with only its text changed, or else a new file of 2019 or 2013."""

import re
from collections.abc import Mapping, Sequence

from rapidfuzz.distance import Levenshtein

from hagaha.formats import pagexml, words, xmltree
from hagaha.formats.aligned import aligned_words
from hagaha.formats.direction import is_right_to_left
from hagaha.formats.geometry import bounds, format_points, number
from hagaha.formats.layout import NOWHERE, image_name, lay_out
from hagaha.formats.readings import Readings, decimal, readings
from hagaha.formats.scan import format_mark, scan_of
from hagaha.formats.stamps import page_metadata, stamp
from hagaha.formats.xmltree import Element, Ids, add, log, storable
from hagaha.page import Line, Page, Point, Source

NAMESPACE = "http://schema.primaresearch.org/PAGE/gts/pagecontent/2019-07-15"
NAMESPACE_2013 = "http://schema.primaresearch.org/PAGE/gts/pagecontent/2013-07-15"

_CONFIDENCE_SINCE = 2013
_INDEXED_SINCE = 2016
_NO_ALTERNATIVES = "%s: PAGE before %d has no place for alternatives"
_REGION_TYPES = {"main": "paragraph", "margin": "marginalia", "header": "header"}
_BEFORE_TEXT = ("AlternativeImage", "Coords", "Baseline", "Word", "Glyph", "Graphemes")
_TAGGED_SPAN = re.compile(r"(offset:\s*)([0-9]{1,9})(\s*;\s*length:\s*)([0-9]{1,9})")


def render(page: Page, alternatives: bool = False) -> bytes:
    source = page.source
    if source and source.format == "page" and (data := _updated(page, source, alternatives)):
        return data
    return _new(page, alternatives, NAMESPACE)


def render_2013(page: Page, alternatives: bool = False) -> bytes:
    """The latest PAGE that Transkribus knows. An input of another year is written anew."""
    source = page.source
    if source and source.format == "page":
        is_2013 = NAMESPACE_2013 in pagexml.parse(source.data, source.label).root.tag
        if is_2013 and (data := _updated(page, source, alternatives)):
            return data
    if alternatives and any(line.tokens for line in page.lines):
        log.warning(_NO_ALTERNATIVES, page.name, _INDEXED_SINCE)
    return _new(page, alternatives, NAMESPACE_2013)


def _updated(page: Page, source: Source, alternatives: bool) -> bytes | None:
    """None if the page has lines that the file has no place for."""
    document = pagexml.parse(source.data, source.label)
    bare = {region: pagexml.bare_lines(region, key) for region, key in document.regions.items()}
    before = {key: pagexml.line_text(line) for line, key in document.lines.items()}
    before |= {key: text for lines in bare.values() for key, text in lines.items()}
    after = before | {line.key: storable(line.text) for line in page.lines}
    if len(after) > len(before):
        return None
    stale = {
        line: key
        for line, key in document.lines.items()
        if after[key] != before[key] or pagexml.is_reversed(line)
    }
    scored = {line.key: line for line in page.lines if alternatives and line.tokens}
    aligned = {line.key: line for line in page.lines if aligned_words(line)}
    settled = _settle_equivs(document, alternatives, source.label)
    if after == before and document.image_name and not (stale or scored or aligned or settled):
        return source.data
    given = xmltree.ids_in(document.root, "id")
    ids = Ids(given)
    for line, key in stale.items():
        _update_words(line, before[key], after[key], ids)
        if after[key] != before[key]:
            _set_text(line, after[key])
    if scored and _year(document.root) < _INDEXED_SINCE:
        log.warning(_NO_ALTERNATIVES, source.label, _INDEXED_SINCE)
    for line, key in document.lines.items():
        if key in aligned:
            _set_aligned_words(line, aligned[key], ids)
        elif key in scored:
            _add_readings(line, scored[key])
    for region in document.regions:
        keys = list(bare[region]) or [
            document.lines[line]
            for part in region.iter("{*}*")
            if part in document.regions
            for line in pagexml.lines_of(part)
        ]
        if bare[region] and any(before[key] != after[key] for key in keys):
            text = "\n".join(after[key] for key in keys)
            _set_text(region, text if text.strip() else "\n".join(pagexml.EMPTIED * len(keys)))
        else:
            _update_region(region, keys, before, after)
    gone = given - xmltree.ids_in(document.root, "id")
    for relation in document.page.findall("{*}Relations/{*}Relation"):
        if any(end.get("regionRef") in gone for end in relation.iter("{*}*")):
            xmltree.remove_with_empty_parents(relation, "Relations")
    if document.image_name is None:
        document.page.set("imageFilename", image_name(page))
    stamp(document.root)
    return xmltree.serialise(document.root, source.data)


def _settle_equivs(document: pagexml.Document, alternatives: bool, label: str) -> bool:
    """Whether anything changed. eScriptorium joins all the TextEquivs, and kraken takes the first."""
    changed = False
    for element in [e for line in document.lines for e in (line, *line.findall("{*}Word"))]:
        equivs, main = element.findall("{*}TextEquiv"), pagexml.main_equiv(element)
        if main is None:
            continue
        wanted = [main, *(equiv for equiv in equivs if alternatives and equiv is not main)]
        if wanted != equivs:
            xmltree.replace_children(element, equivs, wanted)
            changed = True
    if changed and not alternatives:
        log.warning("%s: only the first of several TextEquiv is written; see --alternatives", label)
    return changed


def _year(element: Element) -> int:
    found = re.search(r"/(20[0-9]{2})-", element.tag)
    return int(found[1]) if found else _INDEXED_SINCE


def _add_readings(element: Element, line: Line) -> None:
    (whole,) = readings(line, [text := pagexml.line_text(element)])
    if whole.confidence is not None and (
        pagexml.main_equiv(element) is None or pagexml.own_text(element) != text
    ):
        _set_text(element, text)
    _add_equivs(element, whole)
    elements = pagexml.words_of(element)
    found = readings(line, [pagexml.word_text(word) for word in elements])
    for word, scored in zip(elements, found, strict=True):
        _add_equivs(word, scored)


def _set_aligned_words(element: Element, line: Line, ids: Ids) -> bool:
    """Give an aligned line its confidence, and new Words with boxes. False for any other line."""
    if not (aligned := aligned_words(line)):
        return False
    for old in pagexml.words_of(element):
        xmltree.remove(old)
    if pagexml.main_equiv(element) is None:
        _set_text(element, storable(line.text))
    _add_equivs(element, Readings(min(word.confidence for word in aligned)), ranked=False)
    for text, box, confidence in aligned:
        word = xmltree.make(element, "Word", id=ids.new(f"{element.get('id', 'line')}_word"))
        xmltree.insert_after_any(element, _BEFORE_TEXT, word)
        _place(word, box.corners, element)
        _set_text(word, text)
        _add_equivs(word, Readings(confidence), ranked=False)
    return True


def _add_equivs(element: Element, scored: Readings, *, ranked: bool = True) -> None:
    """The file's own alternatives stay, and ours follow them."""
    main, year = pagexml.main_equiv(element), _year(element)
    if main is None or scored.confidence is None or year < _CONFIDENCE_SINCE:
        return
    main.set("conf", decimal(scored.confidence))
    if year < _INDEXED_SINCE or not ranked:
        return
    equivs = element.findall("{*}TextEquiv")
    known = {xmltree.content(equiv.find("{*}Unicode")) for equiv in equivs}
    for candidate in scored.candidates:
        if candidate.reach == 1 and candidate.text not in known:
            equivs.append(xmltree.make(element, "TextEquiv", conf=decimal(candidate.probability)))
            add(equivs[-1], "Unicode", candidate.text)
            xmltree.insert_after_any(element, ["TextEquiv"], equivs[-1])
    index = max(number(equiv.get("index")) or 0 for equiv in equivs)
    for equiv in equivs:
        if number(equiv.get("index")) is None:
            equiv.set("index", str(index := index + 1))


def _update_region(
    region: Element, keys: Sequence[str], before: Mapping[str, str], after: Mapping[str, str]
) -> None:
    text = pagexml.own_text(region)
    if not text.strip() or all(before[key] == after[key] for key in keys):
        return
    spans = words.locate([before[key] for key in keys], text)
    if spans is None or not all(before[key].strip() for key in keys):
        text = "\n".join(after[key] for key in keys)
    else:
        for key, (start, end) in reversed(list(zip(keys, spans, strict=True))):
            if before[key] != after[key]:
                text = text[:start] + after[key].strip() + text[end:]
    _set_text(region, text)


def _set_text(element: Element, text: str) -> None:
    if custom := element.get("custom"):
        element.set("custom", _moved_tags(custom, pagexml.own_text(element), text))
    equiv = pagexml.main_equiv(element)
    if equiv is None:
        equiv = xmltree.make(element, "TextEquiv")
        xmltree.insert_after_any(element, _BEFORE_TEXT, equiv)
    xmltree.drop_attributes(equiv, "conf")
    if equiv.find("{*}Unicode") is None:
        add(equiv, "Unicode")
    for holder in equiv.iterchildren("{*}Unicode", "{*}PlainText"):
        if xmltree.local(holder) == "Unicode" or holder.text:
            xmltree.set_text(holder, text)


def _moved_tags(custom: str, old: str, new: str) -> str:
    """Transkribus tags spans of text by offset; they have to follow their letters."""

    def moved(position: int, is_end: bool) -> int:
        for block in Levenshtein.opcodes(old, new):
            if block.src_start <= position - is_end < block.src_end:
                return min(block.dest_start + position - block.src_start, block.dest_end)
        return len(new) if position else 0

    def move(span: re.Match[str]) -> str:
        start, end = moved(int(span[2]), False), moved(int(span[2]) + int(span[4]), True)
        return f"{span[1]}{start}{span[3]}{max(end - start, 0)}"

    return _TAGGED_SPAN.sub(move, custom)


def _update_words(line: Element, old: str, new: str, ids: Ids) -> None:
    elements = pagexml.words_of(line)
    if not elements:
        return
    texts = [pagexml.word_text(word) for word in elements]
    boxes = [bounds(pagexml.outline(word)) for word in elements]
    kept = []
    for slot in words.plan(texts, boxes, old, new):
        if slot.old is None:
            word = xmltree.make(line, "Word", id=ids.new(f"{line.get('id', 'line')}_word"))
        else:
            word = elements[slot.old]
        if slot.regrouped:
            for stale in list(word.iterchildren("{*}Glyph", "{*}TextEquiv", "{*}AlternativeImage")):
                xmltree.remove(stale)
            _place(word, (slot.box or bounds(pagexml.outline(line)) or NOWHERE).corners, line)
            _set_text(word, slot.text)
        elif slot.old is not None and slot.text != texts[slot.old]:
            _update_glyphs(word, texts[slot.old], slot.text)
            _set_text(word, slot.text)
        kept.append(word)
    xmltree.replace_children(line, elements, kept)


def _update_glyphs(word: Element, old: str, new: str) -> None:
    """Glyphs outlive a change of letter for letter. After any other they would be wrong."""
    glyphs = word.findall("{*}Glyph")
    texts = [pagexml.own_text(glyph) for glyph in glyphs]
    if "".join(texts) != old or len(old) != len(new):
        for glyph in glyphs:
            xmltree.remove(glyph)
        return
    start = 0
    for glyph, text in zip(glyphs, texts, strict=True):
        if (letters := new[start : start + len(text)]) != text:
            for graphemes in glyph.findall("{*}Graphemes"):
                xmltree.remove(graphemes)
            _set_text(glyph, letters)
        start += len(text)


def _place(word: Element, points: Sequence[Point], line: Element) -> None:
    coords = word.find("{*}Coords")
    if coords is None:
        coords = xmltree.make(word, "Coords")
        xmltree.insert(word, 0, coords)
    del coords[:]
    points = [(max(x, 0), max(y, 0)) for x, y in points]
    if line.find("{*}Coords/{*}Point") is None:
        coords.set("points", format_points(points, ","))
    else:
        for x, y in points:
            add(coords, "Point", x=str(x), y=str(y))


def _new(page: Page, alternatives: bool, namespace: str) -> bytes:
    layout = lay_out(page)
    root = xmltree.new_root("PcGts", namespace, f"{namespace}/pagecontent.xsd")
    page_metadata(root)
    width, height = map(str, layout.size)
    page_element = add(
        root, "Page", imageFilename=layout.image_name, imageWidth=width, imageHeight=height
    )
    if scan := scan_of(page.provenance):
        page_element.set("custom", format_mark(scan))
    if layout.regions:
        order = add(add(page_element, "ReadingOrder"), "OrderedGroup", id=layout.ids.new("order"))
        for index, (region, _) in enumerate(layout.regions):
            add(order, "RegionRefIndexed", index=str(index), regionRef=region.key)
    for region, lines in layout.regions:
        block = add(page_element, "TextRegion", id=region.key)
        if region.kind in _REGION_TYPES:
            block.set("type", _REGION_TYPES[region.kind])
        if is_right_to_left("".join(line.text for line in lines)):
            block.set("readingDirection", "right-to-left")
        add(block, "Coords", points=format_points(region.polygon, ","))
        for line in lines:
            element = add(block, "TextLine", id=line.key)
            add(element, "Coords", points=format_points(line.polygon, ","))
            add(element, "Baseline", points=format_points(line.baseline, ","))
            add(add(element, "TextEquiv"), "Unicode", storable(line.text))
            if not _set_aligned_words(element, line, layout.ids) and alternatives:
                _add_readings(element, line)
    return xmltree.serialise_new(root)
