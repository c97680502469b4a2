"""The worst case in one sentence, for a choice and for amounts alike."""

from collections.abc import Callable

from rmoce_xl.model.labels import chance_text
from rmoce_xl.model.prospect import Prospect
from rmoce_xl.notes import Note

_SAID_WITH_A_VOWEL = ("11", "11%", "18", "18%")
_ONE_IN_A_MILLION = 1e-6


def worst_case(
    income: Prospect,
    chance: float,
    money: Callable[[float], str],
    *,
    dust: float,
    sample: bool,
    name: str = "",
) -> Note:
    """An amount within `dust` of 0 is nothing. In a `sample`, the chance is a share of rows.

    The `name` says whose worst case it is, where that is not plain.
    """
    worst = income.lowest
    outcome = f"{'lose' if worst < 0 else 'get'} {money(abs(worst))}"
    if abs(worst) <= dust:
        outcome = "get nothing"
    if name:
        outcome += f" with {name}"
    if worst == income.highest:
        where = "in every row" if sample else "in every case"
        return Note("worst_case", f"You {outcome} {where}.", worst=worst, chance=1.0)
    percent = chance_text(chance)
    article = "an" if percent[0] == "8" or percent.split(".")[0] in _SAID_WITH_A_VOWEL else "a"
    odds = f"{article} {percent} chance{' in these data' * sample}"
    if chance < _ONE_IN_A_MILLION:
        odds = "a chance of less than one in a million"
    text = f"In the worst case, which has {odds}, you {outcome}."
    return Note("worst_case", text, worst=worst, chance=chance)
