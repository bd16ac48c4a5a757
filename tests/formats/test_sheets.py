"""Weights files, pasted columns, and tables of points."""

import csv
import io

import numpy as np
import pytest

import qmc_core as qmc
from qmc_core.formats import tables
from qmc_core.formats.weights_file import parse_column, parse_weights_file

WEIGHTS = "1,2,3: 0.7\norder 2: 1.0 # pairs\ndefault: 1e-3\n"


@pytest.mark.parametrize(
    "data",
    [
        WEIGHTS,
        "Exported: 2024-03-01\n" + WEIGHTS,
        WEIGHTS.replace("\n", "\r\n\r\n").encode("utf-16"),
        ("Poids, été 2024\n# é\n" + WEIGHTS.strip()).encode("cp1252"),
        "Weights: my second try\nDefault:\t0,001\n{3, 2, 1} : 0,7,\nORDER 2: 1\n",
        '"1,2,3: 0.7",,\norder 2: 1,,\norder2: 1\ndefault: 0.1%\n',
        "projection-dependent:1,2,3:0.7:order2:1:default:0.001",
    ],
)
def test_weights_file(data):
    weights = parse_weights_file(data)
    assert [weights.of(u) for u in [(1, 2, 3), (4, 9), (1, 2, 4)]] == [0.7, 1, 0.001]


def test_a_file_of_terms_is_their_sum(tmp_path):
    (tmp_path / "w").write_text("product:0.5 order-dependent:0:0,1\nproduct:1/j\n")
    assert qmc.read_weights(tmp_path / "w").of((1, 2)) == pytest.approx(0.25 + 1 + 0.5)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("# nothing\n", "no weights"),
        ("1,2: 0.7\n2,1: 0.5\n", "line 2: '2,1' has another weight on line 1"),
        ("1,2: 0.7\n2,3", "line 2: '2,3' is not like"),
        ("1,2: 0.7\n2,3:", "line 2: a number is missing"),
        ("1,2: 0.7\ndefault: 1e-", "line 2: '1e-' is not a number"),
        ("defualt: 0.1\n1: 1\n", "line 1: .*is not like"),
        ("default 0.1\n1: 1\n", "line 1: .*is not like"),
        ("order 2: x\n1: 1\n", "line 1: 'x' is not a number"),
        ("1: -1", "line 1: .*negative"),
        ("1: nan", "line 1: 'nan' is not a number"),
        ("1: 1e999", "line 1: .*too large"),
        ("0,1: 1", "line 1: .*count from 1"),
        ("1,1: 1", "line 1: .*twice"),
        ("1: 1,000", "line 1: 1,000 is ambiguous"),
        ("product:1\nfile:other.txt", "line 2: file: cannot be used"),
    ],
)
def test_bad_weights_file(text, words):
    with pytest.raises(qmc.InputError, match=words):
        parse_weights_file(text)


@pytest.mark.parametrize(
    "text",
    [
        "1\n0.5\n0.25\n",
        "\ufeffgamma_j\r\n1\r\n\r\n0,5\r\n0,25",
        "My weights, 2024\nweight\n1,00\n0,50\n0,25\n".encode("utf-16"),
        '"1,0"\n"0,5"\n"2,5E-01"\n',
        "100 %\n50%\n25%",
        "j\tγ\n1\t1\n2\t0,5\n3\t0,25\n",
        ",0\n0,1.0\n1,0.5\n2,0.25\n",
        "name;weight\nrate;1\nx2;0,5\nx3;0,25\n",
        "1\t0,5\t0,25",
        "[1, 0.5, .25]",
        "1 0.5 0.25",
        "weight,j,note\n1.0,1,the largest\n0.5,2,\n0.25,3,checked\n",
        "```\n1\n0.5\n\x1b[32m0.25\x1b[0m\n```\n",
        "1;;\n0,5;;\n0,25;;\n;;\n",
    ],
)
def test_column(text):
    assert parse_column(text) == [1, 0.5, 0.25]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("weight\n", "no numbers"),
        ("1\n#N/A\n0.25\n", "line 2: '#N/A' is not a number"),
        ("#DIV/0!\n0.25\n", "line 1: '#DIV/0!'"),
        ("NaN\n0.25\n", "line 1: 'NaN'"),
        ("0.5x\n0.25\n", "line 1: '0.5x'"),
        ("1\n0.5\nTotal\n", "line 3: 'Total'"),
        ("weight\nabout 0.5\n0.25\n", "line 2: 'about 0.5'"),
        ("j,weight\n1,\n2,\n", "line 2: a number is missing under 'weight'"),
        ("j\n1\n2\n", "line 2: has indices, but no weights"),
        ("?\n0.5\n", r"line 1: '\?'"),
        ("a;1\nb;\nc;0,5\n", "line 2: 'b' is not a number"),
        ('weight\n""\n0.25\n', "line 2: a number is missing"),
        ("1\n-0.5\n", "line 2: .*negative"),
        ("1,5\n2,3\n", "line 1: '1,5' could be one number or two"),
        ("1,000\n5\n", "line 1: 1,000 is ambiguous"),
        ("0,5,0,25", "line 1: .*ambiguous"),
        ("0,5, 0,25, 1", "line 1: .*ambiguous"),
        ("0,5\n0.25\n", "line 2: has 1 number, but line 1 has 2"),
        ("1\t0,5\n2\t0.25\n", "line 1: .*one decimal mark"),
        ("1\t0.5\n3\t0.25\n", "line 1: has 2 columns that do not count"),
        ("1\t0.5\n2\t\n3\t1", "line 2: has 1 number"),
        ("1 2 3\n4 5 7\n", "line 1: has 3 columns"),
    ],
)
def test_bad_column(text, words):
    with pytest.raises(qmc.InputError, match=words):
        parse_column(text)


