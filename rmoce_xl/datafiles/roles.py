"""What a numeric column is for, going by its header and its values."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rmoce_xl.datafiles.cell_store import Floats, listing
from rmoce_xl.datafiles.table import Field, Table

_DATE = r"date|datum|fecha|datetime|timestamp|yyyymm(?:dd)?|日期|日付|дата"
_YEAR = r"year|yr|fy|jahr|année|año|ano|anno|jaar|år|年|年份|年度|год"
_PERIOD = r"month|quarter|qtr|week|day|hour|time|period|t|monat|mois|mes"
_CODE = r"id|key|no|nr|code|zip|sku|#"
_COUNTER = (
    r"index|idx|i|row|rank|obs|observation|scenario|trial|run|iteration|iter|sim|simulation"
    r"|path|draw|case|state|item|seq|step|origin|dev|lag|block|rep|replicate|plot|subject"
)
_DATE_HEADER = re.compile(
    rf"(?:.* )?(?<!to )(?:{_DATE})|(?:{_DATE}) .*|{_YEAR}|{_PERIOD}|time period"
)
_ID_HEADER = re.compile(
    rf"(?:.* )?(?:{_CODE})|.+ (?:number|num)|unnamed \d+|(?:event|policy|claim)id"
)
_COUNTER_HEADER = re.compile(_COUNTER)
_YEAR_HEADER = re.compile(rf"(?:.* )?(?:{_YEAR})|(?:{_YEAR}) of .*")
_FLOW = (
    r"outcome|profit|loss|cost|amount|return|income|payoff|revenue|sale|npv|pnl|gain|expense|claim"
    r"|cash"
)
_AMOUNT_HEADER = re.compile(rf"\b(?:{_FLOW}|price|value)(?:e?s)?\b")
_FLOW_HEADER = re.compile(
    rf"\b(?:{_FLOW}|damage|premium|payout|payment|earning|ebit|ebitda|margin|demand|yield|p l"
    r"|spend|budget|salary|wage|rent|cashflow)(?:e?s)?\b"
)
_OUTLAY_HEADER = re.compile(r"\b(?:loss|cost|claim|damage|expense|expenditure)(?:e?s)?\b")
# "Profit and loss" is an income, and "Low cost" the name of an alternative.
_NO_OUTLAY_HEADER = re.compile(
    r"\b(?:profit|gain|win|income|return|revenue|saving|value|after|before|less|net of|low|high"
    r"|stop|no)s?\b"
)
_DECISION_HEADER = re.compile(
    r"(?:(?:decision|investment|design) )?(?:decision|alternative|option|choice|strateg(?:y|ie)"
    r"|action|act|course of action|entscheidung|handlung|décision|decisión|alternativa)s?"
    r"(?: name| (?:states?|scenarios?|events?|outcomes?|demand)\b.*)?"
)
_THING_HEADER = re.compile(
    r"(?:project|plan|investment|polic(?:y|ie)|portfolio|fund|crop|product|design|supplier|site"
    r"|proposal|offer|bid|contract|order|size|capacity)s?(?: name| size| quantity)?"
)
_STATES_HEADER = re.compile(
    r"(?:\w+ )?demand(?: level| units| in .*)?|(?:state|scenario)s?(?: of .*)?"
)
_STATE = re.compile(
    r"(?:very )?(?:low|medium|moderate|mid|high|weak|strong|good|fair|bad|poor|dry|wet|boom|bust"
    r"|normal|average|stable|recession|growth|expansion|bull|bear|up|down|flat|best|worst|base"
    r"|(?:most )?likely|optimistic|pessimistic|(?:un)?favou?rable|success|failure|upside|downside)"
    r"(?: demand| market| economy| case| year| weather| growth)?|(?:s|p|state |scenario )\d+"
)
_TICKER = re.compile(r"(?!DATE|YEAR|TIME)[A-Z]{1,4}")
_CALENDAR_PARTS = {
    "year": _YEAR,
    "quarter": "quarter|qtr",
    "month": "month|monat|mois|mes",
    "week": "week",
    "day": "day",
}
_PROBABILITY = (
    r"probs?|probabilit\w*|probabilidade?|wahrscheinlichkeit|likelihood|chance"
    r"|概率|確率|вероятность"
)
_PROBABILITY_HEADER = re.compile(rf"(?:scenario )?(?:{_PROBABILITY})(?: in)?(?: pct| percent)?")
_WEIGHT_HEADER = re.compile(
    rf"\b(?:{_PROBABILITY})\b|^(?:p|pr|prior|w|wt|n|counts?)$|\b(?:weights?|freq|frequency)$"
)
_CALENDAR_STEPS = ((1, 5), (7, 7), (28, 31), (89, 92), (365, 366))


def headed(table: Table, name: str) -> list[Field]:
    """The columns with this header, in any case and spacing, or else with it in their heading."""
    for spelling in (str.strip, fold, words):
        wanted = spelling(name)
        if wanted and (found := [one for one in table.fields if spelling(one.name) == wanted]):
            return found
    for spelling in (fold, words):
        wanted = spelling(name)
        aliases = {
            field: alias
            for field in table.fields
            for alias in field.aliases
            if wanted and spelling(alias) == wanted
        }
        if len(aliases) == 1:
            return [replace(field, header=alias) for field, alias in aliases.items()]
        if aliases:
            return list(aliases)
    return []


def pick_all(table: Table, names: Sequence[str]) -> list[Field]:
    """The columns that these names mean. One that stands over a group means all of it."""
    picked: list[Field] = []
    for name in names:
        group = headed(table, name)
        is_group = len({words(field.name) for field in group}) == len(group) > 1
        picked += group if is_group else [pick(table, name)]
    return list(dict.fromkeys(picked))


def pick(table: Table, name: str) -> Field:
    """The one column with this name, or else with this letter."""
    found = headed(table, name) or [
        field
        for field in table.fields
        if table.grid.column_name(field.index) == name.strip().upper()
    ]
    if len(found) > 1:
        letters = listing([table.grid.column_name(field.index) for field in found])
        raise table.grid.error(
            f'columns {letters} are all named "{name}". '
            f"Give a letter, as in --column {table.grid.column_name(found[0].index)}."
        )
    if found:
        return found[0]
    names = [
        f'{table.grid.column_name(field.index)} "{field.header}"'.removesuffix(' ""')
        for field in table.fields
    ]
    raise table.grid.error(f'there is no column "{name}". The columns are {listing(names, 50)}.')


def fold(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def words(header: str) -> str:
    """Lower-case words, so that BeginDate, begin_date and "Begin date:" are the same."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)
    return " ".join(re.findall(r"[^\W_]+|#", fold(spaced)))


