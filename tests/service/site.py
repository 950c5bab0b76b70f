"""The application with one project in it, called without a socket."""

import secrets
from functools import cache

from fastapi.testclient import TestClient

from hagaha import Alternative, Line, Page, Token, Witness
from hagaha.service import accounts, pages
from hagaha.service.permissions import ROLES
from hagaha.service.tables.material import Manuscript, Membership, PageRow, Project

BASE = "http://localhost"
PASSWORD = "correct horse"
WITNESS = Witness("Avot 1:1", "https://example.org/avot", "משה קבל", "תורה", "מסיני", 0.9)


def line_of(key, *words, **geometry):
    """A word is a string, or its original and then the readings with their probabilities."""
    tokens, start = [], 0
    for word in words:
        original, readings = (word, {word: 1.0}) if isinstance(word, str) else word
        alternatives = tuple(
            Alternative(text, probability, ("witness",), (WITNESS,), lm_gain=1.5)
            for text, probability in readings.items()
        )
        end = start + len(original)
        tokens.append(Token(start, end, original, alternatives[0].text, alternatives))
        start = end + 1
    return Line(key, " ".join(token.original for token in tokens), tuple(tokens), **geometry)


TORAH = ("תודה", {"תורה": 0.9, "תודה": 0.1})
SINAI = ("מסיני", {"מסיני": 0.6, "מסיכי": 0.4})
OUTLINE = ((20, 10), (380, 10), (380, 50), (20, 50))
PAGE = Page(
    "1r",
    (
        line_of("l1", "משה", "קבל", TORAH, SINAI, polygon=OUTLINE),
        line_of("l2", TORAH, "צוה", "לנו", TORAH),
        Line("l3", ""),
    ),
)


@cache
def _password_hash():
    return accounts.hash_password(PASSWORD)


class Site:
    """`site.owner`, `site.reader` and so on are clients with a token; `site.outsider` owns another
    project, and is the administrator.
    """

    def __init__(self, app):
        self.app, self.database = app, app.state.database
        self.config = self.database.config
        self.stranger, self.user_ids = self.client(), {}
        with self.database.writing() as session:
            ours, theirs = Project(title="Ours"), Project(title="Theirs")
            manuscripts = [Manuscript(project=p, title="Avot") for p in (ours, theirs)]
            session.add_all(manuscripts)
            for name in (*ROLES, "outsider"):
                user = accounts.new_user(name, _password_hash(), admin=name == "outsider")
                session.add(user)
                session.flush()
                project, role = (theirs, "owner") if name == "outsider" else (ours, name)
                session.add(Membership(project_id=project.id, user_id=user.id, role=role))
                _, token = accounts.issue(session, user.id, "token")
                setattr(self, name, self.client(Authorization=f"Bearer {token}"))
                self.user_ids[name] = user.id
        self.project_id, self.manuscript_id = ours.id, manuscripts[0].id
        self.project = f"/api/projects/{ours.id}"
        self.manuscript, self.their_manuscript = (f"/api/manuscripts/{m.id}" for m in manuscripts)

    def client(self, address="192.0.2.1", **headers):
        return TestClient(self.app, base_url=BASE, headers=headers, client=(address, 1))

    def sign_in(self, name, password=PASSWORD):
        browser = self.client()
        answer = browser.post("/api/session", json={"name": name, "password": password})
        browser.headers["X-CSRF-Token"] = answer.raise_for_status().json()["csrf_token"]
        return browser

    def add(self, page=PAGE, *, read=True):
        with self.database.writing() as session:
            manuscript = session.get_one(Manuscript, self.manuscript_id)
            row = pages.add_page(session, manuscript, page, origin=secrets.token_hex())
            if read:
                pages.store_reading(session, row, page)
        return row.id

    def rerun(self, page_id, page):
        with self.database.writing() as session:
            pages.store_reading(session, session.get_one(PageRow, page_id), page)

    def get(self, path, **params):
        return self.reader.get(path, params=params or None).raise_for_status().json()

    def lines(self, page_id):
        return self.get(f"/api/pages/{page_id}")["lines"]

    def send(self, line, kind, by=None, **fields):
        body = {"version": line["version"], "kind": kind, **fields}
        return (by or self.reviewer).post(f"/api/lines/{line['id']}/decisions", json=body)

    def decide(self, line, kind, **fields):
        return self.send(line, kind, **fields).raise_for_status().json()


def refusal(response):
    """The status and code, after checking the shape that every error has."""
    assert set(response.json()["error"]) == {"code", "message", "details"}
    return response.status_code, response.json()["error"]["code"]
