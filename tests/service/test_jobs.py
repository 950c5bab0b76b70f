import io
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from PIL import Image
from sqlalchemy import update

from hagaha.service import deletions
from hagaha.service.columns import now
from hagaha.service.jobs import queue
from hagaha.service.jobs.reading import NO_INDEX
from hagaha.service.jobs.run import Superseded
from hagaha.service.jobs.worker import Worker
from hagaha.service.tables.material import Job, Manuscript, PageRow, Project
from tests.builders import texts
from tests.service.stored_manuscript import (
    ENGINES,
    IMAGE,
    LINES,
    layout,
    misread,
    stored_manuscript,
)

UNKNOWN = [
    "הלכתי אתמול אל השוק הגדול בעיר ומצאתי שם סוחר זקן",
    "והוא מוכר תבלינים וספרים ישנים לכל העובר ברחוב הצר",
    "ושאלתי אותו על מחיר הספר האדום אשר היה מונח לפניו",
]


@pytest.fixture(params=ENGINES)
def shop(request, tmp_path, example_index):
    with stored_manuscript(tmp_path / "data", request.param, example_index) as made:
        yield made


def expire_leases(shop):
    with shop.database.writing() as session:
        session.execute(update(Job).values(lease_until=now() - timedelta(seconds=1)))


def cited(page):
    tokens = (token for line in page.lines for token in line.tokens)
    return {w.ref for token in tokens for each in token.alternatives for w in each.witnesses}


def test_an_upload_is_corrected(shop):
    job = shop.load({"1r.txt": "משה קבל תודה מסיני ומסרה ליהושע".encode(), "1v.txt": misread()})
    assert texts(shop.page("1r")) == ["משה קבל תורה מסיני ומסרה ליהושע"]
    assert [row.state for row in shop.all(PageRow)] == ["ready", "ready"]
    assert (job.result["pages_read"], job.warnings) == (2, [])


def test_racing_workers_take_one_job_of_each_manuscript(shop):
    first, _ = shop.enqueue(), shop.enqueue()
    other = shop.enqueue(manuscript=shop.add_manuscript("Other"))
    workers = [Worker(shop.database) for _ in range(8)]
    with ThreadPoolExecutor(8) as pool:
        runs = list(pool.map(Worker.claim, workers))
    assert sorted(run.job.id for run in runs if run) == [first.id, other.id]


def test_a_worker_whose_lease_was_taken_over_cannot_write(shop):
    job = shop.submit({"1r.txt": misread()})
    slow, quick = Worker(shop.database), Worker(shop.database)
    stale = slow.claim()
    assert quick.claim() is None
    expire_leases(shop)
    current = quick.claim()
    with pytest.raises(Superseded), stale.writing():
        pass
    slow.perform(stale)
    assert (shop.fresh(job).state, shop.all(PageRow)) == ("running", [])
    quick.perform(current)
    assert (shop.fresh(job).state, len(shop.all(PageRow))) == ("done", 1)


def test_a_job_that_keeps_crashing_fails_and_can_be_retried(shop):
    job, worker, claims = shop.enqueue(), Worker(shop.database), 0
    while worker.claim():
        claims += 1
        expire_leases(shop)
    assert (claims, shop.fresh(job).state) == (queue.MAX_CRASHES, "failed")
    shop.change(queue.retry, job)
    assert (shop.finish(job).state, shop.fresh(job).error) == ("done", None)


def test_a_worker_that_is_stopped_hands_its_job_back(shop):
    job, worker = shop.enqueue(), Worker(shop.database)
    worker.claim()
    worker.close()
    assert (shop.fresh(job).state, shop.fresh(job).failures) == ("queued", 0)


def test_a_cancelled_job_stores_nothing_until_it_is_retried(shop):
    job, worker = shop.submit({"1r.txt": misread()}), Worker(shop.database)
    run = worker.claim()
    shop.change(queue.cancel, job)
    worker.perform(run)
    assert (shop.fresh(job).state, shop.all(PageRow)) == ("cancelled", [])
    shop.change(queue.retry, job)
    assert (shop.finish(job).state, len(shop.all(PageRow))) == ("done", 1)


