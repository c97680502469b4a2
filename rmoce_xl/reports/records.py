"""What `value` finds, as one plain record for each column. `--json` prints these."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

from rmoce_xl.analysis.choice.columns import best_by_tolerance
from rmoce_xl.analysis.sampling.bootstrap import bootstrap
from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.prospect import Distribution
from rmoce_xl.model.results import RobustValuation, Valuation
from rmoce_xl.reports.case import Case

MEASURES = ("oce", "moce", "rmoce")
PARTS = ("value", "cash", "equivalent")
_ROBUST_PARTS = ("radius", "doubt", "domain", "gap")
_CHOICE = (
    *("equivalent", "equivalent_range", "rank", "regret", "best", "safest"),
    *("stays_best", "share", "question", "finding", "findings"),
    *("information_value", "probability_ranges", "nearest_probability"),
)

Record: TypeAlias = dict[str, Any]


def records(case: Case, resamples: int | None = None, progress: bool = False) -> list[Record]:
    """What has no answer is None, beside an "error". It is raised only if nothing has one."""
    case.check()
    entries = _counts(case)
    for index, entry in enumerate(entries):
        notes: list[str] = []
        for measure in MEASURES:
            entry[measure], result = _measure(case, measure, index)
            notes += result.notes if result else ()
            if isinstance(result, RobustValuation) and resamples is not None:
                prospect, radius = case.prospects[index], result.radius
                ends = bootstrap(
                    prospect, case.ambiguity, radius, resamples=resamples, progress=progress
                )
                interval = {p: [getattr(end, p) for end in ends] for p in ("value", "equivalent")}
                entry[measure]["interval"] = interval
        entry["notes"] = list(dict.fromkeys(notes))
    try:
        for entry, more in zip(entries, _choice(case), strict=True):
            entry |= more | {"notes": list(dict.fromkeys([*entry["notes"], *case.choice.notes]))}
    except NoAnswerError as error:
        if all(entry[m]["equivalent"] is None for entry in entries for m in MEASURES):
            raise
        for entry in entries:
            entry |= dict.fromkeys(_CHOICE) | {"error": str(error)}
    return entries


def lacks_a_measure(entry: Record) -> bool:
    return any("error" in entry.get(measure, {}) for measure in MEASURES)


def tolerance_records(case: Case) -> list[Record]:
    """With no utility: the spans of risk tolerance over which each is best. None is no end."""
    entries = _counts(case)
    for entry, prospect in zip(entries, case.prospects, strict=True):
        entry |= {"best_for_tolerances": [], "notes": [*prospect.notes]}
    for index, low, high in best_by_tolerance(case.prospects, case.names):
        entries[index]["best_for_tolerances"].append([low, _finite(high)])
    return entries


def _counts(case: Case) -> list[Record]:
    return [
        {
            "name": column.name,
            "count": prospect.outcomes.size,
            "skipped": len(column.skipped),
            "mean": prospect.distribution.mean,
            **_spread(prospect.distribution),
        }
        for column, prospect in zip(case.data.columns, case.prospects, strict=True)
    ]


def _spread(outcomes: Distribution) -> Record:
    return {
        "worst": outcomes.lowest,
        "chance_of_worst": min(float(outcomes.probabilities[0]), 1.0),
        "chance_of_loss": min(float(outcomes.probabilities[outcomes.amounts < 0].sum()), 1.0),
        "percentiles": {str(n): outcomes.quantiles([n / 100]).item() for n in (10, 50, 90)},
    }


def _measure(case: Case, measure: str, index: int) -> tuple[Record, Valuation | None]:
    """The result is given only if it is whole."""
    robust = measure == "rmoce"
    found: Record = dict.fromkeys((*PARTS, *_ROBUST_PARTS * robust))

    def attempt(compute: Callable[[], Any]) -> Any:
        try:
            return case.on_shared_domain(compute) if robust else compute()
        except NoAnswerError as error:
            found.setdefault("error", str(error))
            return None

    result = attempt(partial(getattr(case, measure), index))
    if result is not None:
        found |= {part: attempt(partial(getattr, result, part)) for part in list(found)}
    return found, None if "error" in found else result


def _choice(case: Case) -> list[Record]:
    choice, advice = case.choice, case.advice
    whole = {
        "question": choice.question,
        "finding": " ".join(advice.findings),
        "findings": [{"code": note.code, "text": note} for note in advice.findings],
        **_chances(case),
    }
    compared = len(case.names) > 1
    low, high = choice.stays_best
    return [
        {
            "equivalent": choice.equivalents[index],
            "equivalent_range": [advice.warier[index], advice.bolder[index]],
            "rank": advice.order.index(index) + 1,
            "regret": choice.regrets[index],
            "best": index == choice.best,
            "safest": index == choice.safest,
            "stays_best": [low, _finite(high)] if index == choice.best else None,
            "share": choice.share if compared and index == choice.best else None,
            **whole,
        }
        for index in range(len(case.names))
    ]


def _chances(case: Case) -> Record:
    """What set probabilities add. Without them, or with one column, each field is None."""
    if len(case.names) == 1:
        return dict.fromkeys(("information_value", "probability_ranges", "nearest_probability"))
    names: dict[int | None, str] = dict(enumerate(case.names))
    name = names.get
    ranges = [
        {"state": each.state, "probability": each.chance, "low": each.low, "high": each.high}
        | {"best_below": name(each.below), "best_above": name(each.above)}
        for each in case.choice.chance_ranges
    ]
    nearest = None
    if switch := case.advice.nearest_switch:
        each, end, rival, *_ = switch
        nearest = {"state": each.state, "probability": each.chance, "switch": end}
        nearest["then_best"] = name(rival)
    return {
        "information_value": case.advice.price_of_knowing,
        "probability_ranges": ranges or None,
        "nearest_probability": nearest,
    }


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None
