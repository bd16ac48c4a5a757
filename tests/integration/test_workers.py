"""Replications, studies, the ANOVA and tuning give the same numbers wherever they run."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import qmc_core as qmc
from qmc_app.cli.main import main

F = qmc.integrand("mean(exp(sum(qnorm(x[k]) / 4, k, 1, j)))", 4)


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "threads_per_worker": 2, "dashboard_address": None, "host": "127.0.0.1"}
    with (
        distributed.LocalCluster(**options) as cluster,
        distributed.Client(cluster, set_as_default=False) as made,
    ):
        yield made


def outcomes(**where):
    tuned = qmc.tune(F, n=61, seed=4, replications=4, budget=30_000, **where)
    return [
        qmc.estimate(lambda x: x.prod(axis=1), qmc.Sobol(2**19, 2), "nus", 3, seed=1, **where).replicates,
        qmc.convergence(F, qmc.Halton(100, 4), replications=4, seed=2, **where).variances,
        qmc.anova(qmc.integrand("asian-pca", 18), seed=3, budget=20_000, **where).total,
        tuned.rule.points(),
        tuned.estimate.replicates,
    ]


def test_threads_executors_and_dask_agree(client):
    expected = outcomes(threads=1)
    with ThreadPoolExecutor(2) as pool:
        for where in ({"threads": 3}, {"executor": pool}, {"executor": client}):
            assert all(map(np.array_equal, outcomes(**where), expected))


def test_a_fault_on_a_worker_comes_back_as_the_same_message(client):
    with pytest.raises(qmc.InputError, match="NaN at the point"):
        qmc.estimate(qmc.integrand("log(x1 - 0.5)"), qmc.Sobol(16, 1), executor=client)


def test_a_study_of_a_function_in_a_file_runs_on_a_scheduler(client, tmp_path, capsys):
    (tmp_path / "model.py").write_text(
        "import numpy as np\nSCALE = 2\ndef f(x): return np.exp(SCALE * x[:, 1])"
    )
    command = [
        "integrate",
        f"{tmp_path}/model.py:f",
        "-d",
        "2",
        "-n",
        "64",
        "--study",
        "--seed",
        "1",
        "--json",
    ]
    printed = []
    for flags in ([], ["--scheduler", client.scheduler.address]):
        assert main([*command, "-r", "4", *flags]) == 0
        printed.append(json.loads(capsys.readouterr().out))
    assert printed[0] == printed[1] and len(printed[0]["estimates"]) == 3
