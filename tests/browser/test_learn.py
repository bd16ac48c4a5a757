"""The lessons, as a student uses them."""

import pytest
from playwright.sync_api import expect

from benchmarks.browsing import wait_until_ready
from tests.browser.pages import fact, field, open_tab, plotted, position, press, until

pytestmark = pytest.mark.browser


def test_every_lesson_is_typeset_fits_and_answers_the_keyboard(open_page):
    page = open_page("?tab=Learn")
    facts = page.locator("dl:visible")
    for number in range(1, 10):
        page.get_by_role("tab", name=f"{number}. ").click()

        article = page.locator("article:visible").filter(has=page.locator("mjx-container svg"))
        expect(page.locator("article")).to_have_count(number)
        expect(article).not_to_contain_text("\\")
        expect(page.locator("[data-mjx-error]")).to_have_count(0)
        for control in page.get_by_role("slider").or_(page.get_by_role("radio", checked=True)).all():
            before = facts.inner_text()
            control.press("ArrowRight")
            expect(facts).not_to_have_text(before, use_inner_text=True)
        until(page, lambda: page.evaluate("document.documentElement.scrollHeight") <= 768)
    page.set_viewport_size({"width": 768, "height": 1024})
    until(page, lambda: page.evaluate("document.documentElement.scrollWidth") <= 768)


def test_the_box_follows_the_pointer_and_the_keys_and_survives_a_reload(open_page):
    page = open_page("?tab=Learn&lesson=2&lesson2.points=grid")
    expect(fact(page, "Area")).to_have_text("0.60 × 0.45 = 0.270")
    box = page.locator("rect.square").bounding_box()

    def move(x, y):
        page.mouse.move(box["x"] + x * box["width"], box["y"] + (1 - y) * box["height"], steps=8)

    move(0.6, 0.45)
    page.mouse.down()
    move(0.5, 0.75)
    expect(fact(page, "In the box")).to_have_text("24 / 64 = 0.375")  # before the button is released
    expect(page.locator("circle.in")).to_have_count(24)
    move(1.3, 0.25)
    page.mouse.up()
    expect(fact(page, "Area")).to_have_text("1.00 × 0.25 = 0.250")
    page.keyboard.press("Shift+ArrowLeft")
    page.keyboard.press("ArrowUp")
    expect(fact(page, "Area")).to_have_text("0.90 × 0.26 = 0.234")
    page.wait_for_url("**lesson2.y=26**")
    page.reload()
    wait_until_ready(page)
    expect(fact(page, "Local Δ")).to_have_text("−0.015")
    press(page, "Measure discrepancies →")
    expect(field(page, "Corner y")).to_have_value("0.9, 0.26")
    expect(field(page, "Points n")).to_have_value("2^6")


def test_a_click_picks_a_candidate_and_links_fill_the_forms(open_page):
    page = open_page("?tab=Learn&lesson=5")
    expect(fact(page, "Vector z")).to_have_text("(1, 25)")
    until(page, lambda: plotted(page, "candidate z"))
    page.wait_for_timeout(300)  # for the layout to settle
    page.mouse.click(*position(page, "candidate z", 39, 0.1))
    expect(fact(page, "Against the best")).to_have_text("× 1.00")
    expect(page.get_by_role("slider", name="Candidate z")).to_have_attribute("aria-valuetext", "39")
    until(page, lambda: plotted(page, "x′")[-1]["y"][1] == pytest.approx(39 / 101))
    press(page, "Set up this search →")
    expect(field(page, "Points n")).to_have_value("101")
    open_tab(page, "Learn")
    page.get_by_role("tab", name="1. ").click()
    press(page, "Integrate this function →")
    expect(field(page, "Formula")).to_have_value("exp(-sum(x[j]^2))")
