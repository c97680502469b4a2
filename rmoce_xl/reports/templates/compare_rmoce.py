"""The sheet of the `compare` template that ranks the alternatives by RMOCE, on one domain."""

from openpyxl.utils import get_column_letter

from rmoce_xl.reports.templates import page as look
from rmoce_xl.reports.templates import shared_pages as shared
from rmoce_xl.reports.templates import summary
from rmoce_xl.reports.templates.charts import draw
from rmoce_xl.reports.templates.compare_rmoce_workings import RobustWorkings
from rmoce_xl.reports.templates.page import Page
from rmoce_xl.reports.templates.sentences import money, percent, say, when

_FIRST_RANK = 10
_CHART_ROWS = 22


def widths(name_width: float, decimals: int) -> tuple[float, ...]:
    return (5, name_width, *[10.5 if decimals else 12.5] * 9, 11.5)


def put(page: Page, workings: RobustWorkings, first: bool) -> None:
    _finding(page, workings)
    if first:
        page.name("finding", "A3")
    row = _ranking(page, workings)
    draw(
        page,
        f"A{row}:L{row + _CHART_ROWS - 1}",
        f"RMOCE against doubt{workings.rows.which}",
        shared.DOUBT_AXIS,
        shared.axis(workings.rows.page, "equivalent"),
        workings.sweeps,
    )
    _basis(page, workings, row + _CHART_ROWS)


def _finding(page: Page, workings: RobustWorkings) -> None:
    page.title("The ranking by RMOCE", shared.UTILITY_AND_UNITS)
    own = workings.rows.all("equivalent")
    behind = f"INDEX({own},leading_column)<MAX({own})-tie"
    differs = when(f"IFERROR({behind},FALSE)", say(" By your own utility, though, {best} is best."))
    finding = summary.unless_faulty(f"{_lead()}&{differs}", "margin", workings.cause)
    page.across(3, finding, look.HEADLINE, 2.9, "finding_rmoce")
    for row, name, words in (
        (4, "finding_doubt", _safety()),
        (5, "finding_measures", _agreement()),
    ):
        shown = when("AND(unread=0,margin>0)", words)
        page.across(row, f'=IFERROR({shown},"")', look.FINDING, 2.4, name)


def _lead() -> str:
    second = f"B{_FIRST_RANK + 1}"
    level = say("{leader} and {second} are level", second=second)
    ahead = say("{leader} leads by {margin} over {second}", margin=money("margin"), second=second)
    alone = say("{leader} is the only alternative")
    return say(
        "{who}. With {doubt} doubt, RMOCE rates it as high as a sure {worth}.",
        who=when("alternatives=1", alone, when("margin=0", level, ahead)),
        doubt=percent("doubt_used"),
        worth=money(f"G{_FIRST_RANK}"),
    )


def _safety() -> str:
    span = say(
        "It leads on RMOCE at every doubt tried from {since} to {until}. ",
        since=percent("leads_from"),
        until=percent("leads_until"),
    )
    on_rmoce = when("leads_from>leads_until", say("It leads on RMOCE only near this doubt. "), span)
    already = say(
        "By expected utility, though, your own utility rates {challenger} as high or higher."
    )
    until = say(
        "By expected utility, every utility prefers it up to a doubt of {doubt}, where "
        "{challenger} catches up.",
        doubt=percent("safe_doubt"),
    )
    never = say("No risk-averse utility gives another alternative as much expected utility.")
    if_caught = when("safe_doubt=0", already, until)
    return (
        on_rmoce + "&" + when("ISNUMBER(safe_doubt)", if_caught, when('safe_doubt="never"', never))
    )


def _agreement() -> str:
    first, second = _FIRST_RANK, _FIRST_RANK + 1
    agree = say("The measures agree: it also leads on mean, CVaR, OCE and MOCE. ")
    measures = when('dissent=""', agree, say("The measures disagree. {dissent}"))
    clear = say("The leader's sampling interval is clear of the runner-up's.")
    overlap = say("The first two sampling intervals overlap, so the lead may be luck.")
    intervals = when(f"COUNT(J{first}:K{second})=4", when(f"J{first}>K{second}", clear, overlap))
    return f"TRIM({measures}&{intervals})"


