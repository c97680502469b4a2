"""The distributions against scipy.stats, and the scenarios that are drawn from them."""

import numpy as np
import pytest
from scipy import stats

from rmoce_xl.analysis.sampling.samples import rmoce_sample, uncertain
from rmoce_xl.analysis.sampling.scenarios import (
    quantile_function,
    rmoce_scenarios,
    stratified_levels,
)
from rmoce_xl.errors import RmoceError
from rmoce_xl.model.distributions import Parametric, as_law
from rmoce_xl.sheet.catalogue import FUNCTIONS
from rmoce_xl.sheet.cells import CellError

RELEASED = {
    "uniform(-3, 8)": stats.uniform(-3, 11),
    "normal(100, 15)": stats.norm(100, 15),
    "lognormal(1.5, 0.7)": stats.lognorm(0.7, scale=np.exp(1.5)),
    "lognormal(100, 20)": stats.lognorm(20, scale=np.exp(100)),
    "pareto(1, 3)": stats.pareto(1, scale=3),
    "pareto(2.5, 3)": stats.pareto(2.5, scale=3),
    "gamma(0.6, 40)": stats.gamma(0.6, scale=40),
}
ADDED = {
    "triangular(40, 50, 70)": stats.triang(1 / 3, 40, 30),
    "triangular(0, 0, 5)": stats.triang(0, 0, 5),
    "pert(40, 50, 70)": stats.beta(7 / 3, 11 / 3, 40, 30),
    "pert(1, 4, 4)": stats.beta(5, 1, 1, 3),
    "percentiles(8, 10, 12)": stats.norm(10, 2 / stats.norm.ppf(0.9)),
    "percentiles(40, 20, 10)": stats.lognorm(np.log(2) / stats.norm.ppf(0.9), scale=20),
    "lognormal_mean(100, 75)": stats.lognorm(np.sqrt(2 * np.log(1.25)), scale=80),
    "beta(0.5, 3)": stats.beta(0.5, 3),
    "binomial(12, 30%)": stats.binom(12, 0.3),
    "binomial(5m, 0.001)": stats.binom(5_000_000, 0.001),
    "binomial(7, 1)": stats.binom(7, 1),
    "poisson(0.4)": stats.poisson(0.4),
    "poisson(90000)": stats.poisson(90_000),
    "chance(0.2)": stats.bernoulli(0.2),
}


def cells(name, *arguments):
    grids = [a if isinstance(a, list) or a is None else [[a]] for a in arguments]
    return FUNCTIONS[name].call(*grids)


@pytest.mark.parametrize("text", [*RELEASED, *ADDED])
@pytest.mark.parametrize("count", [7, 1001])
def test_quantiles_are_those_of_scipy(text, count):
    expected = (RELEASED | ADDED)[text].ppf((np.arange(count) + 0.5) / count)
    np.testing.assert_allclose(
        rmoce_sample(text, count), expected, 0 if text in RELEASED else 1e-12
    )


def test_skewed_percentiles_meet_all_three():
    for text, wanted in (
        ("percentiles(1, 9, 10)", [1, 9, 10]),
        ("percentiles(5,-2,-3)", [-3, -2, 5]),
    ):
        assert as_law(text).quantiles(np.array([0.1, 0.5, 0.9])) == pytest.approx(wanted)


@pytest.mark.parametrize("text", ADDED)
def test_a_parameter_for_each_level_gives_the_same(text):
    law, levels = as_law(text), np.array([1e-9, 0.03, 0.51, 0.97, 1 - 1e-9])
    arrays = [np.full(5, each) for each in law.parameters]
    np.testing.assert_allclose(
        Parametric(law.family, arrays).quantiles(levels), law.quantiles(levels)
    )
    arrays[-1][2] = np.nan
    assert np.isnan(Parametric(law.family, arrays).quantiles(levels)).tolist() == [0, 0, 1, 0, 0]


@pytest.mark.parametrize("text", ["pert(40,50,70)", "beta(0.5,0.5)", "beta(.02,9)", "gamma(2,5)"])
def test_the_table_of_quantiles_is_as_good_as_the_search(text):
    law, levels = as_law(text), stratified_levels(40_000, 1)
    exact = law.quantiles(levels)
    np.testing.assert_allclose(
        quantile_function(law)(levels), exact, rtol=0, atol=2e-9 * stats.iqr(exact)
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("pert(50, 40, 70)", "likely .40. must lie between"),
        ("triangular(5, 5, 5)", "must be below high"),
        ("percentiles(1, 5, 4)", "strictly between"),
        ("chance(30)", "from 0 to 1"),
        ("binomial(2.5, 0.5)", "whole number"),
        ("poisson(-1)", "from 0"),
        ("lognormal(100, 20)", r"lognormal_mean\(100, 20\)"),
        ("lognormal(5000, 800)", r"lognormal_mean\(5000, 800\)"),
    ],
)
def test_bad_parameters_are_named(text, words):
    for refuse in (uncertain, lambda text: rmoce_scenarios([text], 10)):
        with pytest.raises(RmoceError, match=words):
            refuse(text)


