"""A portal on loopback, and a user who fills in its real forms without a browser."""

import time
from contextlib import closing, contextmanager

import httpx
import lxml.html

from setoff.network.http.server import Address, Server
from setoff.portal.app import application
from setoff.portal.visit import PENDING


@contextmanager
def serving(site):
    with closing(Server(Address())) as server, server.running(application(site)) as url:
        yield url


def plain(element):
    return " ".join(" ".join(element.itertext()).split())


class Page:
    def __init__(self, user, response):
        self.user, self.response, self.status = user, response, response.status_code
        self.tree = lxml.html.fromstring(response.text)
        self.text = plain(self.tree.find(".//main"))
        self.title = plain(self.tree.find(".//h1"))
        self.rows = [plain(row) for row in self.tree.iterfind(".//tbody/tr")]

    def href(self, words):
        return next(a.get("href") for a in self.tree.iterfind(".//main//a") if words in plain(a))

    def follow(self, words):
        return self.user.open(self.href(words))

    def form(self, button, tick=(), within="", **values):
        """The address and the fields that a browser would send for this button."""
        pressed = next(
            one
            for one in self.tree.iterfind(".//form//button")
            if button in (one.get("aria-label") or plain(one))
            and within in plain(next(one.iterancestors("details", "main")))
        )
        form = next(pressed.iterancestors("form"))
        assert values.keys() <= set(form.inputs.keys())
        fields = dict(form.form_values()) | values
        boxes = form.iterfind(".//input[@name='item'][@type='checkbox']")
        if ticked := [box.get("value") for box in boxes if any(w in box.get("aria-label") for w in tick)]:
            fields["item"] = ticked
        if pressed.get("name"):
            fields[pressed.get("name")] = pressed.get("value")
        return form.get("action"), fields

    def press(self, button, files=None, **values):
        action, fields = self.form(button, **values)
        return self.user.settled(self.user.http.post(action, data=fields, files=files))


class User:
    def __init__(self, site, url):
        self.site, self.url = site, url
        self.http = httpx.Client(base_url=url, follow_redirects=True, trust_env=False, timeout=60)

    def log_in(self):
        self.http.get(self.site.secrets.link(""), follow_redirects=False)

    def link(self, label, page="/"):
        return self.site.link(next(seat for seat in self.site.seats if seat.label == label), page)

    def visit(self, label, page="/"):
        return self.open(self.link(label, page))

    def open(self, link):
        return self.settled(self.http.get(link))

    def settled(self, response):
        deadline = time.monotonic() + 60
        while response.status_code == PENDING:
            assert time.monotonic() < deadline
            time.sleep(0.05)
            response = self.http.get(response.url)
        return Page(self, response)
