"""The `questionnaire` template: seven even-chance gambles, and the utility that they reveal."""

from rmoce_xl.analysis.utility.elicitation import BAND_ROWS, TABLE_ROWS
from rmoce_xl.reports.templates import page as look
from rmoce_xl.reports.templates import shared_pages as shared
from rmoce_xl.reports.templates import summary
from rmoce_xl.reports.templates.charts import Line, draw
from rmoce_xl.reports.templates.data_page import data_page
from rmoce_xl.reports.templates.details_table import Details
from rmoce_xl.reports.templates.page import Page, Template
from rmoce_xl.reports.templates.sentences import figure, money, say, when
from rmoce_xl.sheet.details import FINDING_ROWS
from rmoce_xl.sheet.functions.choices import CHOICE_DETAILS
from rmoce_xl.sheet.functions.measures import NOMINAL_DETAILS, ROBUST_DETAILS
from rmoce_xl.sheet.functions.utilities import FIT_DETAILS

# Each gamble lies between two earlier amounts, so each answer halves a step in utility.
_GAMBLES = (
    ("worst", "best"),
    ("worst", "answer_1"),
    ("answer_1", "best"),
    ("worst", "answer_2"),
    ("answer_2", "answer_1"),
    ("answer_1", "answer_3"),
    ("answer_3", "best"),
)
_STAKES = -200_000, 600_000
_ANSWERS = 90_000, -80_000, 310_000, -145_000, -2000, 190_000, 445_000
_PROSPECT = ((-150_000, 0.15), (-20_000, 0.25), (120_000, 0.3), (300_000, 0.2), (550_000, 0.1))
_STEPS = (
    "On the Questions sheet, enter the worst and the best amount at stake.",
    "Clear the sample answers, and answer from the top. Questions 4 to 7 may be left open: the "
    "band of utilities is then wider.",
    "On the Data sheet, enter the prospect that you want valued. Its outcomes must lie between "
    "the worst and the best amount.",
    "Read the Results sheet. To use the utility elsewhere, copy the values of the table on the "
    "Workings sheet into the breakpoints of another template, and enter the radius there.",
)
_TERMS = (
    (
        "Risk tolerance",
        "About the largest X for which you would take an even chance of winning X or losing X/2. "
        "This is the one that fits your answers best.",
    ),
    (
        "Band",
        "At each amount, the lowest and highest of all risk-averse utilities that agree with your "
        "answers and share the fitted one's ends.",
    ),
    (
        "Radius",
        "How much your answers leave open: the area from the fitted utility to the far side of "
        "the band, on RMOCE's scale.",
    ),
    ("Certainty equivalent", "The sure amount with the same expected utility as the prospect."),
    *(term for term in shared.TERMS if term[0] not in ("Doubt", "Domain")),
)


def build() -> Template:
    template = Template("questionnaire", 0)
    questions = template.page("Questions", (5, 66, 15, 17))
    results = template.page("Results", (16, 20, 18, 18, 18, 18))
    _prospect(data_page(template, 1000, 1))
    shared.guide_page(template, _STEPS, _TERMS)
    workings = template.page(
        "Workings", (18, 14, 14, 14, 12, 2, *[12] * 7, 2, 12, 12, 2, *[12] * 4)
    )

    fit, valued = _workings(workings)
    _questions(questions, fit)
    _results(results, workings, fit, valued)
    return template


def _prospect(page: Page) -> None:
    page.sheet["A1"] = "A new product"
    for row, scenario in enumerate(_PROSPECT, 2):
        page.put(f"A{row}", scenario[0], look.INPUT, look.COUNT)
        page.put(f"B{row}", scenario[1], look.INPUT)
    page.sheet["E2"], page.sheet["E3"] = "USD", "Made-up scenarios, and made-up answers."