def is_probability(header: str) -> bool:
    return bool(_PROBABILITY_HEADER.fullmatch(words(header)))


def speaks_of_probability(header: str) -> bool:
    return bool(re.search(rf"\b(?:{_PROBABILITY})\b", words(header)))


def is_chance(header: str) -> bool:
    """Whether a header names probabilities, as P(state) does, and not counts or weights."""
    return speaks_of_probability(header) or bool(re.fullmatch(r"(?i)pr? ?(?:\(.+\)|%)?", header))


def may_be_probability(header: str) -> bool:
    return bool(_WEIGHT_HEADER.search(words(header)) or re.fullmatch(r"(?i)pr? ?\(.+\)", header))


def sums_to_whole(values: Floats, wholes: Sequence[float] = (1, 100)) -> bool:
    total = np.nansum(values)
    return not (values < 0).any() and any(abs(total / whole - 1) <= 0.005 for whole in wholes)


def is_key(header: str) -> bool:
    """Whether a header is of the kind that stands over the dates or numbers of the rows."""
    name = words(header)
    return bool(
        label_by_header(header) or _COUNTER_HEADER.fullmatch(name) or _YEAR_HEADER.fullmatch(name)
    )


def is_time(header: str) -> bool:
    return label_by_header(header) == "dates"


def is_scenario(header: str) -> bool:
    return bool(re.fullmatch(r"(?:scenario|case|state|outcome|event)s?(?: of .*)?", words(header)))


def calendar_part(header: str) -> str | None:
    name = words(header)
    return next(
        (part for part, names in _CALENDAR_PARTS.items() if re.fullmatch(names, name)), None
    )


def is_flow(header: str) -> bool:
    """Whether a header names money that is made or lost, as against a level such as a price."""
    return bool(_FLOW_HEADER.search(words(header)))


