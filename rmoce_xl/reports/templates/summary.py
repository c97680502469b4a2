"""What the summaries of several templates have in common."""

from collections.abc import Sequence

from rmoce_xl.reports.report import FINDING_NAMES
from rmoce_xl.reports.templates import page as look
from rmoce_xl.reports.templates.details_table import Details
from rmoce_xl.reports.templates.page import MADE_BY, Page
from rmoce_xl.reports.templates.sentences import figure, percent, say, when
from rmoce_xl.sheet.declare import PLAIN_DETAILS
from rmoce_xl.sheet.details import FINDING_ROWS
from rmoce_xl.sheet.functions.measures import NOMINAL_DETAILS, ROBUST_DETAILS

_PURPOSES = {
    "oce": "For pricing a risk: cash taken now counts at face value.",
    "moce": "For splitting an income: cash now counts by its utility.",
    "rmoce": "For a floor on utility if yours is in doubt. It is no cautious price.",
}


def unless_faulty(sentence: str, result: str, cause: str) -> str:
    """A formula that gives the sentence only if all the data was read and gave a result."""
    unread = say(
        "Do not use these results: {unread} number(s) on the Data sheet lie below the rows that "
        "the formulas read."
    )
    failed = say("There is no result. {cause}", cause=cause)
    return "=" + when("unread>0", unread, when(f"ISERROR({result})", failed, sentence))


def findings(
    page: Page,
    row: int,
    details: Details,
    result: str,
    cause: str = "",
    *,
    named: bool = True,
    rows: Sequence[str] = FINDING_ROWS,
) -> int:
    """These `rows` of `details`, `named` finding, finding_2 and so on. Returns the next free row.

    If the cell `result` is an error, the first says why: by `cause`, or else by the notes.
    """
    for number, label in enumerate(rows, 1):
        sentence, line = details.first(label) + '&""', row + number - 1
        if number == 1:
            formula = unless_faulty(sentence, result, cause or details.notes())
            page.across(line, formula, look.HEADLINE, 2.7)
        else:
            page.across(line, f'=IFERROR({when("unread=0", sentence)},"")', look.FINDING, 2.2)
        if named:
            page.name(FINDING_NAMES[number - 1], f"A{line}")
    return row + len(rows)


def at_aversion(choice: Details, way: str) -> str:
    """A title for the worth if "bolder" or "more cautious", on the user's own scale."""
    scale, value = choice.first("scale"), choice.first(f"scale if {way}")
    own = say("At {scale} {value}", scale=scale, value=value)
    multiple = say("At {value} times your risk aversion", value=value)
    return f'=IFERROR({when(has_no_scale(choice), multiple, own)},"")'


def has_no_scale(choice: Details) -> str:
    """The condition that the utility has no parameter for its risk aversion."""
    return f'EXACT({choice.first("scale")},"caution")'


def radius_workings(page: Page, top: int, domain: str = "") -> Details:
    """Defines `radius_used`, in columns A and B. The details say why the doubt gives none."""
    call = f'=RMOCE_RADIUS(outcomes,utility,doubt,probabilities,,{domain},,,"details")'
    details = Details(page, PLAIN_DETAILS, top + 1).put("The radius of the doubt", call)
    page.put(f"A{top}", "Radius used", look.ROW_LABEL)
    page.put(f"B{top}", "=" + when('radius=""', details["value"], "radius"), name="radius_used")
    return details


def doubt_used(robust: Details) -> str:
    return "=" + when(f"ISNUMBER({robust.first('doubt')})", robust.first("doubt"), "doubt")


def robust_fault(radius: Details, robust: Details) -> str:
    """Formula text for RMOCE's notes. A fault in the radius would reach those without its cause."""
    return when("ISERROR(radius_used)", radius.notes(), robust.notes())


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
        low=figure(robust.first("domain from")),
        high=figure(robust.first("domain to")),
    )
    return f'=IFERROR({words},"")'


