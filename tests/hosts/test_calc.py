"""The extension in real headless Calc."""

import math
import os
import signal
import subprocess

import openpyxl
import pytest
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.formula import ArrayFormula

from rmoce_xl import oce, rmoce
from rmoce_xl.analysis.utility.elicitation import utility_fit
from rmoce_xl.sheet.catalogue import FUNCTIONS

U = '"exponential(0.5)"'
OCE = pytest.approx(-2 * math.log((math.exp(2) + 1 + math.exp(-0.5)) / 3))
DATA = [
    ["Income", "Chance", "Broken", 0, "=1-1"],
    [-4, 1, 1],
    [None, None, "=NA()"],
    [0, 1, 3],
    [1, 1],
]
TABLE = [(-10, -20), (0, 0), (10, 5)]
ANSWERS = [(-4, 4, 0.5, -1, "sure"), (-4, 4, 0.5, -2, "gamble")]
INPUTS = [["exponential", "exponential(0.5)"], *TABLE, [], *ANSWERS]
TREE = [
    ["Node", "Branch", "Probability", "Payoff", "Next"],
    ["Start", "Drill", None, -70, "Well"],
    [None, "Sell", None, 10],
    [],
    ["Well", "Dry", 0.5],
    [None, "Wet", 0.5, 200],
]
FLAGS = [[True, False], [True, None]]
NAMES = {
    "income": "Data!$A$2:$A$5",
    "blank": "Data!$A$3",
    "first": "Data!$A$2",
    "losses": "-income",
    "block": "Data!$A$2:$B$5",
    "unused": "Data!$P$1:$T$5",
    "family": "Inputs!$A$1",
    "utility_text": "Inputs!$B$1",
    "utility_table": "Inputs!$A$2:$B$5",
    "chosen": 'IF(family="table",utility_table,utility_text)',
    "answers": "Inputs!$A$6:$E$7",
}


@pytest.fixture
def calc(office, tmp_path):
    """The results of formulas put in rows 2, 3, … beside DATA. Braces make an array formula."""

    def calc(*formulas, rows=1, **request):
        book = openpyxl.Workbook()
        sheet = book.active
        sheet.title = "Data"
        book.create_sheet("Jo's inputs.2")
        for title in ("Inputs", "Tree", "Flags"):
            book.create_sheet(title)
        contents = {"Data": DATA, "Inputs": INPUTS, "Tree": TREE, "Flags": FLAGS}
        for title, content in contents.items():
            for row in content:
                book[title].append(row)
        for name, cells in NAMES.items():
            book.defined_names[name] = DefinedName(name, attr_text=cells)
        for row, formula in enumerate(formulas, 2):
            array = ArrayFormula(f"H{row}:H{row + rows - 1}", formula[1:-1])
            sheet[f"H{row}"] = array if formula.startswith("{") else formula
        book.save(tmp_path / "book.xlsx")
        results = office.calculate(tmp_path / "book.xlsx", **request)
        return [results["Data", row, 8] for row in range(2, 1 + len(formulas) + rows)]

    return calc


def robust(radius):
    return rmoce([-4, 0, 1], "exponential(0.5)", radius)


def test_each_way_of_giving_outcomes(calc):
    formulas = [
        f"=OCE(A2:A5,{U})",
        f"=OCE(A1:A99,{U},B1:B99)",
        f"=OCE(A:A,{U})",
        f"=OCE(income,{U})",
        f"=OCE({{-4,0,1}},{U})",
        f'=OCE(IF(D1=0,income,"none"),{U})',
        f"{{=OCE(-{{4;0;-1}},{U})}}",
    ]
    assert calc(*formulas) == [OCE] * len(formulas)


def test_a_word_that_we_return_equals_the_same_word_typed(calc):
    best = 'BEST_CHOICE({"Bold","Safe";-9,5;20,6},"tolerance(10)"'
    assert calc(
        f"={best})",
        '=IF(H2="Safe",1,0)',
        f'=IF({best})<>"Safe",1,0)',
        '=COUNTIF(H2:H2,"Safe")',
        '=IF(SWITCH_RADIUS({1,2;3,4},"log(9)")="never",1,0)',
        f'=INDEX({best},,"regret"),1,2)',
        '=BEST_CHOICE(block,"no such utility")',
        '=BEST_CHOICE({-9,-8;1,2},"log(1)")',
    ) == ["Safe", 1, 0, 1, 1, 0, "#VALUE!", "#NUM!"]


