"""The sheets that several templates have: the utility, the data and the guide."""

import math
from collections.abc import Sequence

from openpyxl.utils import column_index_from_string, get_column_letter

from rmoce_xl.analysis.choice.comparison import DEFAULT_FACTOR, LARGEST_FACTOR
from rmoce_xl.model.families import WORDS, Words
from rmoce_xl.reports.templates import page as look
from rmoce_xl.reports.templates.charts import Axis, Line, draw
from rmoce_xl.reports.templates.page import Page, Template
from rmoce_xl.reports.templates.sentences import say, when

TABLE_ROWS = 120
_CURVE_STEPS = 60
_NEAR_RUIN = 0.99  # of the wealth
UTILITY_WIDTHS = (21, 20, 16, 42, 2, 13, 13)
FAMILIES = WORDS | {"table": Words((), "Your own breakpoints, which then show at the right")}
WHY_THE_EQUIVALENT_RISES = (
    "The worst utility is the lowest one, and that is a straighter curve, not a more cautious one. "
    "So more doubt lowers RMOCE's value, while its equivalent in money tends to the mean."
)
_UNIT = when('unit=""', say("the units of the data"), "unit")
UNITS = say("Amounts are in {unit}, and more is better.", unit=_UNIT)
UTILITY_AND_UNITS = "=" + say("Utility {utility_text}. {units}", units=UNITS)
LIVE_FORMULAS = (
    "Formulas need the add-in: rmoce-xl install excel, or rmoce-xl install libreoffice. Without "
    "it, save your changes and run rmoce-xl recalc on the file. A report made without --live "
    "holds plain values, which do not follow the inputs."
)
DOUBT_AXIS = Axis("Doubt (log scale)", "0.00%", 0.0001, 1, logarithmic=True)
CAUTION_TERMS = (
    (
        "Worth a sure",
        "The certainty equivalent: the sure income with the same expected utility. For cvar, whose "
        "expected utility ignores every gain, it is the OCE: the mean of the worst outcomes.",
    ),
    (
        "Caution",
        "A multiple of your risk aversion, at every amount. 1 is your own utility, 0 is risk "
        "neutral, and 2 is twice as risk averse, which is half the risk tolerance.",
    ),
    ("Factor", "Your true caution lies between 1/factor and the factor."),
)
TERMS = (
    (
        "OCE",
        "Take some cash now and leave the rest uncertain: the best sum of that cash and the "
        "expected utility of the rest.",
    ),
    ("MOCE", "The same, but the cash taken now also counts by its utility."),
    ("RMOCE", "The MOCE under the worst of all utilities within a radius of yours."),
    (
        "Equivalent",
        "The least sure income that the measure rates as high. This is its figure in money.",
    ),
    (
        "Value",
        "The measure itself, in units of utility. Values can be compared only on one domain.",
    ),
    (
        "Doubt",
        "The radius as a share of the distance from your utility to the straight line. At 0% your "
        "utility is trusted; at 100% you may be risk neutral. " + WHY_THE_EQUIVALENT_RISES,
    ),
    ("Domain", "The amounts over which utilities are compared."),
)


def utility_page(
    template: Template,
    page: Page,
    workings: Page,
    curve: tuple[str, str],
    factor: bool = True,
    doubt: bool = True,
) -> None:
    """Rows 10 and 11 are for the template's own settings; so are 7 with no `factor`, and 8 and 9
    with no `doubt`.

    `curve` is the addresses of amounts and utilities.
    """
    hint = "The yellow cells are inputs." if template.live else "As it was given."
    page.title("The utility, and how sure you are of it", hint)
    page.heading(3, "Inputs")
    first, last = 15, 14 + len(FAMILIES)

    def label(column: str) -> str:
        return f'INDEX(${column}${first}:${column}${last},MATCH(family,$A${first}:$A${last},0))&""'

    setting(page, 4, "Family", "family", "tolerance", "Choose from the list.")
    page.validate(
        "B4", "Choose a family from the list.", type="list", formula1=f"$A${first}:$A${last}"
    )
    for row, column in ((5, "B"), (6, "C")):
        page.put(f"A{row}", f'=IFERROR({label(column)},"Parameter")', look.Style(align="left"))
        page.put(f"B{row}", None, look.Style(align="right"), name=f"parameter_{row - 4}")
        page.style_if(f"A{row}", f'$A${row}<>""', look.ROW_LABEL)
        page.style_if(f"B{row}", f'$A${row}<>""', look.INPUT)
    page.number_between("B5:B6", 0, 1e100, "A parameter is a number, and not negative.")
    if factor:
        hint = "You may be this many times more, or less, risk averse."
        setting(page, 7, "Factor", "factor", DEFAULT_FACTOR, hint)
        page.number_between("B7", 1, LARGEST_FACTOR, f"The factor is from 1 to {LARGEST_FACTOR:g}.")
    if doubt:
        hint = "For RMOCE. 0% trusts the utility; 100% admits risk neutrality."
        setting(page, 8, "Doubt", "doubt", 0.1, hint, look.PERCENT)
        page.number_between("B8", 0, 1, "The doubt is from 0% to 100%.")
        setting(page, 9, "Radius", "radius", None, "Optional. If filled in, it replaces the doubt.")
        page.number_between("B9", 0, 1e100, "A radius is a number, and not negative.")
    page.put("A12", "Utility in use", look.ROW_LABEL)
    more = when('A6<>""', say("; {parameter_2}"))
    parameters = when('A5<>""', say("({parameter_1}{more})", more=more))
    page.put("B12:D12", f"=family&{parameters}", look.ROW_LABEL, name="utility_text")
    template.define("utility", 'IF(family="table",utility_table,utility_text)')

    page.row("A14", ("Family", "First parameter", "Second parameter", "Suits"), look.LEFT_HEADER)
    for row, (family, about) in enumerate(FAMILIES.items(), first):
        labels = (*about.parameters, None, None)[:2]
        page.row(f"A{row}", (family, *labels, about.suits), look.ROW_LABEL)

    # The breakpoints come into sight when they are chosen.
    chosen, plain = '$B$4="table"', look.Style(align="right")
    page.put("F4:G4", "=" + when(chosen, say("Breakpoints")), look.LABEL)
    page.row("F5", ("=" + when(chosen, say(text)) for text in ("Amount", "Utility")), plain)
    page.style_if("F5:G5", chosen, look.HEADER)
    table = f"F6:G{5 + TABLE_ROWS}"
    page.style(table, look.Style(align="right", colour=look.RULE))
    page.style_if(table, chosen, look.INPUT)
    page.number_between(table, -1e100, 1e100, "A breakpoint is two numbers.")
    page.name("utility_table", table)
    x, y = (axis(workings, kind) for kind in ("amount", "utility"))
    draw(page, "A25:D44", "The utility in use", x, y, [Line("Utility", *curve)])
    page.print_only("A1:G45")


