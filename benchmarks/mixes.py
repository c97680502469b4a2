"""The rows for mixes and projects. Each checks that the answers agree before it trusts a time."""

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
from rmoce_xl.analysis.amounts.projects import best_projects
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


def simulated_projects(rows: int, columns: int) -> tuple[Floats, Floats]:
    """What each project pays, with three common factors and heavy tails; and what it costs."""
    random = np.random.default_rng(0)
    costs = random.integers(5, 31, columns).astype(float)
    common = random.standard_t(5, (rows, 3)) @ random.normal(0.15, 0.2, (3, columns))
    means = random.uniform(0.1, 0.8, columns)
    own = random.standard_t(5, (rows, columns)) * random.uniform(0.2, 0.8, columns)
    return costs * (means + common + own), costs


def cvxpy_projects(pays: Floats, costs: Floats, budget: float) -> float:
    taken, edge = cvxpy.Variable(costs.size, boolean=True), cvxpy.Variable()
    tail = edge - cvxpy.sum(cvxpy.pos(edge - pays @ taken)) / (0.1 * len(pays))
    return float(cvxpy.Problem(cvxpy.Maximize(tail), [costs @ taken <= budget]).solve("HIGHS"))


def projects() -> Iterator[Row]:
    pays, costs = simulated_projects(2000, 60)
    budget, case = 0.4 * costs.sum(), "2,000 × 60 simulated"
    solve = partial(best_projects, pays, constraints=[[*costs, "<=", budget]])
    theirs, baseline = best_time(partial(cvxpy_projects, pays, costs, budget), least=1)
    best, ours = best_time(partial(solve, "cvar(0.1)"))
    assert_allclose(best.equivalent, theirs, rtol=0, atol=PEER_ACCURACY * np.ptp(pays))
    trials = [Trial(case, ours, baseline)]
    yield Row("Best projects by `cvar(0.1)`", "CVXPY with HiGHS", 1, 1 / 5, trials)

    best, ours = best_time(partial(solve, "tolerance(100)"))
    # CVXPY has no open solver for this, so CBC confirms the answer.
    assert_allclose(best.equivalent, solve("tolerance(100)", method="cbc").equivalent, rtol=1e-7)
    trials = [Trial(case, ours, baseline)]
    yield Row("Best projects by `tolerance(100)`", "That time for `cvar`", 1 / 5, 1 / 50, trials)


def few_holdings() -> Iterator[Row]:
    returns = stocks()
    peer = MeanRisk(risk_measure=RiskMeasure.CVAR, cvar_beta=0.95, cardinality=5, solver="HIGHS")
    weights, baseline = best_time(lambda: peer.fit(returns).weights_, least=1)
    mix, ours = best_time(partial(best_mix, returns, TAIL, holdings=5))
    theirs = oce(returns @ weights, TAIL).value
    assert_allclose(mix.value, theirs, rtol=0, atol=PEER_ACCURACY * np.ptp(returns))
    trials = [Trial("8,312 × 20 stock returns", ours, baseline)]
    yield Row(f"At most 5 holdings, by `{TAIL}`", "skfolio's `cardinality`", 1, 1 / 10, trials)


GROUPS = {
    group.__name__: group for group in (mixes, robust_mixes, large_mixes, projects, few_holdings)
}
