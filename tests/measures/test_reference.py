"""The 80 reference cases: one large LP for the grids, a separate chord construction without."""

import json
from pathlib import Path

import numpy as np
import pytest

import rmoce_xl
from rmoce_xl import utility_value

LINES = (Path(__file__).parents[1] / "data" / "reference-values.jsonl").read_text().splitlines()


def runs():
    for number, case in enumerate(map(json.loads, LINES), 1):
        on_grid = "breakpoints" in case["arguments"] or isinstance(case["utility"], list)
        for method in ("auto", "cbc", "highs") if on_grid else (None,):
            yield pytest.param(case, {"method": method} if method else {}, id=f"{number}-{method}")


def test_there_are_eighty():
    assert len(LINES) == 80


@pytest.mark.parametrize(("case", "extra"), list(runs()))
def test_case(case, extra):
    outcomes, utility, expect = np.array(case["outcomes"]), case["utility"], case["expect"]
    result = getattr(rmoce_xl, case["function"])(outcomes, utility, **case["arguments"], **extra)

    value_tolerance = 1e-7 * abs(expect["value"])
    later = now = lambda amounts: utility_value(utility, amounts)
    if case["function"] == "oce":
        now = float
    if case["function"] == "rmoce":
        later = now = result.worst_utility
    if "normalized" in expect:
        value_tolerance = 1e-6 * np.ptp(utility_value(utility, result.domain))
        assert result.normalized == pytest.approx(expect["normalized"], abs=1e-6)
    assert result.value == pytest.approx(expect["value"], abs=value_tolerance)
    if "equivalent" in expect:
        assert result.equivalent == pytest.approx(expect["equivalent"], abs=1e-5 * np.ptp(outcomes))

    weights = case["arguments"].get("probabilities")
    achieved = now(result.cash) + np.average(later(outcomes - result.cash), weights=weights)
    assert achieved == pytest.approx(expect["value"], abs=value_tolerance)
