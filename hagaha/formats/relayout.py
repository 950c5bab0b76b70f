"""Writing added, removed, reshaped and reordered lines into the PAGE or ALTO that a page came from.

The writers then find an element for each line, and change only its text.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

from hagaha.formats import alto, pagexml, xmltree
from hagaha.formats.geometry import around, bounds, format_points, numbers
from hagaha.formats.stamps import stamp
from hagaha.formats.xmltree import Element, Ids, add, storable
from hagaha.page import Line, Page, Point, Region, Source

_ORDER_INDEX = re.compile(r"(readingOrder\s*\{[^}]*index:\s*)[0-9]+")
_PAGE_TYPES = {"main": "paragraph", "margin": "marginalia", "header": "header"}


def fitted_regions(page: Page, keys: Collection[str]) -> tuple[Region, ...]:
    """The regions that have lines, each grown to a rectangle if a line of `keys` juts out of it."""
    regions = []
    for region in page.regions:
        own = [line for line in page.lines if line.region == region.key]
        grown = around([region.polygon, *(line.polygon for line in own if line.key in keys)])
        if bounds(grown) != bounds(region.polygon):
            region = replace(region, polygon=grown)
        if own:
            regions.append(region)
    return tuple(regions)


def with_layout(page: Page) -> Page:
    """The page with a source that has just its lines, or with none if the format cannot take them."""
    source = page.source
    if source is None or source.format == "image":
        return page
    if source.format not in ("page", "alto"):
        return replace(page, source=None)
    file = (_PageFile if source.format == "page" else _AltoFile)(source)
    if _layout(file.given) == _layout(page):
        return page
    if any(line.key not in file.lines for line in file.given.lines):
        # Some region has text but no elements for its lines.
        return replace(page, source=None)
    return file.rewritten(page)


def _layout(page: Page) -> list[object]:
    return [(line.key, line.polygon, line.baseline, line.region) for line in page.lines]


class _File:
    """What the two formats share. Elements are held by the keys that reading gave them."""

    ID: str

    def __init__(
        self,
        source: Source,
        given: Page,
        root: Element,
        regions: dict[Element, str],
        lines: dict[Element, str],
    ) -> None:
        self.source, self.given, self.root = source, given, root
        self.regions = {key: element for element, key in regions.items()}
        self.lines = {key: element for element, key in lines.items()}
        self.ids = Ids(xmltree.ids_in(root, self.ID))

    def rewritten(self, page: Page) -> Page:
        old = {line.key: line for line in self.given.lines}
        had = {
            element: [self.lines[line.key] for line in self.given.lines if line.region == key]
            for key, element in self.regions.items()
        }
        ids_before = xmltree.ids_in(self.root, self.ID)
        for key in old.keys() - {line.key for line in page.lines}:
            xmltree.remove(self.lines.pop(key))
        for line in page.lines:
            was = old.get(line.key)
            if was is None:
                self.lines[line.key] = self._make("TextLine", line.key)
            if was is None or (was.polygon, was.baseline) != (line.polygon, line.baseline):
                self.draw_line(self.lines[line.key], line)
        runs = self._runs(page)
        for element, lines in runs.items():
            members = [self.lines[line.key] for line in lines]
            if members != had.get(element):
                for member in members:
                    xmltree.remove(member)
                for member in members:
                    self.append_line(element, member)
                self.lines_changed(element, members)
        for element, members in had.items():
            if members and element.find(".//{*}TextLine") is None:
                xmltree.remove(element)
        self.forget(ids_before - xmltree.ids_in(self.root, self.ID))
        before = (self.regions.get(line.region or "") for line in self.given.lines)
        self.order(list(runs), [element for element, _ in groupby(before) if element in runs])
        stamp(self.root)
        # A line with no id of its own has a key that depends on its place in the file.
        keys = xmltree.keyed(self.root.iter("{*}TextLine"), self.ID, "line")
        return replace(
            page,
            lines=tuple(replace(line, key=keys[self.lines[line.key]]) for line in page.lines),
            source=replace(self.source, data=xmltree.serialise(self.root, self.source.data)),
        )

    def _runs(self, page: Page) -> dict[Element, list[Line]]:
        """Each region's element with its lines. One that the order comes back to is written as two."""
        regions = {region.key: region for region in page.regions}
        outlines = {region.key: region.polygon for region in self.given.regions}
        runs: dict[Element, list[Line]] = {}
        for key, run in groupby(page.lines, lambda line: line.region or "region"):
            lines, region = list(run), regions.get(key) or Region(key)
            element = self.regions.get(key)
            if element is None or element in runs:
                element = self.new_region(region)
                self.draw(element, around(line.polygon or line.baseline for line in lines))
                self.place_region(element, next(reversed(runs), None))
            elif region.polygon != outlines[key]:
                self.draw(element, region.polygon)
            runs[element] = lines
        return runs

    def _make(self, name: str, key: str) -> Element:
        return xmltree.make(self.root, name, **{self.ID: self.ids.new(key)})

    def place_region(self, element: Element, after: Element | None) -> None:
        beside = after if after is not None else next(iter(self.regions.values()), None)
        parent = None if beside is None else beside.getparent()
        if beside is None or parent is None:
            self.holder().append(element)
        else:
            xmltree.insert(parent, parent.index(beside) + (after is not None), element)

    def holder(self) -> Element:
        raise NotImplementedError

    def new_region(self, region: Region) -> Element:
        raise NotImplementedError

    def draw(self, element: Element, polygon: Sequence[Point]) -> None:
        raise NotImplementedError

    def draw_line(self, element: Element, line: Line) -> None:
        """Its words go, since their boxes belong to the old outline."""
        raise NotImplementedError

    def append_line(self, region: Element, line: Element) -> None:
        xmltree.insert(region, len(region), line)

    def lines_changed(self, region: Element, lines: Sequence[Element]) -> None:
        """Bring up to date whatever else the region says of its lines."""

    def forget(self, ids: set[str]) -> None:
        """Drop the references to elements that are gone."""

    def order(self, regions: Sequence[Element], before: Sequence[Element | None]) -> None:
        raise NotImplementedError


