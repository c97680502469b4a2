"""The `compare` template: several alternatives, ranked on one domain."""

from openpyxl.utils import get_column_letter

from rmoce_xl.workbook.templates import page as look
from rmoce_xl.workbook.templates import shared_pages as shared
from rmoce_xl.workbook.templates.charts import COLOURS, Axis, Line, amount_axis, draw
from rmoce_xl.workbook.templates.compare_workings import LEVELS, Workings
from rmoce_xl.workbook.templates.page import Page, Template, in_words, percent_in_words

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
        "The lowest and highest classical certainty equivalent that any utility within the doubt gives. To guard the money, read its low end.",
    ),
    (
        "Sampling interval",
        "Where RMOCE's equivalent falls in 95% of resamples of the data. It treats the rows as independent observations.",
    ),
    (
        "Catches up at",
        "The least doubt at which some utility gives this alternative as much expected utility as the leader. At 0% your own utility does.",
    ),
    (
        "Risk profile",
        "For each amount, the chance of getting no more than that. Further right is better.",
    ),
)
_FIRST_RANK = 10
_CHART_ROWS = 24
_MOST_LINES = 5  # when the palette cannot give each alternative a colour


def build(rows: int, decimals: int, slots: int, filled: int | None = None) -> Template:
    """`slots` is the room for alternatives, of which `filled` are in use, by default all."""
    template = Template("compare", decimals)
    results = template.page("Results", (5, 20, *[10.5] * 9, 11.5))
    utility = template.page("Utility", shared.UTILITY_WIDTHS)
    shared.data_page(template, rows, slots)
    shared.guide_page(template, _STEPS, _TERMS)
    filled = filled or slots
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
    first, second = _FIRST_RANK, _FIRST_RANK + 1
    doubt = percent_in_words("doubt_used")
    lead = (
        f'IF(alternatives=1,leader&" is the only alternative. With "&{doubt}&" doubt, RMOCE rates it as high as a sure "&{in_words(f"G{first}")}&".",'
        f'IF(margin=0,leader&" and "&B{second}&" are level",leader&" leads by "&{in_words("margin")}&" over "&B{second})&'
        f'". With "&{doubt}&" doubt, RMOCE rates it as high as a sure "&{in_words(f"G{first}")}&".")'
    )
    bold = look.Style(size=12, bold=True, fill=look.PALE, wrap=True)
    page.across(3, shared.unless_faulty(lead, "margin", workings.cause), bold, 2.2, "finding")

    since, until = percent_in_words("leads_from"), percent_in_words("leads_until")
    holds = (
        f'IF(leads_from>leads_until,"It leads on RMOCE only near this doubt. ",'
        f'"It leads on RMOCE at every doubt tried from "&{since}&" to "&{until}&". ")&'
        'IF(ISNUMBER(safe_doubt),IF(safe_doubt=0,"By expected utility, though, your own utility already rates "&challenger&" at least as high.",'
        f'"Every utility prefers it, by expected utility, up to a doubt of "&{percent_in_words("safe_doubt")}&"; there "&challenger&" catches up."),'
        'IF(safe_doubt="never","No risk-averse utility gives another alternative as much expected utility.",""))'
    )
    dissent = workings.dissent()
    agree = (
        f'IF({dissent}="","The measures agree: it also leads on mean, CVaR, OCE and MOCE.",'
        f'"The measures disagree. "&TRIM({dissent}))&'
        f'IF(COUNT(J{first}:K{second})<4,"",IF(J{first}>K{second}," Its sampling interval is clear of the runner-up\'s.",'
        '" The first two sampling intervals overlap, so the lead may be luck."))'
    )
    for row, name, sentence in ((4, "finding_doubt", holds), (5, "finding_measures", agree)):
        page.across(
            row,
            f'=IFERROR(IF(OR(alternatives<2,unread>0,ISERROR(margin)),"",{sentence}),"")',
            look.FINDING,
            2.4,
            name,
        )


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
    tail = f'="CVaR "&{percent_in_words("tail")}'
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
    page.name("ranking", f"A{_FIRST_RANK}:L{last}")
    page.across(
        last + 1,
        "The certainty range holds the classical certainty equivalent of every utility within the doubt. An "
        "alternative catches up where some utility gives it as much expected utility as the leader. "
        + shared.WHY_THE_EQUIVALENT_RISES,
        look.Style(size=9, colour=look.GREY, wrap=True),
        3.4,
    )
    return last + 2


def _charts(page: Page, workings: Workings, row: int) -> None:
    which = "" if workings.lines == workings.slots else f", first {workings.lines} in rank"
    amount, equivalent = (
        amount_axis(page, shared.axis_title(workings.page, kind))
        for kind in ("amount", "equivalent")
    )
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
    robust = workings.robust
    page.heading(row, "Basis")
    used = robust["outcomes used"]
    inputs = (
        f'=IFERROR(IF(MIN({used})=MAX({used}),"",FIXED(MIN({used}),0)&" to ")&FIXED(MAX({used}),0)&" outcomes each, "&'
        f'IF(COUNT(probabilities)=0,"equally likely","with their probabilities")&"; utility "&utility_text&"; doubt "&'
        f'{percent_in_words("doubt_used")}&", which is a radius of "&FIXED(radius_used,decimals)&"; domain "&'
        f'FIXED(INDEX({robust["domain from"]},1),decimals)&" to "&FIXED(INDEX({robust["domain to"]},1),decimals)&".","")'
    )
    method = (
        "=\"Wu and Xu's measures, with a Kantorovich ball, by the chord method. Certainty ranges and catching up are "
        'linear programs, on the domain widened to hold the outcomes."&IF(resamples="",""," Intervals: percentile bootstrap, "&resamples&" resamples, seed 0.")'
    )
    first, last = _FIRST_RANK, _FIRST_RANK + workings.slots - 1
    missing = (
        f'IF(COUNTIF(H{first}:H{last},"n/a")=0,"","A certainty range is n/a where the utility is not defined, or hardly rises, over the outcomes. ")&'
        f'IF(COUNTIF(J{first}:J{last},"n/a")=0,"","A sampling interval needs resamples, and observations rather than scenarios with set probabilities. ")'
    )
    notes = f'TRIM({robust.notes()}&" "&{missing}&remarks)'
    row = page.facts(row + 1, [("Inputs", inputs, 2)], "C")
    row = shared.provenance(page, row, method, "C")
    page.facts(row, [("Notes", f'=IFERROR(IF({notes}="","None.",{notes}),"")', 4)], "C")
    page.print_only(f"A1:L{row}")
