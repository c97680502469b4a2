"""Branch and bound through the gateway, by each solver."""

import numpy as np
import pulp
import pytest

from rmoce_xl.solve.lp.backend import SolverError
from rmoce_xl.solve.lp.gateway import LinearProgram

pytestmark = pytest.mark.parametrize("solver", ["cbc", "highs"])


def knapsack(solver):
    program = LinearProgram(solver)
    taken = program.variables(4, 0, 1, whole=True)
    program.row(taken, [5, 7, 4, 3], "<=", 14)
    return program, taken, [-8, -11, -6, -4]


def test_a_knapsack(solver):
    program, *objective = knapsack(solver)
    found = program.branch_and_bound(*objective, seconds=60)
    assert found.points[0].tolist() == [0, 1, 1, 1]
    assert (found.bound, found.finished) == (pytest.approx(-21), True)


def test_nothing_below_the_cutoff_leaves_it_as_the_bound(solver):
    program, *objective = knapsack(solver)
    found = program.branch_and_bound(*objective, seconds=60, cutoff=-21.5)
    assert (found.bound, found.finished) == (-21.5, True)


def test_rows_that_only_shares_can_meet(solver):
    program, *objective = knapsack(solver)
    program.row(objective[0], [2, 2, 2, 2], ">=", 2.5)
    program.row(objective[0], [2, 2, 2, 2], "<=", 3.5)
    found = program.branch_and_bound(*objective, seconds=60)
    assert (found.points, found.finished) == ([], True)


def test_a_run_that_is_stopped_is_not_finished(solver):
    """A market split problem (Cornuéjols and Dawande) of this size takes any solver hours."""
    shares, program = np.random.default_rng(0).integers(0, 100, (6, 50)), LinearProgram(solver)
    taken, misses = program.variables(50, 0, 1, whole=True), program.variables(6)
    for row, miss in zip(shares, misses, strict=True):
        program.row([*taken, miss], [*row, 1], ">=", row.sum() // 2)
        program.row([*taken, miss], [*row, -1], "<=", row.sum() // 2)
    found = program.branch_and_bound(misses, np.ones(6), seconds=0.5)
    assert not found.finished
    assert found.bound < 1
    for point in found.points:
        assert (
            np.abs(shares @ point[taken] - shares.sum(axis=1) // 2) <= point[misses] + 1e-5
        ).all()


def test_a_missing_cbc_is_reported_without_its_path(solver, monkeypatch, tmp_path):
    monkeypatch.setattr(pulp.PULP_CBC_CMD, "pulp_cbc_path", str(tmp_path / "Jo Smith" / "cbc"))
    program, *objective = knapsack(solver)
    if solver == "highs":
        assert program.branch_and_bound(*objective, seconds=60).finished
        return
    with pytest.raises(SolverError, match="CBC could not run") as caught:
        program.branch_and_bound(*objective, seconds=60)
    assert "Jo Smith" not in str(caught.value)
