"""What the label at the start of a row says about it: a period, an input or a series' detail."""

import re

import numpy as np

from rmoce_xl.datafiles import roles
from rmoce_xl.datafiles.cell_store import Grid, Rows
from rmoce_xl.datafiles.cell_text import Kind, kind_of
from rmoce_xl.datafiles.shape import MARGIN

_TITLE = r"title|titel|name|(?:series )?description|series(?: name| title)?|bezeichnung"
_UNIT = r"(?:pre ?)?units?(?: of measure)?|currency|ccy|einheit|währung|unité|unidad|devise"
_SCALE = r"decimals|dezimalstellen|décimales|(?:unit )?multiplier"
_DETAIL = re.compile(
    rf"{_TITLE}|{_UNIT}|{_SCALE}|tickers?|symbols?|code|isin|cdid|ric|mnemonic|field|exchange"
    r"|(?:series|source dataset|unique) (?:id|key|code|identifier|type|start|end)|(?:data )?type"
    r"|freq|frequency|frequenz|periodicity|source|quelle|scale|dimension|category|kategorie"
    r"|(?:last )?updated?|stand vom|(?:important )?notes?|comments?|seasonal adjustment|country"
    r"|(?:release|publication) date|next release|time format(?: code)?|base (?:year|period)"
)
_INPUTS = re.compile(r"\b(?:input|parameter|assumption|setting|annahme)(?:s|n)?\b")
_INPUT = re.compile(
    r"\b(?:rate|start|starting|initial|opening|horizon|seed|tax|inflation|discount|weight|mean"
    r"|average|volatility|sd|std|deviation|tolerance|aversion|confidence|number|trials|runs|rows"
    r"|year|date|price|cost|value|capital|investment|budget|limit|deductible|fee|version|author"
    r"|notional|term|growth|salvage|units?|currency)s?\b"
)
_YEAR = r"(?:1[89]|2[01])\d\d"
_PERIODS = {
    "years": re.compile(_YEAR),
    "quarters": re.compile(rf"{_YEAR}[- ]?[Qq][1-4]"),
    "months": re.compile(rf"{_YEAR}(?:[-M]?(?:0[1-9]|1[0-2])| [A-Za-z]{{3}})"),
    "days": re.compile(rf"{_YEAR}-?(?:0[1-9]|1[0-2])-?[0-3]\d"),
}


def label_at(grid: Grid, row: int) -> tuple[int, str]:
    """The column and text of a row's first cell."""
    texts = (column.text(row) for column in grid.columns)
    return next((index, text) for index, text in enumerate(texts) if text)


def has_figures(grid: Grid, row: int) -> bool:
    return any(column.kind(row) in (Kind.NUMBER, Kind.DATE) for column in grid.columns)


def period_of(label: str) -> str | None:
    """Which kind of period a label names, if any."""
    named = (name for name, pattern in _PERIODS.items() if pattern.fullmatch(label))
    return next(named, "dates" if kind_of(label) is Kind.DATE else None)


def are_periods(labels: list[str]) -> bool:
    """Amounts can look like years, but they do not come one after another."""
    kinds = {period_of(label) for label in labels}
    if kinds == {"years"}:
        return abs(int(labels[0]) - int(labels[-1])) == len(labels) - 1 > 0
    if len(labels) > 1 and all(re.fullmatch(r"[2-5]\d{4}", label) for label in labels):
        return roles.are_serial_dates(np.array(labels, float))
    return len(labels) > 1 and None not in kinds


def first_period(grid: Grid, rows: Rows) -> int | None:
    """Where the data start among `rows`, if each row of the table starts with its date or year.

    Whatever is labelled in words above the first date is then heading, even "Decimals, 2".
    """
    head = rows[:MARGIN].tolist()
    labels = [label_at(grid, row) for row in head]
    for at, (key, label) in enumerate(labels):
        if are_periods([text for index, text in labels[at : at + 2] if index == key]):
            if not any(_has_number(grid, row, key + 1) for row in head[at:]):
                return None
            return next((up for up in range(at) if _is_undated_data(grid, head[up:at], key)), at)
        is_data = has_digit(label) and not is_detail(label) and not period_of(label)
        if is_data and _has_number(grid, head[at], key + 1):
            return None
    return None


def _is_undated_data(grid: Grid, rows: list[int], key: int) -> bool:
    """Whether data start with the first of these rows, though no two in a row have a date."""
    labels = [grid.columns[key].text(row) for row in rows]
    if period_of(labels[0]):
        return any(grid.texts(rows[0])[key + 1 :])
    unlabelled = all(kind_of(label) in (Kind.BLANK, Kind.MISSING) for label in labels)
    return unlabelled and _has_number(grid, rows[0], key + 1)


def _has_number(grid: Grid, row: int, start: int) -> bool:
    return any(column.kind(row) is Kind.NUMBER for column in grid.columns[start:])


def has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))


def is_detail(label: str) -> bool:
    """Whether a label introduces a fact about a series, such as its unit or its source."""
    if _DETAIL.fullmatch(roles.words(label)):
        return True
    return label.endswith(":") and not roles.is_key(label)


def is_title(label: str) -> bool:
    return bool(re.fullmatch(_TITLE, roles.words(label)))


def is_unit(label: str) -> bool:
    return bool(re.fullmatch(_UNIT, roles.words(label)))


def is_scale(label: str) -> bool:
    return bool(re.fullmatch(_SCALE, roles.words(label)))


def heads_inputs(label: str) -> bool:
    return bool(_INPUTS.search(roles.words(label)))


def is_input(label: str) -> bool:
    return label.endswith((":", "=")) or label[0] == "#" or bool(_INPUT.search(roles.words(label)))
