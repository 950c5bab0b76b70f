import os
import re

import pytest
from playwright.sync_api import expect

from scripts.browser import CHROMIUM, PASSWORD, chromium, create_manuscript, join, serving
from tests.service.browsing import Person
from tests.service.stored_manuscript import IMAGE, LINES, layout, misread

pytestmark = pytest.mark.skipif(
    CHROMIUM is None and not os.environ.get("CI"), reason="chromium is not on PATH"
)

# Spelled as the corpus spells it, so that the vote has nothing else to doubt.
RIGHT = [
    "משה קבל תורה מסיני ומסרה ליהושע ויהושע",
    "לזקנים וזקנים לנביאים ונביאים מסרוה לאנשי",
    "כנסת הגדולה הם אמרו שלשה דברים הוו מתונים",
    "בדין והעמידו תלמידים הרבה ועשו סיג לתורה",
    "שמעון הצדיק היה משירי כנסת הגדולה הוא היה",
    "אומר על שלשה דברים העולם עומד על התורה ועל",
    "העבודה ועל גמילות חסדים אנטיגנוס איש סוכו",
]
# The six doubts, in order: תודה and ומסדה on line 1, then one on each of lines 3, 4, 6 and 7.
MISREADINGS = {"תורה מ": "תודה מ", "ומסרה": "ומסדה", "דברים": "דבדים", "למיד": "למיר", "חסד": "חסר"}
WRONG = [re.sub("|".join(MISREADINGS), lambda found: MISREADINGS[found[0]], line) for line in RIGHT]
TEXT = "\n".join(WRONG).encode()
DECISIONS = "**/api/manuscripts/*/changes"


@pytest.fixture(scope="module")
def site(example_index, tmp_path_factory):
    """The browser, the service's address, and the cookie of the owner, made by the printed link."""
    folder = tmp_path_factory.mktemp("service")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HAGAHA_HOME", str(folder / "home"))
        with serving(folder, example_index) as link, chromium() as browser:
            first = Person(browser, link.split("/#")[0])
            join(first.page, link, "owner")
            assert first.complaints == []
            yield browser, first.origin, first.context.storage_state()


@pytest.fixture
def arrive(site):
    browser, origin, _ = site
    people = []

    def person(**options):
        people.append(Person(browser, origin, **options))
        return people[-1]

    yield person
    for each in people:
        each.context.close()
    assert [complaint for each in people for complaint in each.complaints] == []


@pytest.fixture
def owner(site, arrive):
    return arrive(storage_state=site[2])


@pytest.fixture
def manuscript(owner):
    """Its address; the owner is on its one page, at the first doubt."""
    address = owner.submit({"1r.txt": TEXT})
    owner.review("1r")
    expect(owner.word).to_have_text("תורה")
    return address


def test_the_loop_from_upload_through_training_to_export(owner):
    page = owner.page
    manuscript = owner.submit({"1r.txt": misread(), "1v.txt": misread(seed=1)}, "The loop")
    expect(owner.button("Train on the reviewed pages")).to_be_disabled()
    owner.review("1r")
    for number, line in enumerate(LINES, 1):
        owner.line(number).click(position={"x": 2, "y": 2})
        owner.press("l", "Control+a")
        owner.write(line)
    owner.press("d")
    expect(page.get_by_role("heading", level=1)).to_have_text("1v")

    owner.link("The loop").click()
    with page.expect_response(lambda response: response.request.method == "PATCH"):
        page.get_by_label("Use reviewed pages").check()
    owner.button("Train on the reviewed pages").click()
    owner.await_jobs(2)
    expect(page.locator(".training")).to_contain_text(re.compile(r"Word errors[\d.]+%[\d.]+%"))
    owner.button("Run again").click()
    owner.await_jobs(3)
    with page.expect_response(lambda response: response.request.method == "PATCH"):
        page.get_by_label("Use reviewed pages").uncheck()

    texts = owner.export(manuscript)
    assert texts["1r.txt"].splitlines() == LINES
    assert texts["1v.txt"] != misread(seed=1).decode()
    assert LINES[0] in owner.export(manuscript, "page")["1r.xml"]
    page.goto(f"{owner.origin}/#/projects/1")
    expect(page.get_by_role("row", name="The loop")).to_contain_text("1 of 2")


