"""The fast evaluator against the engine, on generated formulas among errors, blanks and text."""

import os
import random
import re

import numpy as np
import pytest

from rmoce_xl.errors import RmoceError
from rmoce_xl.recalc.engine import CannotEvaluateError
from rmoce_xl.sheet.cells import CellError
from rmoce_xl.simulation.fast.compiler import Compiler, Stage
from rmoce_xl.simulation.fast.functions import CHOOSING, OF_RANGES, OF_VALUES
from rmoce_xl.simulation.fast.steps import Program, in_order
from rmoce_xl.simulation.fast.tables import BY_NAME
from rmoce_xl.simulation.workbook import Question, Workbook
from tests.recalc.books import as_stored, fresh

SEEDS = int(os.environ.get("RMOCE_SEEDS", "3"))
TRIALS = 24
# Column A holds numbers, B anything, C constants of any kind, and D to F tables.
CELLS = {
    "A1": "=NORM.INV(RAND(),2,3)",
    "A2": "=RANDBETWEEN(-2,3)",
    "A3": "=RANDBETWEEN(0,12)/10",
    "A4": '=UNCERTAIN("lognormal_mean(50, 30)")',
    "A5": "=RAND()",
    "A6": "=RANDBETWEEN(1,4)",
    "B1": '=IF(RAND()<0.7,A1,"")',
    "B2": '=CHOOSE(RANDBETWEEN(1,4),"low","High","mid",2)',
    "B3": "=RAND()<0.5",
    "B4": "=1/RANDBETWEEN(0,3)",
    "B5": '=CHOOSE(RANDBETWEEN(1,6),NA(),TRUE,"7",0.3,-1,C2)',
    "B6": "=0.1*RANDBETWEEN(1,3)",
    **{"C1": "high", "C3": True, "C4": 0.3, "C5": "=1/0", "C6": -4},
    **{f"D{row}": key for row, key in enumerate([-1, 0, 0.3, 0.6, 2, 3], 1)},
    **{f"E{row}": cell for row, cell in enumerate(["low", "mid", "high", 5, None, 0.25], 1)},
    **{f"F{row}": 45000 + 200 * row * row for row in range(1, 7)},
    **{f"G{row}": f"=A{row}*2" if row > 1 else "=-A4/2" for row in range(1, 7)},
}
NAMES = {"rate": "S!$A$3", "flows": "S!$G$1:$G$6", "twice": "S!$A$1*2"}
# v is a value, n mostly a number, p a chance, k a small whole number, t a test, and r a column.
_FORMS = """
(v+v) (v-v) (v*v) (n/n) (n^k) (n^n) -v +v v% (v&v) (v=v) (v<>v) (v<v) (v<=v) (v>v) (v>=v) (n+n-n)
POWER(n,1/3) ABS(v) SIGN(v) SQRT(n) EXP(n) LN(n) LOG10(n) LOG(n) LOG(n,k) SIN(p*9) COS(k) MOD(n,k)
INT(n*10) ROUND(n,k) ROUND(n*5,0) ROUNDUP(n,1) ROUNDDOWN(n*100,-1) TRUNC(n*10) TRUNC(n,k)
CEILING(n,n) FLOOR(n,n) NORMSDIST(n) NORM.INV(p,n,n) NORMINV(p,1,2) NORM.S.INV(p) NORMSINV(p)
LOGNORM.INV(p,1,n) LOGINV(p,1,n) BETA.INV(p,k,2) BETAINV(p,2,3,n,9) GAMMA.INV(p,k,n) GAMMAINV(p,2,3)
T.INV(p,k) FV(p,k,n) PV(n,k,n,n,k) PMT(p,k,n,,1) IPMT(p,1,5,n) NOT(v) N(v) ISERROR(v) ISNA(v)
ISNUMBER(v) ISTEXT(v) ISBLANK(v) IF(t,v,v) IF(v,v) IFS(t,v,t,v) IFERROR(v,v) IFNA(v,v)
CHOOSE(k,v,v,v) SUM(r) SUM(v,r) PRODUCT(r) MAX(r) MAX(v,v) MIN(r,v) AVERAGE(r) COUNT(r) NPV(p,r)
NPV(n,v,r) AND(t,t) AND(r) OR(t,v) SUMPRODUCT(r,r) SUMPRODUCT((r>n)*r) SUMPRODUCT(--(r=v))
SUMPRODUCT(r/(1+p)^D1:D6) SUM(IF(t,r,r)) SUM(TRANSPOSE(r)) INDEX(r,k) INDEX(A1:E6,k,k)
SUM(INDEX(A1:E6,0,2)) SUM(INDEX(A1:E6,3,0)) INDEX({3,5,8},k) MATCH(v,r,0) MATCH(n,D1:D6)
XMATCH(n,D1:D6,1) VLOOKUP(v,D1:G6,2) VLOOKUP(n,D1:G6,4,FALSE) VLOOKUP(v,E1:G6,3,0)
HLOOKUP(v,C4:E6,2,FALSE) LOOKUP(n,D1:D6,r) LOOKUP(n,D1:E6) XLOOKUP(v,E1:E6,r)
XLOOKUP(n,D1:D6,r,v,-1) COUNTIF(r,">0.3") COUNTIF(r,v) COUNTIFS(r,"<>",r,"<2") SUMIF(r,"<0")
SUMIF(E1:E6,"*i*",r) SUMIF(r,">"&n,r) SUMIFS(r,r,0.3) IRR(flows) IRR(r,p) XIRR(flows,F1:F6)
XNPV(p,r,F1:F6) MIRR(flows,p,p) SUM(OFFSET(A1,1,0,3)) (n*YEAR(F2)) (n+MEDIAN(D1:D6)) RANK(n,r)
TINV(p,4) STDEV(r) MEDIAN(r) LARGE(r,k) SMALL(r,2) SWITCH(v,2,n,"mid",v,v) BINOM.INV(9,0.3,p)
SUM(IFERROR(r,0)) SUM(IFS(t,r,t,r)) SUMPRODUCT(IFNA(n,r)) SUMPRODUCT(t) MAX(IF(t,v,n),v)
CRITBINOM(k,p,A5) LOOKUP(n,{-1,0.5,2},{"a;b","c,d",TRUE}) INDEX({1,-2;3,4},k,k)
"""
FORMS = _FORMS.split()