def test_a_tree_with_blanks_and_text(calc):
    tree = 'DECISION_TREE(Tree!A1:E9,"linear"'
    assert calc(
        f"={tree})",
        '=IF(H2="Drill",1,0)',
        '=DECISION_TREE(Tree!A:E,"linear","equivalent")',
        f'={tree},"equivalent",A3,A3)',
        f'{{=SUM(INDEX({tree},"outcomes"),0,1))}}',
        f'{{=OCE(INDEX({tree},"outcomes"),0,1),"linear")}}',
        f'{{=IF(INDEX({tree},"outline"),1,5),1,0)+IF(INDEX({tree},"outline"),4,5),2,0)}}',
    ) == ["Drill", 1, *map(pytest.approx, (30, 30, 60, 30)), 1]


@pytest.mark.parametrize(
    ("whole", "worth"),
    [
        ("TRUE", 3),
        ("FALSE", 4),
        ("Flags!B1", 4),
        ("Flags!B2", 3),
        ("Flags!A1:B1", 4),
        ("Flags!A2:B2", 3),
    ],
)
def test_true_false_and_blank_as_arguments(calc, whole, worth):
    formula = f'=BEST_PROJECTS({{3,2;3,2}},"linear",,"equivalent",{{2,2,"<=",3}},,{whole})'
    assert calc(formula) == [pytest.approx(worth)]


def test_true_and_false_as_results(calc):
    outline = 'DECISION_TREE({"D","a","",1,"";"D","b","",2,""},"linear","outline")'
    on_policy = [f"INDEX({outline},{row},5)" for row in (1, 2)]
    assert calc(*(f'{{=IF({cell},"yes","no")}}' for cell in on_policy)) == ["no", "yes"]


def test_the_longest_list_of_arguments(calc):
    mix = 'BEST_MIX({"a","b";1,2;3,4},"linear",,"value"'
    trading_a_quarter = f'={mix},,,,,,,,,,{{1,0}},,0.5,{{"unit","kg"}})'
    assert calc(trading_a_quarter, f"={mix})") == pytest.approx([2.25, 3])


def test_omitted_arguments_nesting_and_the_solver(calc):
    assert calc(
        f'=RMOCE(income,{U},0.02,,"cash")',
        f'=RMOCE(income,{U},0.2,,"normalized",6,,,,,"cbc")',
        f'=OCE(OCE(income,{U}),"linear")',
    ) == [pytest.approx(robust(0.02).cash), pytest.approx(1.582164, abs=1e-6), OCE]


@pytest.mark.parametrize(
    ("family", "utility"), [("table", TABLE), ("exponential", "exponential(0.5)")]
)
def test_a_named_formula_chooses_the_utility(calc, family, utility):
    expected = rmoce([-4, 0, 1], utility, 0.1)
    assert calc(
        "=RMOCE(income,chosen,0.1)",
        "{=RMOCE(income,chosen,0.1)}",
        '=RMOCE(INDEX(block,0,1),chosen,0.1,unused,"value",,,,unused)',
        '=INDEX(RMOCE(income,chosen,0.1,,"details"),2,2)',
        inputs={"family": family},
    ) == pytest.approx([expected.value] * 3 + [expected.cash])


def test_one_function_hands_its_table_to_another(calc):
    assert calc(
        "=OCE(income,UTILITY_FIT(answers))",
        '=OCE(RMOCE_SAMPLE("uniform(0,4)",4),"cvar(0.5)")',
        '=OCE(-RMOCE_SAMPLE("uniform(0,4)",4),"cvar(0.5)")',
    ) == pytest.approx([oce([-4, 0, 1], utility_fit(ANSWERS).table.tolist()).value, 1, -3])


def test_a_table_fills_an_array_formula_and_keeps_its_errors(calc):
    assert calc(f"{{=RMOCE(income,{U},{{0.1;0.2}})}}", rows=2) == [
        pytest.approx(robust(radius).value) for radius in (0.1, 0.2)
    ]
    assert calc('{=TRANSPOSE(OCE({1,1;3,"x"},"linear"))}', rows=2)[1] == "#VALUE!"


def test_bad_input_gives_real_errors(calc):
    assert calc(
        '=OCE(income,"no such utility")',
        '=MOCE({-5000,0},"exponential(1)")',
        '=ISERROR(OCE(income,"no such utility"))',
    ) == ["#VALUE!", "#NUM!", True]


def test_an_error_among_the_inputs_is_never_a_number(calc):
    assert calc(
        f"=RMOCE(income,{U},C3)",
        f"=OCE(income,{U},C3)",
        f"{{=OCE(-C2:C4,{U})}}",
        f"{{=OCE(1/A4:A5,{U})}}",
        f"{{=OCE(IF({{1;0}},1,NA()),{U})}}",
        f"=ISERROR(OCE(C2:C4,{U}))",
        f"=ISERROR(OCE(A2:A4,{U},C2:C4))",
    ) == ["#N/A", "#N/A", "#N/A", "#DIV/0!", "#N/A", True, True]


