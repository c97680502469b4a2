"""What a history tells of a mix, against plain loops and textbook formulas."""

from datetime import date

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import logsumexp

from rmoce_xl.analysis.amounts import history
from rmoce_xl.analysis.amounts.findings_mix import MixReview
from rmoce_xl.analysis.amounts.mix import Mixer
from rmoce_xl.analysis.amounts.rolling import _leads
from rmoce_xl.model.custom import as_utility
from rmoce_xl.model.labels import Labels
from rmoce_xl.model.prospect import as_prospect
from rmoce_xl.model.restrictions import as_restrictions
from rmoce_xl.model.scenarios import as_scenarios

RETURNS = (
    np.random.default_rng(3).normal([0.004, 0.01, 0.007, 0.012], [0.02, 0.06, 0.04, 0.08], (60, 4))
).round(4)
MONTHS = Labels(first_date=date(2015, 1, 31), last_date=date(2019, 12, 31))


def review(table=RETURNS, utility="tolerance(0.2)", labels=MONTHS, probabilities=None, **limits):
    scenarios = as_scenarios(table, probabilities, list("ABCDEF"[: table.shape[1]]))
    mixer = Mixer(scenarios, as_restrictions(table.shape[1], **limits), as_utility(utility))
    return MixReview(mixer, 1, labels)


def codes(found):
    return [note.code for note in (*found.findings, *found.remarks)]


def worth(incomes):
    return -0.2 * (logsumexp(incomes / -0.2) - np.log(len(incomes)))


def lowest(loss, most=1):
    whole = {"type": "eq", "fun": lambda weights: weights.sum() - 1}
    return minimize(loss, [0.25] * 4, bounds=[(0, most)] * 4, constraints=whole, tol=1e-14).x


def test_the_statistics_are_those_of_a_spreadsheet():
    incomes = np.array([0.1, -0.5, 0.2, -0.25, 2.0, -0.1] * 5)
    found = history.statistics(as_prospect(incomes), sample=True, ordered=True, returns=True)
    assert (found.mean, found.volatility) == pytest.approx((incomes.mean(), incomes.std(ddof=1)))
    assert (found.worst_5, found.drawdown) == pytest.approx(
        (-0.5, 1 - 0.9 * 1.1 * 0.5 * 1.2 * 0.75)
    )
    rare = as_prospect([-100, 0, 10], [0.02, 0.48, 0.5])
    found = history.statistics(rare, sample=False, ordered=False, returns=False)
    assert (found.worst_5, found.volatility**2) == pytest.approx((-40, 250 - 9))


@pytest.mark.parametrize(
    ("incomes", "returns", "fall"),
    [([-0.2, 0.1], True, 0.2), ([0.5, -1.5, 3], True, 1), ([5, -3, 1, -4, 9], False, 6)],
)
def test_a_drawdown_counts_from_the_start_and_stops_at_ruin(incomes, returns, fall):
    assert history.drawdown(np.array(incomes, dtype=float), returns) == pytest.approx(fall)


def test_the_rolling_test_is_a_loop_that_sees_only_earlier_rows():
    found = review()
    rules = {
        "best": lambda past: lowest(lambda w: -100 * worth(past @ w)),
        "equal": lambda past: np.full(4, 0.25),
        "least_variance": lambda past: lowest(lambda w: 1e3 * (past @ w).var()),
        "capped": lambda past: lowest(lambda w: -100 * worth(past @ w), most=0.5),
    }
    assert (found.test.start, found.test.step, found.test.refits) == (15, 3, 15)
    for (key, rule), row in zip(rules.items(), found.test_rows, strict=True):
        paid = np.concatenate([RETURNS[e : e + 3] @ rule(RETURNS[:e]) for e in range(15, 60, 3)])
        assert found.test.incomes[key] == pytest.approx(paid, abs=2e-4)
        assert row["equivalent"] == pytest.approx(worth(paid), abs=2e-5)
    hindsight = found.findings[2]
    assert hindsight.figures["tested"] == found.test_rows[0]["equivalent"]
    assert "from April 2016" in hindsight


def test_a_target_for_the_mean_does_not_show_the_fit_the_later_rows():
    table = np.array([[3.0, 1.0]] * 30 + [[-9.0, 2.0]] * 10)
    found = review(table, "linear", None, constraints=[[*table.mean(axis=0), ">=", 1.2]])
    assert found.best.weights.tolist() == [0, 1]
    assert found.test.incomes["best"][:21].tolist() == [3] * 20 + [-9]


def test_noise_alone_seldom_gets_a_verdict_and_a_real_lead_does():
    random = np.random.default_rng(0)

    def alarms(lead):
        paid = dict(enumerate(random.standard_t(5, (4, 120))))
        paid[0] = paid[0] + lead
        leads = _leads(paid, lambda income: income.outcomes.mean())
        return any(each.beyond_noise for each in leads.values())

    assert 2 <= sum(alarms(0) for _ in range(200)) <= 16
    assert all(alarms(1) for _ in range(20))


def test_a_tail_of_a_few_rows_gets_no_verdict():
    found = review(utility="cvar(0.05)")
    assert found.verdict.endswith("any difference may be noise.")
    assert [row.get("noise") for row in found.test_rows] == [None] * 4


