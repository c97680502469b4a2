"""The `compare` template: several alternatives, by the user's own utility and by RMOCE."""

from rmoce_xl.analysis.sampling.bootstrap import DEFAULT_RESAMPLES
from rmoce_xl.datafiles import Dataset
from rmoce_xl.reports.templates import compare_choice, compare_rmoce
from rmoce_xl.reports.templates import page as look
from rmoce_xl.reports.templates import shared_pages as shared
from rmoce_xl.reports.templates.compare_rmoce_workings import RobustWorkings
from rmoce_xl.reports.templates.compare_rows import Rows
from rmoce_xl.reports.templates.page import Template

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
        "Safest",
        "The alternative that can cost you least against the best one, whatever your true caution "
        "is within the factor.",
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


def build(
    data: Dataset, rows: int, decimals: int, spare: int, rmoce_first: bool, live: bool
) -> Template:
    """With room for the alternatives of `data`, and for `spare` more."""
    names = [column.name for column in data.columns]
    template = Template("compare", decimals, live)
    name_width = min(max(18, *map(len, names)), 40)
    own_widths = compare_choice.widths(name_width)
    robust_widths = compare_rmoce.widths(name_width, decimals)
    if rmoce_first:
        robust_page = template.page("Results", robust_widths)
        own_page = template.page("Own utility", own_widths)
    else:
        own_page = template.page("Results", own_widths)
        robust_page = template.page("RMOCE", robust_widths)
    utility = template.aside("Utility", shared.UTILITY_WIDTHS)
    shared.data_page(template, rows, len(names) + spare, data)
    shared.guide_page(template, _STEPS, _TERMS)

    workings = Rows(template, len(names), len(names) + spare)
    choice, robust = compare_choice.ChoiceSheet(workings), RobustWorkings(workings)
    # The first page is laid out last, so that it has the names that both pages define.
    if rmoce_first:
        choice.put(own_page, first=False)
    compare_rmoce.put(robust_page, robust, first=rmoce_first)
    if not rmoce_first:
        choice.put(own_page, first=True)

    shared.utility_page(template, utility, workings.page, robust.curve)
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
