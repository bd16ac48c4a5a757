import json
import os
import signal
import subprocess
import sys
import time

import pytest

import qmc_core as qmc
from qmc_app.cli.main import main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(line):
        status = main(line.split())
        return status, *capsys.readouterr()

    return call


def test_a_latnet_builder_script_finds_its_lines_and_files(run, tmp_path):
    status, out, _ = run(
        "search -t lattice -c ordinary -s 2^8 -d 5 -f CU:P2 -q 2 -w product:0.3 -e fast-CBC -o a/b"
    )
    rule = qmc.read(tmp_path / "a/b/output.txt")
    assert status == 0
    assert f"Ordinary Lattice - Modulus = 256 - Generating vector = {rule.generators}\n" in out
    assert f"\nMerit: {qmc.evaluate(rule, weights=0.3):.6g}\n" in out
    assert (tmp_path / "a/b/input.txt").read_text().startswith("Input Command Line: -t lattice")
    assert qmc.Result.from_json((tmp_path / "a/b/result.json").read_text()).rule == rule


@pytest.mark.parametrize(
    "flags", ["-c sobol -O soboljk", "-c polynomial -i 2 -O net", "-c explicit -O sobol", "-c lms -O random"]
)
def test_a_written_net_evaluates_to_its_merit(flags, run):
    found = json.loads(run(f"search -s 2^6 -d 3 -w product:0.4 {flags} -o out --json")[1])
    assert {"format_version", "command", "n", "dimension", "generators", "merit", "seconds"} <= set(found)
    for name in "output.txt", "result.json":
        assert json.loads(run(f"search -e evaluation:file:out/{name} --json")[1])["merit"] == pytest.approx(
            found["merit"]
        )


def test_files_give_weights_and_rules_to_continue_or_extend(run, tmp_path):
    (tmp_path / "w.txt").write_text("1,2: 0.7  # a pair\norder 2: 0.1\ndefault: 0.001\n")
    (tmp_path / "rule.txt").write_text("1-19-27\n")
    weights = qmc.ProjectionDependentWeights({(1, 2): 0.7}, orders={2: 0.1}, default=0.001)
    merit = json.loads(run("search -s 64 -w file:w.txt -e evaluation:file:rule.txt --json -o out")[1])[
        "merit"
    ]
    assert merit == qmc.evaluate(qmc.Lattice(64, [1, 19, 27]), weights=weights)
    longer = json.loads(run("search --continue out/result.json -d 5 --json")[1])
    assert longer["generators"] == qmc.search("lattice", 64, 5, weights=weights, start=[1, 19, 27]).generators
    larger = json.loads(run("search -s 256 -e extend:file:out/output.txt --json")[1])
    assert [z % 64 for z in larger["generators"]] == [1, 19, 27] and larger["n"] == 256


def test_repeats_verbosity_digits_and_warnings(run):
    _, out, err = run("search -s 16 -d 9 -e random-CBC:2 -r 3 --seed 5 -v 1 --merit-digits-displayed 2")
    merits = [qmc.search("lattice", 16, 9, method="random-CBC:2", seed=seed).merit for seed in (5, 6, 7)]
    assert [line for line in out.splitlines() if line.startswith("Merit")] == [
        f"Merit: {m:.2g}" for m in merits
    ]
    assert "dimension 9: merit" in err and "warning: components" in err


@pytest.mark.parametrize(
    "line",
    [
        "search -s 1 -d 3",
        "search -s 8 -d 2 -w file:none",
        "search -s 8 -d 2 -O yaml",
        "serach",
        "search -x",
        "search --resume",
        "search -s 8 -d 2 -r 2 --resume",
        "search -s 8 -d 2 --threads 0",
        "search -s 2^20 -d 9 -e exhaustive",
        "search -s 8 -d 2 -o /dev/null/x",
    ],
)
def test_bad_input_exits_2_with_one_line(line, run):
    status, out, err = run(line)
    assert (status, out, len(err.splitlines())) == (2, "", 1)


def test_a_checkpoint_never_replaces_another_file(run, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    assert run("search -s 8 -d 2 --checkpoint notes.txt")[0] == run("search --resume notes.txt")[0] == 2
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize(("interruption", "repeated"), [(signal.SIGINT, False), (signal.SIGKILL, True)])
def test_resume_after_an_interruption(interruption, repeated, run, tmp_path):
    """The process stands still once it has written a checkpoint, so that it cannot finish first."""
    flags = "-s 2^14 -d 20 -e random:3000 --json"
    qmc.search("lattice", 64, 2, method="random")  # compiles
    pausing = (
        "import signal, sys, time; from qmc_app.cli import checkpoints as c, main; write = c.Checkpoints._write\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored\n"
        "def once(self, step): c.Checkpoints._write = write; write(self, step); time.sleep(600)\n"
        "c.Checkpoints._write, c._INTERVAL = once, 0; sys.exit(main.main())"
    )
    with subprocess.Popen(
        [sys.executable, "-c", pausing, "search", *flags.split()], stderr=subprocess.PIPE, text=True
    ) as process:
        while not (found := list(tmp_path.glob("qmc-checkpoint-*.json"))):
            assert process.poll() is None
            time.sleep(0.05)
        saved = json.loads(found[0].read_text())
        process.send_signal(interruption)
        assert ("--resume" in process.stderr.read()) == (interruption == signal.SIGINT)
    assert 0 < saved["tried"] < 3000
    resumed = json.loads(run(f"search {flags if repeated else '--json'} --resume")[1])
    expected = qmc.search(qmc.SearchSpec.from_dict(saved))
    assert (resumed["generators"], resumed["merit"]) == (expected.generators, expected.merit)
    assert not list(tmp_path.iterdir())


def test_a_first_run_says_that_it_compiles_and_a_second_loads_nothing_heavy(tmp_path):
    script = "import sys; from qmc_app.cli.main import main; main(); print(*sys.modules)"
    command = [sys.executable, "-c", script, "search", "-s", "12", "-d", "1"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.run(command, capture_output=True, text=True, env=environment, check=True) for _ in "12"
    )
    assert "compiling" in first.stderr and second.stderr == ""
    assert not {"panel", "bokeh", "param", "pandas", "scipy.stats", "mpmath"} & set(second.stdout.split())
    assert not list(tmp_path.rglob("spectral*.nbc")) and not list(tmp_path.rglob("fft*.nbc"))
