"""What the summaries of several templates have in common."""

from rmoce_xl.reports.templates import page as look
from rmoce_xl.reports.templates.details_table import Details
from rmoce_xl.reports.templates.page import MADE_BY, Page
from rmoce_xl.reports.templates.sentences import figure, percent, say, when
from rmoce_xl.sheet.functions.measures import NOMINAL_DETAILS, ROBUST_DETAILS

MOST_FINDINGS = 5
_PURPOSES = {
    "oce": "Cash now counts at face value. For pricing, and as a measure of risk.",
    "moce": "Cash now counts by its utility too. For splitting income over two dates.",
    "rmoce": "MOCE under the worst utility within your doubt. It moves towards the mean.",
}
RADIUS_USED = '=IF(radius="",RMOCE_RADIUS(outcomes,utility,doubt,probabilities),radius)'
# A fault in the inputs reaches RMOCE only as an error in the radius. This call names it.
WITH_NO_DOUBT = '=RMOCE(outcomes,utility,0,probabilities,"details")'
NEAR_THE_MEAN = say("nine tenths")  # words by which a formula knows that note of RMOCE


def unless_faulty(sentence: str, result: str, cause: str) -> str:
    """A formula that gives the sentence only if all the data was read and gave a result."""
    unread = say(
        "Do not use these results: {unread} number(s) on the Data sheet lie below the rows that "
        "the formulas read."
    )
    failed = say("There is no result. {cause}", cause=cause)
    return "=" + when("unread>0", unread, when(f"ISERROR({result})", failed, sentence))


def findings(page: Page, row: int, details: Details, result: str, cause: str = "") -> int:
    """The rows "finding 1" to "finding 5" of `details`. Returns the next free row.

    If the cell `result` is an error, the first says why: by `cause`, or else by the notes.
    """
    for number in range(1, MOST_FINDINGS + 1):
        sentence = details.first(f"finding {number}") + '&""'
        if number == 1:
            formula = unless_faulty(sentence, result, cause or details.notes())
            page.across(row, formula, look.HEADLINE, 2.7, "finding")
        else:
            formula = f'=IFERROR({when("unread=0", sentence)},"")'
            page.across(row + number - 1, formula, look.FINDING, 2.4, f"finding_{number}")
    return row + MOST_FINDINGS


def first_fault(trusted: Details, robust: Details) -> str:
    """Formula text for the message of the first of these calls of RMOCE that failed."""
    cause = when("ISERROR(radius_used)", say("The doubt must be from 0% to 100%."), _cause(robust))
    return when(f"ISERROR(SUM({trusted['value']}))", _cause(trusted), cause)


def _cause(details: Details) -> str:
    """The notes of the first prospect that failed."""
    failed = f"ISERROR({details['value']})+ISERROR({details['equivalent']})>0"
    end = details.prospects + 1
    from_end = f"{end + details.left}-COLUMN({details['value']})"
    return details.notes(f"{end}-MAX(1,SUMPRODUCT(MAX(({failed})*({from_end}))))")


def outcomes_used(details: Details) -> str:
    used = details["outcomes used"]
    return say(
        "{fewest}{most} outcomes, {weights}",
        fewest=when(f"MIN({used})<MAX({used})", f'FIXED(MIN({used}),0)&" to "'),
        most=f"FIXED(MAX({used}),0)",
        weights=when("COUNT(probabilities)=0", say("equally likely"), say("with probabilities")),
    )


def inputs(robust: Details) -> str:
    words = say(
        "{outcomes}; utility {utility_text}; doubt {doubt}, which is a radius of {radius}; domain "
        "{low} to {high}.",
        outcomes=outcomes_used(robust),
        doubt=percent("doubt_used"),
        radius=figure("radius_used"),
        low=figure(f"INDEX({robust['domain from']},1)"),
        high=figure(f"INDEX({robust['domain to']},1)"),
    )
    return f'=IFERROR({words},"")'


