"""DECISION_TREE, and the drawing that it gives a template."""

import numpy as np
import pytest

from rmoce_xl import CellError
from rmoce_xl.analysis.trees.best import decision_tree
from rmoce_xl.sheet import tree_drawing
from tests import tree_oracle as oracle
from tests.sheet.test_cells import cells

HEADER = ["Node", "Branch", "Probability", "Payoff", "Next"]
TREE = [HEADER, *map(list, oracle.PENNZOIL), *[[None] * 5] * 3]
U = "tolerance(3)"


def test_each_result():
    assert cells("DECISION_TREE", TREE, U) == "Ask for 5"
    assert cells("DECISION_TREE", TREE, "tolerance(1.2)", "safest", 4.0) == "Ask for 5"
    assert cells("DECISION_TREE", TREE, "linear", "equivalent") == pytest.approx(4.6348)
    assert cells("DECISION_TREE", TREE, U, "curve")[0] == pytest.approx([0, 2, 4.6348])
    assert cells("DECISION_TREE", TREE, U, "policy") == [
        ["At the start", 1, "Ask for 5", "Offer", 0],
        ["Ask for 5 → Offers 3", 0.33, "Accept 3", "Reply", 0],
    ]
    outcomes = np.array(cells("DECISION_TREE", TREE, U, "outcomes"))
    assert outcomes == pytest.approx(np.array([[0, 0.15], [3, 0.33], [5, 0.42], [10.3, 0.1]]))
    outline = cells("DECISION_TREE", TREE, "linear", "outline")
    assert len(outline) == 13
    assert outline[3] == [2, "Texaco", "Refuses", pytest.approx(4.56), True, 0.5, 0, 0, "Court"]
    nothing = cells("DECISION_TREE", TREE, "linear", "switches")[-1]
    # 0.85 + 0.99 + 0.5·(1 − p)·4.56/0.7 = 2
    switch = pytest.approx(1 - 0.16 * 1.4 / 4.56)
    assert nothing == [0, switch, "Nothing at Court", 0.3, "", "Accept 2"]


def test_details_use_the_unit_and_say_why_there_is_an_error():
    rows = cells("DECISION_TREE", TREE, U, "details", None, "moce", [["unit", "$"]])
    found = {label: entries for label, *entries in rows}
    assert found["name"] == ["Accept 2", "Ask for 5"]
    assert found["stays best to"][0] == pytest.approx(3 / 1.172, rel=1e-3)
    assert "$3.116" in found["finding 1"][0]
    assert found["finding 2"][0] == "If Texaco offers 3, choose Accept 3."
    broken = [*TREE[:3], [None] * 5, ["Texaco", "Accepts", None, 5.0, None], *TREE[4:]]
    assert cells("DECISION_TREE", broken, U) == CellError.VALUE
    assert (
        'tree: row 5: "Accepts" has no'
        in dict(cells("DECISION_TREE", broken, U, "details"))["notes"]
    )


def test_a_name_that_looks_like_a_number_stays_as_it_is():
    tree = [["Raise", "10%", None, 1.0, None], [None, "+5", None, 2.0, None]]
    assert cells("DECISION_TREE", tree, U) == "+5"
    assert cells("DECISION_TREE", tree, U, "switches") == "no chance nodes"


def wide(count):
    return [("Root", f"B{n}", None, n, None) for n in range(count)]


@pytest.mark.parametrize("seed", range(12))
def test_a_drawing_fits_and_no_two_branches_share_a_place(seed):
    rng = np.random.default_rng(seed)
    rows = oracle.random_tree(rng, most_plans=10**40) if seed > 1 else wide(46 + seed)
    choice = decision_tree(rows, "log(2000)")
    layout = tree_drawing.layout(choice._comparison)
    places = [(each.line, each.branch.depth) for each in layout.branches]
    assert len(set(places)) == len(places)
    assert max(places)[0] < tree_drawing.LINES
    for each in layout.branches:
        if not each.branch.leads_to:  # its line is free all the way to its total
            assert not any(line == each.line and d > each.branch.depth for line, d in places)
    first = [each.branch for each in layout.branches if each.branch.depth == 1]
    assert [each.branch for each in first if each.on_policy] == [choice.names[choice.best]]
    assert len(first) + layout.left_out == len(choice.names)
