"""Two reviewers work over a network that drops, delays and repeats, while the page is read anew.

The test keeps its own account of the decisions in force, from the server's answers alone.
"""

from dataclasses import dataclass, field
from itertools import count
from random import Random

import pytest

from hagaha import Page
from hagaha.service import changes, decisions, pages
from tests.service.site import line_of

WORDS = (("בראשית", "תודה", "השמים", "והארץ"), ("תודה", "ויאמר", "אלהים", "תודה"))
STEPS = 220
WHOLE_LINE = None


def reading(random):
    """Each run misreads other words, which also moves those after them."""

    def word(text):
        if text == "תודה":
            return text, {"תורה": 0.9, text: 0.1}
        return text + random.choice(["", "", "ו", "ים"])

    return Page("1r", tuple(line_of(f"l{n}", *map(word, line)) for n, line in enumerate(WORDS)))


@dataclass
class Made:
    """A decision as its author meant it. `texts` goes by the word's number."""

    line_id: int
    texts: dict
    saw: set
    proposal_id: int | None = None


@dataclass
class Client:
    http: object
    lines: dict
    outbox: list = field(default_factory=list)
    own: list = field(default_factory=list)


class Trial:
    def __init__(self, site, seed):
        self.site, self.random, self.numbers = site, Random(seed), count()
        self.page_id = site.add(reading(self.random))
        self.clients = [Client(http, self.lines()) for http in (site.reviewer, site.owner)]
        self.network = []
        self.made, self.applied, self.proposed = {}, set(), set()
        self.in_force = {line_id: [] for line_id in self.lines()}
        self.logged = self.refusals = self.repeats = 0

    def lines(self):
        return {line["id"]: line for line in self.site.lines(self.page_id)}

    def run(self):
        moves = {
            self.decide: 5,
            self.retype: 1,
            self.settle_series: 2,
            self.undo: 6,
            self.propose: 1,
            self.settle_proposal: 2,
            self.reload: 2,
            self.rerun: 1,
            self.send: 8,
            self.deliver: 10,
        }
        for _ in range(STEPS):
            [move] = self.random.choices(list(moves), list(moves.values()))
            move(self.random.choice(self.clients))
        while self.network or any(client.outbox for client in self.clients):
            for client in self.clients:
                self.deliver(client) if self.network else self.send(client)
        self.check_lists()

    # What people do

    def fresh(self, text=""):
        return f"{text}{next(self.numbers)}"

    def seen(self, client, line_id):
        """What the screen shows: the last answer, and the client's own changes since."""
        shown = [made["key"] for made in client.lines[line_id]["standing"]]
        return shown + [c["key"] for c in client.outbox if c["line_id"] == line_id]

    def enqueue(self, client, change, texts, **about):
        key = self.fresh("k")
        client.outbox.append(change | {"key": key})
        if texts:
            self.made[key] = Made(change["line_id"], texts, set(change["seen"]), **about)
            client.own.append(key)

    def edit(self, client, line, number, text):
        token = {} if number is WHOLE_LINE else line["tokens"][number]
        edit = {name: token.get(name) for name in ("start", "original")}
        edit |= {"replaces": (token or line)["text"], "text": text}
        change = {"kind": "decide", "line_id": line["id"], "seen": self.seen(client, line["id"])}
        self.enqueue(client, change | {"edits": [edit]}, {number: text})
        (token or line)["text"] = text

    def decide(self, client):
        line = self.random.choice(list(client.lines.values()))
        if line["tokens"]:
            number = self.random.randrange(len(line["tokens"]))
            token = line["tokens"][number]
            text = self.random.choice([token["text"], self.fresh(token["original"])])
            self.edit(client, line, number, text)

    def retype(self, client):
        line = self.random.choice(list(client.lines.values()))
        self.edit(client, line, WHOLE_LINE, self.fresh("שורה אחרת "))

    def settle_series(self, client):
        text = self.random.choice(["תורה", "תורה", "תודה"])
        for line in client.lines.values():
            for number, token in enumerate(line["tokens"]):
                if token["open"]:
                    self.edit(client, line, number, text)

    def undo(self, client):
        shown = [made["key"] for line in client.lines.values() for made in line["standing"]]
        if client.own and self.random.random() < 0.5:
            key = client.own.pop()
        elif shown:
            key = self.random.choice(shown[-3:])
        else:
            return
        self.enqueue(client, {"kind": "undo", "line_id": self.made[key].line_id, "undoes": key}, {})

    def propose(self, client):
        line = self.random.choice(list(self.lines().values()))
        end = self.random.choice([2, len(line["text"])])
        body = {"key": self.fresh("p"), "version": line["version"], "start": 0, "end": end}
        path = f"/api/lines/{line['id']}/proposals"
        self.network.append((client, path, body | {"text": self.fresh("הצעה")}))

    def settle_proposal(self, client):
        listed = self.site.get(f"{self.site.manuscript}/proposals", state="open")["items"]
        if not (possible := [each for each in listed if each["result"]]):
            return
        proposal = self.random.choice(possible)
        change = {"line_id": proposal["line"]["id"], "proposal_id": proposal["id"]}
        if self.random.random() < 0.2:
            return self.enqueue(client, change | {"kind": "reject"}, {})
        change |= {"kind": "accept", "replaces": proposal["now"], "seen": proposal["seen"]}
        texts = {WHOLE_LINE if proposal["start"] is None else 0: proposal["result"]}
        self.enqueue(client, change, texts, proposal_id=proposal["id"])

    def reload(self, client):
        client.lines = self.lines()

    def rerun(self, _):
        self.site.rerun(self.page_id, reading(self.random))
        self.check_lines(self.lines().values())

    # What the network does

    def send(self, client):
        """Also while an earlier request is under way, as after a timeout."""
        if client.outbox:
            path = f"{self.site.manuscript}/changes"
            self.network.append((client, path, {"changes": list(client.outbox)}))

    def deliver(self, _):
        if not self.network:
            return
        request = self.network.pop(self.random.randrange(len(self.network)))
        client, path, body = request
        fate = self.random.choices(["arrives", "lost", "answer lost", "repeated"], [5, 1, 2, 2])[0]
        if fate == "lost":
            return
        if fate == "repeated":
            self.network.append(request)
        response = client.http.post(path, json=body)
        if "changes" not in body:
            assert response.is_success or body["key"] not in self.proposed, "a retry was refused"
            self.proposed |= {body["key"]} if response.is_success else set()
            return
        answer = response.raise_for_status().json()
        self.account_for(body["changes"], {each["key"] for each in answer["refused"]})
        self.check_lines(answer["lines"])
        if fate != "answer lost":
            client.outbox = [change for change in client.outbox if change not in body["changes"]]
            for line in answer["lines"]:
                if line["version"] >= client.lines[line["id"]]["version"]:
                    client.lines[line["id"]] = line

    # What must hold

    def account_for(self, sent, refused):
        for change in sent:
            key, in_force = change["key"], self.in_force[change["line_id"]]
            if key in self.applied:
                assert key not in refused, "a retry was not recognised"
                self.repeats += 1
            elif key in refused:
                self.refusals += 1
            else:
                self.applied.add(key)
                if key in self.made:
                    self.check_author_saw(self.made[key], in_force)
                    in_force.append(key)
                    self.logged += 1
                elif change.get("undoes") in in_force:
                    in_force.remove(change["undoes"])
                    self.logged += 1

    def check_author_saw(self, new, in_force):
        [(number, text)] = new.texts.items()
        for key in set(in_force) - new.saw:
            for other, wanted in self.made[key].texts.items():
                if other == number:
                    kept = text == wanted or text == self.texts(in_force)[other]
                elif number is WHOLE_LINE:
                    kept = self.texts(in_force).get(WHOLE_LINE, self.texts(in_force)[other]) in text
                else:
                    kept = other is not WHOLE_LINE
                assert kept, "a decision was replaced by someone who had not seen it"

    def texts(self, in_force):
        return {number: text for key in in_force for number, text in self.made[key].texts.items()}

    def check_lines(self, lines):
        for line in lines:
            texts = self.texts(self.in_force[line["id"]])
            if WHOLE_LINE in texts:
                assert line["text"] == texts[WHOLE_LINE], "a decision does not stand"
                continue
            words = line["text"].split()
            decided = {n: words[n] for n, token in enumerate(line["tokens"]) if token["decision"]}
            assert (decided, len(words)) == (texts, 4), "a decision does not stand"

    def check_lists(self):
        manuscript = self.site.manuscript
        assert self.site.get(f"{manuscript}/decisions")["total"] == self.logged, "saved twice"
        listed = self.site.get(f"{manuscript}/proposals")["items"]
        accepted = {self.made[key].proposal_id for keys in self.in_force.values() for key in keys}
        assert {each["id"] for each in listed if each["state"] == "accepted"} == accepted - {None}
        assert len(listed) == len(self.proposed)
        doubts = sum(token["open"] for line in self.lines().values() for token in line["tokens"])
        assert self.site.get(f"{manuscript}/queue")["total"] == doubts


