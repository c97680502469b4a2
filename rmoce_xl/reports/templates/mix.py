"""The `mix` template: how much to put into each column, and how far to trust that."""

from dataclasses import replace

from rmoce_xl.analysis.amounts.mix import MIX_MEASURES
from rmoce_xl.analysis.amounts.rivals import LEAD_LOST, ONE_BET, STAY_OUT
from rmoce_xl.reports.templates import mix_limits, mix_workings, summary
from rmoce_xl.reports.templates import page as look
from rmoce_xl.reports.templates import shared_pages as shared
from rmoce_xl.reports.templates.bars import draw_bars
from rmoce_xl.reports.templates.charts import COLOURS, Axis, draw
from rmoce_xl.reports.templates.details_table import Details
from rmoce_xl.reports.templates.mix_workings import CAUTIONS, Workings
from rmoce_xl.reports.templates.page import Page, Template
from rmoce_xl.reports.templates.sentences import figure, money, say, when

_LISTED = 12  # columns in the table of results
_NAMED = 4  # and in the finding
_TOP = 7  # the table's first row
_SINGLE = "INDEX(labels,single)"
_STEPS = (
    "On the Data sheet, replace the outcomes with your own: a row for each period or scenario, "
    "and a column for each asset or project. Enter what putting everything into that column would "
    "pay, such as returns, and not prices. A row with a blank is left out.",
    "On the Utility sheet, choose a family and its parameters. For returns, tolerance(0.25) is a "
    "moderate investor, log(1) seeks the fastest growth, and cvar(0.05) minimises the mean of the "
    "worst 5% of rows.",
    "On the Limits sheet, bound the weights, limit groups, or ask for a least mean.",
    "Read the Results sheet. It prints on one page.",
)
_TERMS = (
    (
        "Worth",
        "The least sure income that the measure rates as high. It is for one row: with monthly "
        "returns, it is a monthly return.",
    ),
    (
        "Measure",
        "expected is the classical certainty equivalent. oce and moce first take the best amount "
        "of cash. rmoce is moce under the worst utility within your doubt, which is a straighter "
        "one, so it makes the mix bolder. Left blank, it is expected, but oce for cvar.",
    ),
    (
        "Caution",
        "Multiplies your risk aversion: 1 is your own, 2 is twice as risk averse, and 0 is risk "
        "neutral. A weight that moves little with it does not hang on your utility.",
    ),
    (
        "Test",
        "An optimised history flatters itself. So a mix is also fitted on the first 70% of the "
        "rows, and valued on the rest. One such test is weak evidence either way.",
    ),
    (
        "Binding",
        "A limit that the mix is up against. Only easing one of these can raise the worth.",
    ),
)


def build(rows: int, decimals: int, columns: int, spare: int = 0) -> Template:
    template = Template("mix", decimals)
    results = template.page("Results", (27, 14, 14, 14, 20, 20))
    limits = template.page("Limits", mix_limits.WIDTHS, one_page=False)
    utility = template.page("Utility", shared.UTILITY_WIDTHS)
    shared.data_page(template, rows, columns + spare)
    shared.guide_page(template, _STEPS, _TERMS)
    page = template.page("Workings", mix_workings.widths(columns + spare))

    workings = mix_workings.workings_page(page, columns + spare, min(columns, len(COLOURS)))
    mix_limits.limits_page(limits, columns + spare)
    shared.utility_page(template, utility, page, workings.curve, factor=False)
    shared.setting(utility, 7, "Measure", "measure", None, "Optional. The Guide explains each.")
    choices = '"' + ",".join(MIX_MEASURES) + '"'
    utility.validate("B7", "Choose a measure from the list.", type="list", formula1=choices)

    listed = min(columns + spare, _LISTED)
    results.title("The best mix", shared.UTILITY_AND_UNITS)
    _findings(results, workings, listed)
    row = _holdings(results, page, listed, columns + spare > listed)
    _charts(results, workings, row, listed)
    _rivals(results, workings, shared.axis(page, "amount"), row + 16)
    _basis(results, workings.details, row + 33)
    return template


def _share(weight: str) -> str:
    return f'FIXED(100*{weight},IF(ABS({weight})<0.01,2,0))&"%"'


def _worth(cell: str) -> str:
    return when(f"ISNUMBER({cell})", figure(cell), say("no value"))