@pytest.mark.parametrize("blank", ["A3", "$A$3", "blank", "'Jo''s inputs.2'!B7"])
def test_one_blank_cell_is_not_zero(calc, blank):
    assert calc(
        f"=RMOCE(income,{U},{blank})",
        f"=1*OCE(income,{U},{blank},{blank})",
        f'{{=RMOCE(income,{U},0,{blank},"value",,,,,{blank})}}',
    ) == ["#VALUE!", OCE, pytest.approx(robust(0).value)]


def test_a_real_zero_stays_zero(calc):
    radii = ["0", "D1", "E1", "A3+0"]
    results = calc(*(f"=RMOCE(income,{U},{each})" for each in radii), '=RMOCE(income,"linear",A3)')
    assert results == [pytest.approx(robust(0).value)] * len(radii) + ["#VALUE!"]


@pytest.mark.parametrize("zero", ["D1", "D1:D1"])
def test_calls_that_differ_only_by_blank_or_zero_are_both_refused(calc, zero):
    assert calc(f"=RMOCE(income,{U},A3)", f"=RMOCE(income,{U},{zero})") == ["#VALUE!"] * 2


@pytest.mark.parametrize("cells", ["B2:B5", "unused"])
def test_a_blank_is_not_confused_with_a_range_in_another_call(calc, cells):
    assert calc(f"=OCE(income,{U},A3)", f"=OCE(income,{U},{cells})") == [OCE] * 2


@pytest.mark.parametrize(
    "outcomes",
    [
        "-A2:A5",
        "-income",
        "(A2:A5-1)*2",
        "losses",
        "EXP(income)",
        "income-AVERAGE(income)",
        "IF(D1=0,-income,income)",
        "IF(income<0,1,2)",
        "-INDEX(block,0,1)",
    ],
)
def test_a_range_that_calc_cut_to_one_row_is_refused(calc, outcomes):
    assert calc(f'=OCE({outcomes},"linear")') == ["#VALUE!"]


@pytest.mark.parametrize(
    "formula",
    [
        "=DISTRIBUTION_DISTANCE(income,-income)",
        '=BEST_HEDGE(-income,income,"tolerance(9)")',
        '=BEST_PROJECTS(income,"tolerance(9)",,"equivalent",,,,-income)',
        "=UNCERTAIN(-income)",
    ],
)
def test_other_data_that_calc_cut_are_refused(calc, formula):
    assert calc(formula) == ["#VALUE!"]


def test_one_number_is_still_an_outcome(calc):
    assert calc(
        '=OCE(-A2,"linear")',
        '=OCE(-first,"linear")',
        '=OCE(-SUM(A2:A5),"linear")',
        '=OCE(ABS(MIN(losses,-9)),"linear")',
        '=OCE(-INDEX(income,1),"linear")',
        '=OCE(IF(D1=0,first,income),"linear")',
        '{=OCE(-A4:A5,"linear")}',
    ) == pytest.approx([4, 4, 3, 9, 4, -4, -0.5])


def test_changing_an_input_changes_the_result(calc):
    assert calc('=OCE(income,"linear")', inputs={"first": "8"}) == [pytest.approx(3)]


def test_a_saved_file_holds_the_names_that_excel_knows(calc, tmp_path):
    formula = f'=RMOCE(income,{U},RMOCE_RADIUS(income,{U},0.1),,"cash")'
    calc(formula, save_as=tmp_path / "saved.xlsx")
    assert openpyxl.load_workbook(tmp_path / "saved.xlsx").active["H2"].value == formula


def test_the_function_wizard_shows_the_catalogue(office):
    wizard = office.ask("describe")
    for name, function in FUNCTIONS.items():
        arguments = [[each.name, each.help, each.required] for each in function.arguments]
        assert wizard[name] == [function.help, arguments]


def test_calc_recovers_when_python_dies(calc, office):
    def workers():
        search = ["pgrep", "-g", str(office.process.pid), "-f", "rmoce_xl.hosts.calc.worker"]
        return subprocess.run(search, capture_output=True, text=True).stdout.split()

    assert calc(f"=OCE(income,{U})") == [OCE]
    [worker] = workers()
    os.kill(int(worker), signal.SIGKILL)
    assert calc(f"=OCE(income,{U})") == [OCE]
    assert workers() not in ([], [worker])