@pytest.mark.parametrize("seed", range(2))
def test_every_acknowledged_decision_stands_or_was_replaced_by_someone_who_saw_it(site, seed):
    trial = Trial(site, seed)
    trial.run()
    assert min(trial.logged, trial.refusals, trial.repeats) > 10


def ignoring_what_was_seen(patch):
    patch.setattr(changes, "_require_seen", lambda *_: None)


def forgetting_keys(patch):
    log = decisions.LockedLine._log
    patch.setattr(changes, "_is_repeat", lambda *_: False)
    patch.setattr(
        decisions.LockedLine,
        "_log",
        lambda line, decision, key: log(line, decision, None if line.logged(key) else key),
    )


def undoing_the_last_decision(patch):
    undo = decisions.LockedLine.undo
    patch.setattr(
        decisions.LockedLine,
        "undo",
        lambda line, _, key: undo(line, decisions._last(line, None), key),
    )


def rereading_decided_words(patch):
    updated = pages._updated

    def forgetful(row, *others):
        row.standing = []
        return updated(row, *others)

    patch.setattr(pages, "_updated", forgetful)


@pytest.mark.parametrize("empty_store", ["sqlite"], indirect=True)
@pytest.mark.parametrize(
    ("breaking", "complaint"),
    [
        (ignoring_what_was_seen, "had not seen it"),
        (forgetting_keys, "not recognised|does not stand|saved twice"),
        (undoing_the_last_decision, "does not stand"),
        (rereading_decided_words, "does not stand"),
    ],
)
def test_the_trial_fails_on_a_broken_server(site, monkeypatch, breaking, complaint):
    breaking(monkeypatch)
    with pytest.raises(AssertionError, match=complaint):
        Trial(site, seed=0).run()
