"""All that differs between the three workbooks: their inputs, their function and their words."""

from collections.abc import Sequence
from dataclasses import dataclass

from rmoce_xl.reports.templates.page import PERCENT, SMALL_PERCENT
from rmoce_xl.sheet.details import Layout
from rmoce_xl.sheet.functions.amounts import HEDGE_DETAILS, PROJECTS_DETAILS
from rmoce_xl.sheet.functions.mixes import MIX_DETAILS


@dataclass(frozen=True)
class Setting:
    """An input on the Limits sheet. With `own`, each column may also have its own, under that."""

    name: str
    label: str
    hint: str
    default: float | None = None
    number_format: str = "General"
    own: str = ""
    flag: bool = False  # TRUE or FALSE


@dataclass(frozen=True)
class Design:
    """In `call`, a setting with an `own` stands as each_NAME, a row with a cell for each column."""

    title: str
    heading: str
    held: str  # what it says of the first column, if that gets no amount
    call: str
    details: Layout
    amounts: str  # the result that gives them, and the name of their range
    amount_format: str
    settings: Sequence[Setting]
    steps: Sequence[str]
    terms: Sequence[tuple[str, str]]


_UTILITY_STEP = (
    "On the Utility sheet, choose a family and its parameters, in the units of the data."
)
_LAST_STEP = "Read the Results sheet. It prints on one page."
_WORTH = (
    "Worth",
    "The least sure income that you would rate as high, for one row. With cvar it is the mean of "
    "the worst outcomes, which is often below 0.",
)
_CAUTION = (
    "Caution",
    "Multiplies your risk aversion: 1 is your own, 2 is twice as risk averse, and 0 is risk "
    "neutral. An amount that moves little with it does not hang on your utility.",
)
_RISK = (
    "Share of the risk",
    "A column's part in the variance of the whole. A business that you hold has the rest.",
)
_RESAMPLED = (
    "Resampled",
    "The rows are drawn again at random, and the question is asked of each draw. Eight answers in "
    "ten lie in this range. With a limit on holdings or on the smallest weight, the holdings stay.",
)

_MIX = Design(
    "The best mix",
    "The weights",
    "",
    'BEST_MIX(choices,utility,probabilities,"{result}",each_least,each_most,constraints,measure,'
    "caution,radius_used,,holdings,each_smallest,each_current,each_cost,turnover,labels)",
    MIX_DETAILS,
    "weights",
    PERCENT,
    (
        Setting("least", "Least weight", "Below 0% allows short positions.", 0, PERCENT, "Least"),
        Setting("most", "Most weight", "A cap guards against luck.", 1, PERCENT, "Most"),
        Setting("min_mean", "Least mean of the mix", "In the units of the data."),
        Setting("holdings", "Most holdings", "The most columns whose weight is not 0."),
        Setting("smallest", "Smallest holding", "Or else 0%.", None, PERCENT, "Smallest"),
        Setting("current", "Today's weight", "Usually given below.", None, PERCENT, "Today"),
        Setting("turnover", "Most turnover", "Purchases and sales together.", None, PERCENT),
        Setting(
            "cost", "Cost of a trade", "A share of what is traded.", None, SMALL_PERCENT, "Cost"
        ),
        Setting("periods", "Rows it will be held", "A cost is spread over these."),
    ),
    (
        "On the Data sheet, replace the outcomes with your own: a row for each period or scenario, "
        "and a column for each asset. Enter what putting everything into that column would pay, "
        "such as returns, and not prices. A row with a blank is left out. Replace the dates too, "
        "in order, or clear them and put the oldest row first.",
        _UTILITY_STEP + " For returns, tolerance(0.25) is a moderate investor, log(1) seeks the "
        "fastest growth, and cvar(0.05) minimises the mean loss in the worst 5% of rows.",
        "On the Limits sheet, bound the weights, limit groups, or give today's weights.",
        _LAST_STEP,
    ),
    (
        _WORTH,
        (
            "Measure",
            "expected is the classical certainty equivalent. oce and moce first take the best "
            "amount of cash. rmoce is moce under the worst utility within your doubt, which is a "
            "straighter one, so it makes the mix bolder. Blank is expected, but oce for cvar.",
        ),
        _CAUTION,
        _RISK,
        _RESAMPLED,
        (
            "Rolling test",
            "An optimised history flatters itself. So each mix is also fitted at intervals to the "
            "rows so far, and held for the next ones. A lead within the noise may be luck.",
        ),
    ),
)
_HEDGE = Design(
    "The best hedge",
    "The positions",
    " The exposure is {name}.",
    'BEST_HEDGE(held,choices,utility,probabilities,"{result}",each_least,each_most,constraints,'
    "measure,caution,fair,labels)",
    HEDGE_DETAILS,
    "amounts",
    "#,##0.000",
    (
        Setting("least", "Least amount", "Blank is no bound. 0 forbids selling.", own="Least"),
        Setting("most", "Most amount", "Blank is no bound.", own="Most"),
        Setting("fair", "Take the means out", "TRUE if past gains were luck.", False, flag=True),
    ),
    (
        "On the Data sheet, put what you have anyway in the first column of outcomes: a bill is "
        "negative. Each further column is what buying one unit of an instrument pays, net of its "
        "premium: for futures, the change in price.",
        _UTILITY_STEP,
        "On the Limits sheet, bound the amounts if you wish.",
        _LAST_STEP,
    ),
    (
        _WORTH,
        ("Amount", "The units to buy. A negative amount is sold."),
        (
            "Means",
            "An instrument's past mean turns a hedge into a bet. Take it out if it was luck, and "
            "leave it in if it is a premium that you will pay.",
        ),
        _CAUTION,
        _RESAMPLED,
    ),
)
_PROJECTS = Design(
    "The best projects",
    "The projects",
    " You have {name} already.",
    'BEST_PROJECTS(choices,utility,probabilities,"{result}",constraints,each_most,each_whole,'
    "{held},measure,caution,labels)",
    PROJECTS_DETAILS,
    "amounts",
    "General",
    (
        Setting("most", "Most units", "1 is yes or no.", 1, own="Most"),
        Setting(
            "whole", "Whole units only", "FALSE if a share will do.", True, own="Whole", flag=True
        ),
    ),
    (
        "On the Data sheet, give each project a column of what it pays, net of its cost. If the "
        "first column is the business that you have already, and you have none, clear it.",
        _UTILITY_STEP,
        "On the Limits sheet, give each limit a column. For a budget, enter each project's cost. "
        "If A needs B, enter 1 for A and -1 for B, at most 0.",
        _LAST_STEP,
    ),
    (
        _WORTH,
        (
            "Cost to force",
            "The worth that you lose by going against the advice on one project, if the others "
            "are then chosen afresh. It is worked out for up to 100 projects.",
        ),
        _RISK,
        _CAUTION,
    ),
)
DESIGNS = {"mix": _MIX, "hedge": _HEDGE, "projects": _PROJECTS}
