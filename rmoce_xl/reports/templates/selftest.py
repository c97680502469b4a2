"""The `selftest` template: each function and each kind of input, beside its known answer.

No expected value comes from the product. Each is a closed form, or a reference value that was
computed by other means.
"""

import math

from openpyxl.utils import get_column_letter
from openpyxl.worksheet.formula import ArrayFormula

from rmoce_xl.reports.templates import page as look
from rmoce_xl.reports.templates.page import MADE_BY, Page, Template

_Value = float | str | None


def _entropic(*outcomes: float, tolerance: float = 2) -> float:
    return -tolerance * math.log(sum(math.exp(-x / tolerance) for x in outcomes) / len(outcomes))


def _modified(sure: float) -> float:
    return 4 * (1 - math.exp(-sure / 4))


_OCE = _entropic(-4, 0, 1)
_MOCE = _modified(_OCE)
_U = '"exponential(0.5)"'
_CASE = 'venture,"exponential(2e-6)"'

# Each named input, as a list of columns.
_INPUTS: dict[str, list[list[_Value]]] = {
    "income": [[-4, 0, 1]],
    "losses": [[4, 0, -1]],
    "untidy": [["Header", -4, None, "0", 1, None]],
    "in_a_row": [[-4], [0], [1]],
    "two_columns": [[-4, 0, 1], [2, 2, 2]],
    "counts": [[2, 1, 1]],
    "percents": [[50, 25, 25]],
    "too_few": [[0.2, 0.3, 0.4]],
    "with_text": [[1, "soon", 2]],
    "currency": [[0.123456]],
    "blank_cell": [[None]],
    "by_name": [["exponential", 0.5]],
    "by_table": [["Amount", -10, 0, 10], ["Utility", -20, 0, 5]],
    "committee": [[-10, 0, 10], [0, 0.8, 1], [0, 0.6, 1]],
    "sure_or_not": [[0, 0], [-10, 10]],
    "odds": [[0.4, 0.6]],
    "cautious": [[-10], [10], [0.7], [0], ["sure"]],
    "even_chance": [[0], [100], [0.5], [_entropic(0, 100, tolerance=50)], ["indifferent"]],
    "venture": [[-255_000, -193_000, 422_000, -367_000, -385_000]],
    "chances": [[0.1, 0.25, 0.3, 0.2, 0.15]],
    "gamble_or_sure": [[0, 100], [40, 40]],
    "well": [[-70, 50, 200], [0, 0, 0]],
    "strikes": [[0.5, 0.3, 0.2]],
    "seismic": [[0.6, 0.3, 0.1], [0.3, 0.4, 0.4], [0.1, 0.3, 0.5]],
    "pennzoil": [
        ["Offer", None, "Texaco", None, None, "Reply", None, "Court", None, None],
        ["Accept", "Ask", "Yes", "No", "Three", "Take", "Refuse", "High", "Medium", "Nothing"],
        [None, None, 0.17, 0.5, "rest", None, None, 0.2, 0.5, 0.3],
        [2, None, 5, None, None, 3, None, 10.3, 5, 0],
        [None, "Texaco", None, "Court", "Reply", None, "Court", None, None, None],
    ],
    "hedges": [["Sun", 3, -1], ["Rain", -2, 2]],
    "at_most": [[1], [0], ["<="], [0.25]],
    "too_much": [[1], [0], [">="], [2]],
    "radii": [[447, 11_200]],
}