@pytest.mark.parametrize(
    "data",
    [
        "0,0.5\n0.25,1\n0.125,0.75\n",
        "x1,x2\r\n0, 0.5\r\n0.25, 1\r\n0.125, 0.75".encode("utf-16"),
        "sep=;\nMes points\nx;y\n0;0,5\n0,25;1\n\n0,125;0,75\n",
        '"0","0,5"\n"0,25","1"\n"0,125","0,75"\n',
        "# saved by NumPy\n0e0 5e-1\n2.5e-1 1e0\n1.25e-1 7.5e-1\n",
        "0 0,5\n0,25 1\n0,125 0,75\n",
        ",0,1\n0,0.0,0.5\n1,0.25,1.0\n2,0.125,0.75\n",
        '"","V1","V2"\n"1",0,0.5\n"2",0.25,1\n"3",0.125,0.75\n',
    ],
)
def test_points(data):
    assert tables.parse_points(data).tolist() == [[0, 0.5], [0.25, 1], [0.125, 0.75]]


def test_points_whose_commas_could_mean_two_things():
    assert tables.parse_points("0,5\n0,25\n").tolist() == [[0.5], [0.25]]
    assert tables.parse_points("0,1\n1,0\n").tolist() == [[0, 1], [1, 0]]
    assert tables.parse_points("0,1,2\n0.5,0.5,0.5\n").tolist() == [[0.5, 0.5, 0.5]]
    assert tables.parse_points(",0,1\n0,0.5,0.25\n1,0.75,0.5\n").tolist() == [[0.5, 0.25], [0.75, 0.5]]
    assert tables.parse_points("i,x\n0,0.5\n1,0.75\n").tolist() == [[0.5], [0.75]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0.1,0.2\n0.3", "line 2: has 1 number, but line 1 has 2, so the file may be cut short"),
        ("0.1,0.2\n0.3,1.5", "line 2: coordinate 2 is 1.5"),
        ("0.1,0.2,0.3\n0.3,,0.1", "line 2: a number is missing"),
        ("oops,0.2\n0.3,0.1", "line 1: 'oops' is not a number"),
        ("0.1,0.2\n0.3,nan", "line 2: 'nan'"),
    ],
)
def test_bad_points(text, words):
    with pytest.raises(qmc.InputError, match=f"points: p.csv: {words}"):
        tables.parse_points(text, name="p.csv")


@pytest.mark.parametrize("dimension", [1, 3])
def test_points_written_in_blocks_are_exact(tmp_path, monkeypatch, dimension):
    monkeypatch.setattr(tables, "_BLOCK", 64)
    sampler = qmc.Sobol(256, dimension).sampler("lms", 5)
    for name, load in ("p.csv", lambda path: tables.parse_points(path.read_bytes())), ("p.npy", np.load):
        tables.write_points(tmp_path / name, sampler, 201)
        assert np.array_equal(load(tmp_path / name), sampler(0, 201))
    assert len(list(tables.point_chunks(sampler, "csv"))) >= 4


def test_more_points_than_the_disk_holds_are_refused(tmp_path):
    with pytest.raises(qmc.InputError, match="fewer points"):
        tables.write_points(tmp_path / "p.npy", qmc.Sobol(2**60, 2).sampler())


def test_text_in_csv_is_never_a_formula():
    row = ["=1+1", " @x", "-2+3", "\t=1", 'a,"b"\r=c', -2.5, np.float64(0.1), None]
    header, found = csv.reader(io.StringIO(tables.csv_text(["+h"], [row])))
    assert header == ["'+h"]
    assert found == ["'=1+1", "' @x", "'-2+3", "'\t=1", 'a,"b"\n=c', "-2.5", "0.1", ""]
