from contextlib import closing
from dataclasses import replace
from datetime import timedelta

import pytest
from sqlalchemy import func, select, text, update

import hagaha
from hagaha.formats import render
from hagaha.htr.cache import Cache, digest
from hagaha.service import purge
from hagaha.service.backup import back_up, restore
from hagaha.service.columns import now
from hagaha.service.config import Config
from hagaha.service.jobs.worker import Worker
from hagaha.service.tables.base import Base
from hagaha.service.tables.material import Deletion
from tests.service.site import PAGE, refusal
from tests.service.stored_manuscript import IMAGE, blurred_image, layout, zipped

on_sqlite = pytest.mark.parametrize("empty_store", ["sqlite"], indirect=True)


@pytest.fixture(autouse=True)
def home(monkeypatch, tmp_path):
    monkeypatch.setenv("HAGAHA_HOME", str(tmp_path / "home"))
    monkeypatch.delenv("HAGAHA_CACHE_MB", raising=False)


def work(site):
    with closing(Worker(site.database)) as worker:
        worker.drain()


def upload(site, files, by=None, **params):
    form = [("files", file) for file in files.items()]
    answer = (by or site.reviewer).post(f"{site.manuscript}/uploads", files=form, params=params)
    work(site)
    return site.get(f"/api/jobs/{answer.raise_for_status().json()['id']}")


def listed(site):
    return {page["name"]: page for page in site.get(f"{site.manuscript}/pages")["items"]}


def order(site):
    return [(page["position"], name) for name, page in listed(site).items()]


def deleted(site):
    return site.owner.get("/api/deletions").json()["items"]


def bring_back(site):
    site.owner.post(f"/api/deletions/{deleted(site)[0]['id']}/restore").raise_for_status()


def expire(site):
    with site.database.writing() as session:
        session.execute(update(Deletion).values(expires_at=now() - timedelta(seconds=1)))


def files(site):
    folders = (site.config.uploads, site.config.cache, site.config.models)
    return sorted(p.name for folder in folders for p in folder.rglob("*") if p.is_file())


def reviewed_page(site):
    page_id = site.add()
    line = site.decide(site.lines(page_id)[0], "original", start=8)
    wish = {"version": line["version"], "start": 0, "end": 3, "text": "מושה"}
    site.reader.post(f"/api/lines/{line['id']}/proposals", json=wish).raise_for_status()
    return page_id


def views(site):
    lists = ("", "/pages", "/queue", "/series", "/decisions", "/proposals")
    found = {path: site.reader.get(site.manuscript + path).json() for path in lists}
    return found | {"search": site.get("/api/search", q="משה"), "all": site.get("/api/projects")}


@pytest.mark.parametrize("kind", ["page", "manuscript", "project"])
def test_what_is_deleted_is_nowhere_to_be_seen_and_comes_back_whole(site, kind):
    page_id = reviewed_page(site)
    line_id, before = site.lines(page_id)[0]["id"], views(site)
    path = {"page": f"/api/pages/{page_id}", "manuscript": site.manuscript}.get(kind, site.project)
    loss = site.owner.get(f"{path}/contents").json()
    assert (loss["pages"], loss["decisions"], loss["restore_days"]) == (1, 1, 14)
    assert site.owner.delete(path).status_code == 204

    for gone in (path, f"/api/pages/{page_id}/export", f"/api/lines/{line_id}"):
        assert refusal(site.owner.get(gone)) == (404, "not_found")
    for name, view in views(site).items():
        assert name == "all" or not (view.get("items") or view.get("pages")), name
    folder = hagaha.search("משה", site.config.data, database=site.config.database_url)
    assert (folder.total, before["search"]["total"]) == (0, 1)

    (deletion,) = deleted(site)
    assert (deletion["kind"], deletion["author"]) == (kind, "owner")
    for other in (site.reviewer, site.outsider):
        assert other.get("/api/deletions").json()["items"] == []
        assert refusal(other.post(f"/api/deletions/{deletion['id']}/restore"))[0] == 404
        assert refusal(other.delete(f"/api/deletions/{deletion['id']}"))[0] == 404
    work(site)
    bring_back(site)
    assert (views(site), deleted(site)) == (before, [])


