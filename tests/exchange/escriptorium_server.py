"""A server on this machine that answers as eScriptorium's source says that it does."""

import html
import json
import re
import threading
from contextlib import contextmanager
from http.server import ThreadingHTTPServer
from itertools import count
from urllib.parse import parse_qsl, urlencode

from tests.loopback import Handler as Plain

TOKEN = "9944b09199c62bcf9418ad846dd0e4bbdfc6ee4b"
DOCUMENT = 7


class Refused(Exception):
    pass


def cleaned(content):
    if len(content.strip()) > 2048:
        raise Refused("Ensure this field has no more than 2048 characters.")
    return html.unescape(re.sub(r"<(?!/?(em|strong|s|u)>)/?[a-z][^>]*>", "", content.strip()))


class Handler(Plain):
    def answer(self):
        server = self.server
        path, _, query = self.path.partition("?")
        body = json.loads(self.rfile.read(int(self.headers.get("Content-Length", 0))) or "null")
        server.requests.append((self.command, self.path))
        if path in server.files:
            return self.reply(200, {}, server.files[path])
        if self.headers["Authorization"] != f"Token {TOKEN}":
            detail = f"Invalid token: {self.headers['Authorization']}"
            return self.reply(401, {}, json.dumps({"detail": detail}).encode())
        route = path.removeprefix(f"/api/documents/{DOCUMENT}/")
        faults = server.faults.get(f"{self.command} {route}")
        fault = faults.pop(0) if faults else None
        if isinstance(fault, int):
            return self.reply(fault, {}, b"<h1>Sorry</h1>")
        if callable(fault):
            fault()
        elif fault and fault.startswith("http"):
            return self.reply(302, {"Location": fault}, b"")
        if fault == "half":
            body["lines"] = body["lines"][: len(body["lines"]) // 2]
        try:
            status, reply = server.call(self.command, route, dict(parse_qsl(query)), body)
        except Refused as refusal:
            status, reply = 400, [{"content": [str(refusal)]}]
        self.reply(
            500 if fault == "half" else status, {}, json.dumps(reply).encode(), fault == "cut"
        )

    do_GET = do_POST = do_PUT = answer


class Escriptorium(ThreadingHTTPServer):
    """`faults` maps "METHOD route" to what its next requests meet: a status, a redirect, a function
    to call first, `cut` (done, but the answer is lost) or `half` (half done, then 500).
    """

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = self.links = f"http://127.0.0.1:{self.server_port}"
        self.layers, self.parts, self.rows = {"manual": 1, "kraken": 2}, {}, {}
        self.files, self.faults, self.requests = {}, {}, []
        self.archived = set()
        self._pks = count(100)

    def add_part(self, *texts, outlines=None, uri="/media/none.png"):
        """A text of None is a line with no row. Pks run against the reading order."""
        pk = len(self.parts) + 1
        pks = [next(self._pks) for _ in texts][::-1]
        lines = [
            {"pk": line, "order": order, "region": None, "baseline": None, "mask": None}
            | (outlines[order] if outlines else {})
            for order, line in enumerate(pks)
        ]
        self.parts[pk] = {
            "pk": pk,
            "order": pk - 1,
            "original_filename": "scan.png",
            "image": {"uri": uri, "size": None},
            "lines": lines[::-1],
        }
        for line, text in zip(pks, texts, strict=True):
            if text is not None:
                self.add_row(line, 2, text)

    def add_row(self, line, layer, content, graphs=None):
        pk = next(self._pks)
        self.rows[pk] = {"pk": pk, "line": line, "transcription": layer, "content": content}
        self.rows[pk] |= {"graphs": graphs, "versions": [], "version_source": "eScriptorium"}
        return self.rows[pk]

    def lines(self, part):
        return [n["pk"] for n in sorted(self.parts[part]["lines"], key=lambda n: n["order"])]

    def layer(self, name, part=1):
        rows = {r["line"]: r for r in self.rows.values() if r["transcription"] == self.layers[name]}
        return [rows.get(line) for line in self.lines(part)]

    def texts(self, name, part=1):
        return [row and row["content"] for row in self.layer(name, part)]

    def edit(self, row, **fields):
        row["versions"].insert(0, {"data": {"content": row["content"]}})
        row |= fields
        return row

    def writes(self):
        return [request for request in self.requests if request[0] != "GET"]

    def call(self, method, route, query, body):
        found = re.fullmatch(r"parts/(\d+)/(.*)", route)
        part, rest = (int(found[1]), found[2]) if found else (None, route)
        match method, part in self.parts, rest:
            case "GET", False, "transcriptions/":
                shown = (n for n in self.layers.items() if n[0] not in self.archived)
                return 200, [{"pk": pk, "name": name} for name, pk in shown]
            case "POST", False, "transcriptions/":
                # A name that is taken, even by an archived layer, gives that layer.
                pk = self.layers.setdefault(body["name"].strip(), next(self._pks))
                return 201, {"pk": pk, "name": body["name"].strip()}
            case "GET", False, "parts/":
                brief = [{k: v for k, v in p.items() if k != "lines"} for p in self.parts.values()]
                return 200, self.paged(
                    brief, route, query, min(int(query.get("paginate_by", 10)), 50)
                )
            case "GET", True, "":
                return 200, self.parts[part]
            case "GET", True, "transcriptions/":
                layer, lines = int(query.get("transcription", 0)), set(self.lines(part))
                rows = [r for r in self.rows.values() if r["line"] in lines]
                rows = [r for r in rows if layer in (0, r["transcription"])]
                return 200, self.paged(rows, route, query, 100)
            case "POST", True, "transcriptions/bulk_create/":
                new = [
                    (n["line"], n["transcription"], cleaned(n["content"])) for n in body["lines"]
                ]
                taken = {(row["line"], row["transcription"]) for row in self.rows.values()}
                if any(row[:2] in taken for row in new):
                    raise Refused("The fields line, transcription must make a unique set.")
                return 200, {"status": "ok", "lines": [self.add_row(*row) for row in new]}
            case "PUT", True, "transcriptions/bulk_update/":
                changes = (n | {"content": cleaned(n["content"])} for n in body["lines"])
                return 200, [self.edit(self.rows[change["pk"]], **change) for change in changes]
        return 404, {"detail": "Not found."}

    def paged(self, items, route, query, size):
        page = int(query.get("page", 1))
        link = (
            f"{self.links}/api/documents/{DOCUMENT}/{route}?{urlencode(query | {'page': page + 1})}"
        )
        results = items[(page - 1) * size : page * size]
        return {
            "count": len(items),
            "next": link if page * size < len(items) else None,
            "results": results,
        }


@contextmanager
def running(server):
    with server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()
