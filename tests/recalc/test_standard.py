"""Excel's own functions where LibreOffice is no guide, or is not needed for one."""

import random
from pathlib import Path

import pytest

from rmoce_xl import recalculate
from rmoce_xl.recalc import recalculate_content
from rmoce_xl.sheet.cells import CellError
from tests.recalc.books import as_stored, fresh

COLUMNS = {
    "A": [1, True, 4, '=""', 7, "9", 3],
    "B": [2, 5, 3, 9, 8, 1, 4],
    "C": ["Amount", 1, "#N/A", None, "fig", 5],
    "D": ["1,000", "1/2/2024", "2024-01-31", "TRUE"],
    "E": [-1e-13, -2e-13, -3e-13],
}
DATA = {f"{c}{row}": v for c, values in COLUMNS.items() for row, v in enumerate(values, 1)}
DIV0, NA, NUM, VALUE = CellError.DIV0, CellError.NA, CellError.NUM, CellError.VALUE


def calculate(formula):
    return recalculate_content(fresh(DATA | {"H20": as_stored(formula)}))[1]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("lookup-blanks", [7, 7, 9, 7, 7]),
        ("ipmt-in-advance", [-63.4441, -302.1148, -1000]),
        ("approximate-match-unsorted", [8, 8, 7]),
        ("fifteen-digits", [1, 435, 0, 1]),
        ("mmult", [0.017]),
    ],
)
def test_workbooks_that_were_once_miscalculated(name, expected):
    result = recalculate(Path(__file__).with_name("workbooks") / f"{name}.xlsx", check=True)
    values = [value for [value] in result.values(f"D1:D{len(expected)}")]
    assert values == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        # The cases of calc_differences.py, in its order.
        ("GEOMEAN(0,2)", NUM),
        ("LOGNORM.DIST(0,0,1,TRUE)", NUM),
        ("POISSON.DIST(0,0,FALSE)", 1),
        ("SUMPRODUCT(C3:C4,D1:D2)", NA),
        ('FIND("","abc",2)+SEARCH("","abc")', 3),
        ("PV(RATE(29,-227,1088,,1),29,-227,,1)", 1088),
        ('BINOM.DIST(1,2,0.5,"2")', VALUE),
        ("0^0", NUM),
        ("ISEVEN(Z1)", True),
        ("VALUE(Z1)", 0),
        ('LARGE(B1:B7,"2")', 8),
        ("XMATCH(Z1,C1:C6)", 4),
        ('COUNTIF(A1:A7,9)&COUNTIF(A1:A7,"<>9")&COUNTIF(A1:A7,">8")', "170"),
        ('COUNTIF(C1:C6,"*a*")', 1),
        ("INDEX(TRANSPOSE(C1:C6),4)", 0),
        ("SUM(FREQUENCY(Z1:Z3,{1;2}))", 0),
        ('COUNTIF(7:7,"")', 16_382),
        ('MATCH("zzz",C1:C6)', 5),
        # Calc has no booleans, and takes "9" and 9 for the same in places.
        ("COUNTIF(A1:A7,TRUE)&COUNTIF(A1:A7,1)&MATCH(TRUE,A1:A7,0)&LEFT(A2)", "112T"),
        ('COUNTIF(A1:A9,"")&COUNTIF(A1:A9,"=")&COUNTIF(A1:A9,"<>")&COUNTIF(A1:A9,"*")', "3272"),
        ("MATCH(9,A1:A7,0)", NA),
        ('ROWS(UNIQUE({9;"9";1;TRUE}))', 4),
        ('IF(D4,TEXT(A2,"0"))', "TRUE"),
        ('AND(TRUE>"z","a">9,"É"="é")', True),
        # Calc tidies every sum, and Excel only the last step of a formula.
        ("0.5-0.4-0.1", 0),
        ("1*(0.5-0.4-0.1)", 0.5 - 0.4 - 0.1),
        ("1+1E-14-1", 1 + 1e-14 - 1),
        # Others.
        ("SUBTOTAL(102,C1:C6)", 2),
        ("COUNTIF(C1:C6,NA())", 1),
        ('SUMIF(B1:B6,">2",C1:C6)', NA),
        ('SUMIF(B1:B6,"<>3",C1:C6)', 6),
        ("MATCH(E2,E1:E3,0)&COUNTIF(E1:E3,E2)&RANK(E3,E1:E3)&SWITCH(E2,E1,1,E2,2)", "2132"),
        ("INDEX(FREQUENCY(B1:B7,{4;4;2}),1)&INDEX(FREQUENCY(B1:B7,{4;4;2}),2)", "20"),
        ("EOMONTH(Z1,0)", 31),
        ("DATE(10000,1,1)", NUM),
        ("FIXED(12,-1.2)", "10"),
        ("(-8)^(1/3)", -2),
        ("0^-1", DIV0),
        ("CEILING(-2.5,2)&CEILING(-2.5,-2)&FLOOR(-2.5,2)&FLOOR(-2.5,-2)", "-2-4-4-2"),
        ("CEILING(2.5,-2)", NUM),
        ("MINVERSE({1,2,3;4,5,6;7,8,9})", NUM),
        ("INDEX(MINVERSE({1E-9,0;0,1E+9}),1,1)", 1e9),
        ("IRR({-100,230,-132},0.05)+IRR({-100,230,-132},0.25)", 0.1 + 0.2),
        ("SLN(30000,7500,10)", 2250),
        ("SYD(30000,7500,10,10)", 22500 / 55),
        ("DDB(2400,300,10,2,1.5)", 306),
        ("DDB(2400,300,10,10)", 2400 * 0.8**9 - 300),
        ("SYD(100,0,5,6)", NUM),
        ("IRR({-100,1})", -0.99),
        ("XIRR({-100,200},{45000,45073})", 31),
        ("IF(ISNUMBER(D1),D1*2,D3+0)", 45322),
        ("SUM(VLOOKUP(4,A1:B7,{1,2},0))", 7),
        ("SUM(XLOOKUP(1,A1:A7,B1:B7):XLOOKUP(7,A1:A7,B1:B7))", 27),
        ("SUM(XLOOKUP(2,B1:B7,C1:C7))&XLOOKUP(4,A1:A7,B1:B7,1/0)", "03"),
        ("HLOOKUP(1,A:B,900,0)", 0),
    ],
)
def test_excels_result(formula, expected):
    if type(expected) in (int, float):
        expected = pytest.approx(expected, rel=1e-12, abs=0)
    assert calculate(formula).value("H20") == expected


