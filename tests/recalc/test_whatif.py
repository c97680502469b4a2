"""A workbook that is loaded once and evaluated many times."""

import pytest

from rmoce_xl.errors import RmoceError
from rmoce_xl.recalc.engine import CannotEvaluateError
from rmoce_xl.recalc.whatif import WhatIf
from rmoce_xl.sheet.cells import CellError
from rmoce_xl.xlsx.area import Area
from rmoce_xl.xlsx.book import Book
from rmoce_xl.xlsx.graph import Graph
from rmoce_xl.xlsx.worksheet import Address
from tests.recalc.books import DATA, OCE, fresh, from_excel


def what_if(content, inputs, results, replaced=()):
    book = Book(content, "model")
    cells = [
        [Address(book.sheets["s"], Area.parse(place)[:2]) for place in places.split()]
        for places in (inputs, results)
    ]
    return WhatIf(book, Graph(book), *cells, replaced)


def test_only_what_lies_between_is_evaluated_and_in_order():
    cells = {"A1": 1, "B1": "=B2+B3", "B2": "=A1*B3", "B3": "=2+3", "C1": "=UNKNOWN(A1)"}
    model = what_if(fresh(cells), "A1", "B1 A1 Z9")
    assert list(map(str, model.needed)) == ["S!B3", "S!B2", "S!B1"]
    assert list(map(str, model.varying)) == ["S!B2", "S!B1"]
    assert [model.evaluate([x]) for x in (2.0, 3.0)] == [[15, 2, None], [20, 3, None]]


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("=SUM(A1:A5)", lambda x: x - 10),
        ("=SUM(A:A)", lambda x: x - 10),
        ('=SUMIF(A1:A5,">0")', lambda x: max(x, 0)),
        ("=VLOOKUP(-1,A1:A5,1,FALSE)+INDEX(A1:A5,1)", lambda x: x - 1),
        ("=SUM(OFFSET(A2,-1,0,2,1))", lambda x: x - 1),
        ('=INDIRECT("A"&1)*2', lambda x: 2 * x),
        ("=SUM(D1:D2)", lambda x: 2 * x - 2),
        ('=OCE($A:$A,"linear")+OCE($A$1:$A$2000,"linear")', lambda x: 2 * (x - 10) / 5),
        (f"={OCE}", lambda x: (min(x, -3) - 4) / 2),
    ],
)
def test_each_way_of_reading_sees_each_new_value(formula, expected):
    model = what_if(fresh(DATA | {"C1": formula, "D1:D2": "=A1:A2*2"}), "A1", "C1")
    for x in (5.0, -20.0, -20.0, 7.0):
        assert model.evaluate([x]) == [pytest.approx(expected(x))]


def test_an_input_may_be_a_formula_or_a_blank_and_take_any_value():
    model = what_if(fresh({"A1": "=UNKNOWN()", "B1": '=A1&"|"&A2'}), "A1 A2", "B1")
    assert model.evaluate(["a", True]) == ["a|TRUE"]
    assert model.evaluate([CellError.NA, 1.0]) == [CellError.NA]
    assert model.evaluate([None, 2.0]) == ["|2"]


def test_each_replaced_call_is_an_input_and_is_given_its_arguments():
    cells = {"A1": "=RAND()-10*RAND()", "A2": "=RAND()-10*RAND()", "B1": "=_xll.DRAW(A1,,A1:A2)"}
    model = what_if(fresh(cells), "", "A1 A2 B1", ["RAND", "DRAW"])
    assert [call.name for call in model.calls] == ["RAND"] * 4 + ["DRAW"]
    for scale in (1.0, 2.0):
        seen = []

        def answer(number, arguments, scale=scale, seen=seen):
            seen.append(arguments)
            return scale * number

        *found, last = model.evaluate([], answer)
        assert (sorted(found), last) == ([-28 * scale, -10 * scale], 4 * scale)
        assert [[[found[0]]], None, [[found[0]], [found[1]]]] in seen


@pytest.mark.parametrize(
    ("cell", "cause"),
    [(("=UNKNOWN(A1)", 2), "UNKNOWN is not supported"), (("=A1*2", 3), "the file holds 3")],
)
def test_a_needed_cell_that_cannot_be_trusted_is_named_beforehand(cell, cause):
    model = what_if(from_excel({"A1": 1, "B1": cell, "C1": ("=B1*0", 0)}), "A1", "C1")
    assert list(map(str, model.failures)) == ["S!B1", "S!C1"]
    with pytest.raises(CannotEvaluateError, match=f"S!B1: .*{cause}"):
        model.evaluate([2.0])


def test_a_refusal_holds_for_the_values_that_cause_it():
    model = what_if(fresh({"A1": "1", "B1": "=IFERROR(VALUE(A1),0)"}), "A1", "B1")
    for _ in range(2):
        with pytest.raises(CannotEvaluateError, match="S!B1"):
            model.evaluate(["1,000"])
    assert model.evaluate(["12"]) == [12]


def test_a_circle_is_not_hidden_by_iferror():
    model = what_if(fresh({"B1": "=B2+A1", "B2": "=B1", "C1": "=IFERROR(B1,0)"}), "A1", "C1")
    for _ in range(2):
        with pytest.raises(CannotEvaluateError, match="circular"):
            model.evaluate([1.0])


def test_part_of_an_array_is_no_input():
    with pytest.raises(RmoceError, match="S!B2 cannot be an input"):
        what_if(fresh({"B1:B2": "=A1:A2", "C1": "=B2"}), "B2", "C1")


def test_long_columns_that_the_engine_holds_as_one_formula_follow_the_inputs():
    cells = {"A1": 1, "B1": 0, "E1": "=SUM(B:B)", "E2": "=SUM(C:C)", "E3": "=SUM(D:D)"}
    for row in range(2, 1002):
        cells[f"B{row}"] = f"=B{row - 1}+$A$1"
        cells[f"C{row}"] = f"=IF(B{row}>500,1,0)"
        cells[f"D{row}"] = "=RAND()"
    model = what_if(fresh(cells), "A1", "E1 E2 E3", ["RAND"])
    for step, above in ((1.0, 500), (2.0, 750), (0.5, 0)):
        found = model.evaluate([step], lambda number, _, step=step: number * step)
        assert found == [500_500 * step, above, 499_500 * step]