class _PageFile(_File):
    ID = "id"

    def __init__(self, source: Source) -> None:
        document = pagexml.parse(source.data, source.label)
        given, _ = pagexml.read_pagexml(source.data, source.label, "")
        super().__init__(source, given, document.root, document.regions, document.lines)
        self.page = document.page

    def holder(self) -> Element:
        return self.page

    def new_region(self, region: Region) -> Element:
        element = self._make("TextRegion", region.key)
        if kind := _PAGE_TYPES.get(region.kind):
            element.set("type", kind)
            # eScriptorium and kraken read a region's type from here.
            element.set("custom", f"structure {{type:{kind};}}")
        return element

    def draw(self, element: Element, polygon: Sequence[Point]) -> None:
        self._set_points(xmltree.child(element, "Coords", after="AlternativeImage"), polygon)

    def draw_line(self, element: Element, line: Line) -> None:
        for stale in list(element.iterchildren("{*}Word", "{*}TextEquiv", "{*}AlternativeImage")):
            xmltree.remove(stale)
        self.draw(element, line.polygon)
        if line.baseline:
            self._set_points(xmltree.child(element, "Baseline", after="Coords"), line.baseline)
        equiv = xmltree.make(element, "TextEquiv")
        add(equiv, "Unicode", storable(line.text))
        xmltree.insert_after_any(element, ["Coords", "Baseline"], equiv)

    def append_line(self, region: Element, line: Element) -> None:
        later = next(region.iterchildren("{*}TextEquiv", "{*}TextStyle"), None)
        xmltree.insert(region, len(region) if later is None else region.index(later), line)

    def lines_changed(self, region: Element, lines: Sequence[Element]) -> None:
        _renumber(lines)
        equiv = pagexml.main_equiv(region)
        if equiv is not None and pagexml.own_text(region).strip():
            for holder in equiv.iterchildren("{*}Unicode", "{*}PlainText"):
                xmltree.set_text(holder, "\n".join(map(pagexml.line_text, lines)))

    def forget(self, ids: set[str]) -> None:
        for reference in self.page.findall(".//{*}*[@regionRef]"):
            parent = reference.getparent()
            if reference.get("regionRef") in ids and parent is not None:
                gone = parent if xmltree.local(parent) == "Relation" else reference
                holders = "Relations", "OrderedGroup", "UnorderedGroup", "ReadingOrder"
                xmltree.remove_with_empty_parents(gone, *holders)

    def order(self, regions: Sequence[Element], before: Sequence[Element | None]) -> None:
        if regions == before:
            return
        _renumber(regions)
        names = [region.get("id") or self.ids.new("region") for region in regions]
        for region, name in zip(regions, names, strict=True):
            region.set("id", name)
        order = self.page.find("{*}ReadingOrder")
        if order is None:
            order = xmltree.make(self.page, "ReadingOrder")
            xmltree.insert_after_any(self.page, ["AlternativeImage", "Border", "PrintSpace"], order)
        listed = [other for e in order.iter("{*}*") if (other := e.get("regionRef"))]
        del order[:]
        group = add(order, "OrderedGroup", id=self.ids.new("order"))
        for index, name in enumerate(dict.fromkeys(names + listed)):
            add(group, "RegionRefIndexed", index=str(index), regionRef=name)

    def _set_points(self, element: Element, points: Sequence[Point]) -> None:
        as_elements = self.page.find(".//{*}Coords/{*}Point") is not None
        del element[:]
        if as_elements:
            for x, y in points:
                add(element, "Point", x=str(x), y=str(y))
        else:
            element.set("points", format_points(points, ","))


