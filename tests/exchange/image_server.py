"""A IIIF image server on this machine, with the limits that libraries set."""

import io
import json
import math
import re
from functools import cache

from PIL import Image

from tests.exchange.manifests import version_2, version_3
from tests.loopback import Handler, Server


@cache
def blank(width, height):
    packed = io.BytesIO()
    Image.new("L", (width, height), 200).save(packed, "JPEG")
    return packed.getvalue()


class _Handler(Handler):
    def do_GET(self):
        if not self.path.startswith("/iiif/"):
            return super().do_GET()
        self.server.requests.append((self.path, None))
        status, body = self.server.answer(self.path)
        self.server.statuses.append(status)
        self.reply(status, {}, body)


class ImageServer(Server):
    """`limits` are stated in info.json, and a size above them gets 403, as from Cantaloupe.

    `shrinks` gives a width that `full` and `max` are cut to instead, `only_widths` refuses all
    other sizes, `refused` holds the canvases that get 403, and `rate` is images and seconds.
    """

    def __init__(self, clock):
        super().__init__()
        self.RequestHandlerClass, self.clock = _Handler, clock
        self.version, self.size, self.limits = 2, (3000, 4000), {}
        self.shrinks = self.only_widths = self.rate = None
        self.refused, self.statuses, self._served = (), [], []

    def stock(self, count=1, sized=True):
        """Each image's own address is that of a thumbnail. Gives the manifest's address."""
        self.files["/thumbnail.jpg"] = blank(200, 267)
        own, kind = f"{self.url}/thumbnail.jpg", f"ImageService{self.version}"
        services = ({"id": f"{self.url}/iiif/{n}", "type": kind} for n in range(1, count + 1))
        make = version_2 if self.version == 2 else version_3
        manifest = make(*(("", {"id": own, "service": service}) for service in services))
        for canvas in manifest.get("items") or manifest["sequences"][0]["canvases"]:
            canvas |= {"width": self.size[0], "height": self.size[1]} if sized else {}
        self.put_json("/manifest", manifest)
        return f"{self.url}/manifest"

    def answer(self, path):
        if path.endswith("/info.json"):
            return 200, json.dumps(self._info()).encode()
        number, size = re.fullmatch(r"/iiif/(\d+)/full/(.+)/0/default.jpg", path).groups()
        whole = size in ("full", "max")
        width = (self.shrinks or self.size[0]) if whole else int(size.partition(",")[0])
        height = self._height(width)
        if (
            int(number) in self.refused
            or (self.only_widths and width not in self.only_widths)
            or width > self.limits.get("maxWidth", math.inf)
            or height > self.limits.get("maxHeight", self.limits.get("maxWidth", math.inf))
            or width * height > self.limits.get("maxArea", math.inf)
        ):
            return 403, b"Forbidden"
        now = self.clock.monotonic()
        if self.rate and sum(now - then < self.rate[1] for then in self._served) >= self.rate[0]:
            return 429, b""
        self._served.append(now)
        return 200, blank(width, height)

    def _height(self, width):
        return math.ceil(width * self.size[1] / self.size[0])

    def _info(self):
        sizes = [{"width": n, "height": self._height(n)} for n in self.only_widths or ()]
        info = {"width": self.size[0], "height": self.size[1], "sizes": sizes}
        if self.version == 2:
            return info | {"profile": ["http://iiif.io/api/image/2/level2.json", self.limits]}
        return info | {"profile": "level2"} | self.limits