def test_a_restored_page_returns_to_its_place_even_if_its_name_is_taken(site):
    ids = [site.add(replace(PAGE, name=name)) for name in "abc"]
    site.reviewer.delete(f"/api/pages/{ids[1]}")
    site.add(replace(PAGE, name="b"))
    assert order(site) == [(1, "a"), (2, "c"), (3, "b")]
    bring_back(site)
    assert order(site) == [(1, "a"), (2, "b-2"), (3, "c"), (4, "b")]


def test_pages_are_renamed_and_moved(site):
    first, _, last = (f"/api/pages/{site.add(replace(PAGE, name=name))}" for name in "abc")
    site.submitter.patch(last, json={"name": "z", "position": 1}).raise_for_status()
    site.submitter.patch(first, json={"position": 99}).raise_for_status()
    assert order(site) == [(1, "z"), (2, "b"), (3, "a")]
    assert refusal(site.submitter.patch(first, json={"name": "b"})) == (409, "page_name_taken")


@on_sqlite
def test_a_submitter_removes_only_their_own_unreviewed_pages(site):
    upload(site, {"mine.txt": "משה".encode(), "done.txt": "קבל".encode()}, site.submitter)
    upload(site, {"theirs.txt": "תורה".encode()})
    ids = {name: page["id"] for name, page in listed(site).items()}
    site.reviewer.put(f"/api/pages/{ids['done']}/done", json={"done": True})
    for name in ("theirs", "done"):
        assert refusal(site.submitter.delete(f"/api/pages/{ids[name]}")) == (403, "forbidden")
        replacing = f"{site.manuscript}/uploads?replaces={ids[name]}"
        assert site.submitter.post(replacing, files={"files": ("a.txt", b"a")}).status_code == 403
    assert site.submitter.delete(f"/api/pages/{ids['mine']}").status_code == 204


def test_a_purged_page_leaves_no_file_and_costs_its_neighbours_none(site):
    upload(site, {"a.xml": layout(["משה"], "a.png"), "a.png": IMAGE, "b.txt": "קבל".encode()})
    packed = {"c.xml": layout(["תורה"], "c.png"), "c.png": IMAGE, "d.txt": "מסיני".encode()}
    upload(site, {"cd.zip": zipped(packed)})
    pages, cache = listed(site), Cache.at_home()
    key = ["matrices", digest(next(site.config.uploads.rglob("a.png")))]
    for kept in (key, ["matrices", "another image"]):
        cache.put(kept, {"x": [1]})
    for name in "ac":
        site.reader.get(f"/api/pages/{pages[name]['id']}/image").raise_for_status()
        site.owner.delete(f"/api/pages/{pages[name]['id']}")
    expire(site)
    work(site)
    assert files(site) == ["b.txt"]
    assert cache.get(key) is None
    assert cache.get(["matrices", "another image"])
    assert site.reader.get(f"/api/pages/{pages['d']['id']}/export").text.strip() == "מסיני"
    assert back_up(site.config, site.config.data.with_name("backup.zip")).rows["pages"] == 2