@pytest.mark.parametrize(
    "call",
    [
        *(f"{name}({{}})" for name in ("AVERAGE", "COUNT", "GEOMEAN", "KURT", "MEDIAN", "MIN")),
        *(f"{name}({{}})" for name in ("PRODUCT", "SKEW", "STDEV", "SUM", "SUMSQ", "VARP")),
        *("SMALL({},2)", "PERCENTILE({},0.3)", "NPV(0.1,{})", "RANK(3,{},1)"),
    ],
)
def test_booleans_and_text_in_a_range_are_passed_over(call):
    mixed, numbers = (calculate(call.format(data)) for data in ("A1:A7", "{1;4;7;3}"))
    assert mixed.value("H20") == pytest.approx(numbers.value("H20"))


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("IFERROR(D1+0,0)", "locale"),
        ("IFERROR(YEAR(D2),0)", "locale"),
        ("LEFT(D1,9)*1", "locale"),
        ("INDEX(A1:B7,2)", "needs a column number"),
        ("SUM(OFFSET(B3,0,0,-2))", "negative height"),
        ("XMATCH(3,B1:B7,0,2)", "out of order"),
        ("XMATCH(10,C1:C6,1)", "another type"),
        ("MATCH(4,B1:B13)", "out of order, and end in blanks"),
        ("LOOKUP(99,B1:B7,A1:A3)", "beyond the end"),
        ("XIRR({0,-1,2},{45000,45100,45200})", "first amount is 0"),
        ("XNPV(0.1,B1:B8,B1:B8)", "blanks"),
        ("IRR({-100,230,-132},0.149)", "several rates"),
        ("VLOOKUP(1,A1:B7)", "with 2 arguments"),
    ],
)
def test_a_form_of_call_that_is_refused(formula, cause):
    [problem] = calculate(formula).unevaluated
    assert cause in problem.cause