# What is tested, the formula, and the answer. A formula in braces is entered as an array formula.
_CASES: tuple[tuple[str, str, float], ...] = (
    ("The add-in answers now, and not from a stored value", 'OCE(7+0*NOW(),"linear")', 7),
    ("OCE", f"OCE(income,{_U})", _OCE),
    ("CVaR counts the boundary outcome in part", 'OCE({0,-1,-2,-3,-4},"cvar(0.25)")', -3.8),
    ("MOCE", f"MOCE(income,{_U})", _MOCE),
    ("An omitted argument, and the cash", f'MOCE(income,{_U},,"cash")', _OCE / 2),
    ("The equivalent", f'MOCE(income,{_U},,"equivalent")', _OCE),
    ("A utility for the cash", f'MOCE(income,{_U},,,"linear")', _OCE),
    ("RMOCE at radius 0", f"RMOCE(income,{_U},0)", _MOCE),
    ("RMOCE with no grid", f'RMOCE({_CASE},11200,chances,"normalized")', 1.3540221851),
    ("RMOCE on a grid", f'RMOCE({_CASE},22300,chances,"normalized",10)', 1.3188447579),
    ("RMOCE by HiGHS", f'RMOCE({_CASE},22300,chances,"normalized",10,,,,,"highs")', 1.3188447579),
    (
        "The alternating algorithm",
        f'RMOCE(income,{_U},0.2,,"normalized",6,,,,,"alternating")',
        1.582164,
    ),
    (
        "The Kolmogorov metric",
        f'RMOCE({_CASE},0.03,chances,"normalized",30,,"kolmogorov")',
        1.3495398864,
    ),
    ("Preferences", 'RMOCE(0,by_table,3,,"normalized",,,,cautious)', 1.4),
    ("A given domain", 'RMOCE(income,"linear",1,,"normalized",,{-10,10})', 0.95),
    ("An unbounded domain", f'RMOCE(income,{_U},0,,,,"unbounded")', _MOCE),
    ("A range of radii", f'{{INDEX(RMOCE({_CASE},radii,chances,"normalized"),1,1)}}', 1.3998842356),
    ("The curve", '{INDEX(RMOCE(0,by_table,1,,"curve"),2,3)}', -2.5),
    ("The details", f'{{INDEX(OCE(untidy,{_U},,"details"),5,2)}}', 1),
    ("RMOCE_RADIUS", "RMOCE_RADIUS(income,by_table,50%)", 1.5),
    (
        "One function inside another",
        'RMOCE(0,by_table,RMOCE_RADIUS(0,by_table,50%),,"normalized")',
        1.3,
    ),
    ("CERTAINTY_EQUIVALENT", f"CERTAINTY_EQUIVALENT(income,{_U})", _OCE),
    (
        "Twice the caution",
        f"CERTAINTY_EQUIVALENT(income,{_U},,2)",
        _entropic(-4, 0, 1, tolerance=1),
    ),
    ("No caution", f"CERTAINTY_EQUIVALENT(income,{_U},,0)", -1),
    ("BEST_CHOICE", 'BEST_CHOICE(gamble_or_sure,"tolerance(100)")', 2),
    (
        "The regret of a choice",
        '{INDEX(BEST_CHOICE(gamble_or_sure,"tolerance(100)",,"regret"),1,1)}',
        40 - _entropic(0, 100, tolerance=50),
    ),
    ("DECISION_TREE", 'DECISION_TREE(pennzoil,"linear","equivalent")', 4.6348),
    ("A tree by CVaR", 'DECISION_TREE(pennzoil,"cvar(0.5)","equivalent")', 0.251 * 5 / 0.5),
    ("A tree's policy", '{INDEX(DECISION_TREE(pennzoil,"tolerance(2)","policy"),2,2)}', 0.33),
    ("INFORMATION_VALUE", 'INFORMATION_VALUE(well,"linear",strikes)', 35),
    ("The price of a test", 'INFORMATION_VALUE(well,"linear",strikes,,seismic)', 12.5),
    ("The price of one fact", 'INFORMATION_VALUE(well,"linear",strikes,,,{"a";"A";"b"})', 20),
    ("SWITCH_PROBABILITY", '{INDEX(SWITCH_PROBABILITY(well,"linear",strikes),1,2)}', 110 / 180),
    (
        "CERTAINTY_RANGE",
        "{SUM(CERTAINTY_RANGE({-10;10},by_table,1,odds,2))}",
        6 / 0.9 + 6 / 0.7 - 20,
    ),
    ("SWITCH_RADIUS", "SWITCH_RADIUS(sure_or_not,by_table,odds,2)", 2),
    ("The same with no grid", "ROUND(SWITCH_RADIUS(sure_or_not,by_table,odds),1)", round(4 / 3, 1)),
    ("BEST_MIX: a perfect hedge", '{INDEX(BEST_MIX(hedges,"cvar(0.5)"),1,1)}', 0.5),
    ("A mix by Newton's method", '{INDEX(BEST_MIX({2,0;-1,0},"log(1)"),1,1)}', 0.25),
    ("A mix under a constraint", 'BEST_MIX(hedges,"cvar(0.5)",,"value",,,at_most)', -0.75),
    ("A short position", 'BEST_MIX({1,2;3,4},"linear",,"value",-1,2)', 4),
    ("A mix by RMOCE", f'BEST_MIX({{3,0;-1,2}},{_U},,"equivalent",,,,"rmoce",,0.01)', 1),
    (
        "No mix allowed is an error",
        'IF(ISERR(BEST_MIX(hedges,"linear",,"value",,,too_much)),1,0)',
        1,
    ),
    ("One holding", 'BEST_MIX({3,-2,0.25;-1,2,0.25},"cvar(0.5)",,"value",,,,,,,,1)', 0.25),
    ("A trade and its cost", 'BEST_MIX({1,2;1,2},"linear",,"value",,,,,,,,,,{1,0},0.25)', 1.5),
    ("BEST_HEDGE: a perfect one", 'BEST_HEDGE({-80;-100;-130},{-10;0;15},"cvar(0.5)")', 2),
    ("An endless gain is an error", 'IF(ISERR(BEST_HEDGE({0;0},{2;-1},"linear")),1,0)', 1),
    (
        "BEST_PROJECTS: a knapsack",
        'BEST_PROJECTS({8,11,6,4;8,11,6,4},"linear",,"equivalent",{5,7,4,3,"<=",14})',
        11 + 6 + 4,
    ),
    ("Two risky projects that offset", 'BEST_PROJECTS(hedges,"cvar(0.5)",,"equivalent")', 1),
    ("UTILITY_VALUE", 'UTILITY_VALUE("log(10)",10)', 10 * math.log(2)),
    ("UTILITY_DISTANCE", 'UTILITY_DISTANCE(by_table,"linear")', 3),
    ("UTILITY_FIT", 'UTILITY_FIT(even_chance,"tolerance")', 50),
    ("UTILITY_CENTRE", 'UTILITY_CENTRE(committee,"radius")', 1),
    ("RMOCE_SAMPLE", '{SUMSQ(RMOCE_SAMPLE("uniform(0, 8)",4))}', 1 + 9 + 25 + 49),
    ("RMOCE_SCENARIOS", '{SUM(RMOCE_SCENARIOS({"chance(0.25)","chance(0.5)"},8))}', 2 + 4),
    ("UNCERTAIN", 'UNCERTAIN("triangular(0, 8, 8)")^2', 32),
    ("DISTRIBUTION_DISTANCE", "DISTRIBUTION_DISTANCE(income,2)", 3),
    ("RMOCE_BOUND", 'RMOCE_BOUND(income,2,"two_slope(0.5, 2)")', 6),
    ("RMOCE_INTERVAL", '{INDEX(RMOCE_INTERVAL({1;3},"linear",1),1,2)}', 3),
    ("MMOCE", f"MMOCE(two_columns,{_U})", _MOCE + _modified(2)),
    ("Outcomes in a row", f"OCE(in_a_row,{_U})", _OCE),
    ("A block of outcomes", f"{{SUM(OCE(two_columns,{_U}))}}", _OCE + 2),
    ("Negated losses", f"{{OCE(-losses,{_U})}}", _OCE),
    ("A header, blanks, and a number as text", f"OCE(untidy,{_U})", _OCE),
    ("A whole column", f"OCE(Column!A:A,{_U})", _OCE),
    ("A currency cell keeps its digits", '1000*OCE(currency,"linear")', 123.456),
    ("Probabilities as counts", f"OCE(in_a_row,{_U},counts)", _entropic(-4, -4, 0, 1)),
    ("Probabilities in percent", f"OCE(income,{_U},percents)", _entropic(-4, -4, 0, 1)),
    ("A blank cell as an optional argument", f"OCE(income,{_U},blank_cell)", _OCE),
    ("A utility from adjacent cells", "OCE(income,by_name)", _OCE),
    ("A utility from a table", "OCE(income,by_table)", -2.5),
    ("A decimal comma", 'OCE(income,"Two Slope (0,5; 2)")', -2.5),
    ("Text among the outcomes is an error", f"IF(ISERR(OCE(with_text,{_U})),1,0)", 1),
    ("A blank radius is an error", "IF(ISERR(RMOCE(income,by_table,blank_cell)),1,0)", 1),
    (
        "Probabilities that add up to 0.9 are an error",
        f"IF(ISERR(OCE(income,{_U},too_few)),1,0)",
        1,
    ),
    (
        "A slope above lipschitz is an error",
        f"IF(ISERR(RMOCE(income,{_U},0.1,,,,,,,0.2)),1,0)",
        1,
    ),
    ("An error passes through", f"IF(ISNA(OCE(NA(),{_U})),1,0)", 1),
)
# A sound installation may lack these, so an error is no failure. A wrong number is.
_LONG = 'RMOCE_SAMPLE("uniform(0, 8)",70000)'
_OPTIONAL_CASES: tuple[tuple[str, str, float], ...] = (
    ("RMOCE by CBC", f'RMOCE({_CASE},22300,chances,"normalized",10,,,,,"cbc")', 1.3188447579),
    ("A result of more than 65,536 rows", f"{{AVERAGE({_LONG})}}", 4),
    ("An argument of more than 65,536 rows", f'{{OCE({_LONG},"linear")}}', 4),
)


