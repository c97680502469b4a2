"""What each alternative is worth in money, and which to take."""

import math
import textwrap
from collections.abc import Sequence

import numpy as np

from rmoce_xl.analysis.choice.advice import SENTENCES, Advice
from rmoce_xl.analysis.choice.comparison import DEFAULT_FACTOR, Comparison, choose
from rmoce_xl.measures.cautious import as_cautions
from rmoce_xl.measures.measure import EXPECTED
from rmoce_xl.model.numbers import Floats
from rmoce_xl.model.payoffs import need_rivals
from rmoce_xl.model.prospect import Distribution
from rmoce_xl.sheet.cache import shared
from rmoce_xl.sheet.cells import Cell
from rmoce_xl.sheet.chart_tables import chance_table, histogram_table, worth_table
from rmoce_xl.sheet.declare import Rows, attempt, declare
from rmoce_xl.sheet.details import FINDING_ROWS, Entry, Layout
from rmoce_xl.sheet.labels import read_labels
from rmoce_xl.sheet.options import read_list, read_utility
from rmoce_xl.sheet.outcomes import Column, read_prospects
from rmoce_xl.sheet.payoffs import read_headers, read_payoffs
from rmoce_xl.sheet.ranges import Range

CAUTION_ROWS = 41
PROFILE_LEVELS = (0.01, 0.025, *(step / 20 for step in range(1, 20)), 0.975, 0.99)
STEP_ROWS = 128
_PERCENTILES = {"10th percentile": 0.1, "50th percentile": 0.5, "90th percentile": 0.9}
CHOICE_DETAILS = Layout(
    (
        # For the choice as a whole, in the first column.
        "best",
        "safest",
        "margin",
        "stays best from",
        "stays best to",
        "best below that",
        "best above that",
        "share",
        "factor",
        "measure",
        "decimals shown",
        *SENTENCES,
        # For each alternative.
        "name",
        "rank",
        "equivalent",
        "if bolder",
        "if more cautious",
        "regret",
        "mean",
        "worst outcome",
        "outcomes used",
        "outcomes skipped",
    ),
    added=(
        # For the choice as a whole.
        *FINDING_ROWS,
        "price of knowing",
        "scale",
        "scale if bolder",
        "scale if more cautious",
        # For each alternative.
        "chance of worst",
        "chance of loss",
        *_PERCENTILES,
        "best outcome",
    ),
)


@declare(
    "The classical certainty equivalent: the sure amount with the same expected utility as the "
    "outcomes. A range of cautions gives a row for each.",
    each="column",
    caution="Multiplies the utility's risk aversion: 0 is risk neutral, and 2 twice as risk "
    "averse. Default: 1.",
)
def CERTAINTY_EQUIVALENT(
    outcomes: Range,
    utility: Range,
    probabilities: Range | None = None,
    caution: Range | None = None,
) -> Rows:
    columns, function = read_prospects(outcomes, probabilities), read_utility(utility)

    def worth(number: int, level: float) -> float:
        return EXPECTED.equivalent(columns[number].prospect, function, as_cautions(level).item())

    return [
        [None if math.isnan(level) else attempt(worth, j, level) for j in range(len(columns))]
        for level in (read_list(caution).tolist() if caution else [1.0])
    ]


@declare(
    "The alternative with the highest equivalent in money, by its header or else its number; how "
    "firm that choice is; and the safest one if you are unsure how risk averse you are.",
    results=(
        "best",
        "safest",
        "regret",
        "curve",
        "profile",
        "steps",
        "worths",
        "chances",
        "histogram",
    ),
    details=CHOICE_DETAILS,
    outcomes="Income, with a column for each alternative, and perhaps a header that names it.",
    factor="You may be this many times more, or less, risk averse than the utility says. From 1 "
    "to 100. Default: 2.",
    measure='"expected" (the classical certainty equivalent), "oce" or "moce". Default: '
    '"expected", but "oce" for cvar.',
)
def BEST_CHOICE(
    outcomes: Range,
    utility: Range,
    probabilities: Range | None = None,
    result: str = "best",
    factor: Range | None = None,
    measure: Range | None = None,
    labels: Range | None = None,
) -> Rows:
    used = outcomes.without_spare_columns()
    columns, headers, choice = _choice(used, utility, probabilities, factor, measure, labels)
    if result in ("best", "safest", "regret"):
        need_rivals(len(columns))
    rows: Rows
    spare = outcomes.width - used.width
    match result:
        case "best" | "safest":
            return [[headers[getattr(choice, result)]]]
        case "regret":
            rows = [choice.regrets]
        case "curve":
            rows = caution_curve(choice)
        case "profile":
            amounts = [column.prospect.distribution.quantiles(PROFILE_LEVELS) for column in columns]
            rows = np.column_stack((PROFILE_LEVELS, *amounts)).tolist()
        case "steps":
            rows = np.hstack([steps(column.prospect.distribution) for column in columns]).tolist()
            spare *= 2
        case "worths":
            rows = worth_table(choice)
        case "chances":
            return chance_table(choice)
        case "histogram":
            rows = histogram_table(choice)
        case _:
            each = choice_entries(Advice(choice, read_labels(labels)), choice, headers)
            for entries, column in zip(each, columns, strict=True):
                entries["outcomes skipped"] = float(column.skipped)
            first = CHOICE_DETAILS.column(each[0], choice.notes)
            rows = CHOICE_DETAILS.table([first, *map(CHOICE_DETAILS.column, each[1:])])
    return [[*row, *[None] * spare] for row in rows]


