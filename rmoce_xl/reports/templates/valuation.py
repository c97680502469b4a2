"""The `valuation` template: one prospect's distribution and worth, and the three measures."""

from dataclasses import replace

from rmoce_xl.analysis.choice.histogram import BINS
from rmoce_xl.limits import MAX_BREAKPOINTS
from rmoce_xl.reports.templates import page as look
from rmoce_xl.reports.templates import shared_pages as shared
from rmoce_xl.reports.templates import summary
from rmoce_xl.reports.templates.bars import draw_histogram
from rmoce_xl.reports.templates.charts import Line, draw, draw_profiles
from rmoce_xl.reports.templates.data_page import data_page
from rmoce_xl.reports.templates.details_table import Details
from rmoce_xl.reports.templates.page import Page, Template
from rmoce_xl.reports.templates.sentences import say, when
from rmoce_xl.reports.templates.workings import CHOICE, Design, Workings
from rmoce_xl.sheet.functions.measures import CURVE_ROWS, ROBUST_DETAILS

_DOUBTS = (0, 0.0001, 0.0003, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 0.6, 1)
_GIVEN = "outcomes,utility,{},probabilities"
_STEPS = (
    "On the Data sheet, replace the outcomes with your own. Enter income: losses are negative.",
    "On the Utility sheet, choose a family and its parameters, or choose table and type your own "
    "breakpoints. A risk tolerance is about the largest X for which you would take an even chance "
    "of winning X or losing X/2.",
    "Give the factor by which your risk aversion may be off, and for RMOCE your doubt.",
    "Read the Results sheet. It prints on one page. The Doubt sheet has more on RMOCE.",
)
# The title of each figure, its row of the details, and its name.
_FIGURES = (
    ("Worst", "worst outcome", "worst_outcome"),
    *((f"{n}th percentile", f"{n}th percentile", f"percentile_{n}") for n in (10, 50, 90)),
    ("Best", "best outcome", "best_outcome"),
    ("Mean", "mean", "mean"),
    ("Chance of loss", "chance of loss", "chance_of_loss"),
)
_METHOD = (
    "The certainty equivalent, or for cvar the OCE. RMOCE has a Kantorovich ball, and is found by "
    "the chord method."
)


def build(design: Design) -> Template:
    template = Template("valuation", design.decimals, design.live)
    results = template.page("Results", [15] * 5 + [16] * 2)
    doubt = template.page("Doubt", (12, 13, 14, 14, 18, 17, 17))
    utility = template.aside("Utility", shared.UTILITY_WIDTHS)
    data_page(template, design.rows, 1, design.data)
    shared.guide_page(template, _STEPS, (*shared.CAUTION_TERMS, *shared.TERMS))
    workings = Workings(template, design)
    choice, tables = workings.choice, summary.measure_workings(workings.page, workings.next + 1)
    workings.next = tables["rmoce"].next_row

    results.title('="Valuation"&IF(names="","",": "&names)', shared.UTILITY_AND_UNITS)
    row = summary.findings(results, 3, choice, choice["best"])
    row = _outcomes(results, row, workings, design.bins or BINS)
    row = _worth(results, row, workings)
    row = summary.measures(results, row, tables)
    robust = tables["rmoce"]
    near = f'IFERROR(EXACT({robust["near the mean"]},"yes"),FALSE)'
    caveat = "=" + when(near, say("On RMOCE")), "=" + when(near, robust.notes()), 2
    summary.basis(results, row, summary.inputs(robust), _METHOD, choice.notes(), "B", caveat)
    _doubt(doubt, workings, tables)

    shared.utility_page(template, utility, workings.page, workings.utility_curve())
    hint = "For the RMOCE on a grid, solved as a linear program."
    shared.setting(utility, 10, "Grid points", "breakpoints", 200, hint)
    utility.number_between("B10", 2, MAX_BREAKPOINTS, "A whole number from 2 to 5,000.", whole=True)
    return template


def _entry(choice: Details, label: str) -> str:
    """Where the input is bad only the first entry holds the error, and the rest must show it."""
    return when(f"ISERROR({choice['best']})", choice["best"], choice[label])


def _outcomes(page: Page, row: int, workings: Workings, bins: int) -> int:
    page.heading(row, "The outcomes")
    for letter, (title, label, name) in zip("ABCDEFG", _FIGURES, strict=True):
        page.put(f"{letter}{row + 1}", title, look.HEADER)
        page.put(f"{letter}{row + 2}", f"={_entry(workings.choice, label)}", name=name)
    # The mean needs no utility, and so is given even where that has no answer.
    page.sheet[f"F{row + 2}"] = '=OCE(outcomes,"linear",probabilities)'
    page.amounts(f"A{row + 2}:F{row + 2}")
    page.chances(f"G{row + 2}")
    top, last = row + 3, row + 17
    source = workings.table("Histogram", CHOICE.format("histogram"), BINS, 2)
    labels, chances = (workings.column(letter, source, bins) for letter in "AB")
    arrays = [f"={labels}", f"=IF(ISNUMBER({chances}),{chances},0)"]
    amount = shared.axis(workings.page, "amount")
    draw_histogram(page, f"A{top}:D{last}", amount, *workings.charted(arrays, bins))
    draw_profiles(page, f"E{top}:G{last}", amount, workings.profiles(), "Risk profile")
    return last + 1