def test_columns_are_stratified_independent_and_stay_when_one_is_added():
    three = rmoce_scenarios(["uniform(0, 1)"] * 3, 2000)
    assert (np.sort(three * 2000, axis=0).astype(int) == np.arange(2000)[:, None]).all()
    assert np.abs(np.corrcoef(three.T) - np.eye(3)).max() < 0.07
    assert (rmoce_scenarios(["uniform(0, 1)"] * 2, 2000, seed=0) == three[:, :2]).all()
    assert (rmoce_scenarios(["uniform(0, 1)"] * 3, 2000, seed=1) != three).all()


def test_rank_correlations_are_met_and_leave_each_column_its_draws():
    laws = ["lognormal(0, 2)", "pert(1, 2, 9)", "normal(0, 1)", "uniform(0, 1)"]
    whole = np.array([[1, -0.6, 0.3, -1], [-0.6, 1, 0, 0.6], [0.3, 0, 1, -0.3], [-1, 0.6, -0.3, 1]])
    draws = rmoce_scenarios(laws, 4000, correlations=whole)
    np.testing.assert_allclose(stats.spearmanr(draws).statistic, whole, atol=0.015)
    assert (np.sort(draws, axis=0) == np.sort(rmoce_scenarios(laws, 4000), axis=0)).all()
    for triangle in (np.tril(whole[:3, :3]), [[1], [-0.6, 1], [0.3, None, 1]]):
        assert (rmoce_scenarios(laws[:3], 4000, correlations=triangle) == draws[:, :3]).all()


def test_impossible_correlations_give_the_nearest_that_can_be_used():
    laws = ["normal(0, 1)"] * 3
    with pytest.raises(RmoceError, match=r"0\.76\d* for column 1 and column 2") as caught:
        rmoce_scenarios(laws, 100, correlations=[[1, 1, 0], [1, 1, 1], [0, 1, 1]])
    nearest = caught.value.figures["nearest"]
    # The example in Higham's "Computing the nearest correlation matrix" (2002).
    assert nearest[0] == pytest.approx([1, 0.7607, 0.1573], abs=2e-3)
    assert rmoce_scenarios(laws, 100, correlations=nearest).shape == (100, 3)


@pytest.mark.parametrize(
    ("matrix", "words"),
    [([[1, 0.5], [0.4, 1]], "both"), ([[1, 60], [60, 1]], "-1 to 1"), (np.eye(3), "2 rows")],
)
def test_a_bad_matrix_is_refused(matrix, words):
    with pytest.raises(RmoceError, match=words):
        rmoce_scenarios(["normal(0, 1)"] * 2, 10, correlations=matrix)


@pytest.mark.parametrize(
    ("grid", "median"),
    [
        ("normal(7, 2)", 7),
        ([["Uniform", 2.0, 4.0, None]], 3),
        ([["triangular"], [0.0], [5.0], [10.0]], 5),
        ([[9.0], [1.0], [4.0]], 4),
        ([["Sales"], [9.0], [1.0], [4.0], [5.0], [6.0]], 5),
        ([["Cost", "Chance"], [10.0, 0.2], [20.0, 0.2], [90.0, 0.6]], 90),
        ([[10.0, 20.0, 90.0], [0.6, 0.2, 0.2]], 10),
        ([[10.0, 20.0], [0.3, 0.7]], 20),
    ],
)
def test_uncertain_gives_the_median_of_any_layout(grid, median):
    assert cells("UNCERTAIN", grid).cells == [[median]]


@pytest.mark.parametrize("grid", [[["nromal", 5.0, 1.0]], [["pert", 1.0, None, 3.0]], "pert(1,2)"])
def test_a_slip_is_not_read_as_amounts(grid):
    assert cells("UNCERTAIN", grid).cells == [[CellError.VALUE]]


@pytest.mark.parametrize(
    "grid",
    [
        [["pert(1,2,4)", "chance(0.3)"]],
        [["pert(1,2,4)"], ["chance(0.3)"], [None]],
        [["pert", 1.0, 2.0, 4.0], ["chance", 0.3, None, None]],
        [["pert", 1.0, 2.0, 4.0], ["chance(0.3)", None, None, None]],
        [["pert", "chance"], [1.0, 0.3], [2.0, None], [4.0, None]],
    ],
)
def test_scenarios_in_cells_are_those_of_python(grid):
    expected = rmoce_scenarios(["pert(1,2,4)", "chance(0.3)"], 50, correlations=0.5)
    found = cells("RMOCE_SCENARIOS", grid, 50.0, None, [[1.0, None], [0.5, 1.0]])
    assert found.cells == expected.tolist()


def test_amounts_are_drawn_as_often_as_their_probabilities_say():
    [draws] = zip(*cells("RMOCE_SCENARIOS", [[5.0, 0.25], [-80.0, 0.75]], 100.0).cells, strict=True)
    assert sorted(draws) == [-80] * 75 + [5] * 25
    histories = np.array(cells("RMOCE_SCENARIOS", [[1.0, 30.0], [2.0, 40.0]], 10.0).cells)
    assert histories.mean(axis=0).tolist() == [1.5, 35]
    assert rmoce_sample({1: 0.25, 3: 0.75}, 4).tolist() == [1, 3, 3, 3]