def utility_curve(workings: Page, column: str, top: int, span: str = "outcomes") -> tuple[str, str]:
    """Three columns from this one. Returns the addresses of the amounts and the utilities.

    The span is that of the cells `span`, or for a table its own.
    """
    start = column_index_from_string(column)
    amount, array, level = (get_column_letter(start + step) for step in range(3))
    last, own = top + _CURVE_STEPS, "INDEX(utility_table,0,1)"
    low, high = (
        when('family="table"', f"{end}({own})", f"{end}({span},0)") for end in ("MIN", "MAX")
    )
    # A column can reach ruin where the answer does not, and the curve has no value there.
    wealth = when('family="log"', "parameter_1", "parameter_2")
    low = when('OR(family="log",family="power")', f"MAX({low},-{_NEAR_RUIN}*{wealth})", low)
    first, final = f"${amount}${top}", f"${amount}${last}"
    between = [f"={first}+({final}-{first})*(ROW()-ROW({first}))/{_CURVE_STEPS}"] * (
        _CURVE_STEPS - 1
    )
    workings.column(f"{amount}{top}", (f"={low}", *between, f"={high}"))
    workings.array(
        f"{array}{top}:{array}{last}", f"=IFERROR(UTILITY_VALUE(utility,{first}:{final}),NA())"
    )
    if workings.template.live:
        workings.copy(workings, f"{array}{top}:{array}{last}", f"{level}{top}")
    else:
        level = array
    workings.amounts(f"{amount}{top}:{level}{last}")
    return workings.address(f"{amount}{top}:{amount}{last}"), workings.address(
        f"{level}{top}:{level}{last}"
    )


def setting(
    page: Page,
    row: int,
    label: str,
    name: str,
    value: str | float | None,
    hint: str,
    number_format: str | None = None,
) -> None:
    page.put(f"A{row}", label, look.ROW_LABEL)
    page.put(f"B{row}", value, look.INPUT, number_format, name)
    page.put(f"C{row}:D{row}", f"  {hint}" if hint else None, look.Style(size=9, colour=look.GREY))


_IN_UTILITY = ("utility", "value")
_AXES = {
    "amount": "Amount",
    "utility": "Utility",
    "equivalent": "Equivalent",
    "value": "Value",
    "radius": "Radius",
    "worth": "Worth a sure",
}


def workings_head(page: Page, amounts: str = "outcomes") -> None:
    """Rows 1 to 8: what every template needs to show amounts."""
    page.title("Workings", "The formulas behind the results. There is nothing to fill in here.")
    page.put("A3", "Decimals shown", look.ROW_LABEL)
    page.put("B3", look.decimals_formula(amounts), name="decimals")
    page.put("A4", "Titles of axes", look.ROW_LABEL)
    for kind, title in _AXES.items():
        unit = (
            '" (units of utility)"' if kind in _IN_UTILITY else when('unit<>""', say(" ({unit})"))
        )
        page.put(_title_cell(kind), f'="{title}"&{unit}', look.ROW_LABEL)


def _title_cell(kind: str) -> str:
    column, row = divmod(list(_AXES).index(kind), 4)
    return f"{'BC'[column]}{4 + row}"


def axis(workings: Page, kind: str) -> Axis:
    # A steep utility has levels of 1e60, which only the General format keeps short.
    whole = kind not in _IN_UTILITY and not workings.template.decimals
    title = "=" + workings.address(_title_cell(kind))
    return Axis(title, look.COUNT if whole else "General")


def guide_page(template: Template, steps: Sequence[str], terms: Sequence[tuple[str, str]]) -> None:
    page = template.aside("Guide", (17, 88))
    if template.live:
        hint = "Yellow cells with blue text are inputs. All else is calculated."
        page.title("How to use this workbook", hint)
        page.heading(3, "Steps")
        numbered = [(f"Step {number}", step) for number, step in enumerate(steps, 1)]
        row = page.facts(4, _sized([*numbered, ("Recalculating", LIVE_FORMULAS)]))
    else:
        page.title("How to read this report", "It holds plain values, which follow no inputs.")
        row = 2
    page.heading(row + 1, "Terms")
    source = "Wu and Xu, Preference Robust Modified Optimized Certainty Equivalent."
    page.facts(row + 2, _sized([*terms, ("Source", source)]))


def _sized(entries: Sequence[tuple[str, str]]) -> list[tuple[str, str, float]]:
    return [(label, text, math.ceil(len(text) / 100) + 0.2) for label, text in entries]