def _recipe(listed: int) -> str:
    """Formula text such as: 50% Bonds, 30% Shares and 20% Gold."""
    parts, named = [], min(listed, _NAMED)
    for number in range(1, named + 1):
        row = _TOP + number - 1
        joint = when(f"held={number}", '" and "', '", "') + "&" if number > 1 else ""
        parts.append(when(f"held>={number}", f'{joint}{_share(f"B{row}")}&" "&A{row}'))
    rest = say(
        " and {share} in {count} more",
        share=_share(f"(1-SUM(B{_TOP}:B{_TOP + named - 1}))"),
        count=f"(held-{named})",
    )
    return "&".join([*parts, when(f"held>{named}", rest)])


def _findings(page: Page, workings: Workings, listed: int) -> None:
    details = workings.details
    tested, equal = details["tested"], details["equal weights tested"]
    details.page.put("I7", "Held", look.ROW_LABEL)
    count = '=COUNTIF(best_weights,">0")+COUNTIF(best_weights,"<0")'
    details.page.put("J7", count, name="held")

    history = "COUNT(probabilities)=0"
    # In Calc, = does not match a text that an add-in returned in an array.
    opening = when(f'EXACT({details["lead lost"]},"yes")', say(f"{LEAD_LOST} "))
    alone = say(" and {worth} for {name} alone", worth=figure("MAX(worths)"), name=_SINGLE)
    bet = f"AND({history},B{_TOP}>0.5,E{_TOP}>=MAX(means),COUNT(means)>2)"
    sentence = say(
        "{opening}On these {rows} {kind}, the best mix is {recipe}. It is worth a sure {worth}, "
        "against {equal} for equal weights{alone}.{caveat}",
        opening=opening,
        rows=f"FIXED({details['rows used']},0)",
        kind=when(history, say("rows"), say("scenarios")),
        recipe=_recipe(listed),
        worth=money("equivalent"),
        equal=_worth(details["equal weights"]),
        alone=when(f"AND(COUNT(worths)>0,OR(held>1,A{_TOP}<>{_SINGLE}))", alone),
        caveat=when(
            "AND(equivalent<0,MAX(outcomes)>0)",
            say(f" {STAY_OUT}"),
            when(bet, say(f" {ONE_BET}", name=f"A{_TOP}")),
        ),
    )
    bad_inputs = f"ISERROR({workings.inputs['value']})"
    cause = when(
        "ISERROR(radius_used)", say("Check the doubt, and the utility's range."), details.notes()
    )
    cause = when(bad_inputs, workings.inputs.notes(), cause)
    finding = summary.unless_faulty(sentence, "equivalent+0", cause)
    page.across(3, finding, look.HEADLINE, 4.2, "finding")

    test = say(
        "A mix fitted on the first {first} rows was worth {tested} on the other {rest}, against "
        "{equal} for equal weights. One such test is weak evidence either way.",
        first=f"FIXED({details['rows fitted']},0)",
        rest=f"FIXED({details['rows tested']},0)",
        tested=_worth(tested),
        equal=_worth(equal),
    )
    test = when(f"ISNUMBER({details['rows fitted']})", test, f'{details["rows fitted"]}&""')
    page.across(4, f"={test}", look.Style(wrap=True), 2.4, "finding_test")


def _holdings(page: Page, workings: Page, listed: int, more: bool) -> int:
    """The largest weights. Returns the next free row."""
    page.heading(_TOP - 2, "The weights")
    page.put(f"A{_TOP - 1}", "Column", look.LEFT_HEADER)
    titles = "Weight", "At half your caution", "At twice your caution", "Mean", "Worth alone"
    page.row(f"B{_TOP - 1}", titles, look.HEADER)
    page.height(_TOP - 1, 2)
    workings.put("J56", "Order by size", look.HEADER)
    last = _TOP + listed - 1
    for rank, row in enumerate(range(_TOP, last + 1), 1):
        workings.put(f"J{56 + rank}", f"=MATCH(LARGE(sizes,{rank}),sizes,0)")
        at = workings.address(f"J{56 + rank}")
        page.put(f"A{row}", f"=INDEX(labels,{at})", look.ROW_LABEL)
        page.put(f"B{row}", f"=INDEX(best_weights,{at})", look.KEY_NUMBER, look.PERCENT)
        others = (f"=INDEX(frontier,{CAUTIONS.index(k) + 1},{at})" for k in (0.5, 2))
        page.row(f"C{row}", others, number_format=look.PERCENT)
        page.row(f"E{row}", (f"=INDEX(means,{at})", f"=INDEX(worths,{at})"))
    page.amounts(f"E{_TOP}:F{last}")
    if more:
        page.put(f"A{last + 1}", "The rest, on the Limits sheet", look.ROW_LABEL)
        rest = (f"=ROUND(1-SUM({column}{_TOP}:{column}{last}),12)" for column in "BCD")
        page.row(f"B{last + 1}", (*rest, None, None), number_format=look.PERCENT)
    return last + 2 + more


