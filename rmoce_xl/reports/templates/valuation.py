"""The `valuation` template: one prospect, the three measures, and what doubt does to them."""

from rmoce_xl.limits import MAX_BREAKPOINTS
from rmoce_xl.reports.templates import page as look
from rmoce_xl.reports.templates import shared_pages as shared
from rmoce_xl.reports.templates import summary
from rmoce_xl.reports.templates.charts import Axis, Line, draw
from rmoce_xl.reports.templates.details_table import Details
from rmoce_xl.reports.templates.page import Page, Template
from rmoce_xl.reports.templates.sentences import money, percent, say, when
from rmoce_xl.sheet.functions.measures import CURVE_ROWS, NOMINAL_DETAILS, ROBUST_DETAILS

_DOUBTS = (0, 0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 0.75, 1)
_STEPS = (
    "On the Data sheet, replace the outcomes with your own. Enter income: losses are negative.",
    "On the Utility sheet, choose a family and its parameters, or choose table and type your own "
    "breakpoints. A risk tolerance is about the largest X for which you would take an even chance "
    "of winning X or losing X/2.",
    "Say how much you doubt that utility.",
    "Read the Results sheet. It prints on one page.",
)
_MEASURES = {
    "oce": "OCE",
    "moce": "MOCE",
    "rmoce": "RMOCE, no grid",
    "rmoce_grid": "RMOCE, on a grid",
}


def build(rows: int, decimals: int) -> Template:
    template = Template("valuation", decimals)
    results = template.page("Results", (13, 14, 16, 16, 18, 17, 17))
    utility = template.page("Utility", shared.UTILITY_WIDTHS)
    shared.data_page(template, rows, 1)
    shared.guide_page(template, _STEPS, shared.TERMS)
    workings = template.page("Workings", (18, 18, 18, 18, 2, 14, 14, 14))

    details, curve = _workings(workings)
    shared.utility_page(template, utility, workings, (curve[0], curve[1]))
    shared.setting(
        utility,
        9,
        "Grid points",
        "breakpoints",
        200,
        "For the RMOCE on a grid, solved as a linear program.",
    )
    utility.number_between("B9", 2, MAX_BREAKPOINTS, "A whole number from 2 to 5,000.", whole=True)
    _measures(results, details)
    _doubt(results, workings, curve)
    _basis(results, details)
    return template


def _workings(page: Page) -> tuple[dict[str, Details], list[str]]:
    shared.workings_head(page)
    given = "outcomes,utility,radius_used,probabilities"
    page.put("A9", "Radius", look.ROW_LABEL)
    page.put(
        "B9",
        summary.RADIUS_USED,
        name="radius_used",
    )
    details = {
        "oce": Details(page, NOMINAL_DETAILS, 12).put(
            "OCE", '=OCE(outcomes,utility,probabilities,"details")'
        ),
        "moce": Details(page, NOMINAL_DETAILS, 12, 3).put(
            "MOCE", '=MOCE(outcomes,utility,probabilities,"details")'
        ),
        "rmoce": Details(page, ROBUST_DETAILS, 23).put(
            "RMOCE, no grid", f'=RMOCE({given},"details","exact")'
        ),
        "rmoce_grid": Details(page, ROBUST_DETAILS, 23, 3).put(
            "RMOCE, on a grid", f'=RMOCE({given},"details",breakpoints)'
        ),
        "trusted": Details(page, ROBUST_DETAILS, 43).put(
            "RMOCE with no doubt", summary.WITH_NO_DOUBT
        ),
    }
    doubt = details["rmoce"]["doubt"]
    page.put("A10", "Doubt", look.ROW_LABEL)
    page.put(
        "B10",
        f"=IF(ISNUMBER({doubt}),{doubt},doubt)",
        number_format=look.PERCENT,
        name="doubt_used",
    )
    page.row("F3", ("Amount", "Your utility", "Worst case"), look.HEADER)
    last = 3 + CURVE_ROWS
    page.array(f"F4:H{last}", f'=RMOCE({given},"curve","exact")')
    page.amounts(f"F4:H{last}")
    page.amounts("B9")
    page.print_only("A1:H62")
    return details, [page.address(f"{column}4:{column}{last}") for column in "FGH"]


