"""Debian's Chromium under Playwright. Import the fixtures into a test module:

    from tests.browser import *  # noqa: F403

A test then fails on any console error, uncaught exception or breach of a content security policy, and on any
request to an origin that it did not open itself. Such a request is stopped before it leaves the browser.
"""

import shutil
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import sync_playwright

__all__ = ["browser", "open_page", "problems"]


# For one module only, since Playwright keeps an event loop running that other tests would trip over.
@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium")
    if program is None:
        pytest.skip("chromium is not installed")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=program) as launched:
        yield launched


@pytest.fixture
def problems():
    """What the pages did wrong. A test that provokes an error asserts it here, and then clears the list."""
    found = []
    yield found
    assert not found


@pytest.fixture
def open_page(browser, problems):
    """Open a URL or a file as a new user, with no cookies. Options go to Playwright's `new_context`."""
    contexts = []

    def open_(target, **options):
        url = target if isinstance(target, str) else target.resolve().as_uri()

        def guard(route):
            wanted = route.request.url
            if wanted == url or (url.startswith("http") and urlsplit(wanted)[:2] == urlsplit(url)[:2]):
                route.continue_()
            else:
                problems.append(f"outside request: {wanted}")
                route.abort()

        def heard(message):
            if message.type == "error":
                problems.append(f"console: {message.text}")

        context = browser.new_context(**{"viewport": {"width": 1100, "height": 800}, **options})
        contexts.append(context)
        context.route("**/*", guard)
        context.on("console", heard)
        context.on("weberror", lambda failure: problems.append(f"exception: {failure.error}"))
        page = context.new_page()
        page.goto(url)
        return page

    yield open_
    for context in contexts:
        context.close()
