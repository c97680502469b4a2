"""The `valuation` template: what one prospect is worth, by caution and by the three measures."""

from rmoce_xl.datafiles import Dataset
from rmoce_xl.limits import MAX_BREAKPOINTS
from rmoce_xl.reports.templates import page as look
from rmoce_xl.reports.templates import shared_pages as shared
from rmoce_xl.reports.templates import summary
from rmoce_xl.reports.templates.charts import Axis, Line, draw
from rmoce_xl.reports.templates.details_table import Details
from rmoce_xl.reports.templates.page import Page, Template
from rmoce_xl.reports.templates.sentences import money, percent, say, when, with_unit
from rmoce_xl.sheet.functions.choices import CAUTION_ROWS, CHOICE_DETAILS
from rmoce_xl.sheet.functions.measures import CURVE_ROWS, NOMINAL_DETAILS, ROBUST_DETAILS

_DOUBTS = (0, 0.0001, 0.0003, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 0.6, 1)
_STEPS = (
    "On the Data sheet, replace the outcomes with your own. Enter income: losses are negative.",
    "On the Utility sheet, choose a family and its parameters, or choose table and type your own "
    "breakpoints. A risk tolerance is about the largest X for which you would take an even chance "
    "of winning X or losing X/2.",
    "Give the factor by which your risk aversion may be off, and for RMOCE your doubt.",
    "Read the Results sheet. It prints on one page. The Doubt sheet has more on RMOCE.",
)
_CHOICE = '=BEST_CHOICE(outcomes,utility,probabilities,"{}",factor)'
_MEASURES = {
    "oce": "OCE",
    "moce": "MOCE",
    "rmoce": "RMOCE, no grid",
    "rmoce_grid": "RMOCE, on a grid",
}