def test_a_purged_project_leaves_nothing_even_if_the_purge_is_interrupted(site, monkeypatch):
    upload(site, {"a.xml": layout(["משה"], "a.png"), "a.png": IMAGE})
    site.owner.delete(f"/api/pages/{reviewed_page(site)}")
    reviewed_page(site)
    site.config.models.mkdir()
    for number in (site.manuscript_id, 99):
        (site.config.models / f"profile-{number}-ab.json").touch()
    job = site.reviewer.post(f"{site.manuscript}/jobs", json={"kind": "train"}).json()
    site.owner.delete(site.project)
    site.owner.delete(f"/api/deletions/{deleted(site)[0]['id']}").raise_for_status()
    assert (deleted(site), Worker(site.database).claim()) == ([], None), job
    for step in ("_forget_readings", "_remove", "_remove"):
        with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
            patch.setattr(purge, step, lambda *_: 1 / 0)
            purge.purge_expired(site.database)
    work(site)
    with site.database.reading() as session:
        tables = Base.metadata.tables.items()
        rows = {name: session.scalar(select(func.count()).select_from(t)) for name, t in tables}
        assert session.scalar(text("SELECT count(*) FROM search_index")) == 0
    theirs = {"projects": 1, "manuscripts": 1, "memberships": 1, "users": 5, "credentials": 5}
    assert {name: count for name, count in rows.items() if count} == theirs
    assert files(site) == ["profile-99-ab.json"]


@on_sqlite
def test_a_backup_keeps_a_deleted_page_deleted_and_restorable(site, tmp_path):
    site.owner.delete(f"/api/pages/{site.add()}")
    back_up(site.config, tmp_path / "backup.zip")
    contents = restore(Config(data=tmp_path / "new"), tmp_path / "backup.zip")
    assert (contents.rows["pages"], contents.rows["deletions"]) == (1, 1)
    assert hagaha.search("משה", tmp_path / "new").total == 0


def test_a_new_image_keeps_the_decisions_and_a_new_text_the_image(site):
    upload(site, {"a.xml": layout(["משה קבל"], "a.png"), "a.png": IMAGE, "b.txt": "לנו".encode()})
    page_id = listed(site)["a"]["id"]
    image = f"/api/pages/{page_id}/image"
    site.decide(site.lines(page_id)[0], "line", text="משה קיבל")
    old = {"If-None-Match": site.reader.get(image).headers["ETag"]}
    assert site.reader.get(image, headers=old).status_code == 304

    assert upload(site, {"new.png": blurred_image()}, replaces=page_id)["state"] == "done"
    new = site.reader.get(image, headers=old)
    assert (new.status_code, site.lines(page_id)[0]["text"]) == (200, "משה קיבל")

    assert upload(site, {"new.xml": layout(["תורה צוה"])}, replaces=page_id)["state"] == "done"
    assert [line["text"] for line in site.lines(page_id)] == ["תורה צוה"]
    assert (site.reader.get(image).content, listed(site)["a"]["state"]) == (new.content, "ready")
    assert order(site) == [(1, "a"), (2, "b")]
    assert site.get("/api/search", q="קיבל")["total"] == 0

    bring_back(site)
    assert site.lines(listed(site)["a-2"]["id"])[0]["text"] == "משה קיבל"
    assert site.get(f"{site.manuscript}/decisions")["total"] == 1
    expire(site)
    work(site)
    assert "a.png" not in files(site)
    assert site.reader.get(image).content == new.content


@on_sqlite
def test_a_json_page_replaces_the_text_and_an_image_does_not(site):
    page_id = site.add()
    upload(
        site, {"new.json": render(replace(PAGE, lines=PAGE.lines[:1]), "json")}, replaces=page_id
    )
    upload(site, {"new.png": IMAGE}, replaces=page_id)
    assert [line["key"] for line in site.lines(page_id)] == ["l1"]
    assert listed(site)["1r"]["has_image"]


@on_sqlite
def test_a_page_is_not_replaced_by_two_or_by_a_damaged_image(site):
    page_id = site.add()
    for sent in ({"a.txt": b"a", "b.txt": b"b"}, {"a.xml": layout(), "page.png": IMAGE[:5000]}):
        assert upload(site, sent, replaces=page_id)["state"] == "failed"
    assert (len(site.lines(page_id)), deleted(site)) == (3, [])
    theirs = f"{site.their_manuscript}/uploads?replaces={page_id}"
    assert refusal(site.outsider.post(theirs, files={"files": ("a.txt", b"a")}))[0] == 404