def test_an_image_is_read_and_the_word_is_marked_on_the_image(owner):
    page = owner.page
    size = b'imageWidth="1100" imageHeight="1300"'
    outlines = re.sub(rb'imageWidth="\d+" imageHeight="\d+"', size, layout([""] * 3))
    owner.submit({"page.png": IMAGE, "page.xml": outlines})
    owner.review("page")
    owner.line(1).locator(".word").first.click()
    expect(owner.word).to_have_text("משה")
    mark = page.locator(".line.current .place")
    assert 860 < float(mark.get_attribute("x")) < 920
    owner.press("ArrowLeft")
    assert 740 < float(mark.get_attribute("x")) < 810

    whole = page.locator(".viewer > svg")
    page.locator(".viewer polygon").nth(2).click()
    expect(page.locator(".line.current .label")).to_have_text("3")
    owner.press("Equal")
    zoomed = whole.get_attribute("viewBox")
    assert float(zoomed.split()[2]) < 1100
    page.mouse.down()
    page.mouse.move(60, 300)
    page.mouse.up()
    assert whole.get_attribute("viewBox") != zoomed
    owner.press("f")
    expect(whole).to_have_attribute("viewBox", "0 0 1100 1300")


def test_a_change_shows_its_witness_with_a_link(owner, manuscript):
    chosen = owner.page.locator(".alternatives > .chosen")
    expect(chosen.locator(".share")).to_contain_text("%")
    expect(chosen.locator(".witness").first).to_contain_text("תורה מסיני")
    expect(chosen.locator("a").first).to_have_attribute("href", re.compile(r"sefaria\.org/.*Avot"))
    expect(owner.word).to_have_attribute("data-was", "תודה")


def test_keys_pressed_ahead_of_the_server_land_on_their_words(owner, manuscript):
    # However long the keys take, the held request is not given up.
    owner.page.evaluate("() => { AbortSignal.timeout = () => undefined }")
    held = owner.hold(DECISIONS)
    owner.press("Enter", "o", "1", "u", "2", "e")
    owner.write("תלמידין")
    owner.press("n", "a")
    expect(owner.page.locator(".saving")).to_have_attribute("data-state", "waiting")
    assert len(held()) == 1
    owner.page.unroute(DECISIONS)
    owner.await_saving()

    owner.page.reload()
    expect(owner.page.locator(".word.settled")).to_have_text(
        ["תורה", "ומסדה", "דבדים", "תלמידין", "חסדים"]
    )
    owner.press("h")
    expect(owner.page.locator("dialog tbody tr")).to_have_count(7)


def test_keys_keep_their_places_under_a_hebrew_layout(owner, manuscript):
    owner.button("עברית").click()
    expect(owner.page.locator("html")).to_have_attribute("dir", "rtl")
    expect(owner.button("סימון כהושלם")).to_be_visible()
    owner.press_in_hebrew("KeyO", "ם")
    owner.press_in_hebrew("KeyN", "מ")
    owner.press_in_hebrew("KeyE", "ק")
    owner.press_in_hebrew("KeyD", "ג")
    owner.press("Enter")
    owner.await_saving()
    expect(owner.page.locator(".word.settled")).to_have_text(["תודה", "ג"])
    expect(owner.line(3)).to_have_text(RIGHT[2].replace("דברים", "ג"))


def test_a_decision_whose_answer_is_lost_is_saved_once(owner, manuscript):
    def lose_answer(route):
        route.fetch()
        route.abort()

    owner.provoked = ["ERR_FAILED"]
    owner.page.route(DECISIONS, lose_answer, times=1)
    owner.press("o", "o")
    owner.await_saving()
    owner.press("h")
    expect(owner.page.locator("dialog tbody tr")).to_have_count(2)