def build(data: Dataset, rows: int, decimals: int, live: bool) -> Template:
    template = Template("valuation", decimals, live)
    results = template.page("Results", (13, 14, 16, 16, 18, 17, 17))
    doubt = template.page("Doubt", (12, 13, 14, 14, 18, 17, 17))
    utility = template.aside("Utility", shared.UTILITY_WIDTHS)
    shared.data_page(template, rows, 1, data)
    shared.guide_page(template, _STEPS, (*shared.CAUTION_TERMS, *shared.TERMS))
    workings = template.aside(
        "Workings", (18, 18, 18, 18, 2, *[14] * 3, 2, *[14] * 3, 2, *[14] * 8), working=True
    )

    details, curve = _workings(workings)
    shared.utility_page(template, utility, workings, shared.utility_curve(workings, "S", 4))
    shared.setting(
        utility,
        10,
        "Grid points",
        "breakpoints",
        200,
        "For the RMOCE on a grid, solved as a linear program.",
    )
    utility.number_between("B10", 2, MAX_BREAKPOINTS, "A whole number from 2 to 5,000.", whole=True)
    _finding(results, details)
    _caution(results, workings, details["choice"])
    _measures(results, details)
    _doubt(doubt, workings, curve)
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
        "choice": Details(page, CHOICE_DETAILS, 43, 3).put(
            "BEST_CHOICE", _CHOICE.format("details")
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
    last = 3 + CURVE_ROWS
    page.row("F3", ("Amount", "Your utility", "Worst case"), look.HEADER)
    page.array(f"F4:H{last}", f'=IFERROR(RMOCE({given},"curve","exact"),NA())')
    page.put("J3:L3", "The same, for the chart", look.GROUP_HEADER)
    for area in (f"F4:H{last}", page.copy(page, f"F4:H{last}", "J4"), "B9"):
        page.amounts(area)
    page.row("S3", ("Amount", "Utility", "For the chart"), look.HEADER)
    page.print_only(f"A1:H{details['choice'].next_row - 2}")
    return details, [page.address(f"{column}4:{column}{last}") for column in "JKL"]


def _finding(page: Page, details: dict[str, Details]) -> None:
    page.title('="Valuation"&IF(names="","",": "&names)', shared.UTILITY_AND_UNITS)
    choice = details["choice"]
    robust = say(
        "With {doubt} doubt, RMOCE rates it as high as a sure {rmoce}{bolder}",
        doubt=percent("doubt_used"),
        rmoce=money("rmoce_equivalent"),
        bolder=when(
            f"ISNUMBER(FIND({summary.NEAR_THE_MEAN},{details['rmoce'].notes()}))",
            say(": doubt has taken it nine tenths of the way to the mean."),
            when(
                "ROUND(rmoce_equivalent-equivalent,decimals)>0",
                say(", which is not the cautious figure."),
                say("."),
            ),
        ),
    )
    cause = summary.first_fault(details["trusted"], details["rmoce"])
    failed = say("RMOCE has no result. {cause}", cause=cause)
    sentence = say(
        "{worth} {span} {robust}",
        worth=with_unit(choice["finding"]),
        span=choice["range"],
        robust=when("ISERROR(rmoce_equivalent)", failed, robust),
    )
    finding = summary.unless_faulty(f"TRIM({sentence})", choice["best"], choice.notes())
    page.across(3, finding, look.FINDING, 5.4, "finding")


def _caution(page: Page, workings: Page, choice: Details) -> None:
    page.heading(4, "What it is worth, if you are more or less risk averse")
    page.put("A5:B5", "Caution", look.LEFT_HEADER)
    page.put("C5", "Worth a sure", look.HEADER)
    factor = choice["factor"]
    for row, (label, entry, name) in enumerate(
        (
            ("0: risk neutral (the mean)", "mean", "mean"),
            (f'="1/"&{factor}&": bolder"', "if bolder", "equivalent_high"),
            ("1: your own utility", "equivalent", "equivalent"),
            (f'={factor}&": more cautious"', "if more cautious", "equivalent_low"),
        ),
        6,
    ):
        page.put(f"A{row}:B{row}", label, look.ROW_LABEL)
        formula = "=" + when(f"ISERROR({choice['best']})", choice["best"], choice[entry])
        if entry == "mean":
            formula = '=OCE(outcomes,"linear",probabilities)'
        style = look.KEY_NUMBER if entry == "equivalent" else look.NUMBER
        page.put(f"C{row}", formula, style, name=name)
    page.amounts("C6:C9")
    page.height(16, 7)
    page.put(
        "A11:C15",
        "Caution multiplies your risk aversion. The two figures beside your own bound what the "
        "income is worth to anyone whose risk aversion stays within that factor of yours, whatever "
        "the shape of their utility.",
        look.NOTE,
    )
    last = 3 + CAUTION_ROWS
    workings.row("N3", ("Caution", "Worth", "For the chart", None), look.HEADER)
    workings.array(f"N4:O{last}", _CHOICE.format("curve"))
    workings.copy(workings, f"N4:O{last}", "P4")
    for column in "OQ":
        workings.amounts(f"{column}4:{column}{last}")
    shown = 4 + CAUTION_ROWS // 2  # as far as the factor
    line = Line("Worth", workings.address(f"P4:P{shown}"), workings.address(f"Q4:Q{shown}"))
    axes = Axis("Caution (1 is your own utility)", low=0), shared.axis(workings, "equivalent")
    draw(page, "D5:G16", "Worth against caution", *axes, [line])


def _measures(page: Page, details: dict[str, Details]) -> None:
    page.heading(17, "Wu and Xu's measures")
    page.put("A18:B18", "Measure", look.LEFT_HEADER)
    page.row(
        "C18",
        ("Equivalent (money)", "Cash now (money)", "Value (utility)", "Method", "Optimality gap"),
        look.HEADER,
    )
    for row, (key, label) in enumerate(_MEASURES.items(), 19):
        summary.measure_row(page, row, label, key, details[key])
        gap = f"={details[key]['optimality gap']}" if key.startswith("rmoce") else None
        page.put(f"G{row}", gap, number_format=look.SCIENTIFIC)
    page.amounts("C19:E22")


def _doubt(page: Page, workings: Page, curve: list[str]) -> None:
    page.heading(1, "What doubt about the utility does to RMOCE")
    page.across(2, shared.WHY_THE_EQUIVALENT_RISES, look.FOOTNOTE, 2.6)
    page.row("A3", ("Doubt", "Radius", "RMOCE value", "Equivalent"), look.HEADER)
    last = 3 + len(_DOUBTS)
    page.column("A4", _DOUBTS, look.INPUT, look.SMALL_PERCENT)
    page.number_between(f"A4:A{last}", 0, 1, "The doubt is from 0% to 100%.")
    page.name("sweep_doubts", f"A4:A{last}")

    top = CURVE_ROWS + 7
    workings.row(f"F{top - 1}", ("Radius", "RMOCE value", "Equivalent"), look.HEADER)
    radii, *parts = (f"{column}{top}:{column}{top + len(_DOUBTS) - 1}" for column in "FGH")
    calls = {radii: "RMOCE_RADIUS(outcomes,utility,sweep_doubts,probabilities)"}
    for area, result in zip(parts, ("value", "equivalent"), strict=True):
        calls[area] = f'RMOCE(outcomes,utility,{radii},probabilities,"{result}","exact")'
    for area, call in calls.items():
        workings.array(area, f"=IFERROR({call},NA())")
        workings.amounts(area)
    page.amounts(page.copy(workings, f"F{top}:H{top + len(_DOUBTS) - 1}", "B4"))

    axes = {
        kind: shared.axis(workings, kind) for kind in ("amount", "utility", "value", "equivalent")
    }
    # A log axis has no place for the first doubt, which is 0.
    doubts, values, equivalents = (page.address(f"{column}5:{column}{last}") for column in "ACD")
    for area, title, kind, figures in (
        ("A16:D33", "Equivalent against doubt", "equivalent", equivalents),
        ("E16:G33", "Value against doubt", "value", values),
    ):
        line = Line("RMOCE", doubts, figures, markers=True)
        draw(page, area, title, shared.DOUBT_AXIS, axes[kind], [line])
    lines = [Line("Your utility", curve[0], curve[1]), Line("Worst case", curve[0], curve[2])]
    draw(page, "A35:G54", "Worst-case and nominal utility", axes["amount"], axes["utility"], lines)
    page.print_only("A1:G54")


def _basis(page: Page, details: dict[str, Details]) -> None:
    method = say(
        "The headline is the certainty equivalent, or for cvar the OCE. RMOCE has a Kantorovich "
        "ball, and is found by the chord method and again on {breakpoints} grid points."
    )
    # Each call repeats the notes on the data and the utility, so add only what is new.
    notes = details["rmoce_grid"].notes()
    for other in (details["oce"], details["choice"]):
        new = when(
            f"ISERROR(FIND({other['notes']},{details['rmoce_grid'].notes()}))", other.notes()
        )
        notes += f'&" "&{new}'
    summary.basis(page, 23, summary.inputs(details["rmoce"]), f"={method}", notes)
