"""The same page as a file of each format, written without hagaha."""

import csv
import io
from dataclasses import dataclass, replace
from html import escape

from hagaha.page import Token

LAYOUTS = ("page", "alto", "hocr")
SUFFIXES = {"page": ".xml", "alto": ".xml", "hocr": ".hocr", "csv": ".csv", "tsv": ".tsv"}


@dataclass
class Row:
    """A line. Its words, if it has elements for them, start at x = `start` and go by `step`."""

    text: str
    id: str | None = None
    box: tuple | None = (0, 0, 900, 40)
    words: bool = True
    start: int = 800
    step: int = -100
    space: bool = True

    def placed(self):
        lefts = range(self.start, self.start + 999 * self.step, self.step)
        return [
            (escape(word), (left, 0, left + 80, 40))
            for word, left in zip(self.text.split(), lefts, strict=False)
        ]


def retype(page, *texts):
    """The page with its first lines corrected to the given texts."""
    lines = [
        replace(line, tokens=(Token(0, len(line.original), line.original, text),))
        for line, text in zip(page.lines, texts, strict=False)
    ]
    return replace(page, lines=(*lines, *page.lines[len(lines) :]))


def build(format, *regions, order=(), image="f.jpg", ids=None):
    """Each region is a list of rows or texts, and has no outline. `order` lists regions by number."""
    made = []
    for number, rows in enumerate(regions):
        rows = [Row(row) if isinstance(row, str) else row for row in rows]
        rows = [replace(row, id=row.id or f"l{number}_{n}") for n, row in enumerate(rows)]
        made.append((ids[number] if ids else f"r{number}", rows))
    if format in LAYOUTS:
        return {"page": _page, "alto": _alto, "hocr": _hocr}[format](made, order, image).encode()
    table = io.StringIO()
    cells = [(row.id, row.text, "a, b") for _, rows in made for row in rows]
    writer = csv.writer(table, "excel-tab" if format == "tsv" else "excel", lineterminator="\n")
    writer.writerows([("id", "text", "note"), *cells])
    return table.getvalue().encode()


def _page(regions, order, image):
    def coords(box):
        points = "{0},{1} {2},{1} {2},{3} {0},{3}"
        return f'<Coords points="{points.format(*box)}"/>' if box else ""

    def equiv(text):
        return f"<TextEquiv><Unicode>{text}</Unicode></TextEquiv>"

    def line(row):
        words = "".join(
            f'<Word id="{row.id}w{n}">{coords(box)}{equiv(word)}</Word>'
            for n, (word, box) in enumerate(row.placed())
        )
        inner = words if row.words else equiv(escape(row.text))
        return f'<TextLine id="{row.id}">{coords(row.box)}{inner}</TextLine>\n'

    listed = "".join(
        f'<RegionRefIndexed index="{n}" regionRef="r{r}"/>' for n, r in enumerate(order)
    )
    body = listed and f'<ReadingOrder><OrderedGroup id="o">{listed}</OrderedGroup></ReadingOrder>'
    for key, rows in regions:
        body += f'<TextRegion id="{key}">\n{"".join(map(line, rows))}</TextRegion>\n'
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<PcGts xmlns="http://schema.primaresearch.org/PAGE/gts/pagecontent/2019-07-15">\n'
        f'<Page imageFilename="{image}" imageWidth="900" imageHeight="600">{body}</Page></PcGts>\n'
    )


def _alto(regions, order, image):
    def place(box):
        left, top, right, bottom = box or (0,) * 4
        sides = f'HPOS="{left}" VPOS="{top}" WIDTH="{right - left}" HEIGHT="{bottom - top}"'
        return sides if box else ""

    def line(row):
        words = ("<SP/>" * row.space).join(
            f'<String ID="{row.id}w{n}" CONTENT="{word}" {place(box)}/>'
            for n, (word, box) in enumerate(row.placed())
        )
        inner = words if row.words else f'<String CONTENT="{escape(row.text)}"/>'
        return f'<TextLine ID="{row.id}" {place(row.box)}>{inner}</TextLine>\n'

    head = image and (
        "<Description><MeasurementUnit>pixel</MeasurementUnit><sourceImageInformation>"
        f"<fileName>{image}</fileName></sourceImageInformation></Description>"
    )
    listed = "".join(f'<ElementRef ID="e{r}" REF="r{r}"/>' for r in order)
    head += listed and f'<ReadingOrder><OrderedGroup ID="o">{listed}</OrderedGroup></ReadingOrder>'
    body = "".join(
        f'<TextBlock ID="{key}">\n{"".join(map(line, rows))}</TextBlock>\n' for key, rows in regions
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<alto xmlns="http://www.loc.gov/standards/alto/ns-v4#">{head}\n<Layout>'
        '<Page ID="p" PHYSICAL_IMG_NR="1" WIDTH="900" HEIGHT="600">'
        f"<PrintSpace>{body}</PrintSpace></Page></Layout></alto>\n"
    )


def _hocr(regions, order, image):
    def title(box):
        return ' title="bbox {} {} {} {}"'.format(*box) if box else ""

    def line(row):
        words = (" " * row.space).join(
            f'<span class="ocrx_word" id="{row.id}w{n}"{title(box)}>{word}</span>'
            for n, (word, box) in enumerate(row.placed())
        )
        inner = words if row.words else escape(row.text)
        return f'<span class="ocr_line" id="{row.id}" dir="rtl"{title(row.box)}>{inner}</span>\n'

    body = ""
    for number, (key, rows) in enumerate(regions):
        rank = f' title="order {order.index(number)}"' if number in order else ""
        body += f'<div class="ocr_carea" id="{key}"{rank}>\n{"".join(map(line, rows))}</div>\n'
    named = image and f'image "{image}"; '
    return (
        '<!DOCTYPE html>\n<html><head><meta charset="utf-8"/></head><body>\n'
        f"<div class='ocr_page' title='{named}bbox 0 0 900 600'>\n{body}</div></body></html>\n"
    )


def mets(pages):
    """The order stands only in the ORDER of the physical map: all else lists the pages backwards."""
    files = divisions = ""
    for number, names in enumerate(pages):
        pointers = ""
        for n, name in enumerate(names):
            files = f'<file ID="f{number}_{n}"><FLocat x:href="{name}"/></file>' + files
            pointers += f'<fptr FILEID="f{number}_{n}"/>'
        divisions = f'<div ORDER="{number + 9}">{pointers}</div>' + divisions
    logical = divisions.replace("ORDER", "LABEL")
    return (
        '<mets xmlns="http://www.loc.gov/METS/" xmlns:x="http://www.w3.org/1999/xlink">'
        f'<fileSec><fileGrp>{files}</fileGrp></fileSec><structMap TYPE="LOGICAL">{logical}'
        f'</structMap><structMap TYPE="PHYSICAL"><div>{divisions}</div></structMap></mets>'
    ).encode()