def _ranking(page: Page, workings: RobustWorkings) -> int:
    page.height(6, 0.2)
    page.heading(7, "The measures, side by side")
    for area, text in (
        ("A8:D8", None),
        ("E8:G8", "Equivalent in money"),
        ("H8:I8", "Certainty range"),
        ("J8:K8", "95% sampling interval"),
    ):
        page.put(area, text, look.GROUP_HEADER)
    page.put("L8", "Catches up", look.HEADER)
    page.row("A9", ("Rank", "Alternative"), look.LEFT_HEADER)
    tail = "=" + say("CVaR {tail}", tail=percent("tail"))
    page.row(
        "C9",
        ("Mean", tail, "OCE", "MOCE", "RMOCE", "Low", "High", "Low", "High", "at doubt"),
        look.HEADER,
    )
    columns = (
        "name",
        "mean",
        "cvar",
        "oce",
        "moce",
        "rmoce",
        "low",
        "high",
        "from",
        "to",
        "catches up",
    )
    last = _FIRST_RANK + workings.rows.slots - 1
    for rank, row in enumerate(range(_FIRST_RANK, last + 1), 1):
        page.put(
            f"A{row}", f'=IF(OR(ISERROR(margin),{rank}>alternatives),"",{rank})', look.ROW_LABEL
        )
        for number, column in enumerate(columns, 2):
            style = {"name": look.ROW_LABEL, "rmoce": look.KEY_NUMBER}.get(column, look.NUMBER)
            formula = f'=IF(A{row}="","",{workings.rows.ranked(column, rank, "rank")})'
            page.put(
                f"{get_column_letter(number)}{row}",
                formula,
                style,
                look.CATCHING_UP if column == "catches up" else None,
            )
    page.amounts(f"C{_FIRST_RANK}:K{last}")
    page.name("ranking", f"A{_FIRST_RANK}:L{last}")
    page.across(
        last + 1,
        "The certainty range holds the classical certainty equivalent of every utility within the "
        "doubt. An alternative catches up where some utility gives it as much expected utility "
        "as the leader. " + shared.WHY_THE_EQUIVALENT_RISES,
        look.FOOTNOTE,
        3.4,
    )
    return last + 2


def _basis(page: Page, workings: RobustWorkings, row: int) -> None:
    method = say(
        "Wu and Xu's measures, with a Kantorovich ball, by the chord method. Certainty ranges and "
        "catching up are linear programs, with the doubt measured over the outcomes. {intervals}",
        intervals=when('resamples<>""', say("Percentile bootstrap of {resamples} resamples.")),
    )
    reasons = {
        "H": "A certainty range is n/a where it could not be computed, as when the utility is not "
        "defined, or hardly rises, over the outcomes.",
        "J": "A sampling interval needs resamples (see the Utility sheet, or --rank-by rmoce), and "
        "observations rather than scenarios with set probabilities.",
    }
    last = _FIRST_RANK + workings.rows.slots - 1
    notes = [f'IFERROR({workings.robust.notes("leading_column")},"")']
    # The leader's own notes say this if it holds for the leader.
    near = f"SUMPRODUCT(--ISNUMBER(FIND({summary.NEAR_THE_MEAN},{workings.robust['notes']})))"
    others = say(
        "For {count} of the others, RMOCE's equivalent has gone nine tenths or more of the way "
        "from MOCE's to the mean.",
        count=near,
    )
    notes.append(when(f"AND({near}>0,ISERROR(FIND({summary.NEAR_THE_MEAN},{notes[0]})))", others))
    for column, reason in reasons.items():
        notes.append(when(f'COUNTIF({column}{_FIRST_RANK}:{column}{last},"n/a")>0', say(reason)))
    summary.basis(
        page, row, summary.inputs(workings.robust), f"={method}", '&" "&'.join(notes), "C"
    )
