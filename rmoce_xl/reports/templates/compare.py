"""The `compare` template: several alternatives, ranked on one domain."""

from collections.abc import Sequence

from openpyxl.utils import get_column_letter

from rmoce_xl.reports.templates import page as look
from rmoce_xl.reports.templates import shared_pages as shared
from rmoce_xl.reports.templates import summary
from rmoce_xl.reports.templates.charts import COLOURS, Axis, Line, draw
from rmoce_xl.reports.templates.compare_workings import LEVELS, Workings
from rmoce_xl.reports.templates.page import Page, Template
from rmoce_xl.reports.templates.sentences import money, percent, say, when

_STEPS = (
    "On the Data sheet, give each alternative a column, with its name on top. Enter income: losses "
    "are negative. Leave no empty column between two alternatives.",
    "On the Utility sheet, choose the utility and say how much you doubt it.",
    "Read the Results sheet. It prints on one page. The sampling intervals take most of the time: "
    "clear the number of resamples to work without them.",
)
_TERMS = (
    *shared.TERMS,
    ("CVaR", "The mean of the worst outcomes, as many as make up the tail probability."),
    (
        "Certainty range",
        "The lowest and highest classical certainty equivalent that any utility within the doubt "
        "gives. To guard the money, read its low end.",
    ),
    (
        "Sampling interval",
        "Where RMOCE's equivalent falls in 95% of resamples of the data. It treats the rows as "
        "independent observations.",
    ),
    (
        "Catches up at",
        "The least doubt at which some utility gives this alternative as much expected utility as "
        "the leader. At 0% your own utility does. It can pass 100%, since the ball also holds "
        "more cautious utilities.",
    ),
    (
        "Risk profile",
        "For each amount, the chance of getting no more than that. Further right is better.",
    ),
)
_FIRST_RANK = 10
_CHART_ROWS = 24
_MOST_LINES = 5  # when the palette cannot give each alternative a colour


def build(rows: int, decimals: int, names: Sequence[str], spare: int = 0) -> Template:
    """With room for alternatives of these names, and for `spare` more."""
    template = Template("compare", decimals)
    filled, slots = len(names), len(names) + spare
    name_width = min(max(18, *map(len, names)), 40)
    results = template.page("Results", (5, name_width, *[10.5 if decimals else 12.5] * 9, 11.5))
    utility = template.page("Utility", shared.UTILITY_WIDTHS)
    shared.data_page(template, rows, slots)
    shared.guide_page(template, _STEPS, _TERMS)
    workings = Workings(template, slots, filled if filled <= len(COLOURS) else _MOST_LINES)

    shared.utility_page(template, utility, workings.page, workings.curve)
    shared.setting(
        utility, 9, "Tail probability", "tail", 0.05, "For the CVaR column.", look.PERCENT
    )
    utility.number_between("B9", 1e-9, 1, "The tail's probability, such as 5%.")
    shared.setting(
        utility,
        10,
        "Resamples",
        "resamples",
        200,
        "For the sampling intervals. Clear it to leave them out.",
    )
    utility.number_between("B10", 39, 100_000, "A whole number, at least 39.", whole=True)

    _finding(results, workings)
    row = _ranking(results, workings)
    _charts(results, workings, row)
    _basis(results, workings, row + _CHART_ROWS)
    return template


def _finding(page: Page, workings: Workings) -> None:
    page.title(
        "Which alternative, and how sure?",
        shared.UTILITY_AND_UNITS,
    )
    bold = look.Style(size=12, bold=True, fill=look.PALE, wrap=True)
    page.across(3, summary.unless_faulty(_lead(), "margin", workings.cause), bold, 2.2, "finding")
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


def _ranking(page: Page, workings: Workings) -> int:
    page.height(6, 0.2)
    page.heading(7, "The ranking, by RMOCE")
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
    last = _FIRST_RANK + workings.slots - 1
    for rank, row in enumerate(range(_FIRST_RANK, last + 1), 1):
        page.put(f"A{row}", f'=IF({rank}>alternatives,"",{rank})', look.ROW_LABEL)
        for number, column in enumerate(columns, 2):
            style = {"name": look.ROW_LABEL, "rmoce": look.KEY_NUMBER}.get(column, look.NUMBER)
            formula = f'=IF(A{row}="","",{workings.ranked(column, rank)})'
            page.put(
                f"{get_column_letter(number)}{row}",
                formula,
                style,
                "0.00%" if column == "catches up" else None,
            )
    page.amounts(f"C{_FIRST_RANK}:K{last}")
    tiny = f"AND(N(L{_FIRST_RANK})>0,N(L{_FIRST_RANK})<0.0001)"
    page.format_if(f"L{_FIRST_RANK}:L{last}", tiny, '"under 0.01%"')
    page.name("ranking", f"A{_FIRST_RANK}:L{last}")
    page.across(
        last + 1,
        "The certainty range holds the classical certainty equivalent of every utility within the "
        "doubt. An alternative catches up where some utility gives it as much expected utility "
        "as the leader. " + shared.WHY_THE_EQUIVALENT_RISES,
        look.Style(size=9, colour=look.GREY, wrap=True),
        3.4,
    )
    return last + 2


def _charts(page: Page, workings: Workings, row: int) -> None:
    which = "" if workings.lines == workings.slots else f", first {workings.lines} in rank"
    amount, equivalent = (shared.axis(workings.page, kind) for kind in ("amount", "equivalent"))
    names = [f"={name}" for name in workings.line_names]
    lines = [
        Line(name, amounts, workings.levels)
        for name, amounts in zip(names, workings.profiles, strict=True)
    ]
    chance = Axis(f"Chance of no more ({LEVELS[0]:.0%} to {LEVELS[-1]:.0%})", "0%", 0, 1)
    draw(page, f"A{row}:F{row + _CHART_ROWS - 1}", f"Risk profiles{which}", amount, chance, lines)
    lines = [
        Line(name, workings.doubts, values)
        for name, values in zip(names, workings.sweeps, strict=True)
    ]
    draw(
        page,
        f"G{row}:L{row + _CHART_ROWS - 1}",
        f"RMOCE against doubt{which}",
        Axis("Doubt", "0%", 0, 1, step=0.25),
        equivalent,
        lines,
    )


def _basis(page: Page, workings: Workings, row: int) -> None:
    method = say(
        "Wu and Xu's measures, with a Kantorovich ball, by the chord method. Certainty ranges and "
        "catching up are linear programs, on the domain widened to hold the outcomes. {intervals}",
        intervals=when('resamples<>""', say("Percentile bootstrap of {resamples} resamples.")),
    )
    reasons = {
        "H": "A certainty range is n/a where it could not be computed, as when the utility is not "
        "defined, or hardly rises, over the outcomes.",
        "J": "A sampling interval needs resamples, and observations rather than scenarios with set "
        "probabilities.",
    }
    last = _FIRST_RANK + workings.slots - 1
    notes = [workings.robust.notes("IFERROR(leading_column,1)")]
    for column, reason in reasons.items():
        notes.append(when(f'COUNTIF({column}{_FIRST_RANK}:{column}{last},"n/a")>0', say(reason)))
    summary.basis(
        page, row, summary.inputs(workings.robust), f"={method}", '&" "&'.join(notes), "C"
    )
