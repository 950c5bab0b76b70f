import re

from hagaha.service.permissions import ROLES
from tests.service.site import refusal

PUBLIC = {"GET /api/health", "POST /api/join", "POST /api/session"}
DELETING = {f"DELETE /api/{kind}s/{{{kind}_id}}" for kind in ("page", "manuscript", "project")}


def routes(site):
    paths = site.stranger.get("/openapi.json").json()["paths"]
    return {f"{method.upper()} {path}" for path in paths for method in paths[path]}


def documented(examples):
    """Who may call each route, as the manual says."""
    manual = (examples.parent / "docs" / "api.md").read_text("utf-8")
    return dict(re.findall(r"^\| `([A-Z]+ /api/\S+)` \| ([a-z ]+) \|", manual, re.MULTILINE))


def caller(site):
    """Calls a route on things that exist in the project."""
    page_id = site.add()
    job = site.submitter.post(f"{site.manuscript}/uploads", files={"files": ("a.txt", b"a")})
    invitation = site.owner.post(f"{site.project}/invitations", json={"role": "reader"})
    line = site.lines(page_id)[0]
    wish = {"version": line["version"], "start": 0, "end": 1, "text": "x"}
    proposal = site.reader.post(f"/api/lines/{line['id']}/proposals", json=wish)
    ids = {
        "proposal_id": proposal.json()["id"],
        "project_id": site.project_id,
        "manuscript_id": site.manuscript_id,
        "page_id": page_id,
        "line_id": line["id"],
        "job_id": job.json()["id"],
        "invitation_id": invitation.json()["id"],
        "user_id": site.user_ids["owner"],
        "deletion_id": 1,
        "token_id": site.owner.post("/api/tokens", json={"name": "mine"}).json()["id"],
        "start": 0,
    }

    def call(client, route, **options):
        method, path = route.split()
        return client.request(method, path.format(**ids), **options)

    return call


def test_every_route_keeps_out_strangers_lower_roles_and_other_projects(site, examples):
    who, call = documented(examples), caller(site)
    assert set(who) == routes(site)
    assert {route for route in who if who[route] == "anyone"} == PUBLIC
    forged = site.client(Authorization="Bearer hagaha_forged")
    # What a route deletes, the others need.
    for route in sorted(set(who) - PUBLIC, key=lambda route: (route in DELETING, route)):
        for stranger in (site.stranger, forged):
            assert refusal(call(stranger, route)) == (401, "unauthenticated"), route
        if who[route] == "signed in":
            assert not re.search("{(?!token_id|deletion_id)", route), (
                "a project's things need a role"
            )
        elif who[route] == "administrator":
            assert refusal(call(site.owner, route, json={"title": "x"})) == (403, "forbidden")
            assert call(site.outsider, route, json={"title": "x"}).status_code == 201
        else:
            assert refusal(call(site.outsider, route)) == (404, "not_found"), route
            for role in ROLES[: ROLES.index(who[route])]:
                assert refusal(call(getattr(site, role), route)) == (403, "forbidden"), route
            # A submitter deletes only a page of their own upload.
            role = "owner" if route in DELETING else who[route]
            allowed = call(getattr(site, role), route)
            if route in DELETING:
                (deletion,) = site.owner.get("/api/deletions").json()["items"]
                site.owner.post(f"/api/deletions/{deletion['id']}/restore").raise_for_status()
            passed = allowed.status_code in (200, 204, 409, 422) or "such image" in allowed.text
            assert passed, route


def test_every_change_by_cookie_needs_the_csrf_token_and_our_origin(site):
    call, browser = caller(site), site.sign_in("owner")
    others = site.sign_in("reader").headers["X-CSRF-Token"]
    for route in (route for route in routes(site) if not route.startswith("GET")):
        forgeries = [{"Origin": "http://localhost:81"}, {"Sec-Fetch-Site": "same-site"}]
        if route not in PUBLIC:
            forgeries += [{"X-CSRF-Token": ""}, {"X-CSRF-Token": others}]
        for headers in forgeries:
            assert refusal(call(browser, route, headers=headers)) == (403, "csrf"), route
    ours = {"Origin": "http://localhost"}
    assert browser.patch(site.project, json={"title": "New"}, headers=ours).status_code == 200


def test_ids_from_another_project_do_not_work_under_ones_own(site):
    line = site.lines(site.add())[0]
    site.decide(line, "original", start=0)
    invitation = site.owner.post(f"{site.project}/invitations", json={"role": "reader"}).json()
    token = site.owner.post("/api/tokens", json={"name": "mine"}).json()
    theirs = f"/api/projects/{site.outsider.get('/api/projects').json()['items'][0]['id']}"
    for path in (
        f"{theirs}/invitations/{invitation['id']}",
        f"{theirs}/members/{site.user_ids['reader']}",
        f"/api/tokens/{token['id']}",
    ):
        assert refusal(site.outsider.delete(path)) == (404, "not_found")
    places = [{"line_id": line["id"], "version": 2, "start": 8}]
    settled = site.outsider.post(
        f"{site.their_manuscript}/series/decisions", json={"text": "x", "places": places}
    ).json()
    assert [place["error"]["code"] for place in settled["conflicts"]] == ["not_found"]
    log = site.outsider.get(f"{site.their_manuscript}/decisions", params={"line_id": line["id"]})
    assert log.json()["items"] == []
    assert [project["title"] for project in site.get("/api/projects")["items"]] == ["Ours"]


def test_a_submitter_cancels_only_their_own_jobs(site):
    job = site.reviewer.post(f"{site.manuscript}/jobs", json={"kind": "train"}).json()
    assert refusal(site.submitter.post(f"/api/jobs/{job['id']}/cancel")) == (403, "forbidden")
    assert site.owner.post(f"/api/jobs/{job['id']}/cancel").json()["state"] == "cancelled"
