"""Every notebook runs in a fresh kernel and an empty folder, and is kept clean."""

import ast
import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import qmc_app
import qmc_core

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))
EXPECTED = {  # patterns that the output must hold
    "1-quick-start": [r"\(16384, 20\) True", r"Estimate\((0\.9999|1\.0000)"],
    "2-tune-your-function": [r"Tuning\(", r"n = 2\^16, dimension 20"],
    "3-scipy-and-qmcpy": [r"(?s)^True$.*^error -?\d\.\de-0[5-9] with.*^True$"],
    "4-your-markov-chain": [r"Array-RQMC +Estimate\(0\.4[67]", r"plain RQMC +Estimate\(0\.4[67]"],
    "5-published-experiments": [r"pca +shift\+baker +5\.82\d* +\d{4} +4553", r"sobol +-[23]\.\d+ +-3\.14"],
}

each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def test_none_is_missing():
    assert [path.stem for path in NOTEBOOKS] == list(EXPECTED)


@each_notebook
def test_is_saved_clean_and_uses_public_names(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in cells)
    assert not re.search(r"/(home|Users|tmp|work)/|[A-Z]:\\\\", path.read_text(encoding="utf-8"))
    public = {"qmc": qmc_core.__all__, "qmc_app": qmc_app.__all__}
    for node in ast.walk(ast.parse("\n".join(cell.source for cell in cells))):
        if isinstance(node, ast.Attribute):
            assert not node.attr.startswith("_")
            assert node.attr in public.get(getattr(node.value, "id", None), [node.attr])
        elif isinstance(node, ast.Import | ast.ImportFrom):
            assert not re.search(r"qmc_(core|app)\.", ast.unparse(node))


@each_notebook
def test_runs_without_an_error_or_a_warning(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert not [output.text for output in outputs if output.get("name") == "stderr"]
    text = "\n".join(output.get("text") or output.data.get("text/plain", "") for output in outputs)
    for pattern in EXPECTED[path.stem]:
        assert re.search(pattern, text, re.MULTILINE), text
