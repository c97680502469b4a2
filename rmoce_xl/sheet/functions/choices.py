"""What each alternative is worth in money, and which to take."""

import math
import textwrap

import numpy as np

from rmoce_xl.analysis.choice.advice import SENTENCES, Advice
from rmoce_xl.analysis.choice.best import DEFAULT_FACTOR, Choice, choose, need_rivals, unnamed
from rmoce_xl.measures.cautious import as_cautions, equivalent
from rmoce_xl.sheet.cache import shared
from rmoce_xl.sheet.cells import Cell
from rmoce_xl.sheet.declare import Rows, attempt, declare
from rmoce_xl.sheet.details import Entry, Layout
from rmoce_xl.sheet.options import read_list, read_utility
from rmoce_xl.sheet.outcomes import Column, read_prospects
from rmoce_xl.sheet.ranges import Range

CAUTION_ROWS = 41
PROFILE_LEVELS = (0.01, 0.025, *(step / 20 for step in range(1, 20)), 0.975, 0.99)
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
    )
)
_LONGEST_NAME = 40  # keeps each sentence within the 255 characters that Excel takes in a table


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
        return equivalent(columns[number].prospect, function, "expected", as_cautions(level).item())

    return [
        [None if math.isnan(level) else attempt(worth, j, level) for j in range(len(columns))]
        for level in (read_list(caution).tolist() if caution else [1.0])
    ]


@declare(
    "The alternative with the highest equivalent in money, by its header or else its number; how "
    "firm that choice is; and the safest one if you are unsure how risk averse you are.",
    results=("best", "safest", "regret", "curve", "profile"),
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
) -> Rows:
    used = outcomes.without_spare_columns()
    columns, labels, choice = _choice(used, utility, probabilities, factor, measure)
    if result in ("best", "safest", "regret"):
        need_rivals(len(columns))
    rows: Rows
    match result:
        case "best" | "safest":
            return [[labels[getattr(choice, result)]]]
        case "regret":
            rows = [choice.regrets]
        case "curve":
            last = min(2 * choice.factor, choice.farthest)
            cautions = (np.arange(CAUTION_ROWS) * last / (CAUTION_ROWS - 1)).tolist()
            rows = [[caution, *choice.alternatives.at(caution)] for caution in cautions]
        case "profile":
            amounts = [column.prospect.distribution.quantiles(PROFILE_LEVELS) for column in columns]
            rows = np.column_stack((PROFILE_LEVELS, *amounts)).tolist()
        case _:
            rows = _details(columns, labels, choice)
    return [[*row, *[None] * (outcomes.width - used.width)] for row in rows]


@shared
def _choice(
    outcomes: Range,
    utility: Range,
    probabilities: Range | None,
    factor: Range | None,
    measure: Range | None,
) -> tuple[list[Column], list[Cell], Choice]:
    columns = read_prospects(outcomes, probabilities)
    present = outcomes.is_number.reshape(-1, len(columns))
    # Reading the columns has shown that any text is a header.
    texts = sorted(outcomes.others.items())
    headers = [
        " ".join(str(text) for place, text in texts if place % len(columns) == index)
        for index in range(len(columns))
    ]
    names = [header or unnamed(index) for index, header in enumerate(headers)]
    choice = choose(
        [column.prospect for column in columns],
        [_shortened(name) for name in names],
        read_utility(utility),
        bool((present == present[:, :1]).all()) and _one_column(probabilities),
        factor.number() if factor else DEFAULT_FACTOR,
        measure.text() if measure else None,
    )
    return columns, [header or float(number) for number, header in enumerate(headers, 1)], choice


def _one_column(probabilities: Range | None) -> bool:
    """Rows are paired only if they are equally likely in every column."""
    return probabilities is None or probabilities.is_line


def _shortened(name: str) -> str:
    """Names often differ only at their end, so the middle goes."""
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[1 - half :]}"


def _details(columns: list[Column], labels: list[Cell], choice: Choice) -> Rows:
    advice = Advice(choice)
    low, high = choice.stays_best
    below, above = (labels[side[0].rival] if side else None for side in choice.switches)
    whole: dict[str, Entry] = {
        "best": labels[choice.best],
        "safest": labels[choice.safest],
        "margin": advice.margin,
        "stays best from": low,
        "stays best to": high if high < math.inf else "no end",
        "best below that": below,
        "best above that": above,
        "share": choice.share if columns[1:] else None,
        "factor": choice.factor,
        "measure": choice.alternatives.measure,
        "decimals shown": float(advice.decimals),
    }
    for label, sentence in advice.sentences().items():
        whole[label] = textwrap.shorten(sentence, 255, placeholder=" …")
    each: list[dict[str, Entry]] = [
        {
            "name": labels[index],
            "rank": advice.order.index(index) + 1.0,
            "equivalent": choice.equivalents[index],
            "if bolder": advice.bolder[index],
            "if more cautious": advice.warier[index],
            "regret": choice.regrets[index],
            "mean": advice.means[index],
            "worst outcome": column.prospect.lowest,
            "outcomes used": float(column.prospect.outcomes.size),
            "outcomes skipped": float(column.skipped),
        }
        for index, column in enumerate(columns)
    ]
    first = CHOICE_DETAILS.column(whole | each[0], choice.notes)
    return CHOICE_DETAILS.table([first, *map(CHOICE_DETAILS.column, each[1:])])