@shared
def _choice(
    outcomes: Range,
    utility: Range,
    probabilities: Range | None,
    factor: Range | None,
    measure: Range | None,
    labels: Range | None,
) -> tuple[list[Column], list[Cell], Comparison]:
    columns, words = read_prospects(outcomes, probabilities), read_labels(labels)
    names, headers = read_headers(outcomes, len(columns), words)
    present = outcomes.is_number.reshape(-1, len(columns))
    # Rows are paired only if they are equally likely in every column.
    one_column = probabilities is None or probabilities.is_line
    choice = choose(
        [column.prospect for column in columns],
        names,
        read_utility(utility),
        bool((present == present[:, :1]).all()) and one_column,
        factor.number() if factor else DEFAULT_FACTOR,
        measure.text() if measure else None,
        read_payoffs(outcomes, probabilities, words)[0] if probabilities else None,
    )
    return columns, headers, choice


def caution_curve(choice: Comparison) -> list[list[Entry]]:
    last = min(2 * choice.factor, choice.farthest)
    cautions = (np.arange(CAUTION_ROWS) * last / (CAUTION_ROWS - 1)).tolist()
    return [[caution, *map(_figure, choice.alternatives.at(caution))] for caution in cautions]


def steps(outcomes: Distribution) -> Floats:
    """STEP_ROWS points of amount and chance on the risk profile, from its foot to its top.

    Each outcome that is drawn gives both ends of its riser. The last point fills the spare rows.
    """
    count, room = outcomes.amounts.size, STEP_ROWS // 2
    drawn = np.arange(count)
    if count > room:
        # Evenly along the line, so that a long thin tail gets its points too.
        width = outcomes.highest - outcomes.lowest
        along = (outcomes.amounts - outcomes.lowest) / width + outcomes.running_probability[1:]
        drawn = np.unique(along.searchsorted(np.linspace(0, along[-1], room)).clip(max=count - 1))
    chances = np.minimum(outcomes.running_probability[np.add.outer(drawn, (0, 1)).ravel()], 1)
    points = np.column_stack((outcomes.amounts[drawn].repeat(2), chances))
    return np.pad(points, ((0, STEP_ROWS - len(points)), (0, 0)), mode="edge")


def _figure(amount: float) -> Entry:
    return amount if math.isfinite(amount) else "ruled out"


def choice_entries(
    advice: Advice, choice: Comparison, headers: Sequence[Cell]
) -> list[dict[str, Entry]]:
    """The entries of CHOICE_DETAILS for each alternative. The first has those of the whole too."""
    low, high = choice.stays_best
    aversion = advice.aversion
    below, above = aversion.bolder_rival, choice.switches[1]
    scale = choice.alternatives.utility.scale
    whole: dict[str, Entry] = {
        "best": headers[choice.best],
        "safest": headers[choice.safest],
        "margin": _figure(advice.margin),
        "stays best from": low,
        "stays best to": high if high < math.inf else "no end",
        "best below that": None if below is None else headers[below],
        "best above that": headers[above[0].rival] if above else None,
        "share": choice.share if len(headers) > 1 else None,
        "factor": choice.factor,
        "measure": choice.alternatives.measure.name,
        "decimals shown": float(advice.decimals),
        "price of knowing": advice.price_of_knowing,
        "scale": scale.name if scale else "caution",
        "scale if bolder": aversion.figure(1 / choice.factor),
        "scale if more cautious": aversion.figure(choice.factor),
    }
    sentences = advice.sentences() | dict(zip(FINDING_ROWS, advice.findings, strict=False))
    whole |= {row: textwrap.shorten(text, 255, placeholder=" …") for row, text in sentences.items()}
    each: list[dict[str, Entry]] = []
    for index, prospect in enumerate(choice.alternatives.prospects):
        outcomes = prospect.distribution
        losses = outcomes.amounts.searchsorted(0)
        percentiles = outcomes.quantiles(list(_PERCENTILES.values())).tolist()
        each.append(
            {
                "name": headers[index],
                "rank": advice.order.index(index) + 1.0,
                "equivalent": _figure(choice.equivalents[index]),
                "if bolder": _figure(advice.bolder[index]),
                "if more cautious": _figure(advice.warier[index]),
                "regret": _figure(choice.regrets[index]),
                "mean": advice.means[index],
                "worst outcome": prospect.lowest,
                "outcomes used": float(prospect.outcomes.size),
                "chance of worst": min(float(outcomes.probabilities[0]), 1.0),
                "chance of loss": min(float(outcomes.running_probability[losses]), 1.0),
                **dict(zip(_PERCENTILES, percentiles, strict=True)),
                "best outcome": prospect.highest,
            }
        )
    return [whole | each[0], *each[1:]]
