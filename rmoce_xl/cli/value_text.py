"""The records of `value`, in words and small tables."""

import math
from collections.abc import Iterator, Sequence

from rmoce_xl.cli.printing import paragraph, table
from rmoce_xl.measures.cautious import sure_amount
from rmoce_xl.model.custom import as_utility
from rmoce_xl.model.families import tolerance
from rmoce_xl.model.numbers import decimals_for_spread, fixed, rounded
from rmoce_xl.model.prospect import Prospect
from rmoce_xl.reports.case import Case, decimals_for
from rmoce_xl.reports.records import MEASURES, PARTS, Record

_EXPLANATION = (
    "The equivalent is the sure income that the measure rates as high. More doubt lowers RMOCE's "
    "value but moves its equivalent towards the mean, because the worst utility is a straighter "
    "one."
)
_FINDING_YOURS = (
    "To find your own risk tolerance: it is about the largest X for which you would take an even "
    "chance of winning X or losing X/2, in the units of the data. `rmoce-xl template questionnaire "
    '-o questions.xlsx` finds it from seven questions. Then add --utility "tolerance(X)".'
)


def describe(case: Case, records: Sequence[Record]) -> str:
    """One column starts with its worth, and several end with the choice between them."""
    shared = [note for note in records[0]["notes"] if all(note in r["notes"] for r in records)]
    blocks = [_settings(case, records)]
    for entry, prospect in zip(records, case.prospects, strict=True):
        blocks.append("\n".join(_column(entry, prospect, shared, several=bool(records[1:]))))
    blocks += [paragraph(note, "Note: ") for note in shared]
    blocks.append(paragraph(_EXPLANATION))
    if error := records[0].get("error"):
        finding = [paragraph(f"There is no certainty equivalent, and so no finding. {error}")]
    else:
        finding = [paragraph(text) for text in case.advice.sentences().values() if text]
    if not records[1:]:
        return "\n\n".join(["\n".join(finding), *blocks])
    if not error:
        blocks.append("\n".join(_ranking(case, records)))
    return "\n\n".join([*blocks, "\n".join(finding)])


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


def _column(entry: Record, prospect: Prospect, said: list[str], several: bool) -> Iterator[str]:
    decimals = _decimals(prospect)

    def shown(number: float | None) -> str:
        return "n/a" if number is None else fixed(number, decimals)

    yield _heading(entry, decimals)
    yield from table(
        [["", *PARTS], *([m.upper(), *(shown(entry[m][p]) for p in PARTS)] for m in MEASURES)]
    )
    for part, (low, high) in entry["rmoce"].get("interval", {}).items():
        yield f"  95% interval of RMOCE's {part}: {shown(low)} to {shown(high)}"
    for measure in MEASURES:
        if error := entry[measure].get("error"):
            if several and "--column" not in error:
                error += f' To leave "{entry["name"]}" out, name the others with --column.'
            yield paragraph(error, f"  {measure.upper()}: ")
    yield from (paragraph(note, "  Note: ") for note in entry["notes"] if note not in said)


def _ranking(case: Case, records: Sequence[Record]) -> Iterator[str]:
    factor, decimals = f"{case.choice.factor:g}", case.advice.decimals
    rows = [["", "worth a sure", f"caution 1/{factor}", f"caution {factor}", "can cost"]]
    for entry in sorted(records, key=lambda entry: entry["rank"]):
        amounts = entry["equivalent"], *entry["equivalent_range"][::-1], entry["regret"]
        # A column in another unit keeps its digits.
        own = max(decimals, _decimals(case.prospects[records.index(entry)]) - 1)
        rows.append([entry["name"], *(fixed(amount, own) for amount in amounts)])
    yield "By your own utility, where caution multiplies your risk aversion:"
    yield from table(rows)


def describe_tolerances(case: Case, records: Sequence[Record]) -> str:
    headings = []
    for entry, decimals in zip(records, map(_decimals, case.prospects), strict=True):
        headings.append(f"{_heading(entry, decimals)}, worst {fixed(entry['worst'], decimals)}")
    notes = dict.fromkeys(note for entry in records for note in entry["notes"])
    blocks = ["\n".join([*headings, *(paragraph(note, "Note: ") for note in notes)])]
    blocks.append("\n".join(_spans(records) if records[1:] else _worths(case.prospects[0])))
    return "\n\n".join([*blocks, paragraph(_FINDING_YOURS)])


def _spans(records: Sequence[Record]) -> Iterator[str]:
    spans = [(span, entry["name"]) for entry in records for span in entry["best_for_tolerances"]]
    if not spans[1:]:
        yield paragraph(f"{spans[0][1]} is best at every risk tolerance.")
        return
    yield "Which is best depends on your risk tolerance:"
    for (low, high), name in sorted(spans, key=lambda each: each[0][0]):
        if high is None:
            span = f"above {rounded(low, 4)}"
        elif low:
            span = f"from {rounded(low, 4)} to {rounded(high, 4)}"
        else:
            span = f"below {rounded(high, 4)}"
        yield f"  {name} is best {span}."
    never = [entry["name"] for entry in records if not entry["best_for_tolerances"]]
    if never:
        yield paragraph(f"Never best: {', '.join(never)}.", "  ")


def _worths(prospect: Prospect) -> Iterator[str]:
    spread = prospect.highest - prospect.lowest
    if not spread:
        yield "The outcome is sure, so that is its worth at every risk tolerance."
        return
    unit = 10.0 ** math.floor(math.log10(spread))
    rows = [["risk tolerance", "worth a sure"]]
    for amount in (unit * step for step in (0.1, 0.3, 1, 3, 10, 30)):
        sure = sure_amount(prospect, tolerance(amount))
        rows.append([rounded(amount), fixed(sure, _decimals(prospect))])
    yield "What it is worth depends on your risk tolerance:"
    yield from table(rows)