def test_a_mix_that_keeps_its_lead_is_told_so():
    found = review(RETURNS * [1, 0.1, 1, 1] + [0, 0.08, 0, 0])
    assert "equal" in found.verdict.figures["beyond_noise"]
    assert found.findings[2].endswith("a lead beyond noise.")
    assert "one_bet" in codes(found)


def test_the_breakdown_shares_out_the_variance_and_has_no_row_for_a_weight_of_0():
    table = np.column_stack((RETURNS, RETURNS[:, 0] - 0.01))
    found = review(table)
    weights, spread = found.best.weights, np.cov(table.T)
    shares = dict(
        zip("ABCDE", weights * (spread @ weights) / (weights @ spread @ weights), strict=True)
    )
    assert {row["name"]: row["risk_share"] for row in found.breakdown} == pytest.approx(
        {name: share for name, share in shares.items() if share}
    )
    assert "E" not in [row["name"] for row in found.breakdown]


def test_the_range_of_a_weight_is_that_of_other_resamples():
    table, random = RETURNS[:, :2], np.random.default_rng(9)
    grid = np.linspace(0, 1, 201)
    utilities = -np.exp(table @ [grid, 1 - grid] / -0.2)
    draws = [grid[utilities[random.integers(60, size=60)].sum(0).argmax()] for _ in range(2000)]
    row = next(row for row in review(table).breakdown if row["name"] == "A")
    found = row["resampled_from"], row["resampled_to"]
    assert found == pytest.approx(np.quantile(draws, [0.1, 0.9]), abs=0.12)


@pytest.mark.parametrize(
    "limits",
    [{"most": [0.1, 1, 1, 1]}, {"holdings": 2}, {"smallest": 0.3}, {"least": [0.6, 0, 0, 0]}],
)
def test_only_what_the_limits_allow_is_compared(limits):
    found = review(RETURNS[:19], labels=None, **limits)
    allowed = as_restrictions(4, **limits)
    assert all(allowed.allows(plan.amounts) for plan in found.plans)
    assert "for equal weights" not in found.findings[1]
    assert found.worths[0] >= max(found.worths) - 1e-8


def test_todays_weights_are_compared_and_the_trades_are_charged():
    found = review(current=[1, 0, 0, 0], cost=0.0005)
    weights = found.best.weights
    assert found.worths[:2] == pytest.approx(
        [worth(RETURNS @ weights) - 0.001 * (1 - weights[0]), worth(RETURNS[:, 0])]
    )
    assert f"move {1 - weights[0]:.0%} of the whole from A into" in found.findings[1]
    assert found.findings[2].endswith("for today's weights.")
    assert "no_trades" in codes(review(current=[1, 0, 0, 0], cost=0.5))


def test_limits_that_leave_one_mix_point_to_the_hedge():
    assert codes(review(least=[1, 0, 0, 0]))[:2] == ["only_choice", "use_hedge"]


@pytest.mark.parametrize(
    ("first", "last", "rows", "row", "period", "day"),
    [
        (date(2015, 1, 31), date(2019, 12, 31), 60, 13, "month", (date(2016, 2, 1), True)),
        (date(2019, 12, 31), date(2015, 3, 31), 20, 1, "quarter", (date(2019, 9, 1), True)),
        (date(2024, 1, 1), date(2024, 12, 31), 252, 251, "day", (date(2024, 12, 31), True)),
        (date(2024, 1, 1), date(2024, 1, 31), 3, 1, "", (date(2024, 1, 16), False)),
    ],
)
def test_the_calendar(first, last, rows, row, period, day):
    calendar = history.Calendar(first, last, rows)
    assert (calendar.period, calendar.date_of(row)) == (period, day)


def test_the_dates_are_those_of_the_rows_that_are_used():
    late = RETURNS.copy()
    late[:14, 2] = np.nan
    assert review(late).findings[1].startswith("From March 2016 to December 2019")


def test_the_single_split_is_as_it_was_released():
    table = np.array([[3.0, 1.0]] * 7 + [[-4.0, 2.0]] * 3)
    found = review(table, "linear", None).yardsticks
    split = found.split
    assert (split.rows_fitted, split.fitted, split.tested, split.equal_tested) == (7, 3, -4, -1)
    assert found.lead_was_lost
    # By the means of all rows, this target would rule the first column out.
    target = [[*table.mean(axis=0), ">=", 1.3]]
    assert review(table, "linear", None, constraints=target).yardsticks.split.tested == -4
    assert review(table, "linear", None, [0.1] * 10).yardsticks.split.code == "no_history"


def test_rounded_weights_of_today_are_the_whole():
    table = np.array([[1100.0, 1000, 900], [900, 1000, 1100]])
    found = review(table, "tolerance(500)", None, current=[0.33] * 3, cost=50)
    assert found.worths[:2] == pytest.approx([1000, 1000])
    assert "no_trades" in codes(found)
    assert review(table, current=[0.33] * 3, turnover=0).best.weights == pytest.approx([1 / 3] * 3)


def test_another_caution_may_choose_other_holdings():
    table = np.array([[0.01, 0.11], [0.01, -0.06]] * 15)
    found = review(table, holdings=1)
    (row,) = found.breakdown
    assert worth(table[:, 1]) < 0.01 < -0.4 * np.log(np.exp(table[:, 1] / -0.4).mean())
    assert (row["name"], row["bolder"], row["more_cautious"]) == ("A", 0, 1)
    assert "resampled_from" not in row
