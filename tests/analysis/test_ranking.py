"""The ranking by RMOCE, against each alternative solved alone; and the histogram."""

import numpy as np
import pytest

from rmoce_xl import CellError, rmoce, rmoce_radius
from rmoce_xl.analysis.choice.histogram import BINS, histogram
from rmoce_xl.analysis.choice.ranking import DOUBTS, Ranking, shared_ranks
from rmoce_xl.model.custom import as_utility
from rmoce_xl.model.prospect import as_prospect
from rmoce_xl.sheet.catalogue import FUNCTIONS


@pytest.mark.parametrize("seed", range(6))
def test_the_order_and_the_run_of_doubts_agree_with_solving_everything(seed):
    spreads, utility = np.array([5, 20, 40, 60]), ["tolerance(50)", "cvar(0.3)"][seed % 2]
    table = (100 + spreads * (0.4 + np.random.default_rng(seed).normal(size=(6, 4)))).round()
    domain = table.min() - table.max() / 2, table.max() - table.min() / 2
    radii = [rmoce_radius(table[:, 0], utility, doubt, domain=domain) for doubt in DOUBTS]
    worths = np.array(
        [[rmoce(x, utility, radius, domain=domain).equivalent for x in table.T] for radius in radii]
    )
    used = DOUBTS.index(0.01)
    ranking = Ranking(list(map(as_prospect, table.T)), "ABCD", as_utility(utility), radii[used])
    assert list(ranking.order) == np.argsort(-worths[used]).tolist()
    behind = np.flatnonzero(worths[:, ranking.leader] < worths.max(axis=1) - 1e-5)
    first = max(behind[behind < used], default=-1) + 1
    last = min(behind[behind > used], default=len(DOUBTS)) - 1
    assert ranking.leads_over == (DOUBTS[first], DOUBTS[last])


def test_figures_that_differ_by_rounding_share_a_rank():
    assert shared_ranks([0.3, 0.1, 0.1 + 0.2, 0.2], 1e-9) == (1, 4, 1, 3)


def test_a_cell_gives_the_cause_of_a_failed_ranking_and_refuses_other_options():
    given = [[1.0, -9.0], [2.0, 30.0]], [["log(5)"]], [[0.1]], None, [["ranking"]]
    rows = {label: cells for label, *cells in FUNCTIONS["RMOCE"].call(*given).cells}
    assert rows["leader"][0] is CellError.NUM
    assert "log(5) is defined only above -5" in rows["notes"][0]
    assert "takes no breakpoints" in FUNCTIONS["RMOCE"].call(*given, [[50.0]]).problems[0]


@pytest.mark.parametrize(
    "outcomes",
    [[7], [0], [-1500, 100], [1e-9, 3e-9], [1e12, 1e12 + 1], np.arange(-100, 121), [0.04, 2.26]],
)
def test_each_outcome_falls_in_the_bin_that_is_nearest(outcomes):
    labels, chances = histogram([as_prospect(outcomes).distribution])
    middles = np.array([float(label.lstrip("≤≥").replace(",", "")) for label in labels])
    assert len(set(labels)) == len(labels) <= BINS
    width = np.ptp(middles) / max(len(labels) - 1, 1)
    assert chances.sum() == pytest.approx(1)
    assert abs(middles @ chances[:, 0] - np.mean(outcomes)) <= width / 2


def test_a_long_tail_goes_into_an_end_bin_that_says_so():
    labels, chances = histogram([as_prospect([-1e6, *range(999)]).distribution])
    assert (labels[0], labels[-1]) == ("≤ 0", "1,000")
    assert chances[0, 0] == pytest.approx(0.026)