def _worth(page: Page, row: int, workings: Workings) -> int:
    choice = workings.choice
    page.heading(row, "What it is worth, if you are more or less risk averse")
    page.put(f"A{row + 1}:B{row + 1}", None, look.LEFT_HEADER)
    page.put(f"C{row + 1}", "Worth a sure", look.HEADER)
    worths = (
        (summary.at_aversion(choice, "more cautious"), "if more cautious", "equivalent_low"),
        ("By your own utility", "equivalent", "equivalent"),
        (summary.at_aversion(choice, "bolder"), "if bolder", "equivalent_high"),
    )
    for line, (title, label, name) in enumerate(worths, row + 2):
        page.put(f"A{line}:B{line}", title, look.ROW_LABEL)
        style = look.KEY_NUMBER if label == "equivalent" else look.NUMBER
        page.put(f"C{line}", f"={_entry(choice, label)}", style, name=name)
    page.amounts(f"C{row + 2}:C{row + 4}")
    last = row + 12
    page.put(
        f"A{row + 6}:C{last}",
        "The two figures beside your own bound what the income is worth to anyone whose risk "
        "aversion stays between the two, whatever the shape of their utility.",
        look.NOTE,
    )
    aversion, (line_of_worth, yours) = workings.worths()
    lines = [replace(line_of_worth, label="Worth"), yours]
    worth = shared.axis(workings.page, "worth")
    draw(page, f"D{row + 1}:G{last}", "", aversion, worth, lines)
    return last + 1


def _doubt(page: Page, workings: Workings, tables: dict[str, Details]) -> None:
    page.heading(1, "What doubt about the utility does to RMOCE")
    page.across(2, shared.WHY_THE_EQUIVALENT_RISES, look.FOOTNOTE, 2.6)
    page.row("A3", ("Doubt", "Radius", "RMOCE value", "Equivalent"), look.HEADER)
    count, last = len(_DOUBTS), 3 + len(_DOUBTS)
    page.column("A4", _DOUBTS, look.INPUT, look.SMALL_PERCENT)
    page.number_between(f"A4:A{last}", 0, 1, "The doubt is from 0% to 100%.")
    page.name("sweep_doubts", f"A4:A{last}")

    radii = "=IFERROR(RMOCE_RADIUS(outcomes,utility,sweep_doubts,probabilities),NA())"
    top = workings.table("Against doubt: radius, value, equivalent", radii, count, 1)
    given = _GIVEN.format(workings.column("A", top, count))
    for letter, result in zip("BC", ("value", "equivalent"), strict=True):
        call = f'=IFERROR(RMOCE({given},"{result}","exact"),NA())'
        workings.page.array(f"{letter}{top}:{letter}{top + count - 1}", call)
    page.amounts(page.copy(workings.page, f"A{top}:C{top + count - 1}", "B4"))

    # A log axis has no place for the first doubt, which is 0.
    doubts, values, equivalents = (page.address(f"{column}5:{column}{last}") for column in "ACD")
    for area, title, kind, figures in (
        ("A16:D31", "Equivalent against doubt", "equivalent", equivalents),
        ("E16:G31", "Value against doubt", "value", values),
    ):
        line = Line("RMOCE", doubts, figures, markers=True)
        draw(page, area, title, shared.DOUBT_AXIS, shared.axis(workings.page, kind), [line])
    _worst_utility(page, "A32:G49", workings)
    _two_ways(page, 50, workings, tables)


def _worst_utility(page: Page, area: str, workings: Workings) -> None:
    call = f'=IFERROR(RMOCE({_GIVEN.format("radius_used")},"curve","exact"),NA())'
    top = workings.table("Amount, your utility, and the worst case", call, CURVE_ROWS, 3)
    arrays = [f"={workings.column(letter, top, CURVE_ROWS)}" for letter in "ABC"]
    amounts, own, worst = workings.charted(arrays, CURVE_ROWS)
    lines = [Line("Your utility", amounts, own), Line("Worst case", amounts, worst)]
    x, y = (shared.axis(workings.page, kind) for kind in ("amount", "utility"))
    draw(page, area, "Worst-case and nominal utility", x, y, lines)


def _two_ways(page: Page, row: int, workings: Workings, tables: dict[str, Details]) -> None:
    call = f'=RMOCE({_GIVEN.format("radius_used")},"details",breakpoints)'
    on_grid = workings.details("RMOCE, on a grid", call, ROBUST_DETAILS)
    page.heading(row, "RMOCE at your doubt, found in two ways")
    page.put(f"A{row + 1}:B{row + 1}", None, look.LEFT_HEADER)
    titles = "Equivalent", "Cash now", "Value (utility)", "Method", "Optimality gap"
    page.row(f"C{row + 1}", titles, look.HEADER)
    ways = (
        ("With no grid", None, tables["rmoce"]),
        ("=" + say("On {breakpoints} grid points"), "rmoce_grid", on_grid),
    )
    for line, (title, key, details) in enumerate(ways, row + 2):
        summary.measure_row(page, line, title, key, details)
        page.put(f"F{line}", f"={details['method']}")
        page.put(f"G{line}", f"={details['optimality gap']}", number_format=look.SCIENTIFIC)
    page.amounts(f"C{row + 2}:E{row + 3}")
    notes = summary.robust_fault(tables["radius"], on_grid)
    page.across(row + 4, f'=IFERROR({notes},"")', look.FOOTNOTE, 5, "rmoce_notes")
    page.print_only(f"A1:G{row + 4}")