def _renumber(elements: Sequence[Element]) -> None:
    """Where a PAGE file numbers its lines or regions, the numbers are what gives their order."""
    indexed = any(element.get("index") for element in elements)
    custom = any(_ORDER_INDEX.search(element.get("custom", "")) for element in elements)
    for index, element in enumerate(elements):
        if indexed:
            element.set("index", str(index))
        if custom:
            text, found = _ORDER_INDEX.subn(rf"\g<1>{index}", element.get("custom", ""))
            element.set(
                "custom", text if found else f"readingOrder {{index:{index};}} {text}".strip()
            )


class _AltoFile(_File):
    ID = "ID"

    def __init__(self, source: Source) -> None:
        document = alto.parse(source.data, source.label)
        given, _ = alto.read_alto(source.data, source.label, "")
        super().__init__(source, given, document.root, document.blocks, document.lines)
        # In older ALTO a line has only a box, and its baseline is one height.
        recent = "ns-v4" in self.root.tag
        self.has_shapes = recent or self.root.find(".//{*}TextLine/{*}Shape") is not None
        counts = {len(numbers(line.get("BASELINE"))) for line in document.lines} - {0}
        self.has_polylines = max(counts) > 1 if counts else recent
        self.page = document.page

    def holder(self) -> Element:
        return xmltree.child(self.page, "PrintSpace")

    def new_region(self, region: Region) -> Element:
        element = self._make("TextBlock", region.key)
        if region.kind != "other":
            tags = self.root.find("{*}Tags")
            if tags is None:
                tags = xmltree.make(self.root, "Tags")
                xmltree.insert_after_any(self.root, ["Description", "Styles"], tags)
            alike = (t for t in tags if xmltree.region_kind(t.get("LABEL") or "") == region.kind)
            tag = next(alike, None)
            if tag is None:
                name = self.ids.new(f"type_{region.kind}")
                tag = add(tags, "OtherTag", ID=name, LABEL=region.kind.title())
            element.set("TAGREFS", tag.get("ID", ""))
        return element

    def draw(self, element: Element, polygon: Sequence[Point]) -> None:
        alto.set_box(element, bounds(polygon))
        shape = xmltree.child(element, "Shape")
        del shape[:]
        add(shape, "Polygon", POINTS=format_points(polygon, " "))

    def draw_line(self, element: Element, line: Line) -> None:
        del element[:]
        alto.set_box(element, bounds(line.polygon))
        if self.has_shapes:
            self.draw(element, line.polygon)
        if line.baseline:
            points = format_points(line.baseline, " ")
            element.set("BASELINE", points if self.has_polylines else str(line.baseline[0][1]))
        alto.set_box(add(element, "String", CONTENT=storable(line.text)), bounds(line.polygon))

    def order(self, regions: Sequence[Element], before: Sequence[Element | None]) -> None:
        order = self.root.find("{*}ReadingOrder")
        if order is not None:
            listed = {name for ref in order.iter("{*}*") for name in ref.get("REF", "").split()}
            # One that lists lines or words has to be written anew whatever has changed.
            if regions == before and listed == {region.get("ID") for region in regions}:
                return
            del order[:]
            group = add(order, "OrderedGroup", ID=self.ids.new("order"))
            for region in regions:
                region.set("ID", name := region.get("ID") or self.ids.new("region"))
                add(group, "ElementRef", ID=self.ids.new("order"), REF=name)
            if not regions:
                xmltree.remove(order)
            return
        for first, second in pairwise(regions):
            blocks = list(self.root.iter("{*}TextBlock"))
            if blocks.index(second) < blocks.index(first):
                xmltree.remove(second)
                self.place_region(second, first)