def _questions(page: Page, fit: Details) -> None:
    page.title(
        "Find your utility", "Answer as if the money were real. The yellow cells are inputs."
    )
    page.heading(3, "What is at stake")
    for row, name, amount in zip((4, 5), ("worst", "best"), _STAKES, strict=True):
        page.put(
            f"A{row}:B{row}",
            f"The {name} amount that could come of your decision (a loss is negative)",
            look.ROW_LABEL,
        )
        page.put(f"C{row}", amount, look.INPUT, name=name)
    page.number_between("C4", -1e100, 1e100, "An amount is a number.")
    page.validate(
        "C5",
        "The best amount is above the worst.",
        type="decimal",
        operator="greaterThan",
        formula1="worst",
    )
    page.heading(7, "This gamble, or how much for sure?")
    page.row("A8", ("No.", "Question"), look.LEFT_HEADER)
    page.row("C8", ("The gamble's average", "As good as a sure"), look.HEADER)
    page.height(8, 2)
    for number, ((low, high), answer) in enumerate(zip(_GAMBLES, _ANSWERS, strict=True), 1):
        row, ready = 8 + number, f"COUNT({low},{high})=2"
        question = say(
            "A coin is tossed, and you get {low} or {high}. What sure amount would be as good?",
            low=money(low),
            high=money(high),
        )
        page.put(f"A{row}", number, look.ROW_LABEL)
        page.put(
            f"B{row}", f'=IF({ready},{question},"Answer the questions above first.")', look.ROW_TEXT
        )
        page.put(f"C{row}", f'=IF({ready},({low}+{high})/2,"")')
        page.put(f"D{row}", answer, look.INPUT, name=f"answer_{number}")
        page.number_between(
            f"D{row}",
            low,
            f"$C${row}",
            "A risk-averse answer lies between the gamble's lower amount and its average.",
        )
        page.height(row, 2.5)
    page.amounts("C4:C5")
    page.amounts("C9:D15")
    agree = when(
        f"{fit['answers moved']}>0", fit.notes(), say("The answers agree. See the Results sheet.")
    )
    verdict = when(f"ISERROR({fit['tolerance']})", fit.notes(), agree)
    start = say("Start with question 1.")
    page.across(17, "=" + when("COUNT(answer_1)=0", start, verdict), look.FINDING, 5, "consistency")


def _workings(page: Page) -> tuple[Details, dict[str, Details]]:
    shared.workings_head(page, "worst,best")
    page.row("A10", ("Low", "High", "Chance of high", "Sure amount", "Choice"), look.HEADER)
    for number, (low, high) in enumerate(_GAMBLES, 1):
        answer = f"answer_{number}"
        entries = (low, high, 0.5, answer, '"indifferent"')
        page.row(
            f"A{10 + number}",
            (f'=IF(COUNT({low},{high},{answer})=3,{entry},"")' for entry in entries),
        )
    page.name("answers", "A11:E17")
    page.put("A18", "At stake", look.ROW_LABEL)
    page.row("B18", ("=worst", "=best"))
    page.name("stakes", "B18:C18")
    page.row("W3", ("unit", '=unit&""'))
    page.row("W4", ("rows", *(f"question {number + 1}" for number in range(len(_GAMBLES)))))
    page.name("labels", "W3:AD4")
    call = '=UTILITY_FIT(answers,"details",,labels)'
    fit = Details(page, FIT_DETAILS, 20).put("The fit", call)

    page.row("G3", ("Amount", "Lowest", "Fitted", "Highest"), look.HEADER)
    page.array(f"G4:J{3 + BAND_ROWS}", '=UTILITY_FIT(answers,"band")')
    page.row("K3", ("Lowest − fit", "Highest − fit", "Fitted − fit"), look.HEADER)
    for row in range(4, 4 + BAND_ROWS):
        page.row(f"K{row}", (f"=ROUND({column}{row}-I{row},decimals+3)" for column in "HJI"))
    page.row("O3", ("Amount", "Utility"), look.HEADER)
    table = f"O4:P{3 + TABLE_ROWS}"
    page.array(table, "=UTILITY_FIT(answers)")
    page.name("utility_table", table)
    page.put("R3:U3", "The band, for the charts", look.GROUP_HEADER)
    charted = page.copy(page, f"G4:J{3 + BAND_ROWS}", "R4")
    page.print_only(f"A1:P{3 + TABLE_ROWS}")
    for area in ("A11:B17", "D11:D17", "B18:C18", f"G4:M{3 + BAND_ROWS}", table, charted):
        page.amounts(area)

    given = "outcomes,utility_table"
    calls = {
        "oce": (NOMINAL_DETAILS, f'=OCE({given},probabilities,"details")'),
        "moce": (NOMINAL_DETAILS, f'=MOCE({given},probabilities,"details")'),
        "rmoce": (
            ROBUST_DETAILS,
            f'=RMOCE({given},fitted_radius,probabilities,"details",,,,answers)',
        ),
        "best_choice": (CHOICE_DETAILS, f'=BEST_CHOICE({given},probabilities,"details",,,labels)'),
    }
    valued, row = {}, fit.next_row
    for key, (layout, call) in calls.items():
        valued[key] = Details(page, layout, row).put(key.upper(), call)
        row = valued[key].next_row
    return fit, valued


