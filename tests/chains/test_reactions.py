import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from qmc_core import InputError
from qmc_core.chains.models import chain_model
from qmc_core.chains.poisson import poisson_quantile
from qmc_core.chains.reactions import parse_table, reaction_network
from tests.chains import naive

TAILS = [0.0, 1e-300, 2.0**-53, 1e-9, 1e-4, 0.5, 1 - 1e-4, 1 - 1e-10, 1 - 2.0**-53]


@pytest.mark.parametrize("mean", [0, 1e-12, 0.01, 1, 7.5, 19.99, 20.01, 64, 99.5, 333.3, 1200])
def test_poisson_quantile_against_exact_sums(mean):
    u = np.array([*TAILS, *np.random.default_rng(0).random(12)])
    assert poisson_quantile(u, np.full(len(u), float(mean))).tolist() == [
        naive.poisson_quantile(x, mean) for x in u
    ]


def test_poisson_quantile_inverts_scipys_distribution_function():
    rng = np.random.default_rng(1)
    means = 10 ** rng.uniform(-2, 5, (50_000, 2))
    u = special.ndtr(rng.uniform(-6, 5, means.shape))
    k = poisson_quantile(u, means)
    assert (stats.poisson.cdf(k - 1, means) < u).all() and (u <= stats.poisson.cdf(k, means)).all()


@pytest.mark.parametrize("mean", [3.0, 20.5, 50.0, 900.0, 1e5, 1e8])
def test_poisson_quantile_jumps_in_the_right_places(mean):
    k = np.unique(np.floor(mean + np.linspace(-4, 4, 41) * np.sqrt(mean)).clip(0))
    edge, nudge = stats.poisson.cdf(k, mean), 1e-6 * stats.poisson.pmf(k, mean)
    assert (poisson_quantile(edge - nudge, np.full(len(k), mean)) == k).all()
    assert (poisson_quantile(edge + nudge, np.full(len(k), mean)) == k + 1).all()


def test_poisson_quantile_of_a_huge_mean_is_nearly_normal():
    u = np.array(TAILS[2:])
    assert (poisson_quantile(u, np.full(len(u), 1e14)) - 1e14) / 1e7 == pytest.approx(
        special.ndtri(u), abs=1e-5
    )


def test_pka_step_and_importance_follow_the_written_out_reactions():
    chain = chain_model("pka")
    rng = np.random.default_rng(2)
    states, u = rng.integers(0, 3000, (12, 6)).astype(float), rng.random((12, 6))
    states[0] = chain.initial
    assert chain.initial == (33000, 33030, 1100, 1100, 1100, 1100)
    assert chain.step(1, states, u).tolist() == list(map(naive.pka_step, states.tolist(), u))
    ahead = [x[4] + naive.pka_firings(x)[4] - naive.pka_firings(x)[5] for x in states]
    assert chain.importance(0, states) == pytest.approx(ahead, rel=1e-13)


def test_a_count_that_would_be_negative_becomes_zero():
    chain = reaction_network("A -> B, 10\nA = 3\nB = 0", duration=1, steps=1)
    assert chain.step(1, np.array([[3.0, 0.0]]), np.array([[0.5]])).tolist() == [[0, 30]]


def test_too_few_molecules_do_not_react():
    chain = reaction_network("3 A -> 0, 1e9\nA = 2", duration=1, steps=1)
    assert chain.step(1, np.array([[2.0], [0.0]]), np.full((2, 1), 0.99)).tolist() == [[2], [0]]


@pytest.mark.parametrize(
    "text",
    [
        "A + 2 B <-> C, 0.5, 1e-2\nA = 1\nB = 20\nC = 0",
        "\ufeff# é\r\nA+B+B ⇄ C\t.5\t1E-2\t\r\n\r\nA\t1\t\r\nB\t2e1\r\nC\t0  # none yet",
        '"A + 2B -> C";0.5\nC → A + 2*B; 0.01\nA,1,\nB=20\nC = 0\n',
    ],
)
def test_tables_as_people_type_or_paste_them(text):
    left, right = {"A": 1, "B": 2}, {"C": 1}
    assert parse_table(text) == ({"A": 1, "B": 20, "C": 0}, [(left, right, 0.5), (right, left, 0.01)])


@pytest.mark.parametrize(
    "text, words",
    [
        ("A = 1", "no reaction"),
        ("A -> B, 1\nA = 1", "B has no initial count; add a line like 'B = 0'"),
        ("A = 1\nA -> 0", "line 2: .*needs one rate constant"),
        ("A -> 0, 0,5", "not 2; decimals take a point"),
        ("A <-> 0, 1", "two rate constants"),
        ("A -> 0, -1", "rate '-1' must be a number, 0 or more"),
        ("A -> 0, nan", "rate 'nan'"),
        ("A -> 0, 1e999", "rate '1e999'"),
        ("A -> 0, __import__('os')", "must be a number"),
        ("A + -> B, 1", "'' is not a term"),
        ("A -> B -> C, 1", "is not a term"),
        ("0 -> 0, 1", "no species"),
        ("99 A -> 0, 1", "at most 20 of A"),
        ("A = 1.5", "whole number"),
        ("A = 1\nA = 2", "line 2: A already has"),
        ("<b>hello</b>", "neither a reaction nor a count"),
        ("A -> 0, 1\n" * 201, "at most 100 species and 200 reactions"),
    ],
)
def test_bad_tables_name_the_line_and_the_cause(text, words):
    with pytest.raises(InputError, match=words):
        parse_table(text)


@given(
    st.lists(st.sampled_from([*"AB012 +,=;.-e\n\t#²٣", "->", "<->", "\nA=1\n", "\nA->0,1\n"]), max_size=14)
)
def test_any_text_gives_a_chain_or_an_input_error(parts):
    try:
        assert reaction_network("".join(parts), duration=1, steps=2).uniforms >= 1
    except InputError as error:
        assert error.field == "reactions"


@pytest.mark.parametrize(
    "options, field", [({"duration": 0}, "duration"), ({"steps": 0}, "steps"), ({"output": "Z"}, "output")]
)
def test_bad_options(options, field):
    with pytest.raises(InputError) as caught:
        chain_model("isomerization", **options)
    assert caught.value.field == field
