"""One server and one Chromium for the whole test session, and a fresh page for each test.

A page fails its test if it asks for anything beyond the server, raises a script error, or makes the server
log a traceback.
"""

import contextlib

import pytest
from playwright.sync_api import expect, sync_playwright

from benchmarks.browsing import launch_chromium, serving, wait_until_ready
from tests.browser.pages import PATIENCE

expect.set_options(timeout=PATIENCE)


@pytest.fixture(scope="session")
def server():
    """Has .url, .pid and .log(). For one with other flags, use benchmarks.browsing.serving."""
    with serving() as running:
        yield running


@pytest.fixture(scope="module")
def browser():
    """By module, since Playwright keeps an event loop running that other tests must not meet."""
    with sync_playwright() as playwright, contextlib.closing(launch_chromium(playwright)) as chromium:
        yield chromium


@pytest.fixture
def open_page(browser, server):
    """open_page("?tab=Chains") is a new user's page, once it has loaded. A whole URL works too."""
    contexts, problems = [], []
    logged = len(server.log())

    def open_page(link="", *, at=server, width=1366, height=768, wait=True):
        def check(request):
            if not request.url.startswith((at.url, "blob:", "data:")):
                problems.append(f"request beyond the server: {request.url}")

        contexts.append(browser.new_context(viewport={"width": width, "height": height}))
        page = contexts[-1].new_page()
        page.set_default_timeout(PATIENCE)
        page.on("request", check)
        page.on("pageerror", lambda error: problems.append(f"script error: {error.stack}"))
        page.goto(link if link.startswith("http") else at.url + link)
        if wait:
            wait_until_ready(page)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not problems, "\n".join(problems)
    assert "Traceback" not in server.log()[logged:], server.log()[logged:]


@pytest.fixture
def page(open_page):
    return open_page()
