"""The docs hold, and the examples of today's docs and of every release's run on today's code."""

import re

import pytest

import setoff
from tests.pages import ROOT, pages, runnable
from tests.releases.frozen import RELEASES

PAGES = pages(ROOT)


@pytest.mark.parametrize("page", runnable([ROOT, *RELEASES]), ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    page.run(tmp_path, monkeypatch)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.path.read_text()):
        path = page.path.parent / target if target else page.path
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


def test_every_public_name_is_documented():
    manual = "".join(page.path.read_text() for page in PAGES)

    for public in setoff.__all__:
        assert getattr(setoff, public).__doc__, public
        assert re.search(rf"[`.]{public}\b", manual), public
