import csv
import json
import re

import pytest
from playwright.sync_api import expect

import qmc_core as qmc
from benchmarks.browsing import serving

pytestmark = pytest.mark.browser

FORMULA = "exp(sum(x[j] / (s + 1 - j)^2))"


def field(page, label):
    return page.get_by_label(label, exact=True).locator("visible=true")


def text(page, words):
    return page.get_by_text(words).locator("visible=true").first


def download(page, label):
    with page.expect_download() as started:
        page.get_by_role("button", name=label).press("Enter")
    return started.value.path()


def test_from_a_typed_formula_to_a_downloaded_tuned_rule(open_page):
    page = open_page("?tab=Integrate")
    expect(page.get_by_role("cell", name="Tuned rule")).to_be_visible()
    for title in ("Variance by coordinate", "Variance against n"):
        expect(page.get_by_role("heading", name=title)).to_be_in_viewport()
    expect(page.get_by_role("button", name="Tune and compare")).to_be_in_viewport()

    field(page, "Function").select_option(label="Type a formula")
    expect(field(page, "Dimension s")).to_have_value("10")
    field(page, "Formula").fill("x1 + <b>")
    field(page, "Formula").press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("'x1 + <b>' does not parse")
    for label, value in (("Formula", FORMULA), ("Dimension s", "6"), ("Points n", "2^9")):
        field(page, label).fill(value)
        field(page, label).press("Tab")
    page.get_by_role("button", name="Tune and compare").press("Enter")
    expect(text(page, re.compile(r"s = 6, seed 1.*n = 2\^9"))).to_be_visible()
    expect(text(page, "Done in")).to_be_visible()

    path, f = download(page, "Download rule"), qmc.integrand(FORMULA, 6)
    rule, saved = qmc.read(path), json.loads(path.read_text())
    assert rule == qmc.tune(f, n=2**9, seed=1).rule
    sobol = qmc.estimate(f, qmc.Sobol(2**9, 6), "nus", seed=1)
    assert qmc.estimate(f, rule, saved["randomize"], seed=1).variance < sobol.variance / 3
    rows = list(csv.DictReader(download(page, "Estimates CSV").read_text().splitlines()))
    assert {row["method"] for row in rows} == {"Monte Carlo", "Sobol'", "Tuned rule"}
    assert float(rows[-1]["mean"]) == saved["mean"]

    page.get_by_role("button", name="Use these weights").press("Enter")
    expect(page.get_by_role("tab", name="Search", exact=True)).to_have_attribute("aria-selected", "true")
    expect(field(page, re.compile("^Dimension"))).to_have_value("6")


def test_the_anova_fills_in_live_and_stop_keeps_it(open_page, tmp_path):
    source = "import time\ndef slow(x):\n    time.sleep(0.2)\n    return (x**2).sum(axis=1) * x[:, 0]\n"
    (tmp_path / "model.py").write_text(source)
    with serving("--integrand", f"{tmp_path}/model.py:slow", "--dimension", "4", "--threads", "1") as server:
        page = open_page("?tab=Integrate", at=server, width=820, height=1100)
        caption = text(page, "slow, s = 4")
        first = caption.inner_text()
        expect(caption).not_to_have_text(first)
        page.get_by_role("button", name="Stop").locator("visible=true").click()
        expect(text(page, "Stopped after")).to_be_visible()
        expect(page.get_by_role("button", name="Use these weights")).to_be_enabled()
        expect(page.get_by_role("button", name="Download rule")).to_be_disabled()
        assert page.evaluate("document.documentElement.scrollWidth") <= 820
        page.close()
