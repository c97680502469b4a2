"""What each alternative is worth in money, and which to take."""

import math

from rmoce_xl.measures.cautious import as_cautions, equivalent
from rmoce_xl.sheet.declare import Rows, attempt, declare
from rmoce_xl.sheet.options import read_list, read_utility
from rmoce_xl.sheet.outcomes import read_prospects
from rmoce_xl.sheet.ranges import Range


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
