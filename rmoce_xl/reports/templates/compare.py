"""The `compare` template: several alternatives, by the user's own utility and by RMOCE."""

from rmoce_xl.analysis.sampling.bootstrap import DEFAULT_RESAMPLES
from rmoce_xl.reports.templates import compare_choice, compare_rmoce
from rmoce_xl.reports.templates import page as look
from rmoce_xl.reports.templates import shared_pages as shared
from rmoce_xl.reports.templates.data_page import data_page
from rmoce_xl.reports.templates.page import Template
from rmoce_xl.reports.templates.workings import Design, Workings

_ON_ONE_PAGE = 30  # alternatives, on RMOCE's sheet
_STEPS = (
    "On the Data sheet, give each alternative a column, with its name on top. Enter income: losses "
    "are negative. Leave no empty column between two alternatives.",
    "On the Utility sheet, choose the utility, and the factor by which your risk aversion may be "
    "off.",
    "Read the Results sheet. It prints on one page, and so does the second ranking after it.",
)
_TERMS = (
    *shared.CAUTION_TERMS,
    (
        "Regret",
        "How far an alternative falls behind the best one, if your true risk aversion is another. "
        "The safest is the one whose largest regret, within the factor, is least.",
    ),
    (
        "Risk profile",
        "For each amount, the chance of getting no more than that. Further right is better.",
    ),
    *shared.TERMS,
    ("CVaR", "The mean of the worst outcomes, as many as make up the tail probability."),
    (
        "Certainty range",
        "The lowest and highest classical certainty equivalent that any utility within the doubt "
        "gives, whatever its shape.",
    ),
    (
        "Sampling interval",
        "Where RMOCE's equivalent falls in 95% of resamples of the data. It treats the rows as "
        "independent observations, and takes a second or two for each alternative.",
    ),
    (
        "Catches up at",
        "The least doubt at which some utility gives this alternative as much expected utility as "
        'RMOCE\'s leader; "already" if your own utility does. It can pass 100%, since the ball '
        "also holds more cautious utilities.",
    ),
)


def build(design: Design, rmoce_first: bool = False) -> Template:
    template, columns = Template("compare", design.decimals, design.live), design.data.columns
    slots = len(columns) + design.spare
    name_width = min(max(16, *(len(column.name) for column in columns)), 32)
    own_widths = compare_choice.widths(name_width, design.amount_width)
    robust_page = template.page(
        "Results" if rmoce_first else "RMOCE",
        compare_rmoce.widths(name_width, design.amount_width),
        one_page=slots <= _ON_ONE_PAGE,
    )
    own_page = template.page("Own utility" if rmoce_first else "Results", own_widths)
    everyone = chances = None
    if slots > compare_choice.MOST_LISTED:
        everyone = template.page("Ranking", own_widths, one_page=False)
    if design.live and not design.chances:
        chances = template.aside("Probabilities", own_widths)
    if not rmoce_first:
        template.book.move_sheet(robust_page.sheet, 1 + bool(everyone))
    utility = template.aside("Utility", shared.UTILITY_WIDTHS)
    data_page(template, design.rows, slots, design.data)
    shared.guide_page(template, _STEPS, _TERMS)

    workings = Workings(template, design)
    choice, robust = (
        compare_choice.ChoiceSheet(workings, design),
        compare_rmoce.RmoceSheet(workings),
    )
    choice.put(own_page, not rmoce_first, everyone, chances)
    robust.put(robust_page, rmoce_first)

    shared.utility_page(template, utility, workings.page, workings.utility_curve())
    shared.setting(
        utility, 10, "Tail probability", "tail", 0.05, "For the CVaR column.", look.PERCENT
    )
    utility.number_between("B10", 1e-9, 1, "The tail's probability, such as 5%.")
    shared.setting(
        utility,
        11,
        "Resamples",
        "resamples",
        DEFAULT_RESAMPLES if rmoce_first else None,
        f"Optional, and slow: {DEFAULT_RESAMPLES} give RMOCE's sampling intervals.",
    )
    utility.number_between("B11", 39, 100_000, "A whole number, at least 39.", whole=True)
    return template
