import pytest

from hagaha.profile import Profile
from hagaha.service.jobs import adapting
from hagaha.training.adapt import Effort
from tests.builders import texts
from tests.service.stored_manuscript import (
    ENGINES,
    IMAGE,
    LINES,
    blurred_image,
    layout,
    misread,
    stored_manuscript,
)
from tests.threads import torch_threads

on_sqlite = pytest.mark.parametrize("shop", ["sqlite"], indirect=True)


@pytest.fixture(params=ENGINES)
def shop(request, tmp_path, example_index):
    with stored_manuscript(tmp_path / "data", request.param, example_index) as made:
        yield made


@pytest.fixture
def one_thread():
    with torch_threads(1):
        yield


def models(shop):
    return list(shop.database.config.models.glob("*"))


def test_a_profile_that_helps_is_adopted_and_the_open_pages_are_rerun(shop):
    # What looks like the machine's errors is this scribe's own spelling.
    truth = misread().decode().splitlines()
    shop.load({f"{number}.txt": misread() for number in range(5)})
    for number in range(4):
        shop.review(str(number), truth)
    report = shop.finish(shop.enqueue("train")).result
    assert (report["trained"], report["adopted"], report["pages_read"]) == ("profile", True, 1)
    assert report["wer_after"] < report["wer_before"]
    assert report["lines_trained"] + report["lines_kept_out"] == 4 * len(LINES)
    assert len(Profile.load(*models(shop)).pairs) == report["lines_trained"]
    assert shop.page("4").provenance["profile_lines"] == report["lines_trained"]
    assert texts(shop.page("0")) == truth


def test_what_is_no_better_is_not_adopted(shop):
    shop.load({"1.txt": "\n".join(LINES).encode(), "2.txt": misread()})
    shop.review("1", texts(shop.page("1")))
    report = shop.finish(shop.enqueue("train")).result
    assert (report["adopted"], report["wer_before"]) == (False, 0)
    assert "pages_read" not in report
    assert (shop.fresh(shop.manuscript).profile, models(shop)) == (None, [])


@on_sqlite
def test_training_needs_reviewed_pages(shop):
    shop.load({"1.txt": misread()})
    job = shop.finish(shop.enqueue("train"))
    assert (job.state, job.error[:26]) == ("failed", "training needs at least 10")


@on_sqlite
@pytest.mark.usefixtures("one_thread")
def test_a_better_recogniser_is_adopted_and_reads_the_open_pages_again(shop):
    shop.configure(training_rounds=1)
    blank = layout([""] * len(LINES))
    shop.load({"1.xml": blank, "2.xml": blank, "page.png": IMAGE})
    # This project writes every vav as a yod, which no reading by the starter does.
    shop.review("1", [line.replace("ו", "י") for line in LINES])
    shop.review("2", ["כך כתב הסופר"], done=False)
    before = shop.page("2")
    report = shop.finish(shop.enqueue("train")).result
    assert (report["trained"], report["adopted"]) == ("recogniser", True)
    assert report["cer_after"] < report["cer_before"]
    assert models(shop) == [shop.database.config.data / shop.fresh(shop.manuscript).recogniser]
    after = shop.page("2")
    vavs = [sum(line.original.count("ו") for line in page.lines) for page in (before, after)]
    assert vavs[1] < vavs[0]
    assert texts(after)[0] == "כך כתב הסופר"


@on_sqlite
@pytest.mark.usefixtures("one_thread")
def test_adapting_needs_no_review_and_keeps_decisions(shop, monkeypatch):
    monkeypatch.setattr(adapting, "DEFAULT_EFFORT", Effort(rounds=1, steps=40))
    shop.load({"1.xml": layout([""] * len(LINES)), "page.png": blurred_image()})
    shop.review("1", ["כך כתב הסופר"], done=False)
    report = shop.finish(shop.enqueue("adapt")).result
    assert (report["adopted"], report["pages_read"], len(report["rounds"])) == (True, 1, 1)
    assert report["attested_after"] > report["attested_before"]
    assert models(shop) == [shop.database.config.data / shop.fresh(shop.manuscript).recogniser]
    assert shop.page("1").provenance["recogniser"] == models(shop)[0].stem
    assert texts(shop.page("1"))[0] == "כך כתב הסופר"


@on_sqlite
def test_adapting_needs_images(shop):
    shop.load({"1.txt": misread()})
    job = shop.finish(shop.enqueue("adapt"))
    assert (job.state, job.error[:26]) == ("failed", "adapting needs page images")
