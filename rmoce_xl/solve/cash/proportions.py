"""The paper's model B: maximise U(t·d) + E U(ξ − t·d) over t ≥ 0, a concave search in t."""

import math

import numpy as np

from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.joint import CustomJoint, JointUtility
from rmoce_xl.model.numbers import Floats, Interval, show
from rmoce_xl.model.piecewise import concave_hull
from rmoce_xl.solve.cash.nominal import climb

NOISE = 1e-10  # of the values: a smaller dent is rounding


def best_multiple(
    outcomes: Floats, probabilities: Floats, utility: JointUtility, direction: Floats, reach: float
) -> tuple[float, float, bool]:
    """The value, the best t, and whether the range of a table held t back."""

    def value(t: float) -> float:
        cash = t * direction
        return float(utility(cash[None])[0] + probabilities @ utility(outcomes - cash))

    def slope(t: float) -> float:
        cash = t * direction
        gain = float(utility.slope(cash[None], direction)[0])
        loss = float(probabilities @ utility.slope(outcomes - cash, direction))
        if math.isinf(gain) != math.isinf(loss):
            return 1.0 if math.isinf(gain) else -1.0
        if not math.isfinite(gain + loss):
            raise NoAnswerError("The utility has no value, or none that a number can hold, here.")
        return (gain - loss) / (abs(gain) + abs(loss) or 1)

    allowed = _allowed(outcomes, utility, direction)
    even_split = float(probabilities @ outcomes.sum(axis=1)) / 2
    with np.errstate(all="ignore"):
        t, held = climb(slope, min(max(even_split, allowed[0]), allowed[1]), allowed, reach)
        if isinstance(utility, CustomJoint):
            trials = np.linspace(0, 2 * max(t, reach), 33)
            _require_concave(trials, np.array([value(trial) for trial in trials]))
        best = value(t)
    if not math.isfinite(best):
        raise NoAnswerError("The utility has no value, or none that a number can hold, here.")
    return best, t, held and t > 0


def _allowed(outcomes: Floats, utility: JointUtility, direction: Floats) -> Interval:
    """The t ≥ 0 that keep every amount where its utility is defined."""
    low, high = 0.0, math.inf
    rates = utility.arguments(direction[None])
    for (part, amounts), (_, (rate,)) in zip(utility.arguments(outcomes), rates, strict=True):
        least = max(part.lowest, float(amounts.max()) - part.highest)
        most = min(part.highest, float(amounts.min()) - part.lowest)
        if rate:
            low, high = max(low, least / rate), min(high, most / rate)
        if low > high or not (rate or least <= 0 <= most):
            raise NoAnswerError(
                f"No cash in these proportions keeps every amount inside the range of {part.name}: "
                f"its outcomes run from {show(amounts.min())} to {show(amounts.max())}."
            )
    return low, high


def _require_concave(trials: Floats, values: Floats) -> None:
    trials, values = trials[np.isfinite(values)], values[np.isfinite(values)]
    if trials.size > 2:
        dents = concave_hull(trials, values) - values
        if dents.max() > NOISE * np.abs(values).max():
            cash = show(trials[dents.argmax()])
            raise NoAnswerError(f"Your utility function is not concave near a cash of {cash}.")
