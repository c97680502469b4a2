"""The records of a valuation or a comparison, as the console's tables."""

import math
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from rmoce_xl.measures.nominal import sure_amount
from rmoce_xl.model.custom import as_utility
from rmoce_xl.model.families import tolerance
from rmoce_xl.model.labels import chance_text, given_chance_text
from rmoce_xl.model.numbers import decimals_for_spread, fixed, rounded
from rmoce_xl.model.prospect import Prospect
from rmoce_xl.notes import Note
from rmoce_xl.reports.case import Case, decimals_for
from rmoce_xl.reports.records import MEASURES, PARTS, Record
from rmoce_xl.reports.report import Table, listed
from rmoce_xl.sheet.chart_tables import nearest_ranges

_EXPLANATION = (
    "The equivalent is the sure income that the measure rates as high. More doubt lowers RMOCE's "
    "value but moves its equivalent towards the mean, because the worst utility is a straighter "
    "one."
)
FINDING_YOURS = (
    "To find your own risk tolerance: it is about the largest X for which you would take an even "
    "chance of winning X or losing X/2, in the units of the data. `rmoce-xl template questionnaire "
    '-o questions.xlsx` finds it from seven questions. Then add --utility "tolerance(X)".'
)


def by_utility(
    case: Case, records: Sequence[Record], said: Collection[str]
) -> Iterator[Table | str]:
    """`said` are the notes that need no repeating."""
    if len(records) == 1:
        yield _outcomes(case, records[0])
    elif "error" not in records[0]:
        yield _ranking(case, records)
        if records[0]["probability_ranges"]:
            yield _chances(case)
        if question := records[0]["question"]:
            yield f"To test your risk aversion: {question}"
    yield _measures(case, records) if len(records) > 1 else _parts(case, records[0])
    yield from _remarks(records, said)
    yield _EXPLANATION


def _settings(case: Case, records: Sequence[Record]) -> str:
    words = f"utility {as_utility(case.utility).name}"
    for robust in (entry["rmoce"] for entry in records if entry["rmoce"]["domain"]):
        doubt = "" if robust["doubt"] is None else f"doubt {100 * robust['doubt']:.4g}%, "
        low, high = (fixed(end, decimals_for(case)) for end in robust["domain"])
        return f"{words}; {doubt}radius {robust['radius']:.6g}; domain {low} to {high}"
    return words


def _decimals(prospect: Prospect) -> int:
    """A column's own, which a sure amount takes from its size."""
    return min(decimals_for_spread(prospect.outcomes), 15)


