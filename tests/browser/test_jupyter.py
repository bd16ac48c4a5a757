"""The widget, a lesson and a plot in real JupyterLab, with every request beyond its own server blocked."""

import json
import os
import re
import subprocess
import sys
import time

import nbformat
import pytest
from playwright.sync_api import expect

from tests.browser.pages import PATIENCE, fact, search, type_and_press, type_in, until

pytestmark = pytest.mark.browser

CELLS = [
    "import qmc_app, qmc_core as qmc\nworkbench = qmc_app.Workbench()\nworkbench",
    "workbench.result",
    "qmc_app.lesson(5)",
    "qmc_app.plot_points(qmc.Lattice(13, [1, 5]))",
    "qmc.search('lattice', n=2**22, dimension=2000, weights='1/j^2')",
]
HAS_HEIGHT = """y => [...Bokeh.documents.at(-1).all_models].some(
    model => model.data?.y?.length == 101 && Math.abs(model.data.y[1] - y) < 1e-9)"""
OPTIONS = [
    "--no-browser",
    "--ip=127.0.0.1",
    "--port=0",
    "--allow-root",
    "--LabApp.news_url=None",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--LabApp.extension_manager=readonly",
]
SETTINGS = {
    "apputils-extension/notification": {"fetchNews": "false"},
    "notebook-extension/tracker": {"windowingMode": "none"},  # keep cells that are out of sight in the page
}


@pytest.fixture
def lab(tmp_path):
    """What a JupyterLab says of itself (url, token). It has folders of its own, and a notebook of CELLS."""
    cells = [nbformat.v4.new_code_cell(source) for source in CELLS]
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), tmp_path / "class.ipynb")
    folders = [
        "JUPYTER_CONFIG_DIR",
        "JUPYTER_DATA_DIR",
        "JUPYTER_RUNTIME_DIR",
        "JUPYTERLAB_SETTINGS_DIR",
        "IPYTHONDIR",
    ]
    variables = {name: tmp_path / name for name in folders}
    for name, values in SETTINGS.items():
        file = variables["JUPYTERLAB_SETTINGS_DIR"] / "@jupyterlab" / f"{name}.jupyterlab-settings"
        file.parent.mkdir(parents=True)
        file.write_text(json.dumps(values))
    command = [sys.executable, "-m", "jupyterlab", *OPTIONS]
    with subprocess.Popen(command, cwd=tmp_path, env=os.environ | variables) as process:
        try:
            runtime = variables["JUPYTER_RUNTIME_DIR"]
            while not list(runtime.glob("jpserver-*.html")):  # written after the JSON
                assert process.poll() is None
                time.sleep(0.1)
            yield json.loads(next(runtime.glob("jpserver-*.json")).read_text())
        finally:
            process.terminate()


def test_search_in_the_widget_then_read_its_result(browser, lab):
    page, beyond = browser.new_page(viewport={"width": 1366, "height": 900}), []
    page.set_default_timeout(PATIENCE)
    page.route(
        lambda url: not url.startswith(lab["url"]),
        lambda route: (beyond.append(route.request.url), route.abort()),
    )
    page.on("pageerror", lambda error: print(error.stack))  # shown if the test fails
    page.goto(f"{lab['url']}doc/tree/class.ipynb?token={lab['token']}")
    page.get_by_text("(ipykernel) | Idle").wait_for()

    def run(number):
        cell = page.locator(".jp-CodeCell").nth(number)
        cell.locator(".cm-content").click()
        page.keyboard.press("Control+Enter")
        return cell.locator(".jp-OutputArea")

    run(0)
    type_in(page, "Points n", "509")
    search(page, 1)
    expect(run(1).locator("table")).to_contain_text("n = 509, dimension 16")

    type_and_press(page, "Points n", "251", "Search")
    expect(fact(page, "Run 2")).to_be_visible()
    expect(run(1).locator("table")).to_contain_text("n = 251, dimension 16")

    lesson = run(2)
    expect(lesson.locator("article mjx-container svg").first).to_be_visible()
    lesson.get_by_role("slider").press("ArrowRight")
    expect(fact(page, "Vector z")).to_have_text("(1, 26)")
    until(page, lambda: page.evaluate(HAS_HEIGHT, 26 / 101))
    expect(run(3).locator("canvas").first).to_be_visible()

    long_search = run(4)
    expect(long_search.locator("progress")).to_be_visible()
    page.locator('jp-button[data-command="notebook:interrupt-kernel"]').click()
    expect(long_search).to_contain_text("KeyboardInterrupt")
    expect(long_search.locator("progress")).to_have_count(0)

    # Panel asks for its theme's style sheets when a pane changes, even with inline resources. All works without.
    assert all(re.search(r"/panel/[\d.]+/dist/.*\.css", url) for url in beyond), beyond