def is_outlay(header: str) -> bool:
    name = words(re.sub(r"\d+", " ", header))
    return bool(_OUTLAY_HEADER.search(name)) and not _NO_OUTLAY_HEADER.search(name)


def is_payoff(header: str) -> bool:
    """Whether a header names what is gained or lost, and not what it depends on."""
    return bool(re.search(r"\b(?:profit|payoff|outcome|npv|income|gain|loss|cost)", words(header)))


def is_percentile(header: str) -> bool:
    return words(header) in ("percentile", "quantile")


def is_decision(header: str) -> bool:
    """Whether a header says that alternatives are listed under it."""
    return bool(_DECISION_HEADER.fullmatch(words(header)))


def may_be_decision(header: str) -> bool:
    return bool(_THING_HEADER.fullmatch(words(header)))


def names_states(header: str) -> bool:
    return bool(_STATES_HEADER.fullmatch(words(header)))


def is_state(header: str) -> bool:
    """Whether a header is itself a state of the world, such as Boom or Low demand."""
    return bool(_STATE.fullmatch(words(header)))


def label_of(table: Table, field: Field) -> str | None:
    """What the column holds by its header. T and KEY over fractions are shares, not labels."""
    is_share = field.has_fractions and field.numeric and _TICKER.fullmatch(field.header)
    return None if is_share and field != table.fields[0] else label_by_header(field.header)


def label_by_header(header: str) -> str | None:
    """What the column holds, if its header alone rules out outcomes."""
    name = words(header)
    if _DATE_HEADER.fullmatch(name) and not _AMOUNT_HEADER.match(name):
        return "dates"
    if is_percentile(header):
        return "percentiles"
    return "identifiers" if _ID_HEADER.fullmatch(name) else None


def label_by_both(header: str, values: Floats) -> str | None:
    """What the column holds, if its header and its values together rule out outcomes."""
    name, values = words(header), values[~np.isnan(values)]
    if not len(values) or (values % 1).any():
        return None
    if _YEAR_HEADER.fullmatch(name) and _within(values, 1800, 2200):
        return None if _AMOUNT_HEADER.match(name) and " per " in name else "years"
    return "an index" if _COUNTER_HEADER.fullmatch(name) and values.min() >= 0 else None


def label_by_values(header: str, values: Floats) -> str | None:
    """What the column seems to hold, if its values do not look like outcomes."""
    values = values[~np.isnan(values)]
    if len(values) < 2 or (values % 1).any() or _AMOUNT_HEADER.search(words(header)):
        return None
    steps = np.diff(values)
    if _are_months(values) or (_are_months(values // 100) and _within(values % 100, 1, 31)):
        return "dates"
    if _within(values, 1900, 2100) and (len(values) > 5 or _within(np.abs(steps), 0, 1)):
        return "years"
    if (steps == 1).all() and (len(values) > 2 or values[0] in (0, 1)):
        return "an index"
    return "dates" if len(values) > 3 and are_serial_dates(values) else None


def is_panel_index(header: str, values: Floats) -> bool:
    """Whether these count groups, as 1, 1, 2, 2 do, or within them, as 1, 2, 1, 2 do."""
    if len(values) < 6 or (values % 1 != 0).any() or _AMOUNT_HEADER.search(words(header)):
        return False
    first, steps = values[0], np.diff(values)
    step = 12 if first == 12 else 1  # Months of development.
    counts_on, starts_again = steps == step, values[1:] == first
    if first not in (0, step) or not counts_on.any():
        return False
    within = (counts_on | starts_again).all() and counts_on.mean() >= 0.5
    return bool(within or (first and (counts_on | (steps == 0)).all()))


def are_serial_dates(values: Floats) -> bool:
    """Whether these may be Excel's numbers for days, weeks, months, quarters or years in turn."""
    in_step = any(_within(np.abs(np.diff(values)), *step) for step in _CALENDAR_STEPS)
    return in_step and _within(values, 20_000, 60_000)


def _are_months(values: Floats) -> bool:
    return _within(values // 100, 1900, 2100) and _within(values % 100, 1, 12)


def _within(values: Floats, low: float, high: float) -> bool:
    return bool(low <= values.min() and values.max() <= high)