def _charts(page: Page, workings: Workings, row: int, listed: int) -> None:
    labels, weights = (page.address(f"{c}{_TOP}:{c}{_TOP + listed - 1}") for c in "AB")
    weight = Axis("Weight", "0%")
    draw_bars(page, f"A{row}:C{row + 15}", "The weights", weight, labels, weights)
    caution = Axis("Caution (1 is yours)", low=CAUTIONS[0], high=CAUTIONS[-1], logarithmic=True)
    draw(page, f"D{row}:F{row + 15}", "How they move with caution", caution, weight, workings.paths)


def _rivals(page: Page, workings: Workings, amount: Axis, row: int) -> None:
    details = workings.details
    page.heading(row, "Beside equal weights")
    page.put(f"A{row + 1}", "Worth", look.LEFT_HEADER)
    page.row(f"B{row + 1}", ("Best mix", "Equal weights"), look.HEADER)
    page.put(f"A{row + 2}", "On all rows", look.ROW_LABEL)
    # Where the input is bad, only the value holds the error.
    equivalent = when(f"ISNUMBER({details['equivalent']})", details["equivalent"], details["value"])
    page.put(f"B{row + 2}", f"={equivalent}", look.KEY_NUMBER, name="equivalent")
    page.put(f"C{row + 2}", f"={details['equal weights']}", name="equal_weights")
    for offset, (part, words) in enumerate(
        (("fitted", "Fitted on the first"), ("tested", "Then, on the other")), 3
    ):
        count = details[f"rows {part}"]
        label = when(f"ISNUMBER({count})", say(words + " {count} rows", count=f"FIXED({count},0)"))
        page.put(f"A{row + offset}", f"={label}", look.ROW_LABEL)
        page.put(f"B{row + offset}", f"={details[part]}", name=f"{part}_equivalent")
        page.put(f"C{row + offset}", f"={details[f'equal weights {part}']}")
    page.amounts(f"B{row + 2}:C{row + 4}")
    # The details call columns by their numbers, so the bounds are only counted here.
    text = details["binding"]
    bounds = ",".join(f'FIND("{words}",{text}&"{words}")' for words in ("most for ", "least for "))
    named = f'SUBSTITUTE(TRIM(LEFT({text},MIN({bounds})-1))&".",";.",".")'
    binding = say(
        "The mix has a mean of {mean}. Weights at their least: {least}. At their most: {most}. "
        "Other limits that bind: {named}",
        mean=figure(details["mean"]),
        least="SUMPRODUCT(--(best_weights=lows))",
        most="SUMPRODUCT(--(best_weights=highs))",
        named=when(f"MIN({bounds})=1", say("none."), named),
    )
    page.put(f"A{row + 6}:C{row + 10}", f'=IFERROR({binding},"")', look.TEXT, name="binding")
    reading = (
        "A risk profile shows the chance of getting an amount or less, so further right is "
        "better. Equal weights and single columns are shown even if your limits rule them out."
    )
    page.put(f"A{row + 11}:C{row + 15}", reading, look.NOTE)
    if page.template.decimals > 1:  # in the General format, Calc can label the tick at 0 as 3E-17
        amount = replace(amount, number_format="#,##0.0" + "#" * page.template.decimals)
    chance = Axis("Chance of this or less", "0%", 0, 1, step=0.25)
    draw(page, f"D{row + 1}:F{row + 16}", "Risk profiles", amount, chance, workings.profiles)


def _basis(page: Page, details: Details, row: int) -> None:
    given = say(
        "{rows} complete rows, {weights}; {columns} columns; utility {utility_text}; measure "
        "{measure}{radius}.",
        rows=f"FIXED({details['rows used']},0)",
        weights=when("COUNT(probabilities)=0", say("equally likely"), say("with probabilities")),
        columns="COUNT(best_weights)",
        measure=details["measure"],
        radius=when("ISNUMBER(radius_used)", '", with a radius of "&' + figure("radius_used")),
    )
    method = say(
        "{method}. It is proved that no allowed mix is worth more, to within a ten-millionth of "
        "the range of the outcomes.",
        method=f"UPPER(LEFT({details['method']},1))&MID({details['method']},2,99)",
    )
    shown = (f'=IF(ISNUMBER(equivalent),{text},"")' for text in (given, method))
    summary.basis(page, row, next(shown), next(shown), details.notes())
