"""Signs that a right number answers the wrong question."""

import numpy as np

from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.prospect import Prospect
from rmoce_xl.model.utility import Utility
from rmoce_xl.notes import Note

NEAR_THE_WORST = 0.2  # of the way from the worst outcome to the mean
FEW_ROWS = 0.05  # of the probability
NEARLY_ALL = 0.9  # of the marginal utility


def worst_row_note(
    prospect: Prospect, utility: Utility, equivalent: float, cash: float = 0.0
) -> Note | None:
    """A warning if the utility is so steep that only the worst outcomes count.

    That is the mark of a parameter in other units than the outcomes. A best mix levels its worst
    rows, so the weight may rest on a few of them. Kinked utilities look at the tail on purpose.
    """
    outcomes, worst = prospect.distribution, prospect.lowest
    if utility.pieces or utility.black_box or outcomes.probabilities[0] > 0.5:
        return None
    if equivalent - worst > NEAR_THE_WORST * (outcomes.mean - worst):
        return None
    if worst - cash >= utility.satiation:
        return None
    try:
        shape = utility.rescaled(worst - cash, prospect.highest - cash)
    except NoAnswerError:
        return None
    shares = outcomes.in_units(worst, prospect.highest - worst).amounts
    with np.errstate(all="ignore"):
        weights = np.cumsum(outcomes.probabilities * shape.slope(shares))
        rows = int(np.searchsorted(weights / weights[-1], NEARLY_ALL)) + 1
    if rows > 1 and outcomes.running_probability[rows] > FEW_ROWS:
        return None
    subject = "The worst row alone sets" if rows == 1 else f"The worst {rows:,} rows alone set"
    return Note(
        "worst_row",
        f"{subject} the answer: {utility.name} is extremely risk averse for outcomes of this "
        "size. Check the units: its parameter must be in those of the outcomes.",
        rows=rows,
        worst=worst,
    )
