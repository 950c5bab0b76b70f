"""A small page with an image, whose lines are edited through the API."""

import secrets

from PIL import Image

from hagaha import Page
from hagaha.page import Region
from tests.service.site import SINAI, TORAH, line_of

GAP = [[20, 130], [380, 130]]


def at(y):
    polygon = ((20, y - 20), (380, y - 20), (380, y + 20), (20, y + 20))
    return {"polygon": polygon, "baseline": ((20, y + 10), (380, y + 10)), "region": "r1"}


def pictured(site, **more):
    """Three lines, with room for another before the last."""
    image = site.config.data / "page.png"
    Image.new("L", (400, 300), 255).save(image)
    lines = (
        line_of("l1", "משה", "קבל", TORAH, SINAI, **at(30)),
        line_of("l2", "ומסרה", "ליהושע", **at(80)),
        line_of("l3", "וזקנים", "לנביאים", **at(180)),
    )
    regions = (Region("r1", ((20, 10), (380, 10), (380, 200), (20, 200)), "main"),)
    return Page("1r", lines, regions, image=image, size=(400, 300), **more)


class Sheet:
    def __init__(self, site, page):
        self.site, self.page, self.id = site, page, site.add(page)

    @property
    def layout(self):
        return self.site.get(f"/api/pages/{self.id}/layout")

    @property
    def texts(self):
        return [line["text"] for line in self.site.lines(self.id)]

    def send(self, change, by=None):
        answer = (by or self.site.reviewer).post(
            f"{self.site.manuscript}/changes", json={"changes": [change]}
        )
        return next(
            (r["error"]["details"] for r in answer.raise_for_status().json()["refused"]), None
        )

    def change(self, kind, **fields):
        seen = [key for line in self.layout["lines"] for key in line["seen"]]
        return {
            "kind": kind,
            "key": secrets.token_hex(4),
            "page_id": self.id,
            "seen": seen,
        } | fields

    def edit(self, kind, **fields):
        change = self.change(kind, **fields)
        assert self.send(change) is None
        assert self.send(change) is None, "a retry"
        return change["key"]

    def export(self, format=None):
        query = {"format": format} if format else None
        return self.site.reader.get(f"/api/pages/{self.id}/export", params=query).content