def measure_row(page: Page, row: int, label: str, key: str, details: Details) -> None:
    """Columns A to F: the label, equivalent, cash, value and method. The amounts are named."""
    page.put(f"A{row}:B{row}", label, look.ROW_LABEL)
    value = details["value"]
    for column, part in zip("CDE", ("equivalent", "cash", "value"), strict=True):
        # Where the input is bad only the value holds the error, and the rest must show it too.
        formula = value if part == "value" else when(f'{details[part]}=""', value, details[part])
        style = look.KEY_NUMBER if part == "equivalent" else look.NUMBER
        page.put(f"{column}{row}", f"={formula}", style, name=f"{key}_{part}")
    page.put(f"F{row}", f"={details['method']}")


def measure_workings(page: Page, top: int) -> dict[str, Details]:
    """OCE, MOCE and RMOCE of the names `outcomes` and `probabilities`, in columns A and B.

    Also defines `radius_used` and `doubt_used`. The last row is before `["rmoce"].next_row`.
    """
    page.column(f"A{top}", ("Radius", "Doubt"), look.ROW_LABEL)
    page.put(f"B{top}", RADIUS_USED, name="radius_used")
    page.amounts(f"B{top}")
    calls = {
        "oce": (NOMINAL_DETAILS, '=OCE(outcomes,utility,probabilities,"details")'),
        "moce": (NOMINAL_DETAILS, '=MOCE(outcomes,utility,probabilities,"details")'),
        "rmoce": (
            ROBUST_DETAILS,
            '=RMOCE(outcomes,utility,radius_used,probabilities,"details","exact")',
        ),
    }
    tables, row = {}, top + 3
    for key, (layout, call) in calls.items():
        tables[key] = Details(page, layout, row).put(key.upper(), call)
        row = tables[key].next_row
    doubt = tables["rmoce"]["doubt"]
    used = f"=IF(ISNUMBER({doubt}),{doubt},doubt)"
    page.put(f"B{top + 1}", used, number_format=look.PERCENT, name="doubt_used")
    return tables


def measures(page: Page, row: int, tables: dict[str, Details]) -> int:
    """A heading and a row for each of `measure_workings`. Returns the next free row.

    The page needs six columns or more: two for the name, three for amounts, the rest for words.
    """
    page.heading(row, "Wu and Xu's measures")
    page.put(f"A{row + 1}:B{row + 1}", "Measure", look.LEFT_HEADER)
    page.row(f"C{row + 1}", ("Worth a sure", "Cash now", "Value (utility)"), look.HEADER)
    page.put(f"F{row + 1}:{page.last_column}{row + 1}", "What it is for", look.INDENTED_HEADER)
    for line, (key, purpose) in enumerate(_PURPOSES.items(), row + 2):
        label = key.upper()
        if key == "rmoce":
            label = "=" + say("RMOCE, {doubt} doubt", doubt=percent("doubt_used"))
        measure_row(page, line, label, key, tables[key])
        page.put(f"F{line}:{page.last_column}{line}", purpose, look.ROW_NOTE)
        page.height(line, 1.9)
    page.amounts(f"C{row + 2}:E{row + 4}")
    return row + 5


def basis(page: Page, row: int, given: str, method: str, notes: str, first: str = "B") -> None:
    """The foot of a summary. `given` and `method` are cells' contents; `notes` is formula text."""
    notes = f'TRIM({notes}&" "&remarks)'
    page.heading(row, "Basis")
    page.height(row + 1, 0.2)  # or the heading's rule cuts into the first row
    entries = (
        ("Inputs", given, 2),
        ("Data", '=source&""', 2),
        ("Skipped", '=IF(skipped="","Nothing.",skipped)', 2),
        ("Method", method, 2),
        ("Made with", MADE_BY, 1),
        ("Notes", f'=IFERROR(IF({notes}="","None.",{notes}),"")', 8),
    )
    end = page.facts(row + 2, entries, first)
    page.name("made_with", f"{first}{end - 2}")
    page.print_only(f"A1:{page.last_column}{end - 1}")
