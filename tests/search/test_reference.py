"""The exact merits of tests/data/merits.json, reached through the command-line parser."""

import json
from pathlib import Path

import pytest

import qmc_core as qmc

ROWS = json.loads((Path(__file__).parents[1] / "data" / "merits.json").read_text())


def close_to(row):
    return pytest.approx(row["merit"], rel=1e-6 if "norm" in row["command"] else 1e-9, abs=1e-14)


@pytest.mark.parametrize("row", ROWS, ids=range(len(ROWS)))
def test_command_gives_the_reference_merit(row):
    spec = qmc.SearchSpec.from_command(row["command"])
    result = qmc.search(spec)
    if spec.method.endswith("CBC"):
        assert 0 < result.merit <= 1.10 * row["merit"]
    else:
        assert result.merit == close_to(row)
    if spec.method == "evaluation":
        assert result.generators == row["generators"]
    assert qmc.search(spec, method="evaluation", start=row["generators"]).merit == close_to(row)
    assert qmc.SearchSpec.from_command(spec.to_command()) == spec
    assert qmc.Result.from_json(result.to_json()) == result
