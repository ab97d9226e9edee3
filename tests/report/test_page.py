"""The report in Chromium. Every test also fails on a console error or an outside request."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

import setoff
from setoff.report.page import content_security_policy
from tests.browser import *  # noqa: F403
from tests.networks import owed

EXAMPLES = Path(__file__).parents[2] / "examples"
INKED = """canvas => {
    const pixels = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height).data;
    return pixels.filter((value, i) => i % 4 == 3 && value).length / (pixels.length / 4);
}"""


@pytest.fixture
def report(tmp_path):
    def write(obligations, **options):
        setoff.clear(obligations, **options).write(tmp_path / "result")
        return tmp_path / "result/report.html"

    return write


@pytest.fixture
def serve():
    """Serve one page with these headers on loopback. The list holds the paths that were asked for."""
    servers = []

    def start(page, headers=()):
        asked = []

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                asked.append(self.path)
                self.send_response(200)
                for header in {"Content-Type": "text/html", **dict(headers)}.items():
                    self.send_header(*header)
                self.end_headers()
                self.wfile.write(page)

        servers.append(server := ThreadingHTTPServer(("127.0.0.1", 0), Handler))
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        return f"http://127.0.0.1:{server.server_port}/", asked

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


def drawn(page):
    """The kinds of figure on the page, each of which must have been drawn."""
    for canvas in page.locator("canvas").all():
        assert canvas.evaluate(INKED) > 0.01
    assert page.locator(".drawing:empty").count() == 0
    assert "NaN" not in page.locator("main").inner_html()
    return {figure.get_attribute("data-kind") for figure in page.locator("figure").all()}


def party_rows(page):
    return [row.split("\t") for row in page.locator("[data-kind=parties] tbody tr").all_inner_texts()]


def test_a_small_network_is_drawn_whole_under_a_strict_policy(report, serve, open_page):
    page_bytes = report(owed("1 A B 15; 2 B C 15; 3 C A 10; 4 C D 5; 5 E F 7")).read_bytes()
    policy = content_security_policy(page_bytes)
    url, asked = serve(page_bytes, {"Content-Security-Policy": policy})

    page = open_page(url)

    assert policy.startswith("default-src 'none'") and "unsafe" not in policy
    assert asked == ["/"]
    assert drawn(page) == {"curve", "waterfall", "network", "parties"}
    assert page.evaluate("Object.values(Chart.instances)[0].data.datasets[1].data.slice(0, 3)") == [
        {"x": 0, "y": 22},
        {"x": 5, "y": 7},
        {"x": 12, "y": 0},
    ]
    before, after = page.locator("[data-kind=network] svg").all()
    assert (before.locator(".arrow").count(), before.locator(".discharged").count()) == (5, 3)
    assert sorted(after.locator(".arrow title").all_text_contents()) == [
        *("A owes B 5.00", "B owes C 5.00", "C owes D 5.00", "E owes F 7.00")
    ]
    stages = page.locator("[data-kind=waterfall] svg").all()
    assert [stage.locator(".arrow").count() for stage in stages] == [4, 4, 2, 0, 4, 4, 1, 0]


def test_a_large_network_shows_its_core_and_finds_any_party(report, open_page):
    page = open_page(report(setoff.generate("may-2016", obligations=8000)))

    core = page.locator("[data-kind=network] svg").first
    assert core.locator("circle").count() == 60
    assert core.locator(".provider").count() and core.locator(".bridge").count()
    expect(page.get_by_role("status")).to_have_text("Showing 15 of 2,019")
    page.get_by_role("button", name="Show more").click()
    assert len(party_rows(page)) == 115
    page.get_by_role("searchbox").fill("firm 2014")
    assert [row[0] for row in party_rows(page)] == ["Firm 2014"]
    page.get_by_role("searchbox").fill("nobody")
    expect(page.get_by_role("status")).to_have_text("No party matches")


def test_the_table_is_exact_and_sorts(report, open_page):
    page = open_page(report(owed("1 Müller B 9007199254740993.01; 2 B Müller 0.05; 3 C B 1")))

    page.get_by_role("button", name="Owes").click()
    by_debts = [row[0] for row in party_rows(page)]
    page.get_by_role("searchbox").fill("MULLER")

    assert by_debts == ["Müller", "C", "B"]
    assert party_rows(page) == [
        ["Müller", "9,007,199,254,740,993.01", "0.05", "<0.1%", "0.05", "-9,007,199,254,740,992.96"]
    ]


def test_users_text_stays_text(tmp_path, open_page):
    names = ["</script><b>x</b>", "<!--<script>", '"><img src=x>', "&amp; __proto__"]
    rows = [
        {"debtor": name, "creditor": names[n - 1], "amount": 5 + n, "venue": names[n % 2], "currency": "<B>"}
        for n, name in enumerate(names)
    ]
    setoff.clear(rows).write_report(tmp_path / "report.html")

    page = open_page(tmp_path / "report.html")

    assert page.locator("b, img").count() == 0
    assert sorted(row[0] for row in party_rows(page)) == sorted(names)
    assert page.locator(".heatmap tbody th").all_inner_texts() == sorted(names[:2])
    assert page.locator(".heatmap tbody td").all_inner_texts() == ["3", "2", "2", "3"]


@pytest.mark.parametrize(
    ("analyse", "kinds"),
    [
        (lambda: setoff.lsm(EXAMPLES / "markets/payments.csv"), {"bars"}),
        (lambda: setoff.stress(EXAMPLES / "invoices.csv", runs=5, top=2), {"histograms", "bars"}),
        (
            lambda: setoff.providers([setoff.generate("may-2016", obligations=n) for n in (10, 999)]),
            {"rounds"},
        ),
        (lambda: setoff.curve(owed("1 A B 5; 2 B A 5")), set()),
    ],
)
def test_an_analysis_alone_fits_a_phone(tmp_path, open_page, analyse, kinds):
    analyse().write_report(tmp_path / "report.html")

    page = open_page(tmp_path / "report.html", viewport={"width": 390, "height": 800})

    assert drawn(page) == kinds
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_it_prints_with_its_charts_and_without_its_controls(tmp_path, report, open_page):
    open_page(report(EXAMPLES / "invoices.csv")).pdf(path=tmp_path / "report.pdf", format="A4")

    pages = PdfReader(tmp_path / "report.pdf").pages

    assert "100,852.10" in pages[0].extract_text()
    assert len(pages[0].images) == 2
    assert "Search the parties" not in "".join(page.extract_text() for page in pages)


def test_the_fixture_notices_errors_and_stops_outside_requests(serve, open_page, problems):
    elsewhere, asked = serve(b"")
    url, _ = serve(
        f'<link rel="icon" href="data:,"><img src="{elsewhere}"><script>throw "x"</script>'.encode()
    )

    open_page(url).wait_for_load_state("networkidle")

    assert {problem.partition(":")[0] for problem in problems} == {"outside request", "console", "exception"}
    assert not asked
    problems.clear()


def test_another_page_has_no_policy_to_serve():
    with pytest.raises(setoff.InputError, match="not a setoff report"):
        content_security_policy(b"<html>")
