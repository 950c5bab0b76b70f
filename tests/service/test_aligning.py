from hagaha.service.jobs.worker import Worker
from tests.service.site import refusal


def send(site, name, data, by=None, **params):
    files = [("files", (name, data))]
    return (by or site.reviewer).post(f"{site.manuscript}/uploads", files=files, params=params)


def worked(site, answer):
    worker = Worker(site.database)
    while run := worker.claim():
        worker.perform(run)
    worker.close()
    return site.get(f"/api/jobs/{answer.raise_for_status().json()['id']}")


def test_a_known_text_reaches_the_lines_but_never_a_reviewed_page(site, examples):
    truth = (examples / "page.gt.txt").read_text("utf-8").replace("תורה", "תּוֹרָה").splitlines()
    worked(site, send(site, "1r.png", (examples / "page.png").read_bytes()))
    [page] = site.get(f"{site.manuscript}/pages")["items"]
    text = " ".join([*truth[:-1], "Printed in Vilna"]).encode()
    job = worked(site, send(site, "text.txt", text, align=True))
    assert [line["text"] for line in site.lines(page["id"])] == [*truth[:-1], ""]
    assert (job["kind"], job["result"]["lines_aligned"]) == ("align", 12)
    assert job["warnings"][0] == "1r: lines without text: 13"
    assert job["warnings"][1].endswith(": Printed in Vilna")
    assert len(site.get(f"{site.manuscript}/pages")["items"]) == 1

    worked(site, site.reviewer.post(f"{site.manuscript}/jobs", json={"kind": "correct"}))
    assert [line["text"] for line in site.lines(page["id"])] == [*truth[:-1], ""]

    site.decide(site.lines(page["id"])[0], "original", start=0)
    job = worked(site, send(site, "text.txt", " ".join(truth).encode(), align=True))
    assert job["warnings"] == ["1r: not aligned, because its review has begun"]
    assert site.lines(page["id"])[-1]["text"] == ""


def test_aligning_needs_a_reviewer_and_images(site):
    text = "משה קבל תורה".encode()
    assert refusal(send(site, "text.txt", text, site.submitter, align=True))[0] == 403
    assert "needs page images" in worked(site, send(site, "text.txt", text, align=True))["error"]


def test_a_text_in_word_or_garbled_is_refused_by_name(site):
    garbled = "משה קבל תורה".encode().decode("latin-1").encode()
    for name, data, cause in ("t.docx", b"PK\3\4", "(DOCX); save"), ("t.txt", garbled, "garbled"):
        error = worked(site, send(site, name, data, align=True))["error"]
        assert name in error and cause in error
