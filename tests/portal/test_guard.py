import httpx
import pytest

from setoff.portal import guard
from setoff.portal.app import _ALL
from tests.network.world import owed


@pytest.fixture
def user(world, portal):
    world.join("A", "B")
    world["B"].propose([{"id": "1", "debtor": "A", "creditor": "B", "amount": "100"}])
    return portal()


def routes(user, method):
    labels = {"member": "A", "operator": "Operator", "supervisor": "Supervisor", "public": "The public"}
    return [
        user.link(labels[role], path.replace("{number:int}", "1").format(key="0", id="0", file="0"))
        for pages in _ALL
        for role in pages.roles
        for verb, path, _ in pages.routes
        if verb == method
    ]


def test_nothing_is_shown_without_the_link(user):
    with httpx.Client(base_url=user.url, trust_env=False) as stranger:
        for link in ["/", "/login", "/login?token=wrong", "/login?token=é", *routes(user, "GET")]:
            answer = stranger.get(link)
            assert answer.status_code == 403, link
            assert user.site.secrets.root not in answer.text
        assert {stranger.post(link).status_code for link in routes(user, "POST")} == {403}
        cookie = stranger.get(user.site.secrets.link("")).headers["set-cookie"]
    assert {"HttpOnly", f"Path={user.site.secrets.root}", "SameSite=lax"} <= set(cookie.split("; "))
    assert user.site.secrets.token not in cookie


def test_a_foreign_host_header_is_refused(user):
    cookie = f"setoff={user.site.secrets.session}"
    hosts = {"localhost:9": 200, "[::1]": 200, "example.org": 421, "127.0.0.1.example.org": 421, "": 421}
    for host, status in hosts.items():
        assert user.http.get(user.link("A"), headers={"host": host, "cookie": cookie}).status_code == status


def test_a_form_from_elsewhere_signs_nothing(user, world):
    action, fields = user.visit("A", "/inbox").form("Confirm Invoice 1")
    for origin in ("https://example.org", "null", "http://127.0.0.1:9"):
        assert user.http.post(action, data=fields, headers={"origin": origin}).status_code == 403
    for link in routes(user, "POST"):
        assert user.http.post(link, data=fields | {"form_token": "wrong"}).status_code == 403, link
    assert (len(world["A"].inbox()), owed(world["A"])) == (1, {})
    assert "Confirmed" in user.settled(user.http.post(action, data=fields, headers={"origin": user.url})).text


def test_a_seat_has_only_the_pages_of_its_role(user):
    member = user.link("A", "")
    for link in (
        f"{member}/rounds/1/report",
        member.replace("member", "operator") + "/members",
        f"{member}9/",
    ):
        assert user.http.get(link).status_code == 404
    token = {"form_token": user.site.secrets.form, "round": "1"}
    assert user.http.post(user.link("Supervisor", "/rounds"), data=token).status_code == 405


def test_an_upload_past_the_limit_is_refused(user, monkeypatch):
    monkeypatch.setattr(guard, "MAX_REQUEST_BYTES", 2000)
    page = user.visit("A", "/add").press("Read the files", files={"files": ("a.csv", b"x" * 2000)})
    assert (page.status, page.title) == (413, "That is too much at once")
    assert user.http.post(user.link("A", "/add"), content=iter([b"a=1"])).status_code == 411


def test_no_page_fails_on_empty_or_odd_input(user):
    odd = dict.fromkeys(("q", "box", "side", "state", "show", "currency", "before", "done"), "\x00é-1")
    for link in routes(user, "GET"):
        for query in ({}, odd, {"at": "9" * 30}, {"at": "999999"}):
            answer = user.http.get(link, params=query)
            assert answer.status_code < 500, (link, query)
            assert "frame-ancestors 'none'" in answer.headers["content-security-policy"]
            assert "unsafe" not in answer.headers["content-security-policy"]
    for link in routes(user, "POST"):
        page = user.settled(user.http.post(link, data={"form_token": user.site.secrets.form}))
        assert page.status < 500 and "fault of its own" not in page.text, link


def test_users_text_stays_text(world, portal):
    name, text = '"><i>B</i> {{ 7*7 }}', "'\"><i>x</i>\u202e"
    world.record([{"id": "<i>1</i>", "debtor": "A", "creditor": name, "amount": "9"}])
    world.record([{"id": "2", "debtor": name, "creditor": "A", "amount": "5"}])
    world.operator.run_round()
    world[name].extend_credit("A", 5, memo=text)
    user = portal()
    pages = {
        "A": ["/", "/inbox", "/invoices", "/add", "/funds", "/notices/1", "/invoices?q=<i>"],
        name: ["/", "/inbox?box=sent", "/contract", "/payments"],
        "Operator": ["/members"],
        "Supervisor": ["/"],
        "The public": ["/members"],
    }
    for label, links in pages.items():
        for link in links:
            page = user.visit(label, link)
            assert name in page.text or label == name
            assert not page.tree.findall(".//i") and "\u202e" not in page.response.text
    assert "'\"><i>x</i>\ufffd" in user.visit("A", "/inbox").text
