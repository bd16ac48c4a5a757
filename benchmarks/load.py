"""Many people on one server: ``python -m benchmarks.load``.

Every user is a real Chromium page on loopback. One starts a long search and keeps it running. Each of the
others then runs a small search, first in turn and then all at once. A wait is timed in the page, from the
click on Search until the merit is shown. The browsers share the machine with the server, so the waits include
theirs.
"""

from __future__ import annotations

import argparse
import contextlib
import statistics
import sys
import time

import psutil
from playwright.sync_api import Browser, Locator, Page, sync_playwright

from benchmarks.browsing import Server, launch_chromium, serving, wait_until_ready

LONG = "?n=100000&dimension=5000&method=full-CBC"
SMALL = "?n=2^12&dimension={}"

_PATIENCE = 300_000  # milliseconds
_DISCARDED_WITHIN = 40  # seconds after a tab closes

# Clicks at a set time, and notes when the line above the plots names the finished run.
_TIME_SEARCH = """([button, facts, name, at]) => {
    window.waited = null
    setTimeout(() => {
        new MutationObserver(() => {
            if (facts.textContent.includes(name)) window.waited ??= (Date.now() - at) / 1000
        }).observe(facts, { childList: true, subtree: true })
        button.click()
    }, at - Date.now())
}"""


def _button(page: Page, name: str) -> Locator:
    return page.get_by_role("button", name=name, exact=True)


def _open(browser: Browser, url: str, problems: list[str]) -> Page:
    page = browser.new_context(viewport={"width": 1366, "height": 768}).new_page()
    page.set_default_timeout(_PATIENCE)
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.goto(url)
    wait_until_ready(page)
    return page


def _waits(pages: list[Page], number: int) -> list[float]:
    """Have all of ``pages`` start their run ``number`` at the same moment."""
    handles = [
        (_button(page, "Search").element_handle(), page.locator("dl").locator("..").element_handle())
        for page in pages
    ]
    at = 1000 * (time.time() + 0.15 * len(pages))
    for page, (button, facts) in zip(pages, handles, strict=True):
        page.evaluate(_TIME_SEARCH, [button, facts, f"Run {number}", at])
    return [page.wait_for_function("window.waited", polling=250).json_value() for page in pages]


def _megabytes(server: Server) -> str:
    return f"{psutil.Process(server.pid).memory_info().rss / 1e6:.0f} MB"


def _spread(seconds: list[float]) -> str:
    return f"median {statistics.median(seconds):.2f} s, worst {max(seconds):.2f} s"


def measure(browser: Browser, server: Server, users: int) -> dict[str, str]:
    problems: list[str] = []
    first = _open(browser, server.url + SMALL.format(10), problems)
    _waits([first], 1)  # loads or compiles the kernels
    first.wait_for_timeout(2000)
    rows = {
        "Wait for a small search, alone": f"{_waits([first], 2)[0]:.2f} s",
        "Server memory before": _megabytes(server),
    }
    first.context.close()

    pages, opening = [], []
    for user in range(users):
        began = time.monotonic()
        pages.append(_open(browser, server.url + SMALL.format(10 + user), problems))
        opening.append(time.monotonic() - began)
    rows["Opening the page, in turn"] = _spread(opening)

    long = _open(browser, server.url + LONG, problems)
    _button(long, "Search").click()
    long.get_by_text("Best so far").wait_for()
    rows["Wait beside the long search, in turn"] = _spread([_waits([page], 1)[0] for page in pages])
    rows["Wait beside the long search, all at once"] = _spread(_waits(pages, 2))
    began = time.monotonic()
    _button(long, "Stop").click()
    long.get_by_text("stopped early").wait_for()
    rows["Stopping the long search just then"] = f"{time.monotonic() - began:.2f} s"
    rows["Server memory with everyone connected"] = _megabytes(server)

    failures = sum(page.get_by_role("alert").count() for page in [*pages, long])
    for page in [*pages, long]:
        page.context.close()
    time.sleep(_DISCARDED_WITHIN)
    rows["Server memory after they leave"] = _megabytes(server)
    rows["Failures"] = str(failures + len(problems) + server.log().count("Traceback"))
    return rows


def main() -> int:
    parser = argparse.ArgumentParser(description="Time small searches on a server that many people use.")
    parser.add_argument("--users", type=int, default=30, help="besides the one with the long search")
    users = parser.parse_args().users
    with (
        serving() as server,
        sync_playwright() as playwright,
        contextlib.closing(launch_chromium(playwright)) as browser,
    ):
        rows = measure(browser, server, users)
        print(server.log(), end="", file=sys.stderr)
    print(f"| {users} users and one long search | |\n|---|---|")
    print("\n".join(f"| {name} | {value} |" for name, value in rows.items()))
    return int(rows["Failures"] != "0")


if __name__ == "__main__":
    sys.exit(main())
