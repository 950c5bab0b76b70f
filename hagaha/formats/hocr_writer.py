"""Writing hOCR: the input with only its text changed, or else a new file."""

from collections.abc import Iterator, Sequence
from html import escape

from rapidfuzz.distance import Levenshtein

from hagaha.formats import charsets, hocr, words
from hagaha.formats.direction import is_right_to_left
from hagaha.formats.geometry import Box, bounds, format_points
from hagaha.formats.layout import NOWHERE, lay_out
from hagaha.formats.markup import Node, spliced
from hagaha.formats.xmltree import Ids, storable
from hagaha.io.xml import declared
from hagaha.page import Line, Page, Point, Source

Edit = tuple[int, int, str]

_HEAD = """<!DOCTYPE html>
<html xmlns="http://www.w3.org/1999/xhtml">
<head>
<meta charset="utf-8"/>
<title>{title}</title>
<meta name="ocr-system" content="hagaha"/>
<meta name="ocr-capabilities" content="ocr_page ocr_carea ocr_line ocrp_poly ocrp_dir"/>
</head>
<body>"""


def render(page: Page) -> bytes:
    if page.source and page.source.format == "hocr" and (data := _updated(page, page.source)):
        return data
    return _new(page)


def _updated(page: Page, source: Source) -> bytes | None:
    """None if the page has lines that the file has no place for."""
    document = hocr.parse(source.data, source.label)
    texts = {line.key: line.text for line in page.lines}
    if not texts.keys() <= set(document.lines.values()):
        return None
    ids = Ids(node.get("id") for node in document.root.descendants())
    edits = [
        edit
        for line, key in document.lines.items()
        if key in texts and texts[key] != line.text
        for edit in _line_edits(line, storable(texts[key]), document.text, ids)
    ]
    if not edits:
        return source.data
    text = spliced(document.text, edits)
    if source.data.isascii() and b"\0" not in source.data:
        declares_utf8 = declared(source.data) in ("utf-8", "utf8")
        return text.encode("utf-8" if declares_utf8 else "ascii", "xmlcharrefreplace")
    return charsets.encode_like(text, document.text, source.data, "xmlcharrefreplace")


def _line_edits(line: hocr.TextLine, new: str, text: str, ids: Ids) -> list[Edit]:
    old = line.words
    if not old:
        return [_filled(next((w.node for w in line.stored if w.node), line.holder), new)]
    if len(old) == 1 and (old[0].node is None or len(old[0].text.split()) > 1):
        return list(_retyped(old[0], new, text))
    # One word stays, since it may be all that marks the line.
    slots = words.plan([w.text for w in old], [w.box for w in old], line.text, new)
    written: list[list[str]] = [[] for _ in old]
    at = 0
    for slot in slots or [words.Slot(0, "")]:
        at = at if slot.old is None else slot.old
        written[at].append(_word(slot, old, text, ids))
    # Words that were stored left to right take each other's places.
    places = sorted(word.span for word in old)
    return [(*place, " ".join(parts)) for place, parts in zip(places, written, strict=True)]


def _word(slot: words.Slot, old: Sequence[hocr.Word], text: str, ids: Ids) -> str:
    title = f'title="{_bbox(slot.box)}"' if slot.box else ""
    if slot.old is None:
        given = old[0].node.get("id") if old[0].node else None
        attributes = ['class="ocrx_word"', given and f'id="{ids.new(given)}"', title]
        return f"<span {' '.join(filter(None, attributes))}>{escape(slot.text, False)}</span>"
    word = old[slot.old]
    edits = list(_retyped(word, slot.text, text))
    if slot.regrouped and title and word.node and "title" in word.node.places:
        edits.append((*word.node.places["title"], title))
    return spliced(text, edits, word.span)


def _retyped(word: hocr.Word, new: str, text: str) -> Iterator[Edit]:
    """Letter by letter, so that the references and markup among the other letters stay."""
    if new == word.text:
        return
    units = word.units
    # A bare & or < is written anew, or with its new neighbours it might become markup.
    old = ["" if text[unit.start : unit.end] in ("&", "<") else unit.text for unit in units]
    for step in Levenshtein.editops(old, list(new)):
        kind, at, to = step.tag, step.src_pos, step.dest_pos
        letter = "" if kind == "delete" else escape(new[to], False)
        if kind == "insert":
            place = units[at - 1].end if at else units[0].start
            yield place, place, letter
        else:
            yield units[at].start, units[at].end, letter


def _filled(node: Node, new: str) -> Edit:
    end = node.opening.end
    if node.closed and node.end == end and node.tag in ("span", "div", "p"):
        return end - len("/>"), end, f">{escape(new, False)}</{node.tag}>"
    return end, end, escape(new, False)


def _bbox(box: Box) -> str:
    return "bbox {} {} {} {}".format(*box)


def _outline(polygon: Sequence[Point]) -> str:
    return f"{_bbox(bounds(polygon) or NOWHERE)}; poly {format_points(polygon, ' ')}"


def _new_line(line: Line) -> str:
    box, title = bounds(line.polygon) or NOWHERE, _outline(line.polygon)
    (x0, y0), (x1, y1) = min(line.baseline), max(line.baseline)
    slope = (y1 - y0) / (x1 - x0) if x1 > x0 else 0.0
    title += f"; baseline {slope:.4f} {round(y0 + slope * (box.left - x0) - box.bottom)}"
    direction = "rtl" if is_right_to_left(line.text) else "ltr"
    return (
        f'<span class="ocr_line" id="{line.key}" dir="{direction}" title="{title}">'
        f"{escape(storable(line.text), False)}</span><br/>"
    )


def _new(page: Page) -> bytes:
    layout = lay_out(page)
    title = f'image "{layout.image_name}"; {_bbox(Box(0, 0, *layout.size))}'
    rows = [_HEAD.format(title=escape(storable(page.name)))]
    rows.append(f'<div class="ocr_page" title="{escape(title)}">')
    for region, lines in layout.regions:
        rows.append(
            f'<div class="ocr_carea" id="{region.key}" data-region-type="{region.kind}" '
            f'title="{_outline(region.polygon)}">'
        )
        rows += [*map(_new_line, lines), "</div>"]
    return "\n".join([*rows, "</div>\n</body>\n</html>\n"]).encode()