def test_a_conflict_names_the_other_and_keeps_what_was_typed(owner, manuscript, arrive):
    address, other = owner.page.url, arrive()
    owner.invite(other, "reviewer", "second reviewer")
    for person in (owner, other):
        person.page.goto(address)
        expect(person.word).to_have_text("תורה")
    other.press("o", "o")
    other.await_saving()

    owner.press("e")
    owner.write("התורה")
    conflict = owner.page.locator(".conflict")
    expect(conflict).to_contain_text("second reviewer")
    expect(conflict.locator("dd")).to_contain_text(["תודה מסיני ומסדה", "התורה מסיני ומסדה"])
    owner.link("Avot").click()
    expect(owner.link("1r")).to_be_visible()
    with owner.page.expect_response(DECISIONS):
        owner.button("Use mine").click()
    assert "התורה מסיני ומסדה" in owner.export(manuscript)["1r.txt"]


def test_a_series_is_settled_together_but_for_the_unticked(owner):
    manuscript = owner.submit({"1r.txt": TEXT, "1v.txt": TEXT})
    page = owner.page
    owner.link("Series").click()
    places = page.locator(".places li")
    expect(places.locator("mark")).to_have_text(["דבדים"] * 4)
    owner.press("Enter")
    expect(places).to_have_count(2)
    owner.press("u")
    expect(places).to_have_count(4)
    owner.press("ArrowLeft", "Space", "Enter")
    expect(places).to_have_count(1)
    owner.press("x", "o")
    expect(places).to_have_count(2)
    text = "".join(owner.export(manuscript).values())
    assert (text.count("דברים"), text.count("דבדים")) == (3, 1)


def test_the_queue_starts_at_the_likeliest_error(owner):
    manuscript = owner.submit({"1r.txt": TEXT})
    queue = owner.context.request.get(f"{manuscript.replace('#', 'api')}/queue").json()["items"]
    likeliest = max(queue, key=lambda place: place["error_probability"])
    owner.link("Queue").click()
    expect(owner.word).to_have_text(likeliest["token"]["text"])
    owner.press(*["o"] * len(queue), "r")
    expect(owner.page.locator(".empty")).to_have_text("No open doubts")
    assert owner.export(manuscript)["1r.txt"].splitlines() == WRONG


def test_marking_done_asks_about_open_doubts_and_can_be_taken_back(owner, manuscript):
    owner.press("d")
    expect(owner.page.get_by_role("dialog")).to_contain_text("Open doubts: 6")
    owner.press("Tab", "Enter")
    expect(owner.page.get_by_role("row", name="1r")).to_contain_text("Done")
    owner.review("1r")
    owner.button("Reopen").click()
    expect(owner.button("Mark as done")).to_be_visible()


def test_markup_stays_text(owner):
    markup = "<img src=x onerror=alert(1)>"
    page = owner.page
    owner.submit({f"{markup}.txt": f"{WRONG[0]} {markup}".encode()}, markup)
    expect(page.get_by_role("heading", level=1)).to_have_text(markup)
    expect(page.locator(".pages a")).to_contain_text("img src=x")
    expect(page.locator("img")).to_have_count(0)
    page.locator(".pages a").click()
    expect(owner.line(1)).to_contain_text(markup)
    owner.press("e")
    owner.write("<img src=y>")
    owner.press("h")
    expect(page.get_by_role("dialog")).to_contain_text("<img src=y>")
    expect(page.locator("img")).to_have_count(0)