def _measures(page: Page, details: dict[str, Details]) -> None:
    page.title(
        '="Valuation"&IF(names="","",": "&names)',
        shared.UTILITY_AND_UNITS,
    )
    sentence = say(
        "This uncertain income is worth a sure {oce} (OCE), against a mean of {mean}: bearing the "
        "risk costs {cost}. With {doubt} doubt about the utility, the robust measure (RMOCE) rates "
        "it as high as a sure {rmoce}: doubt moves that figure towards the mean.",
        oce=money("oce_equivalent"),
        mean=money("mean"),
        cost=money("mean-oce_equivalent"),
        doubt=percent("doubt_used"),
        rmoce=money("rmoce_equivalent"),
    )
    cause = summary.first_fault(details["trusted"], details["oce"], details["rmoce"])
    finding = summary.unless_faulty(sentence, "oce_equivalent+rmoce_equivalent+rmoce_value", cause)
    page.across(3, finding, look.FINDING, 3.6, "finding")

    page.heading(4, "The three measures")
    page.put("A5:B5", "Measure", look.LEFT_HEADER)
    page.row(
        "C5",
        (
            "Equivalent (money)",
            "Cash taken now (money)",
            "Value (utility)",
            "Method",
            "Optimality gap",
        ),
        look.HEADER,
    )
    page.height(5, 2)
    for row, (key, label) in enumerate(_MEASURES.items(), 6):
        summary.measure_row(page, row, label, key, details[key])
        gap = f"={details[key]['optimality gap']}" if key.startswith("rmoce") else None
        page.put(f"G{row}", gap, number_format=look.SCIENTIFIC)
    page.put("A10:B10", "Mean, for comparison", look.ROW_LABEL)
    page.put("C10", '=OCE(outcomes,"linear",probabilities)', name="mean")
    page.style("D10:G10", look.NUMBER)
    page.amounts("C6:E10")


def _doubt(page: Page, workings: Page, curve: list[str]) -> None:
    page.heading(11, "What doubt about the utility does")
    page.across(12, shared.WHY_THE_EQUIVALENT_RISES, look.NOTE, 2.2)
    page.row("A13", ("Doubt", "Radius", "RMOCE value", "Equivalent"), look.HEADER)
    last = 13 + len(_DOUBTS)
    doubts, radii, values, equivalents = (f"{column}14:{column}{last}" for column in "ABCD")
    page.column("A14", _DOUBTS, look.INPUT, "0%")
    page.number_between(doubts, 0, 1, "The doubt is from 0% to 100%.")
    page.name("sweep_doubts", doubts)
    page.array(radii, "=RMOCE_RADIUS(outcomes,utility,sweep_doubts,probabilities)")
    for area, result in ((values, "value"), (equivalents, "equivalent")):
        page.array(area, f'=RMOCE(outcomes,utility,{radii},probabilities,"{result}","exact")')
    page.amounts(f"B14:D{last}")

    axes = {
        kind: shared.axis(workings, kind) for kind in ("amount", "utility", "value", "equivalent")
    }
    doubt_axis = Axis("Doubt", "0%", 0, 1, step=0.25)
    line = Line("Equivalent", page.address(doubts), page.address(equivalents), markers=True)
    draw(
        page, f"E13:G{last + 1}", "Equivalent against doubt", doubt_axis, axes["equivalent"], [line]
    )
    lines = [Line("Your utility", curve[0], curve[1]), Line("Worst case", curve[0], curve[2])]
    draw(page, "A26:D41", "Worst-case and nominal utility", axes["amount"], axes["utility"], lines)
    line = Line("RMOCE", page.address(radii), page.address(values), markers=True)
    radius_axis = shared.axis(workings, "radius")
    draw(page, "E26:G41", "RMOCE value against radius", radius_axis, axes["value"], [line])


def _basis(page: Page, details: dict[str, Details]) -> None:
    method = say(
        "Wu and Xu's measures, with a Kantorovich ball. RMOCE is found by the chord method, and "
        "again as a linear program on {breakpoints} grid points; the two differ by the grid's "
        "error."
    )
    # Each measure repeats the notes on the data and the utility, so add only what is new.
    grid, oce = details["rmoce_grid"].notes(), details["oce"]
    new = when(f"ISERROR(FIND({oce['notes']},{grid}))", oce.notes())
    summary.basis(page, 42, summary.inputs(details["rmoce"]), f"={method}", f'{grid}&" "&{new}')