def measure_row(page: Page, row: int, label: str, key: str | None, details: Details) -> None:
    """Columns A to E: the label, equivalent, cash and value. The amounts are named by `key`."""
    page.put(f"A{row}:B{row}", label, look.ROW_LABEL)
    value = details["value"]
    for column, part in zip("CDE", ("equivalent", "cash", "value"), strict=True):
        # Where the input is bad only the value holds the error, and the rest must show it too.
        formula = value if part == "value" else when(f'{details[part]}=""', value, details[part])
        style = look.KEY_NUMBER if part == "equivalent" else look.NUMBER
        page.put(f"{column}{row}", f"={formula}", style, name=key and f"{key}_{part}")


def measure_workings(page: Page, top: int, domain: str = "") -> dict[str, Details]:
    """OCE, MOCE and RMOCE of the names `outcomes` and `probabilities`, in columns A and B.

    Also defines `radius_used` and `doubt_used`. The last row is before `["rmoce"].next_row`.
    `domain` is the address of RMOCE's, whose cells are blank for the default.
    """
    page.put(f"A{top}", "Doubt used", look.ROW_LABEL)
    tables = {"radius": radius_workings(page, top + 1, domain)}
    calls = {
        "oce": (NOMINAL_DETAILS, '=OCE(outcomes,utility,probabilities,"details")'),
        "moce": (NOMINAL_DETAILS, '=MOCE(outcomes,utility,probabilities,"details")'),
        "rmoce": (
            ROBUST_DETAILS,
            f'=RMOCE(outcomes,utility,radius_used,probabilities,"details","exact",{domain})',
        ),
    }
    row = tables["radius"].next_row
    for key, (layout, call) in calls.items():
        tables[key] = Details(page, layout, row).put(key.upper(), call)
        row = tables[key].next_row
    page.put(f"B{top}", doubt_used(tables["rmoce"]), look.NUMBER, look.PERCENT, "doubt_used")
    return tables


def measures(page: Page, row: int, tables: dict[str, Details]) -> int:
    """A heading and a row for each of `measure_workings`. Returns the next free row.

    The page needs six columns or more: two for the name, three for amounts, the rest for words.
    """
    page.heading(row, "Wu and Xu's measures")
    page.put(f"A{row + 1}:B{row + 1}", "Measure", look.LEFT_HEADER)
    page.row(f"C{row + 1}", ("Equivalent", "Cash now", "Value (utility)"), look.HEADER)
    page.put(f"F{row + 1}:{page.last_column}{row + 1}", "What it is for", look.INDENTED_HEADER)
    for line, (key, purpose) in enumerate(_PURPOSES.items(), row + 2):
        label = key.upper()
        if key == "rmoce":
            label = "=" + say("RMOCE, {doubt} doubt", doubt=percent("doubt_used"))
        measure_row(page, line, label, key, tables[key])
        cause = tables[key].notes()
        if key == "rmoce":
            cause = robust_fault(tables["radius"], tables[key])
        words = "=" + when(f"ISERROR({key}_equivalent)", cause, say(purpose))
        area = f"F{line}:{page.last_column}{line}"
        page.put(area, words, look.ROW_NOTE)
        page.height(line, 2.7)
        page.fit(area, look.ROW_NOTE)
    page.amounts(f"C{row + 2}:E{row + 4}")
    return row + 5


def basis(
    page: Page,
    row: int,
    given: str,
    method: str,
    notes: str,
    first: str = "B",
    *more: tuple[str, str, float],
    method_name: str | None = None,
) -> None:
    """The foot of a summary. `given` and `method` are cells' contents; `notes` is formula text.

    `more` rows come first, as `Page.facts` takes them.
    """
    notes = f'TRIM({notes}&" "&remarks)'
    page.heading(row, "Basis")
    page.height(row + 1, 0.2)  # or the heading's rule cuts into the first row
    entries = (
        *more,
        ("Inputs", given, 2),
        ("Data", '=source&""', 2),
        ("Skipped", '=IF(skipped="","Nothing.",skipped)', 2),
        ("Method", method, 2),
        ("Made with", MADE_BY, 1),
        ("Notes", f'=IFERROR(IF({notes}="","None.",{notes}),"")', 6),
    )
    end = page.facts(row + 2, entries, first)
    if method_name:
        page.name(method_name, f"{first}{end - 3}")
    page.name("made_with", f"{first}{end - 2}")
    page.print_only(f"A1:{page.last_column}{end - 1}")
