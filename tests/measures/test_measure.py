"""The measures as objects, and their quick ways against the plain ones."""

import logging

import numpy as np
import pytest

from rmoce_xl import certainty_equivalent, rmoce
from rmoce_xl.errors import NoAnswerError
from rmoce_xl.measures.diagnosis import worst_row_note
from rmoce_xl.measures.measure import EXPECTED, MEASURES, MOCE, OCE, Rmoce, as_measure
from rmoce_xl.model.custom import as_utility
from rmoce_xl.model.prospect import as_prospect
from rmoce_xl.solve.cash import nominal

TABLE = [(-2000, -5000), (-500, -900), (-100, -130), (0, 0), (200, 150), (800, 450), (2000, 700)]
NARROW = [(-600, -1500), (-100, -130), (0.3, 7), (350.1, 200), (700, 200)]
KINKED = ["cvar(0.3)", "two_slope(0.5, 2)", "two_slope(1, 3)", "linear", TABLE, NARROW]
CURVED = ["tolerance(500)", "log(2000)", "power(3, 2500)", "quadratic(1500)"]
INCOME = as_prospect([-300, 100, 600], [0.2, 0.5, 0.3])


def _typed(seed):
    random = np.random.default_rng(seed)
    size = random.integers(1, 7)
    return random.integers(-40, 80, size) * 10.1, random.integers(1, 5, size)


@pytest.mark.parametrize("utility", KINKED)
@pytest.mark.parametrize("measure", [OCE, MOCE])
def test_the_kinks_give_what_brents_method_does(measure, utility, monkeypatch):
    utility = as_utility(utility)
    for seed in range(12):
        outcomes, counts = _typed(seed)
        prospect = as_prospect(outcomes, counts)
        drawn = np.random.default_rng(seed).multinomial(counts.size, counts / counts.sum(), 6)
        cautions = (1e-7, 0.4, 2.5, 10)
        quick = [measure.equivalent(prospect, utility, k) for k in cautions]
        quick += [*measure.equivalents(outcomes, drawn, utility)]
        cash = measure.valuation(prospect, utility).cash
        with monkeypatch.context() as patch:
            patch.setattr(nominal, "MOST_KINKS", 0)
            plain = [measure.valuation(prospect, utility.at_caution(k)) for k in cautions]
            plain += [measure.valuation(as_prospect(outcomes, row), utility) for row in drawn]
            assert cash == pytest.approx(measure.valuation(prospect, utility).cash, abs=1e-10)
        some = measure.some_best_cash(outcomes, counts / counts.sum(), utility)
        now = some if measure is OCE else utility.at(some)
        reached = now + np.average(utility(outcomes - some), weights=counts)
        assert reached == pytest.approx(measure.valuation(prospect, utility).value, abs=1e-9)
        assert quick == pytest.approx([each.equivalent for each in plain], abs=1e-7)


@pytest.mark.parametrize("seed", range(20))
def test_beside_a_cliff_in_a_table_oce_is_the_worst_outcome(seed):
    # At caution 100 the slopes are 1e77 and 1e-30, so an error of one bit would swamp the answer.
    utility = as_utility([(-1999.9, -12000), (0.1, 0), (2000.1, 1000)])
    prospect = as_prospect(*_typed(seed))
    assert OCE.equivalent(prospect, utility, 100) == pytest.approx(prospect.lowest, abs=1e-9)
    solved = OCE.valuation(prospect, utility.at_caution(100))
    assert solved.equivalent == pytest.approx(prospect.lowest, abs=1e-9)


@pytest.mark.parametrize("measure", [OCE, MOCE])
def test_the_quick_ways_extrapolate_no_table(measure):
    outcomes, utility = np.array([-1000.0, 1000]), as_utility(NARROW)
    with pytest.raises(NoAnswerError, match="nothing is extrapolated"):
        measure.equivalent(as_prospect(outcomes), utility, 2)
    with pytest.raises(NoAnswerError, match="nothing is extrapolated"):
        measure.equivalents(outcomes, np.array([[1, 1], [0, 2]]), utility)


@pytest.mark.parametrize("utility", [*CURVED, "two_slope(0.5, 2)", TABLE])
@pytest.mark.parametrize("measure", MEASURES.values(), ids=str)
def test_a_value_turns_back_into_its_equivalent(measure, utility):
    utility = as_utility(utility)
    found = measure.valuation(INCOME, utility)
    assert measure.sure_amount(found.value, utility) == pytest.approx(found.equivalent)
    assert measure.simplest(utility).equivalent(INCOME, utility) == pytest.approx(found.equivalent)


def test_rmoce_as_a_measure():
    measure, utility = Rmoce(10, (-300, 600)), as_utility("tolerance(500)")
    expected = rmoce(INCOME.outcomes, utility, 10, probabilities=INCOME.probabilities)
    assert measure.equivalent(INCOME, utility) == expected.equivalent
    assert measure.sure_amount(expected.value, utility) == pytest.approx(expected.equivalent)


def test_the_default_is_expected_utility_but_for_cvar():
    assert as_measure(None, as_utility("cvar(0.1)")) is OCE
    assert as_measure(None, as_utility("two_slope(0.1, 3)")) is EXPECTED
    assert as_measure(" MOCE", as_utility("cvar(0.1)")) is MOCE


@pytest.mark.parametrize(
    ("family", "own"), [("tolerance({})", 500), ("exponential({})", 0.002), ("power({}, 900)", 2)]
)
def test_a_scale_gives_the_parameter_at_a_caution(family, own):
    utility = as_utility(family.format(own))
    restated = as_utility(family.format(utility.scale.at(3)))
    assert EXPECTED.equivalent(INCOME, restated) == pytest.approx(
        EXPECTED.equivalent(INCOME, utility, 3)
    )


def _worst_row(outcomes, utility, probabilities=None):
    sure = certainty_equivalent(outcomes, utility, probabilities=probabilities)
    return worst_row_note(as_prospect(outcomes, probabilities), as_utility(utility), sure)


def test_returns_in_percent_under_a_tolerance_for_fractions_earn_a_note():
    returns = np.random.default_rng(0).normal(0.01, 0.05, 400)
    assert _worst_row(returns, "tolerance(0.2)") is None
    assert _worst_row(100 * returns, "tolerance(0.2)").code == "worst_row"


@pytest.mark.parametrize(
    ("outcomes", "utility", "probabilities"),
    [
        ([-1500, 0], "tolerance(500)", [0.005, 0.995]),
        ([0, 1e6], "tolerance(1000)", [0.99, 0.01]),
        ([-300, 100, 600], "cvar(0.05)", None),
        ([70], "tolerance(1)", None),
    ],
)
def test_ordinary_caution_earns_none(outcomes, utility, probabilities):
    assert _worst_row(outcomes, utility, probabilities) is None


def test_the_solvers_log_their_steps(caplog):
    with caplog.at_level(logging.DEBUG, "rmoce_xl"):
        rmoce([0, 100], "tolerance(100)", 2)
        rmoce([0, 100], "tolerance(100)", 2, method="highs")
    solvers = {record.name.removeprefix("rmoce_xl.solve.") for record in caplog.records}
    assert {"search", "robust.gridfree", "robust.rowgen"} <= solvers
