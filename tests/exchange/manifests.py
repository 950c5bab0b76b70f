"""Small IIIF manifests, and a loopback server that notes the headers that it gets."""

import io

from PIL import Image

from tests.loopback import Handler, Server


def picture(width=40, format="JPEG"):
    packed = io.BytesIO()
    Image.effect_mandelbrot((width, 30), (-2, -1, 1, 1), 20).save(packed, format)
    return packed.getvalue()


def version_3(*canvases):
    """Each canvas is a label and a body; a body that is a string is a plain image's address."""
    items = [
        {
            "type": "Canvas",
            "label": {"none": [label]},
            "items": [{"type": "AnnotationPage", "items": [{"body": _body(body, "")}]}],
        }
        for label, body in canvases
    ]
    context = "http://iiif.io/api/presentation/3/context.json"
    return {"@context": context, "type": "Manifest", "items": items}


def version_2(*canvases):
    items = [
        {"@type": "sc:Canvas", "label": label, "images": [{"resource": _body(body, "@")}]}
        for label, body in canvases
    ]
    context = "http://iiif.io/api/presentation/2/context.json"
    return {"@context": context, "@type": "sc:Manifest", "sequences": [{"canvases": items}]}


def _body(body, at):
    kind = "dctypes:Image" if at else "Image"
    return {f"{at}id": body, f"{at}type": kind} if isinstance(body, str) else body


def stock(server, count):
    """A manifest of plain images, each as wide as 40 and its number. Gives its address."""
    for number in range(1, count + 1):
        server.files[f"/{number}.jpg"] = picture(40 + number)
    canvases = ((f"{n}r", f"{server.url}/{n}.jpg") for n in range(1, count + 1))
    server.put_json("/manifest", version_3(*canvases))
    return f"{server.url}/manifest"


class _Noting(Handler):
    def reply(self, status, headers, body, cut=False):
        self.server.headers.append(self.headers)
        super().reply(status, headers | self.server.extra, body, cut)


class Library(Server):
    """`extra` headers go with every reply."""

    def __init__(self):
        super().__init__()
        self.RequestHandlerClass, self.headers, self.extra = _Noting, [], {}
        self.host = self.url.removeprefix("http://")

    def asked(self):
        return [path for path, _ in self.requests]
