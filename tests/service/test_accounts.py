from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

from fastapi.testclient import TestClient
from sqlalchemy import select, update

from hagaha.service import accounts
from hagaha.service.app import create_app
from hagaha.service.columns import now
from hagaha.service.tables.accounts import Credential, LoginAttempt, User
from hagaha.service.tables.material import Invitation
from tests.service.site import BASE, PASSWORD, refusal


def join(client, token, name, password=PASSWORD):
    return client.post("/api/join", json={"token": token, "name": name, "password": password})


def log_in(client, name, password):
    return client.post("/api/session", json={"name": name, "password": password})


def invite(site, role="reviewer"):
    return site.owner.post(f"{site.project}/invitations", json={"role": role}).json()


def backdate(site, column):
    with site.database.writing() as session:
        session.execute(update(column.class_).values({column: now() - timedelta(hours=1)}))


def test_the_setup_link_creates_the_owner_once(empty_store):
    browser = TestClient(create_app(empty_store.config, empty_store), base_url=BASE)
    assert browser.get("/api/health").json()["setup_needed"]
    with empty_store.writing() as session:
        earlier, token = accounts.setup_token(session), accounts.setup_token(session)
    assert refusal(join(browser, earlier, "Rivka")) == (403, "bad_link")
    joined = join(browser, token, "Rivka")
    assert joined.json()["admin"]
    assert "HttpOnly" in joined.headers["set-cookie"]
    assert browser.get("/api/projects").json()["items"][0]["role"] == "owner"
    assert refusal(join(browser, token, "Other")) == (403, "bad_link")
    with empty_store.writing() as session:
        assert accounts.setup_token(session) is None


def test_an_invitation_admits_one_person_even_when_two_race(site):
    token, browsers = invite(site)["token"], {name: site.client() for name in ("a", "b")}
    with ThreadPoolExecutor() as pool:
        answers = list(pool.map(lambda name: join(browsers[name], token, name), browsers))
    assert sorted(answer.status_code for answer in answers) == [200, 403]
    assert site.get(f"{site.project}/members")["items"][-1]["role"] == "reviewer"


def test_an_invitation_adds_an_existing_account_only_with_its_password(site):
    token, browser = invite(site)["token"], site.client()
    assert refusal(join(browser, token, "Outsider", "not their password"))[0] == 401
    assert refusal(join(browser, token, "reader")) == (409, "conflict")
    join(browser, token, "Outsider").raise_for_status()
    assert site.outsider.get(site.project).json()["role"] == "reviewer"


def test_invitations_end_when_withdrawn_expired_or_their_author_leaves(site):
    withdrawn, expired = invite(site), invite(site)
    site.owner.delete(f"{site.project}/invitations/{withdrawn['id']}")
    assert refusal(join(site.stranger, withdrawn["token"], "new")) == (403, "bad_link")
    backdate(site, Invitation.expires_at)
    assert refusal(join(site.stranger, expired["token"], "new")) == (403, "bad_link")

    orphaned, members = invite(site, "owner"), f"{site.project}/members"
    assert refusal(site.owner.delete(f"{members}/{site.user_ids['owner']}")) == (409, "last_owner")
    site.owner.put(f"{members}/{site.user_ids['reader']}", json={"role": "owner"})
    site.reader.delete(f"{members}/{site.user_ids['owner']}").raise_for_status()
    assert refusal(site.owner.get(site.project)) == (404, "not_found")
    assert refusal(join(site.stranger, orphaned["token"], "new")) == (403, "bad_link")


def test_wrong_passwords_are_limited_even_when_sent_together(site):
    with ThreadPoolExecutor(5) as pool:
        answers = pool.map(lambda guess: log_in(site.client(), "owner", guess), "abcde")
    assert sorted(answer.status_code for answer in answers) == [401, 401, 429, 429, 429]
    locked = log_in(site.client(), "OWNER", PASSWORD)
    assert refusal(locked) == (429, "rate_limited")
    assert 0 < int(locked.headers["Retry-After"]) <= 901
    assert log_in(site.client("192.0.2.2"), "owner", PASSWORD).status_code == 200
    backdate(site, LoginAttempt.created_at)
    assert log_in(site.client(), "owner", PASSWORD).status_code == 200


def test_changing_the_name_or_the_address_does_not_lift_the_limit(site):
    with site.database.writing() as session:
        for number in range(10):
            session.add(LoginAttempt(name_key="owner", address=f"a{number}"))
            session.add(LoginAttempt(name_key=f"n{number}", address="192.0.2.9"))
    assert log_in(site.client(), "owner", PASSWORD).status_code == 429
    assert log_in(site.client("192.0.2.9"), "reader", PASSWORD).status_code == 429


def test_a_session_ends_on_signing_out_a_new_password_or_its_expiry(site):
    here, there, gone = (site.sign_in("owner") for _ in range(3))
    copied = site.client(Cookie=f"hagaha_session={gone.cookies['hagaha_session']}")
    assert copied.get("/api/session").status_code == 200
    gone.delete("/api/session")
    assert copied.get("/api/session").status_code == 401

    wrong = here.put("/api/password", json={"current": "guess", "new": "סיסמה חדשה"})
    assert refusal(wrong) == (401, "wrong_password")
    here.put("/api/password", json={"current": PASSWORD, "new": "סיסמה חדשה"})
    assert [each.get("/api/session").status_code for each in (here, there)] == [200, 401]
    site.sign_in("owner", "סיסמה חדשה")
    backdate(site, Credential.expires_at)
    assert here.get("/api/session").status_code == 401


def test_a_token_works_until_revoked_and_no_secret_is_stored(site):
    made = site.owner.post("/api/tokens", json={"name": "script"}).json()
    script = site.client(Authorization=f"Bearer {made['token']}")
    assert script.get("/api/session").json()["name"] == "owner"
    assert made["token"] not in site.owner.get("/api/tokens").text
    with site.database.reading() as session:
        assert made["token"] not in session.scalars(select(Credential.secret_hash)).all()
        assert session.scalar(select(User.password_hash)).startswith("$argon2id$")
    site.owner.delete(f"/api/tokens/{made['id']}")
    assert refusal(script.get("/api/session")) == (401, "unauthenticated")


def test_a_reset_password_replaces_the_old_one_and_ends_the_sessions(site):
    browser = site.sign_in("reader")
    password = accounts.reset_password(site.database, "Reader")
    assert browser.get("/api/session").status_code == 401
    assert log_in(site.client(), "reader", PASSWORD).status_code == 401
    assert log_in(site.client(), "reader", password).status_code == 200
