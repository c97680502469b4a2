"""The rows for `best_mix`. Each checks that the answers agree before it trusts a time."""

from collections.abc import Iterator
from functools import partial

import cvxpy
import numpy as np
from numpy.testing import assert_allclose
from skfolio import RiskMeasure
from skfolio.datasets import load_sp500_dataset
from skfolio.optimization import MeanRisk
from skfolio.preprocessing import prices_to_returns

from benchmarks.rows import _peak
from benchmarks.timing import Row, Trial, best_time
from rmoce_xl import best_mix, oce, rmoce, rmoce_radius
from rmoce_xl.model.numbers import Floats

TAIL, TOLERANCE = "cvar(0.05)", "tolerance(0.2)"
DOUBTS = 0.0001, 0.001, 0.01, 0.1
PEER_ACCURACY = 1e-6  # of the outcomes' range


def stocks() -> Floats:
    """The daily returns of 20 stocks that come with skfolio."""
    return np.asarray(prices_to_returns(load_sp500_dataset()))


def simulated(rows: int, columns: int) -> Floats:
    """Daily returns with heavy tails, a common factor, and means that differ."""
    random = np.random.default_rng(0)
    market = np.outer(random.standard_t(4, rows), random.uniform(0.003, 0.01, columns))
    own = random.standard_t(4, (rows, columns)) * random.uniform(0.005, 0.02, columns)
    return np.asarray(market + own + random.uniform(0, 0.001, columns))


def skfolio_weights(returns: Floats) -> Floats:
    return np.asarray(MeanRisk(risk_measure=RiskMeasure.CVAR, cvar_beta=0.95).fit(returns).weights_)


def cvxpy_weights(returns: Floats) -> Floats:
    weights = cvxpy.Variable(returns.shape[1], nonneg=True)
    risk = cvxpy.log_sum_exp(returns @ weights / -0.2)
    cvxpy.Problem(cvxpy.Minimize(risk), [cvxpy.sum(weights) == 1]).solve()
    return np.asarray(weights.value)


def mixes() -> Iterator[Row]:
    peers = (TAIL, "skfolio's `MeanRisk`", skfolio_weights), (TOLERANCE, "CVXPY", cvxpy_weights)
    for case, returns, goals in (
        ("8,312 × 20 stock returns", stocks(), ((25, 100), (100, 500))),
        ("2,000 × 300 simulated", simulated(2000, 300), ((10, 30), (4, 30))),
    ):
        for (utility, peer, solve), (must, aim) in zip(peers, goals, strict=True):
            weights, baseline = best_time(partial(solve, returns), least=2)
            mix, ours = best_time(partial(best_mix, returns, utility))
            theirs = oce(returns @ weights, utility).value
            assert_allclose(mix.value, theirs, rtol=0, atol=PEER_ACCURACY * np.ptp(returns))
            trials = [Trial(case, ours, baseline)]
            yield Row(f"Best mix by `{utility}`", peer, 1 / must, 1 / aim, trials)


def robust_mixes() -> Iterator[Row]:
    returns, trials = stocks(), []
    for doubt in DOUBTS:
        radius = rmoce_radius(returns.ravel(), TOLERANCE, doubt)
        solve = partial(best_mix, returns, TOLERANCE, measure="rmoce", radius=radius)
        mix, ours = best_time(solve)
        value = partial(rmoce, utility=TOLERANCE, radius=radius, domain=mix.domain)
        equal, baseline = best_time(partial(value, returns.mean(axis=1)))
        # No step towards any one column may gain.
        incomes, allowed = returns @ mix.weights, mix.equivalent + 1e-7 * np.ptp(returns)
        assert max(value(0.99 * incomes + 0.01 * own).equivalent for own in returns.T) <= allowed
        assert equal.equivalent <= allowed
        trials.append(Trial(f"{doubt:.2%} doubt", ours, baseline))
    yield Row("Best mix by RMOCE, 8,312 × 20", "One RMOCE of the equal mix", 150, 30, trials)


def large_mixes() -> Iterator[Row]:
    returns, growth, memory = simulated(100_000, 20), [], []
    for utility in (TAIL, TOLERANCE):
        whole, tenth = (partial(best_mix, rows, utility) for rows in (returns, returns[:10_000]))
        (mix, ours), (rough, baseline) = best_time(whole), best_time(tenth)
        assert_allclose(mix.value, oce(returns @ mix.weights, utility).value, rtol=1e-9)
        assert oce(returns @ rough.weights, utility).value <= mix.value
        growth.append(Trial(utility, ours, baseline))
        memory.append(Trial(utility, _peak(whole), _peak(tenth)))
    yield Row("Best mix, 100,000 × 20 simulated", "A tenth of the rows", 13, 10, growth)
    yield Row("Its peak memory", "A tenth of the rows", 13, 10, memory, "MB")


GROUPS = {group.__name__: group for group in (mixes, robust_mixes, large_mixes)}