def test_a_reader_is_offered_nothing_that_writes(owner, manuscript, arrive):
    address, reader = owner.page.url, arrive()
    owner.invite(reader, "reader", "reader")
    expect(reader.button("Create")).to_have_count(0)
    reader.page.goto(manuscript)
    expect(reader.link("Download")).to_be_visible()
    expect(reader.page.locator(".dropzone, main button:visible")).to_have_count(0)
    reader.page.goto(address)
    expect(reader.word).to_have_text("תורה")
    reader.press("o", "e", "n")
    expect(reader.word).to_have_text("ומסרה")
    expect(reader.page.locator(".word.settled, .retype, .commands")).to_have_count(0)


def test_an_upload_sent_again_is_one_job_that_names_its_bad_file(owner):
    page, keys = owner.page, []

    def lose_first(route):
        keys.append(route.request.headers["idempotency-key"])
        return route.abort() if len(keys) == 1 else route.continue_()

    owner.provoked = ["ERR_FAILED"]
    page.goto(f"{owner.origin}/#/projects/1")
    create_manuscript(page, "Dropped")
    page.route("**/uploads", lose_first)
    dropped = page.evaluate_handle(
        """(files) => {
            const transfer = new DataTransfer();
            for (const [name, text] of files) transfer.items.add(new File([text], name));
            return transfer;
        }""",
        [["1r.txt", WRONG[0]], ["torn.xml", layout().decode()[:400]]],
    )
    page.locator(".dropzone").dispatch_event("drop", {"dataTransfer": dropped})
    owner.button("Try again").click()
    owner.await_jobs(1)
    assert keys == [keys[0]] * 2
    expect(page.locator(".warnings")).to_contain_text("torn.xml")
    expect(page.locator(".pages a")).to_have_text(["1r"])


def test_a_job_is_cancelled_and_tried_again(arrive, example_index, tmp_path):
    with serving(tmp_path, example_index, "--workers", "0") as link:
        person = arrive()
        person.origin = link.split("/#")[0]
        join(person.page, link, "owner")
        create_manuscript(person.page, "Waiting")
        person.upload({"1r.txt": TEXT})
        person.button("Cancel").click()
        person.button("Try again").click()
        expect(person.page.locator(".jobs > li")).to_have_attribute("data-state", "queued")
        person.page.goto("about:blank")


def test_a_session_that_ends_costs_no_decision(owner, manuscript):
    owner.provoked = ["401"]
    owner.context.clear_cookies()
    owner.press("o")
    owner.page.get_by_label("Password").fill(PASSWORD)
    owner.press("Enter")
    owner.await_saving()
    assert "תודה" in owner.export(manuscript)["1r.txt"]


def test_signing_in_making_a_token_and_signing_out(arrive):
    person = arrive()
    page, person.provoked = person.page, ["401"]
    page.goto(f"{person.origin}/#/account")
    page.get_by_label("Name").fill("owner")
    page.get_by_label("Password").fill("not the password")
    person.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("wrong")
    page.get_by_label("Password").fill(PASSWORD)
    person.press("Enter")
    page.get_by_label("Name of a new token").fill("script")
    person.press("Enter")
    bearer = {"Authorization": f"Bearer {page.locator('.secret').input_value()}"}
    person.press("Escape")
    person.button("Sign out").click()
    expect(person.button("Sign in")).to_be_visible()
    session = f"{person.origin}/api/session"
    assert page.request.get(session).status == 401
    assert page.request.get(session, headers=bearer).json()["name"] == "owner"


def test_both_languages_have_every_string_with_the_same_slots(owner):
    owner.page.goto(owner.origin)
    english, hebrew = (
        owner.page.evaluate(f"import('/static/strings/{code}.js').then((m) => m.default)")
        for code in ("en", "he")
    )

    def slots(strings):
        return {key: set(re.findall(r"{\w+}", text)) for key, text in strings.items()}

    assert english
    assert slots(hebrew) == slots(english)


def test_adapting_is_one_button_and_says_what_it_lacks(owner):
    owner.submit({"1r.txt": TEXT})
    owner.button("Adapt to this hand").click()
    failed = owner.page.locator(".jobs > [data-state=failed]")
    expect(failed).to_contain_text(re.compile("Adapting.*needs page images"))
