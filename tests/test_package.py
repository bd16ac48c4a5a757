"""The layers keep to their order, and an installed copy works away from the checkout."""

import ast
import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import urllib.request
import zipfile
from pathlib import Path

import qmc_core as qmc

ROOT = Path(__file__).parents[1]
LAYERS = ["algebra", "rules", "weights", "formats", "figures", "construction", "integration", "chains"]


def imported(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_point_one_way():
    for path in (ROOT / "qmc_core").rglob("*.py"):
        later = LAYERS[LAYERS.index(path.parent.name) + 1 :] if path.parent.name in LAYERS else LAYERS
        forbidden = (
            "panel.",
            "bokeh.",
            "holoviews.",
            "param.",
            "qmc_app.",
            *(f"qmc_core.{name}." for name in later),
        )
        assert not [name for name in imported(path) if f"{name}.".startswith(forbidden)], path


def test_a_wheel_searches_and_serves_from_an_empty_folder(tmp_path):
    source, installed, empty = (tmp_path / name for name in ("source", "installed", "empty"))
    junk = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "tests")
    shutil.copytree(ROOT, source, ignore=junk)
    pip = [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run([*pip, "wheel", "--no-deps", "--no-build-isolation", "-w", tmp_path, source], check=True)
    (wheel,) = tmp_path.glob("*.whl")
    shipped = set(zipfile.ZipFile(wheel).namelist())
    for folder, package in (source, "qmc_core"), (source / "app", "qmc_app"):
        files = (path for path in (folder / package).rglob("*") if path.is_file())
        assert {path.relative_to(folder).as_posix() for path in files} <= shipped
    assert any(name.endswith("/NOTICE") for name in shipped)
    subprocess.run([*pip, "install", "--no-deps", "--target", installed, wheel], check=True)

    empty.mkdir()
    command = [sys.executable, "-S", installed / "bin" / "qmc"]  # -S hides the editable install
    path = os.pathsep.join([str(installed), sysconfig.get_path("purelib")])
    options = {
        "cwd": empty,
        "env": os.environ | {"PYTHONPATH": path},
        "stdout": subprocess.PIPE,
        "text": True,
    }
    found = subprocess.run([*command, "search", "-s", "13", "-d", "2", "--json"], check=True, **options)
    assert json.loads(found.stdout)["generators"] == qmc.search("lattice", 13, 2).generators
    with subprocess.Popen([*command, "gui", "--port", "0", "--no-browser"], **options) as server:
        try:
            url = re.search(r"http://\S+", server.stdout.readline())[0]
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            assert "QMC Workbench" in direct.open(url).read().decode()
        finally:
            server.kill()