def build() -> Template:
    template = Template("selftest")
    page = template.page("Self-test", (40, 68, 13, 13, 7))
    _inputs(template.page("Inputs", [13] * 6))
    whole = template.page("Column", (13,))
    whole.put("A1", "Header", look.HEADER)
    whole.column("A2", (-4, 0, 1))

    page.title(
        "Self-test",
        f"Press Ctrl+Alt+F9 (in Calc, Ctrl+Shift+F9), and look for PASS. Made with {MADE_BY}.",
    )
    cases = (*_CASES, *_OPTIONAL_CASES)
    checks = f"E6:E{5 + len(cases)}"
    verdict = f'=IF(COUNTIF({checks},"ok")+COUNTIF({checks},"absent")={len(cases)},"PASS","FAIL")'
    page.across(
        3,
        verdict,
        look.Style(size=22, bold=True, colour=look.NAVY, fill=look.PALE, align="center"),
        1.3,
        "verdict",
    )
    page.mark("A3", 'A3<>"PASS"', "FFFFFF", look.RED)
    page.across(
        4,
        "The known answers are closed forms and independent reference values. A result must match "
        "to 0.000001. If a row fails, run rmoce-xl doctor. If Excel shows #NAME?, press Alt+F8, "
        "type RmoceRepairFormulas and press Enter. If Excel does not know that macro, or Calc "
        "shows #NAME?, the add-in is not loaded: run rmoce-xl doctor. The last rows may say "
        '"absent": then HiGHS takes the place of CBC, or arrays must stay within 65,536 rows.',
        look.NOTE,
        4.3,
    )
    page.row("A5", ("What is tested", "Formula"), look.LEFT_HEADER)
    page.row("C5", ("Result", "Known answer", "Check"), look.HEADER)
    for row, (label, text, answer) in enumerate(cases, 6):
        if_error = "absent" if (label, text, answer) in _OPTIONAL_CASES else "error"
        formula = text[1:-1] if text[0] == "{" else text
        page.row(f"A{row}", (label, text), look.ROW_LABEL)
        page.row(f"C{row}", (f"={formula}", answer), number_format="0.000000")
        if formula != text:
            page.sheet[f"C{row}"] = ArrayFormula(f"C{row}", f"={formula}")
        page.put(
            f"E{row}",
            f'=IF(ISNUMBER(C{row}),IF(ABS(C{row}-D{row})<=0.000001,"ok","wrong"),"{if_error}")',
        )
    page.mark(checks, 'AND(E6<>"ok",E6<>"absent")', look.RED)
    return template


def _inputs(page: Page) -> None:
    page.title(
        "The inputs of the self-test",
        "The known answers hold for these values, so leave them as they are.",
    )
    top = 4
    for name, columns in _INPUTS.items():
        page.put(f"A{top}", name, look.LABEL)
        for number, values in enumerate(columns, 2):
            money = '"$"#,##0.00' if name == "currency" else None
            page.column(
                f"{get_column_letter(number)}{top}",
                values,
                look.Style(fill=look.PALE, align="right"),
                money,
            )
        corner = f"{get_column_letter(1 + len(columns))}{top + len(columns[0]) - 1}"
        page.name(name, corner if corner == f"B{top}" else f"B{top}:{corner}")
        top += len(columns[0]) + 1