def _row_decimals(case: Case) -> list[int]:
    """The same for all, but that a column in a much smaller unit keeps its digits."""
    own = [_decimals(prospect) for prospect in case.prospects]
    usual = sorted(own)[(len(own) - 1) // 2]
    return [decimals if decimals > usual + 1 else usual for decimals in own]


def _shown(number: float | None, decimals: int) -> str:
    return "n/a" if number is None else fixed(number, decimals)


def _count(entry: Record) -> str:
    return f"{entry['count']:,}" + f" ({entry['skipped']:,} skipped)" * bool(entry["skipped"])


def _outcomes(case: Case, entry: Record) -> Table:
    amounts = entry["worst"], *entry["percentiles"].values(), entry["mean"]
    figures = (fixed(amount, _decimals(case.prospects[0])) for amount in amounts)
    titles = ["outcomes", "worst", "10th", "50th", "90th", "mean", "chance of loss"]
    row = [_count(entry), *figures, chance_text(entry["chance_of_loss"])]
    return Table("The outcomes, with three percentiles:", [titles, row])


def _ranking(case: Case, records: Sequence[Record]) -> Table:
    choice, advice = case.choice, case.advice
    ends = (advice.aversion.figure(caution) for caution in (choice.factor, 1 / choice.factor))
    rows = [["", "worth", *(f"at {end}" for end in ends), "regret", "mean", "worst"]]
    for index in advice.order:
        entry = records[index]
        amounts = entry["equivalent"], *entry["equivalent_range"], entry["regret"]
        # A column in another unit keeps its digits.
        decimals = max(advice.decimals, _decimals(case.prospects[index]) - 1)
        figures = (fixed(one, decimals) for one in (*amounts, entry["mean"], entry["worst"]))
        rows.append([entry["name"], *figures])
    scale = choice.alternatives.utility.scale
    own = f"your {scale.name}" if scale else "your risk aversion, at two multiples of it"
    others = " and at two others" if scale else ""
    return Table(f"The sure worth at {own}{others}, and the largest regret between those:", rows)


def _chances(case: Case) -> Table:
    rows = [["", "you said", "from", "to"]]
    for each in nearest_ranges(case.choice):
        ends = (chance_text(end, each.chance) for end in (each.low, each.high))
        rows.append([each.state, given_chance_text(each.chance), *ends])
    some = f" (the {len(rows) - 1} nearest)" * (len(rows) <= len(case.choice.chance_ranges))
    return Table(f"How far each probability alone may move while the choice holds{some}:", rows)


def _parts(case: Case, entry: Record) -> Table:
    decimals = _decimals(case.prospects[0])
    rows = [["", *PARTS[::-1]]]
    rows += ([m.upper(), *(_shown(entry[m][p], decimals) for p in PARTS[::-1])] for m in MEASURES)
    return Table(f"Wu and Xu's measures ({_settings(case, [entry])}):", rows)


def _measures(case: Case, records: Sequence[Record]) -> Table:
    rows = [["", "outcomes", "OCE", "MOCE", "RMOCE", "its cash", "its value"]]
    for entry, decimals in zip(records, _row_decimals(case), strict=True):
        amounts = [entry[measure]["equivalent"] for measure in MEASURES]
        amounts += entry["rmoce"]["cash"], entry["rmoce"]["value"]
        rows.append([entry["name"], _count(entry), *(_shown(one, decimals) for one in amounts)])
    return Table(f"The equivalents by Wu and Xu's measures ({_settings(case, records)}):", rows)


def _remarks(records: Sequence[Record], said: Collection[str]) -> Iterator[str]:
    """Each is given once, with the columns that it holds for."""
    about: dict[tuple[str, str], list[str]] = {}
    for entry in records:
        remarks = [(m.upper(), entry[m]["error"]) for m in MEASURES if "error" in entry[m]]
        remarks += (("Note", note) for note in entry["notes"] if note not in said)
        if interval := entry["rmoce"].get("interval"):
            decimals = decimals_for_spread(np.array(interval["equivalent"]))
            remarks += (
                (f"95% interval of RMOCE's {part}", " to ".join(fixed(e, decimals) for e in ends))
                for part, ends in interval.items()
            )
        for remark in remarks:
            about.setdefault(remark, []).append(entry["name"])
    for (kind, text), names in about.items():
        columns = "" if len(names) == len(records) else f", for {listed(names)}"
        yield f"{kind}{columns}: {text}"


def tolerance_findings(case: Case, records: Sequence[Record]) -> list[Note]:
    if len(records) == 1:
        if case.prospects[0].highest == case.prospects[0].lowest:
            text = "The outcome is sure, so that is its worth at every risk tolerance."
            return [Note("sure", text)]
        return [Note("depends", "What it is worth depends on your risk tolerance.")]
    spans = [
        (entry["name"], low, high or math.inf)
        for entry in records
        for low, high in entry["best_for_tolerances"]
    ]
    never = [entry["name"] for entry in records if not entry["best_for_tolerances"]]
    return span_findings(spans, never)


def span_findings(spans: Sequence[tuple[str, float, float]], never: Sequence[str]) -> list[Note]:
    """From the span of risk tolerance over which each is best, and those that are never so."""
    if len(spans) == 1:
        return [Note("always_best", f"{spans[0][0]} is best at every risk tolerance.")]
    findings = [Note("depends", "Which is best depends on your risk tolerance:")]
    for name, low, high in sorted(spans, key=lambda span: span[1]):
        text = f"{name} is best {tolerance_span(low, high)}."
        findings.append(Note("best_over", text, name=name, low=low, high=high))
    if never:
        findings.append(Note("never_best", f"Never best: {', '.join(never)}.", names=never))
    return findings


def tolerance_span(low: float, high: float) -> str:
    if high == math.inf:
        return f"above {rounded(low, 4)}"
    return f"from {rounded(low, 4)} to {rounded(high, 4)}" if low else f"below {rounded(high, 4)}"


def by_tolerance(case: Case, records: Sequence[Record]) -> Iterator[Table | str]:
    first = case.prospects[0]
    if len(records) == 1 and first.highest > first.lowest:
        yield _worths(first)
    rows = [["", "outcomes", "mean", "worst"]]
    for entry, decimals in zip(records, _row_decimals(case), strict=True):
        figures = (fixed(entry[part], decimals) for part in ("mean", "worst"))
        rows.append([entry["name"], _count(entry), *figures])
    yield Table("", rows)
    yield FINDING_YOURS


def _worths(prospect: Prospect) -> Table:
    unit = 10.0 ** math.floor(math.log10(prospect.highest - prospect.lowest))
    rows = [["risk tolerance", "worth a sure"]]
    for amount in (unit * step for step in (0.1, 0.3, 1, 3, 10, 30)):
        sure = sure_amount(prospect, tolerance(amount))
        rows.append([rounded(amount), fixed(sure, _decimals(prospect))])
    return Table("", rows)