def _results(page: Page, workings: Page, fit: Details, valued: dict[str, Details]) -> None:
    page.title("Your utility, and what it makes of a prospect", f"={shared.UNITS}")
    outside = say("The outcomes must lie between the worst and the best amount at stake.")
    cause = when("ISERROR(oce_value)", valued["oce"].notes(), outside)
    cause = when("ISERROR(risk_tolerance)", "consistency", cause)
    result, said = "certainty_low+certainty_fitted", FINDING_ROWS[:-1]
    summary.findings(page, 3, valued.pop("best_choice"), result, cause, rows=said)
    page.across(7, f'={fit["finding 1"]}&""', look.FINDING, 1.2, "finding_5")

    page.heading(8, "The utility")
    page.put("A9:B9", "Best-fitting risk tolerance", look.ROW_LABEL)
    page.put("C9", f"={fit['tolerance']}", look.KEY_NUMBER, name="risk_tolerance")
    page.put("A10:B10", "Radius that the answers leave open", look.ROW_LABEL)
    page.put("C10", f'=IF({fit["radius"]}="",risk_tolerance,{fit["radius"]})', name="fitted_radius")
    page.amounts("C9:C10")
    amounts, lowest, fitted, highest = (
        workings.address(f"{c}4:{c}{3 + BAND_ROWS}") for c in "RSTU"
    )
    lines = [
        Line("Fitted", amounts, fitted),
        Line("Highest that fits", amounts, highest),
        Line("Lowest that fits", amounts, lowest),
    ]
    x, y = (shared.axis(workings, kind) for kind in ("amount", "utility"))
    draw(page, "A11:C29", "The fitted utility, and those that also fit", x, y, lines)
    below, above = (workings.address(f"{c}4:{c}{3 + BAND_ROWS}") for c in "KL")
    lines = [
        Line("Fitted", amounts, workings.address(f"M4:M{3 + BAND_ROWS}")),
        Line("Highest", amounts, above),
        Line("Lowest", amounts, below),
    ]
    draw(page, "D11:F29", "The band, measured from the fitted utility", x, y, lines)

    page.heading(30, '="The prospect"&IF(names="","",": "&names)')
    page.put("A31:B31", "Measure", look.LEFT_HEADER)
    page.row(
        "C31", ("Equivalent (money)", "Cash now (money)", "Value (utility)", "Method"), look.HEADER
    )
    rows = {
        "Mean": ("mean", '=OCE(outcomes,"linear",probabilities)'),
        "Certainty equivalent": (
            "certainty_fitted",
            "=CERTAINTY_EQUIVALENT(outcomes,utility_table,probabilities)",
        ),
    }
    for label, name, caution in (("half", "high", 0.5), ("twice", "low", 2)):
        rows[f"    if {label} as risk averse"] = (
            f"equivalent_{name}",
            f"=CERTAINTY_EQUIVALENT(outcomes,utility_table,probabilities,{caution})",
        )
    # A radius as large as the stakes leaves only the answers to limit the set.
    ends = "CERTAINTY_RANGE(outcomes,utility_table,best-worst,probabilities,,stakes,,answers)"
    for number, end in enumerate(("low", "high"), 1):
        rows[f"    {end}est that fits the answers"] = (
            f"certainty_{end}",
            f"=INDEX({ends},1,{number})",
        )
    for row, (label, (name, formula)) in enumerate(rows.items(), 32):
        page.put(f"A{row}:B{row}", label, look.ROW_LABEL)
        page.put(f"C{row}", formula, look.KEY_NUMBER, name=name)
        page.style(f"D{row}:F{row}", look.NUMBER)
    for row, (key, details) in enumerate(valued.items(), 38):
        summary.measure_row(page, row, key.upper(), key, details)
        page.put(f"F{row}", f"={details['method']}")
    page.amounts("C32:E40")

    given = say(
        "{answers} answers about amounts from {worst} to {best}; {outcomes} outcomes.",
        answers='COUNTIF(answers,"indifferent")',
        worst=figure("worst"),
        best=money("best"),
        outcomes="COUNT(outcomes)",
    )
    method = (
        "The concave utility that fits the answers and is nearest to the best exponential one. "
        "RMOCE takes the worst utility within the radius that also fits the answers."
    )
    notes = f'{fit.notes()}&" "&{valued["rmoce"].notes()}'
    summary.basis(page, 41, f"={given}", method, notes)
