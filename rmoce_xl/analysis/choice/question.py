"""The one question that tells on which side of a switch a user is."""

from rmoce_xl.analysis.choice.alternatives import Alternatives, Switch
from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.labels import Labels
from rmoce_xl.model.numbers import decimals_to_show
from rmoce_xl.model.prospect import as_prospect, extremes
from rmoce_xl.notes import Note

# Whoever is this much more, or less, cautious than the switch must give the right answer.
_MARGIN = 1.01
_PAST_ROUNDING = 1 + 1e-6


def settling_question(
    alternatives: Alternatives, best: int, switch: Switch, upwards: bool, factor: float
) -> Note | None:
    """A coin toss against its equivalent at the switch. None if no answer would settle it."""
    bold, careful = (best, switch.rival) if upwards else (switch.rival, best)
    above, below = switch.caution * _MARGIN, switch.caution / _MARGIN
    # Each answer must name what is best for everyone within the factor who gives it.
    if alternatives.switches(careful, switch.caution * _PAST_ROUNDING, factor):
        return None
    if alternatives.switches(bold, switch.caution / _PAST_ROUNDING, 1 / factor):
        return None

    low, high = extremes([alternatives.prospects[index] for index in (bold, careful)])
    coin = as_prospect([low, high])
    try:
        least, sure, most = (
            alternatives.measure.equivalent(coin, alternatives.utility, caution)
            for caution in (above, switch.caution, below)
        )
    except NoAnswerError:
        return None
    room = min(sure - least, most - sure)
    if room <= 1e-7 * (high - low):
        return None  # as with cvar, to which every such toss is worth its worse side
    decimals = max(decimals_to_show(high - low, 4), decimals_to_show(room, 1))
    names = alternatives.names
    return in_words(Labels(), low, sure, high, decimals, names[careful], names[bold])


def in_words(
    labels: Labels, low: float, sure: float, high: float, decimals: int, careful: str, bold: str
) -> Note:
    worse, certain, better = (labels.money(abs(amount), decimals) for amount in (low, sure, high))
    if high <= 0:
        toss = f"paying {better} and {worse}"
    elif low >= 0:
        toss = f"getting {worse} and {better}"
    else:
        toss = f"paying {worse} and getting {better}"
    offer, answer = (
        ("pay", "pay") if round(sure, decimals) < 0 else ("have", "have the sure amount")
    )
    return Note(
        "question",
        f"Would you rather {offer} a sure {certain}, or toss a coin between {toss}? "
        f"If you would {answer}, take {careful}; if you would toss, {bold}.",
        low=low,
        sure=sure,
        high=high,
        decimals=decimals,
        careful=careful,
        bold=bold,
    )
