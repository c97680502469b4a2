"""The `mix`, `hedge` and `projects` templates follow their inputs, as does the mix's of 0.2.0."""

from pathlib import Path

import numpy as np
import pytest

from rmoce_xl import best_mix, certainty_equivalent, rmoce_radius
from rmoce_xl.analysis.amounts.hedge import best_hedge
from rmoce_xl.analysis.amounts.projects import best_projects
from rmoce_xl.recalc.run import recalculate_book
from rmoce_xl.reports.amounts import samples
from rmoce_xl.reports.ready import make_template
from rmoce_xl.xlsx.book import Book
from rmoce_xl.xlsx.fill import fill_book

RELEASED = Path(__file__).parents[1] / "data" / "released" / "0.2.0" / "mix.xlsx"
RETURNS = samples.mix_report().review.scenarios.table
SALE = "Almost for sale"
GROUP = {
    "group_names": [[SALE]],
    "group_most": [[0.2]],
    "own_group": [[None], [None], [SALE], [SALE.lower()]],
}
AS_GROUP = [[0, 0, 1, 1, 0, "<=", 0.2]]


def filled(path, inputs):
    """A table may be smaller than its range, whose other cells are then cleared."""
    book = Book(path.read_bytes(), path.name)
    fill_book(book, {name: grid for name, grid in inputs.items() if isinstance(grid, list)})
    return recalculate_book(book, {k: v for k, v in inputs.items() if not isinstance(v, list)})[1]


@pytest.fixture(scope="module")
def calculated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("templates")

    def run(kind="mix", **inputs):
        path = folder / f"{kind}.xlsx"
        if not path.exists():
            workbook = make_template(kind)
            assert workbook.problems == ()
            path.write_bytes(workbook.content)
        return filled(path, inputs)

    return run


def findings(book):
    return " ".join(book.value(name) for name in ("finding", *(f"finding_{n}" for n in "2345")))


@pytest.mark.parametrize(
    ("inputs", "arguments", "binds"),
    [
        (GROUP, {"constraints": AS_GROUP}, f"Limits that bind: the group {SALE}."),
        (
            {"min_mean": 0.0095, "least": -0.2},
            {"constraints": [[*RETURNS.mean(axis=0), ">=", 0.0095]], "least": -0.2},
            "Limits that bind: the mean;",
        ),
        (
            {"measure": "rmoce", "doubt": 0.001},
            {"measure": "rmoce", "radius": rmoce_radius(RETURNS.ravel(), "tolerance(0.2)", 0.001)},
            "No limit binds.",
        ),
    ],
)
def test_the_weights_follow_the_limits(calculated, inputs, arguments, binds):
    book, mix = calculated(**inputs), best_mix(RETURNS, "tolerance(0.2)", **arguments)
    assert book.errors == ()
    assert np.ravel(book.values("weights")[:5]) == pytest.approx(mix.weights, abs=1e-4)
    assert book.value("equivalent") == pytest.approx(mix.equivalent)
    own = certainty_equivalent(RETURNS @ mix.weights, "tolerance(0.2)")
    assert f"worth {own:.2%} a month" in book.value("finding_2")
    assert book.value("binding").startswith(binds)


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ({"min_mean": 0.5}, "the highest that the mean can reach is"),
        ({"parameter_1": -5, "measure": "rmoce"}, "must be a positive amount"),
        ({"own_current": [[1]], "cost": 0.01}, "Rows it will be held"),
        ({"limit_heads": [["Cap"], ["<="]], "limit_coefficients": [[1]]}, "is blank"),
        ({"Data!B20000": 1}, "Do not use these results"),
    ],
)
def test_the_finding_names_a_fault_in_place_of_a_mix(calculated, inputs, words):
    book = calculated(**inputs)
    assert words in book.value("finding")
    assert book.value("finding_2") == ""


def test_a_new_column_joins_the_mix(calculated):
    book = calculated(**{"Data!G1": "Gift"}, **{f"Data!G{row}": 1 for row in range(2, 242)})
    assert book.value("finding") == "Put 100% in Gift."


def test_rows_pasted_newest_first_are_turned_and_old_dates_are_not_believed(calculated):
    report = samples.mix_report()
    turned = calculated(outcomes=RETURNS[::-1].tolist(), dates=report.inputs()["dates"][::-1])
    assert findings(turned) == " ".join(report.findings)
    assert calculated(outcomes=RETURNS[:12].tolist()).value("finding_2").startswith("On these 12")


def test_the_hedge_follows_its_inputs(calculated):
    exposure, *instruments = (column.values for column in samples.hedge_report().data.columns)
    hedge = best_hedge(
        exposure, np.transpose(instruments), "tolerance(200)", most=[0.5, 9], fair=True
    )
    book = calculated("hedge", fair=True, own_most=[[0.5]])
    assert np.ravel(book.values("amounts")[:2]) == pytest.approx(hedge.amounts, abs=1e-5)
    assert "0.5 units of Heating oil" in book.value("finding")


def test_the_projects_follow_their_inputs_with_or_without_a_business(calculated):
    report = samples.projects_report()
    held, *columns = (column.values for column in report.data.columns)
    for inputs, given in (({}, held), ({"held": [[None]]}, None)):
        book = calculated("projects", **inputs)
        best = best_projects(
            np.transpose(columns), "tolerance(15)", constraints=report.constraints, held=given
        )
        assert np.ravel(book.values("amounts")[:6]).tolist() == best.amounts.tolist()
        assert book.value("equivalent") == pytest.approx(best.equivalent)


def test_the_released_template_still_says_what_is_true():
    book = filled(RELEASED, GROUP)
    mix = best_mix(RETURNS, "tolerance(0.2)", constraints=AS_GROUP)
    assert (book.errors, book.unevaluated) == ((), ())
    equal = certainty_equivalent(RETURNS.mean(axis=1), "tolerance(0.2)")
    assert f"a sure {mix.equivalent:.5f}, against {equal:.5f} for equal" in book.value("finding")
    binding = " ".join(book.value("binding").split())  # one of the spaces does not break
    assert binding.endswith(f"Other limits that bind: the group {SALE}.")
    early = best_mix(RETURNS[:168], "tolerance(0.2)", constraints=AS_GROUP)
    tested = certainty_equivalent(RETURNS[168:] @ early.weights, "tolerance(0.2)")
    assert f"first 168 rows was worth {tested:.5f} on the other 72" in book.value("finding_test")


@pytest.mark.parametrize(
    ("inputs", "name", "words"),
    [
        ({"most": 0.25}, "binding", "At their most: 4. Other limits that bind: none."),
        ({"min_mean": 0.5}, "finding", "the highest that the mean can reach is"),
        (
            {"outcomes": [[3.0, 1.0]] * 7 + [[-4.0, 2.0]] * 3, "family": "linear"},
            "finding",
            "in a test on later rows, optimising did worse than equal weights",
        ),
    ],
)
def test_the_released_template_follows_other_inputs(inputs, name, words):
    assert words in filled(RELEASED, inputs).value(name)
