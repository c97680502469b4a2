"""A tree's table as people type it, and the errors that name its row."""

import math
from decimal import Decimal

import numpy as np
import pytest

from rmoce_xl import RmoceError
from rmoce_xl.analysis.trees.best import decision_tree
from tests.tree_oracle import PENNZOIL

HEADER = ("Node", "Branch", "Probability", "Payoff", "Next")


def changed(*edits):
    """Each edit is a row that counts from 1, a column's name, and the new cell."""
    rows = [list(row) for row in PENNZOIL]
    for row, column, cell in edits:
        rows[row - 1][HEADER.index(column)] = cell
    return rows


def percents(*figures):
    return changed(*((row, "Probability", p) for row, p in zip((3, 4, 5), figures, strict=True)))


@pytest.mark.parametrize(
    "rows",
    [
        [HEADER, (), *PENNZOIL[:5], [None] * 5, ["", " "], *PENNZOIL[5:]],
        [("Knoten", "Zweig", "Chance", "Betrag", "Weiter"), *PENNZOIL],
        [[*row[::-1], "a remark"] for row in (HEADER, *PENNZOIL)],
        [dict(zip(HEADER, row, strict=True)) for row in PENNZOIL],
        [[math.nan if cell is None else cell for cell in row] for row in PENNZOIL],
        [["-" if cell is None else cell for cell in row] for row in PENNZOIL],
        np.array(PENNZOIL, dtype=object),
        [row[:4] if row[4] is None else row for row in PENNZOIL],
        [*PENNZOIL[:7], ("Court",), (None, *PENNZOIL[7][1:]), *PENNZOIL[8:]],
        [*PENNZOIL[:2], *PENNZOIL[7:], *PENNZOIL[2:7]],
        changed((2, "Next", " TEXACO "), (7, "Next", "court")),
        changed((4, "Next", "Cour\u00e9"), (7, "Next", "Coure\u0301"), (8, "Node", "COUR\u00c9")),
        changed((4, "Next", 1987.0), (7, "Next", "1987"), (8, "Node", 1987)),
        changed((8, "Payoff", "10,3"), (9, "Payoff", Decimal(5)), (10, "Payoff", None)),
        percents("17%", "1/2", "Rest"),
        percents(17, 50, 33),
    ],
)
def test_ways_to_type_one_tree(rows):
    assert decision_tree(rows, "linear").equivalents == pytest.approx((2, 4.6348))


def test_a_data_frame_by_its_headers():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame(PENNZOIL, columns=HEADER)
    for table in (frame, frame[list(HEADER[::-1])], frame.convert_dtypes()):
        assert decision_tree(table, "linear").equivalent == pytest.approx(4.6348)


def test_rounded_thirds_are_rescaled_with_a_note():
    choice = decision_tree(percents(0.33, 0.33, 0.33), "linear")
    assert choice.equivalent == pytest.approx((5 + 2 * 4.56) / 3)
    assert [note.code for note in choice.notes] == ["rounded_percentages"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (changed((4, "Next", "Cort")), 'row 4: Next is "Cort", which is no node. .* "Court"'),
        (changed((1, "Next", "End")), "row 1: .* leave Next blank"),
        (changed((5, "Next", None)), 'row 6: nothing leads to the node "Reply"'),
        (changed((9, "Next", "Reply")), "row 9: .* circle: Reply → Court → Reply"),
        (changed((9, "Next", "Court")), "row 9: .* circle: Court → Court"),
        (changed((6, "Next", "Offer")), "row 6: .* circle: Offer → Texaco → Reply → Offer"),
        ([*PENNZOIL, ("A", "x", None, 1, "B"), ("B", "y", None, 1, "A")], "row 12: .* circle"),
        (changed((10, "Branch", "HIGH")), 'row 10: "Court" already has a branch "High", in row 8'),
        (changed((4, "Probability", None)), 'row 4: "Refuses" has no probability'),
        (percents(0.17, 0.5, 0.43), 'rows 3 to 5: the probabilities of "Texaco" add up to 1.1'),
        (percents(1, 3, 2), "rows 3 to 5: .* add up to 6"),
        (percents(0, 0, 0), "rows 3 to 5: .* add up to 0"),
        (percents(1.2, -0.5, 0.3), "row 4: the probability -0.5 is negative"),
        (percents(0.2, "rest", "rest"), "row 5: only one branch"),
        (percents(0.7, 0.5, "rest"), "row 5: .* add up to 1.2, so there is no rest"),
        (percents(0.2, "half", 0.3), 'row 4: the probability is "half"'),
        (
            changed((1, "Probability", "n/a"), (1, "Payoff", "USD 2"), (2, "Node", "Offer")),
            'row 1: the probability is "n/a"',
        ),
        (changed((1, "Payoff", "two")), 'row 1: the payoff is "two"'),
        (changed((8, "Payoff", "10,300")), 'row 8: the payoff is "10,300"'),
        (changed((8, "Payoff", math.inf)), 'row 8: the payoff is "inf"'),
        (changed((8, "Payoff", True)), 'row 8: the payoff is "TRUE"'),
        (changed((8, "Payoff", 1e200)), "row 8: a payoff must lie within"),
        (changed((1, "Node", None)), "row 1: the first row must name its Node"),
        (changed((9, "Branch", None)), 'row 9: a branch of "Court" has no name'),
        ([HEADER, *PENNZOIL, ("Appeal",)], 'row 12: the node "Appeal" has no branches'),
        ([(*HEADER, "Fee"), (*PENNZOIL[0], 0.1)], 'row 2: "0.1" is outside the five columns'),
        ([("Branch", "Node", "Payoff", "Next"), *PENNZOIL], "no column Probability"),
        ([HEADER], "has no branches"),
        ([1, 2, 3], "row 1: a tree must be rows of five cells"),
        ("tree.csv", "must be rows of five cells"),
    ],
)
def test_an_error_names_the_row_and_the_cause(rows, message):
    with pytest.raises(RmoceError, match=message):
        decision_tree(rows, "linear")


def test_percentages_with_rest_at_every_node():
    rows = percents(17, 50, "rest")
    rows[7][2], rows[8][2], rows[9][2] = 20, 50, "rest"
    choice = decision_tree(rows, "linear")
    assert choice.equivalent == pytest.approx(4.6348)
    assert [note.code for note in choice.notes] == ["rest_of_100"]
    rows[7][2], rows[8][2] = 0.2, 0.5
    with pytest.raises(RmoceError, match="there is no rest"):
        decision_tree(rows, "linear")
