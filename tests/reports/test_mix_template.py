"""The `mix` template follows its inputs."""

from pathlib import Path

import numpy as np
import pytest

from rmoce_xl import best_mix, recalculate, rmoce_radius
from rmoce_xl.reports.templates.mix_sample import returns_case

BOOK = Path(__file__).parents[2] / "workbook_templates" / "mix.xlsx"
RETURNS = returns_case().rivals.mixer.scenarios.table
GROUP = {"Limits!A10": "Risky", "Limits!D21": "Risky", "Limits!D22": "risky"}


def calculated(**inputs):
    return recalculate(BOOK, inputs=inputs, check=True)


@pytest.mark.parametrize(
    ("inputs", "arguments", "binds"),
    [
        (
            GROUP | {"Limits!C10": 0.2, "Limits!B19": 0.3},
            {"constraints": [[0, 0, 1, 1, 0, "<=", 0.2]], "least": [0.3, 0, 0, 0, 0]},
            "bind: the group Risky.",
        ),
        (
            {"min_mean": 0.0095, "least": -0.2},
            {"constraints": [[*RETURNS.mean(axis=0), ">=", 0.0095]], "least": -0.2},
            "bind: the mean.",
        ),
        (
            {"measure": "rmoce", "doubt": 0.001},
            {"measure": "rmoce", "radius": rmoce_radius(RETURNS.ravel(), "tolerance(0.2)", 0.001)},
            "bind: none.",
        ),
    ],
)
def test_the_weights_follow_the_limits(inputs, arguments, binds):
    book, mix = calculated(**inputs), best_mix(RETURNS, "tolerance(0.2)", **arguments)
    assert book.errors == ()
    assert np.ravel(book.values("weights")[:5]) == pytest.approx(mix.weights, abs=1e-4)
    assert f"worth a sure {mix.equivalent:.5f}" in book.value("finding")
    assert book.value("binding").endswith(binds)


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ({"min_mean": 0.5}, "the highest that the mean can reach is"),
        ({"most": 0.1}, "most adds up to 0.5"),
        ({"parameter_1": -5}, "must be a positive amount"),
        ({"Data!A20000": 1}, "Do not use these results"),
    ],
)
def test_the_finding_names_a_fault_in_place_of_a_mix(inputs, words):
    assert words in calculated(**inputs).value("finding")


def test_a_new_column_joins_the_mix():
    book = calculated(**{"Data!F1": "Gift"}, **{f"Data!F{row}": 1 for row in range(2, 242)})
    assert book.value("finding").startswith("On these 240 rows, the best mix is 100% Gift.")