def formula(pick, kind, depth):
    leaves = {
        "v": 'A1 A2 B1 B2 B3 B4 B5 B6 C1 C2 C3 C4 C5 0 2 TRUE "mid" "" twice',
        "n": "A1 A2 A3 A4 A6 B1 B3 B4 B6 C2 C4 C6 0.5 3 rate",
        "p": "A3 A5 A5 B6 0.1",
        "k": "A2 A6 A6 B4 1 2 B3",
        "t": 'B3 A1>0 B6=0.3 B2="high" A2 B1=""',
        "r": "A1:A6 B1:B6 C1:C6 D1:D6 E1:E6 flows",
    }
    if kind not in "vn" or depth == 0 or pick.random() < 0.5:
        return pick.choice(leaves[kind].split())
    return filled(pick, pick.choice(FORMS), depth - 1)


def filled(pick, form, depth):
    return re.sub(
        r'(?<![a-z"*])[vnpktr](?![a-z])|(?<=[a-zA-Z)]\*)[nrv]',
        lambda m: formula(pick, m[0], depth),
        form,
    )


def compared(cells, results, seed=0):
    """How many values were the same, and the cells that needed the engine."""
    question = Question(fresh(cells, NAMES), "m.xlsx", tuple(results), (), (), ((),))
    workbook = Workbook(question)
    compiler = Compiler(workbook)
    steps = compiler.results(())
    levels = np.random.default_rng(seed).random((len(compiler.levels), TRIALS))
    found = [Program(compiler.levels, [step]).run(levels) for step in steps]
    same = 0
    for trial in range(TRIALS):
        try:
            right = workbook.trial((), lambda number, t=trial: float(levels[number, t]))
        except CannotEvaluateError:
            assert any(doubt[trial] for _, doubt in found)
            continue
        for name, expected, ([column], doubt) in zip(results, right, found, strict=True):
            if not doubt[trial]:
                [ours] = column.take([trial]).cells()
                if isinstance(expected, CellError):
                    expected = CellError.VALUE
                elif type(expected) is float and type(ours) is float:
                    expected = pytest.approx(expected, rel=1e-8, abs=1e-11)
                elif type(expected) is str and type(ours) is str:
                    ours, expected = (re.sub(r"(\d{8})\d+", r"\1", t) for t in (ours, expected))
                else:
                    assert type(ours) is type(expected), (cells[name], trial, ours, expected)
                assert ours == expected, (cells[name], trial)
                same += 1
    slow = [s.function.formulas for s in in_order(steps) if isinstance(s.function, Stage)]
    return same, {str(cell) for formulas in slow for cell in formulas}


def test_each_function_of_the_fast_way_is_among_the_forms():
    names = {*OF_VALUES, *CHOOSING, *OF_RANGES, *BY_NAME}
    assert not {n for n in names if not any(n + "(" * n[0].isalpha() in form for form in FORMS)}


@pytest.mark.parametrize("seed", range(SEEDS))
def test_the_fast_way_equals_the_engine(seed):
    pick, same, slow = random.Random(seed), 0, 0
    texts = [as_stored(filled(pick, form, seed % 3)) for form in FORMS]
    batches = [texts[start : start + 8] for start in range(0, len(texts), 8)]
    for batch in batches:
        formulas = {f"J{row}": text for row, text in enumerate(batch, 1)}
        try:
            count, cells = compared(CELLS | formulas, formulas, seed)
            same, slow = same + count, slow + len(cells)
        except RmoceError as error:  # The engine refuses one of them even at the medians.
            assert "cannot be simulated" in str(error)
            batches += [[text] for text in batch if len(batch) > 1]
    # Leaving everything to the engine would pass too.
    assert same > 0.5 * len(FORMS) * TRIALS and slow < 0.15 * len(FORMS)


def test_array_formulas_and_ranges_in_line():
    cells = CELLS | {
        "J1:J1": "=SUM(IF(A1:A6>0.5,G1:G6,0))",
        "K1:K6": "=A1:A6*D1:D6+A2",
        "L1:M2": "=A1:A2*D3:E3",
        "N2": "=flows*2",
        "N9": "=flows*2",
        "N3": "=SUM(K:K)+SUM(L1:L2)",
        "N4": "=_xlfn.LET(x,A1*2,x*x)",
    }
    results = ["J1", "K3", "M1", "N2", "N9", "N3", "N4"]
    assert compared(cells, results) == (len(results) * TRIALS, set())


def test_rates_of_return_with_any_pattern_of_signs():
    flows = {f"A{row}": "=NORM.INV(RAND(),20,40)" for row in range(2, 12)}
    cells = flows | {"A1": "=-100", "A12": "=-150*RAND()", "J1": "=IRR(A1:A12)"}
    same, slow = compared(cells, ["J1"])
    assert same >= TRIALS - 3 and not slow


def test_the_rate_of_a_long_flow():
    cells = {"A1": "=-2000*RAND()", "B1": "=RAND()", "J1": "=IRR(A1:A1500)"}
    cells |= {f"A{row}": "=B$1" for row in range(2, 1501)}
    assert compared(cells, ["J1"]) == (TRIALS, set())
