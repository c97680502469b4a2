"""Tables that list the alternatives one below another, with a column that says which is which."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rmoce_xl.datafiles import roles
from rmoce_xl.datafiles.amounts import Amounts
from rmoce_xl.datafiles.cell_store import Rows, check_size, listing
from rmoce_xl.datafiles.cell_text import Kind
from rmoce_xl.datafiles.chronology import date_fields
from rmoce_xl.datafiles.series import ABSENT, Lineup, Series, unpaired
from rmoce_xl.datafiles.table import Field, Table
from rmoce_xl.datafiles.totals import is_summary, without_summaries
from rmoce_xl.notes import Note

_SAMPLE = 2000  # Rows that show whether labels repeat.


def pick_groups(table: Table, by: Field, names: Sequence[str]) -> list[str]:
    """Those of the names that mean a label in the column `by`, and no header."""
    others = [name for name in names if not roles.headed(table, name)]
    labels = set(map(_spelling, set(table.labels(by, table.rows)))) if others else set()
    return [name for name in others if _spelling(name) in labels]


def split_by(
    table: Table, lineup: Lineup, by: Field, wanted: Sequence[str], keep_rows: bool
) -> list[Series]:
    """A series for each label, or each one that is `wanted`, without the rows that sum it up."""
    groups = _groups(table, by, lineup.rows)
    if wanted:
        folded = set(map(_spelling, wanted))
        groups = {name: rows for name, rows in groups.items() if _spelling(name) in folded}
    elif doubtful := [f'"{name}"' for name in groups if is_summary(name)]:
        text = f"Read as alternatives, though they may sum up other rows: {listing(doubtful)}."
        table.warnings.add("possible_totals", text)
    fields = [field for field in table.fields if field != by]
    columns, weights = [one.amounts for one in lineup.series], lineup.series[0].weights
    lone = [table.grid.cite(rows[0], by.index) for rows in groups.values() if len(rows) == 1]
    if lone and weights is None and max(map(len, groups.values())) > 2:
        text = f"With one row each, these are sure amounts: {listing(lone)}. Check their spelling."
        table.warnings.add("lone_rows", text)
    series = []
    for label, rows in groups.items():
        group = replace(table, fields=fields, rows=rows)
        own = without_summaries(group, columns, weights, keep_rows, needs_label=True)
        name = f"{by.header} {label}".strip() if by.numeric else label
        for one in lineup.series:
            suffix = f" {one.name}" if len(columns) > 1 else ""
            series.append(replace(one, name=name + suffix, rows=own))
    return series


def _groups(table: Table, by: Field, rows: Rows) -> dict[str, Rows]:
    labels = table.labels(by, rows)
    if "" in labels:
        labels = _filled_down(labels)
        if "" in labels:
            raise table.grid.error(
                f"{table.cite(rows[labels.index('')], by)} names no alternative. Fill it in, or "
                "choose the rows with --rows FIRST:LAST."
            )
        table.warnings.add("filled_down", f'A blank in "{by.name}" stands for the name above it.')
    names, codes = _encode(labels)
    sizes = np.bincount(codes)
    check_size(int(sizes.max()), len(names), f'{table.grid.source}, split by "{by.name}",')
    parts = np.split(rows[np.argsort(codes, kind="stable")], np.cumsum(sizes)[:-1])
    return dict(zip(names, parts, strict=True))


def _filled_down(labels: list[str]) -> list[str]:
    """If each name is written only once, as in a merged cell, it holds for the blanks below it."""
    written = list(filter(None, labels))
    if len(set(written)) < len(written):
        return labels
    above = ""
    return [above := label or above for label in labels]


def line_up(table: Table, series: list[Series], label: Field | None, is_history: bool) -> Lineup:
    """Put rows of the same date or state on one line, if the series have those in common."""
    dates = date_fields(table)
    keys = dates or ([label] if label else [])
    if not keys:
        return unpaired(series)
    rows = np.unique(np.concatenate([one.rows for one in series]))
    parts = zip(*(table.labels(key, rows) for key in keys), strict=True)
    _, codes = _encode(list(map(" ".join, parts)))
    own = [codes[np.searchsorted(rows, one.rows)] for one in series]
    seen = [_times_seen(one) for one in own]
    # Histories may start on different days. Events that happen to share a date are not paired.
    shared = np.mean(np.bincount(np.concatenate(own)) == len(own)) >= (0.5 if dates else 1)
    if not is_history and (any(one.any() for one in seen) or not shared):
        return unpaired(series)
    # A repeated date takes a line of its own, to be compared with the first.
    own = [one + len(rows) * times for one, times in zip(own, seen, strict=True)]
    lines = np.unique(np.concatenate(own))
    check_size(len(lines), len(own), table.grid.source)
    places = np.full((len(series), len(lines)), ABSENT)
    for at, one in enumerate(series):
        places[at, np.searchsorted(lines, own[at])] = one.rows
    if (weights := series[0].weights) and (
        ABSENT in places or np.ptp(weights.values[places], axis=0).any()
    ):
        return unpaired(series)
    table.warnings.add("lined_up", f'The rows are lined up by "{keys[0].name}".')
    first = places.min(axis=0, where=places != ABSENT, initial=rows[-1])
    lined = [replace(one, rows=mine) for one, mine in zip(series, places, strict=True)]
    return Lineup(lined, first, keys[0]).at(np.argsort(first))


def offer_by(table: Table, lineup: Lineup, may_stop: bool) -> bool:
    """Stop, or warn, if a column's labels repeat as the names of alternatives would."""
    taken, first = [one.amounts.field for one in lineup.series], table.fields[0]
    dates, weights = date_fields(table), lineup.series[0].weights
    words = [
        one for one in table.fields if one.kind is Kind.WORD and one not in dates and not one.aside
    ]
    if len(taken) > 1:  # Words after several alternatives are remarks.
        words = [one for one in words if one.index < taken[0].index]
    numbers = [first] if first.numeric and (weights or (first in taken and len(taken) == 2)) else []
    words.sort(
        key=lambda one: not (roles.is_decision(one.header) or roles.may_be_decision(one.header))
    )
    for field in words + numbers:
        labels = _filled_down(table.labels(field, table.rows[:: 1 + len(table.rows) // _SAMPLE]))
        names, codes = _encode(labels)
        named = [name for name in names if name and not is_summary(name)]
        if len(named) < 2 or len(names) == len(labels):
            continue
        sizes, is_decision = np.bincount(codes), roles.is_decision(field.header)
        if field.numeric:  # Amounts repeat too, but not in blocks of one size.
            is_likely = (np.diff(codes) >= 0).all() and sizes.min() > 2 and np.ptp(sizes) <= 1
        else:
            is_likely = is_decision or 2 * len(names) <= len(labels)
        is_sure = weights is not None and (is_decision or _each_adds_up(table, weights, codes))
        if is_likely and field in taken and not roles.is_flow(field.header):
            # A dose beside its yields would itself be ranked.
            is_sure = is_sure or roles.is_flow(taken[-1].header)
        offer = (
            f'If "{field.name}" names the alternatives ({listing(named, 3)}), '
            f'add --by "{field.name}".'
        )
        if is_sure and may_stop:
            raise table.grid.error(
                f"the rows seem to be of several alternatives. {offer} Otherwise name the "
                "outcomes with --column."
            )
        if is_sure or is_likely:
            table.warnings.insert(0, Note("pooled", f"All rows are pooled. {offer}"))
            return True
    return False


def _each_adds_up(table: Table, weights: Amounts, codes: Rows) -> bool:
    if len(codes) < len(table.rows):
        return False
    totals = np.bincount(codes, np.nan_to_num(weights.values[table.rows]))
    return all(roles.sums_to_whole(total) for total in totals[:, None])


def _encode(labels: list[str]) -> tuple[list[str], Rows]:
    """The distinct labels, whatever their case, and the position of each label among them."""
    firsts: dict[str, tuple[int, str]] = {}
    codes = {
        text: firsts.setdefault(_spelling(text), (len(firsts), text))[0]
        for text in dict.fromkeys(labels)
    }
    return [name for _, name in firsts.values()], np.fromiter(map(codes.get, labels), np.intp)


def _spelling(label: str) -> str:
    return (label.lower() if label.isascii() else roles.fold(label)).rstrip(".")


def _times_seen(codes: Rows) -> Rows:
    """How often each code has come before."""
    order = np.argsort(codes, kind="stable")
    seen = np.empty_like(codes)
    seen[order] = np.arange(len(codes)) - np.searchsorted(codes[order], codes[order])
    return seen
