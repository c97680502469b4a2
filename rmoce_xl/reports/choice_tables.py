"""The records of a valuation or a comparison, as the console's tables."""

import math
from collections.abc import Collection, Iterator, Sequence

from rmoce_xl.measures.cautious import sure_amount
from rmoce_xl.model.custom import as_utility
from rmoce_xl.model.families import tolerance
from rmoce_xl.model.numbers import decimals_for_spread, fixed, rounded
from rmoce_xl.model.prospect import Prospect
from rmoce_xl.notes import Note
from rmoce_xl.reports.case import Case, decimals_for
from rmoce_xl.reports.records import MEASURES, PARTS, Record
from rmoce_xl.reports.report import Table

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
    if len(records) > 1 and "error" not in records[0]:
        yield _ranking(case, records)
    yield _settings(case, records)
    shared = [note for note in records[0]["notes"] if all(note in r["notes"] for r in records)]
    for entry, prospect in zip(records, case.prospects, strict=True):
        yield from _column(entry, prospect, [*said, *shared])
    yield from (f"Note: {note}" for note in shared if note not in said)
    yield _EXPLANATION


def _settings(case: Case, records: Sequence[Record]) -> str:
    words = f"Utility {as_utility(case.utility).name}"
    for robust in (entry["rmoce"] for entry in records if entry["rmoce"]["domain"]):
        doubt = "" if robust["doubt"] is None else f"doubt {100 * robust['doubt']:.4g}%, "
        low, high = (fixed(end, decimals_for(case)) for end in robust["domain"])
        return f"{words}; {doubt}radius {robust['radius']:.6g}; domain {low} to {high}"
    return words


def _decimals(prospect: Prospect) -> int:
    """A column's own, which a sure amount takes from its size."""
    return min(decimals_for_spread(prospect.outcomes), 15)


def _heading(entry: Record, decimals: int) -> str:
    skipped = f", {entry['skipped']:,} skipped" if entry["skipped"] else ""
    return (
        f"{entry['name']}: {entry['count']:,} outcomes{skipped}, "
        f"mean {fixed(entry['mean'], decimals)}"
    )


def _column(entry: Record, prospect: Prospect, said: Collection[str]) -> Iterator[Table | str]:
    decimals = _decimals(prospect)

    def shown(number: float | None) -> str:
        return "n/a" if number is None else fixed(number, decimals)

    rows = [["", *PARTS], *([m.upper(), *(shown(entry[m][p]) for p in PARTS)] for m in MEASURES)]
    yield Table(_heading(entry, decimals), rows)
    for part, (low, high) in entry["rmoce"].get("interval", {}).items():
        yield f"95% interval of RMOCE's {part}: {shown(low)} to {shown(high)}"
    for measure in MEASURES:
        if error := entry[measure].get("error"):
            yield f"{measure.upper()}: {error}"
    yield from (f"Note: {note}" for note in entry["notes"] if note not in said)


def _ranking(case: Case, records: Sequence[Record]) -> Table:
    factor, decimals = f"{case.choice.factor:g}", case.advice.decimals
    rows = [["", "worth a sure", f"caution 1/{factor}", f"caution {factor}", "can cost"]]
    for entry in sorted(records, key=lambda entry: entry["rank"]):
        amounts = entry["equivalent"], *entry["equivalent_range"][::-1], entry["regret"]
        # A column in another unit keeps its digits.
        own = max(decimals, _decimals(case.prospects[records.index(entry)]) - 1)
        rows.append([entry["name"], *(fixed(amount, own) for amount in amounts)])
    return Table("By your own utility, where caution multiplies your risk aversion:", rows)


def tolerance_findings(case: Case, records: Sequence[Record]) -> list[Note]:
    if len(records) == 1:
        if case.prospects[0].highest == case.prospects[0].lowest:
            text = "The outcome is sure, so that is its worth at every risk tolerance."
            return [Note("sure", text)]
        return [Note("depends", "What it is worth depends on your risk tolerance.")]
    spans = [(span, entry["name"]) for entry in records for span in entry["best_for_tolerances"]]
    if len(spans) == 1:
        return [Note("always best", f"{spans[0][1]} is best at every risk tolerance.")]
    said = ["Which is best depends on your risk tolerance."]
    for (low, high), name in sorted(spans, key=lambda each: each[0][0]):
        if high is None:
            span = f"above {rounded(low, 4)}"
        elif low:
            span = f"from {rounded(low, 4)} to {rounded(high, 4)}"
        else:
            span = f"below {rounded(high, 4)}"
        said.append(f"{name} is best {span}.")
    findings = [Note("depends", " ".join(said))]
    if never := [entry["name"] for entry in records if not entry["best_for_tolerances"]]:
        findings.append(Note("never best", f"Never best: {', '.join(never)}."))
    return findings


def by_tolerance(case: Case, records: Sequence[Record]) -> Iterator[Table | str]:
    first = case.prospects[0]
    if len(records) == 1 and first.highest > first.lowest:
        yield _worths(first)
    rows = [["", "outcomes", "mean", "worst"]]
    for entry, decimals in zip(records, map(_decimals, case.prospects), strict=True):
        figures = (fixed(entry[part], decimals) for part in ("mean", "worst"))
        rows.append([entry["name"], f"{entry['count']:,}", *figures])
    yield Table("", rows)
    yield FINDING_YOURS


def _worths(prospect: Prospect) -> Table:
    unit = 10.0 ** math.floor(math.log10(prospect.highest - prospect.lowest))
    rows = [["risk tolerance", "worth a sure"]]
    for amount in (unit * step for step in (0.1, 0.3, 1, 3, 10, 30)):
        sure = sure_amount(prospect, tolerance(amount))
        rows.append([rounded(amount), fixed(sure, _decimals(prospect))])
    return Table("", rows)