@pytest.mark.parametrize("action", [queue.cancel, queue.retry])
def test_a_done_job_stays_done(shop, action):
    job = shop.finish(shop.enqueue())
    with pytest.raises(queue.JobConflict):
        shop.change(action, job)


def test_a_rerun_leaves_done_pages_and_decisions_alone(shop):
    shop.load({"1r.txt": misread(), "1v.txt": misread(seed=1)})
    shop.review("1r", [])
    shop.review("1v", ["כך כתב הסופר"], done=False)
    done = shop.page("1r")
    assert shop.finish(shop.enqueue()).result == {"pages_read": 1}
    assert shop.page("1r") == done
    assert texts(shop.page("1v"))[0] == "כך כתב הסופר"


def test_a_page_sent_later_is_read_as_if_it_came_with_the_others(shop):
    earlier = {f"{number}.txt": misread(seed=number) for number in range(3)}
    shop.load(earlier)
    assert shop.load({"later.txt": misread(seed=9)}).result["pages_read"] == 1
    shop.load(earlier | {"together.txt": misread(seed=9)}, shop.add_manuscript("Together"))
    assert texts(shop.page("later")) == texts(shop.page("together"))


@pytest.mark.parametrize("shared", [True, False])
def test_reviewed_pages_vote_if_the_project_says_so_but_never_on_themselves(shop, shared):
    with shop.database.writing() as session:
        session.get_one(Project, shop.project.id).reviewed_as_references = shared
    shop.load({"1r.txt": misread(UNKNOWN)})
    shop.review("1r", UNKNOWN)
    shop.load({"copy.txt": misread(UNKNOWN, 1)}, shop.add_manuscript("Copy"))
    assert any("Codex, 1r" in ref for ref in cited(shop.page("copy"))) == shared

    with shop.database.writing() as session:
        session.get_one(PageRow, shop.row("1r").id).state = "ready"
    shop.load({"1v.txt": misread(UNKNOWN, 2)})
    shop.review("1v", UNKNOWN)
    shop.finish(shop.enqueue())
    assert not any("Codex, 1r" in ref for ref in cited(shop.page("1r")))
    assert not any("Codex, 1v" in ref for ref in cited(shop.page("1v")))


def test_without_an_index_pages_are_recognised_and_the_job_says_so(shop):
    shop.configure(index=None)
    job = shop.load({"a.xml": layout([""] * 2), "page.png": IMAGE, "b.txt": "תודה".encode()})
    assert job.warnings == [NO_INDEX]
    assert LINES[0].split()[0] in texts(shop.page("a"))[0]
    assert (texts(shop.page("b")), shop.row("b").state) == (["תודה"], "ready")


def test_a_lost_model_fails_the_job_and_keeps_the_pages(shop):
    with shop.database.writing() as session:
        session.get_one(Manuscript, shop.manuscript.id).recogniser = "models/lost"
    job = shop.finish(shop.submit({"a.xml": layout([""]), "page.png": IMAGE, "b.txt": misread()}))
    assert job.state == "failed"
    assert job.error.startswith("models/lost: no such file")
    assert [row.state for row in shop.all(PageRow)] == ["pending", "ready"]


@pytest.mark.parametrize("shop", ["sqlite"], indirect=True)
def test_a_page_without_writing_is_named_once_in_the_job(shop):
    blank = io.BytesIO()
    Image.new("L", (300, 400), 255).save(blank, "PNG")
    (warning,) = shop.load({"blank.png": blank.getvalue()}).warnings
    assert warning.startswith("blank: no lines of Hebrew writing were found")


def test_a_deleted_page_is_no_reference(shop):
    with shop.database.writing() as session:
        session.get_one(Project, shop.project.id).reviewed_as_references = True
    shop.load({"1r.txt": misread(UNKNOWN)})
    shop.review("1r", UNKNOWN)
    with shop.database.writing() as session:
        deletions.delete_page(session, shop.database.config, shop.row("1r").id, shop.user.id)
    shop.load({"copy.txt": misread(UNKNOWN, 1)}, shop.add_manuscript("Copy"))
    assert not any("1r" in ref for ref in cited(shop.page("copy")))