def test_an_approximate_match_in_unsorted_keys_is_a_plain_binary_search():
    """Calc gives up, or scans, where the first keys are out of order."""

    def searched(key, keys):
        low, high = 0, len(keys) - 1
        while low <= high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if keys[middle] < key else (low, middle - 1)
        return high + 1 or NA

    draw = random.Random(0)
    keys = draw.sample(range(100), 30)
    cases = [(draw.randrange(100) + 0.5, draw.randint(2, 30)) for _ in range(200)]
    cells = {f"A{row}": key for row, key in enumerate(keys, 1)}
    cells |= {f"C{row}": f"=MATCH({k},A1:A{n})" for row, (k, n) in enumerate(cases, 1)}
    found = recalculate_content(fresh(cells))[1].values("C1:C200")
    assert found == [[searched(key, keys[:count])] for key, count in cases]


def test_ranges_that_grow_down_a_column_and_feed_on_it():
    rows = range(2, 151)
    cells = {f"A{row}": f"={row % 7}+0" for row in rows} | {"A1": "key", "B1": 0}
    cells |= {f"B{row}": f"=1+MAXIFS(B$1:B{row - 1},A$1:A{row - 1},A{row})" for row in rows}
    cells |= {
        f"C{row}": f"=MATCH(A{row},A$1:A{row},0)+COUNTIF(A{row}:A$400,A{row})" for row in rows
    }
    result = recalculate_content(fresh(cells))[1]
    expected = [[(row - 2) // 7 + 1, (row - 2) % 7 + 2 + (150 - row) // 7 + 1] for row in rows]
    assert result.values("B2:C150") == expected


@pytest.mark.parametrize("formula", ["=VLOOKUP(1,A$1:B$2,2,0)", '=IFERROR(COUNTIF(B:B,">0"),0)'])
def test_a_search_of_its_own_cell_is_a_circle(formula):
    [problem] = recalculate_content(fresh({"A1": 1, "B1": formula}))[1].unevaluated
    assert "circular" in problem.cause


def test_a_range_that_a_name_computes_is_shared_and_so_is_its_refusal():
    names = {"table": "S!$A$1:INDEX(S!$B:$B,COUNT(S!$A:$A))", "up": "OFFSET(S!$A$2,0,0,-2)"}
    cells = {"A1": 1, "A2": "=1+1", "B1": 10, "B2": "=A2*10", "B3": 30}
    cells |= {"T!A1": "=VLOOKUP(2,table,2,0)", "T!A2": '=COUNTIF(table,">1")'}
    assert recalculate_content(fresh(cells, names))[1].values("T!A1:A2") == [[20], [3]]
    cells = {f"T!A{row}": "=IFERROR(MATCH(1,up,0),0)" for row in (1, 2)}
    refused = recalculate_content(fresh(cells, names))[1].unevaluated
    assert ["negative height" in problem.cause for problem in refused] == [True, True]


def test_randbetween_draws_each_whole_number_and_no_other():
    cells = {f"A{row}": "=RANDBETWEEN(-1.5,1)*10+RANDBETWEEN(1,2)" for row in range(1, 301)}
    drawn = recalculate_content(fresh(cells))[1].values("A1:A300")
    assert {value for [value] in drawn} == {-9, -8, 1, 2, 11, 12}
