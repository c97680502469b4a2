"""Choosing the outcomes and the probabilities of a table, and saying what was left out."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np

from rmoce_xl.datafiles import across, long_tables, quotes, roles
from rmoce_xl.datafiles.amounts import Amounts, read_amounts
from rmoce_xl.datafiles.cell_store import Rows, listing
from rmoce_xl.datafiles.cell_text import Kind, Mark
from rmoce_xl.datafiles.chronology import date_fields
from rmoce_xl.datafiles.non_outcomes import non_outcomes
from rmoce_xl.datafiles.series import Lineup, Series, unpaired
from rmoce_xl.datafiles.table import Field, Table
from rmoce_xl.datafiles.totals import without_summaries
from rmoce_xl.datafiles.weights import (
    NO_PROBABILITIES,
    evident_weights,
    own_weights,
    owner_of,
    weight_fields,
)
from rmoce_xl.errors import RmoceError

_ASIDE = "beside the table"


@dataclass(frozen=True)
class Request:
    """What the user has said about the table. `keep_rows` holds if they chose its rows."""

    columns: Sequence[str]
    probability_column: str | None
    by: str | None
    decimal: Mark | None
    keep_rows: bool
    losses: bool

    @property
    def declines_probabilities(self) -> bool:
        return roles.fold(self.probability_column or "") == NO_PROBABILITIES


class Selector:
    """Picks the series from one table, and keeps the reason for each column that it leaves out."""

    def __init__(self, table: Table, request: Request) -> None:
        self.table, self.request = table, request
        self.left_out: dict[Field, str] = {}
        self.by = None if request.by is None else roles.pick(table, request.by)
        self.groups = long_tables.pick_groups(table, self.by, request.columns) if self.by else []
        self.named = roles.pick_all(table, [n for n in request.columns if n not in self.groups])
        if self.by in self.named:
            raise table.grid.error(f'"{request.by}" cannot be both --by and --column.')
        self.fields = [field for field in table.fields if field != self.by]

    @np.errstate(over="ignore", invalid="ignore")  # A sum beyond a float is just no total.
    def outcomes(self) -> Lineup:
        table, request = self.table, self.request
        if not request.keep_rows and not table.grid.is_turned:
            across.refuse_row_of_probabilities(table)
        hinted = [one for one in weight_fields(table, request.losses) if one != self.by]
        weights = self._weights(hinted)
        taken = [] if request.declines_probabilities else [one.field for one in weights]
        candidates = self._candidates(taken, hinted)
        settled = request.probability_column is not None
        if not settled and not self.by and (own := self._with_own_weights(candidates, weights)):
            return own
        lineup = self._block(table, self.named or candidates, weights, settled)
        self._account_for(lineup.series, "outcomes")
        return self._laid_out(lineup, is_history=False)

    @np.errstate(over="ignore", invalid="ignore")
    def prices(self) -> Lineup:
        """A history has no probabilities, and in it 100, 101 is no index."""
        table, dates = self.table, date_fields(self.table)
        self._refuse_probabilities()
        if self.by and not dates:
            raise table.grid.error("--by lines up prices by date, and no column holds dates.")
        fields = self.named
        if not fields:
            self.left_out |= quotes.not_prices(self.fields, is_long=bool(self.by))
            fields = self._candidates([*dates, *self.left_out], [])
        columns = read_amounts(table, fields, self.request.decimal)
        rows = self._rows(table, columns, None)
        others = {one.field: why for one in columns if (why := quotes.not_levels(one, rows))}
        if not self.named and len(others) < len(columns):
            self.left_out |= others
            columns = [one for one in columns if one.field not in others]
        lineup = self._lineup(columns, rows, None)
        self._account_for(lineup.series, "prices")
        quotes.warn_of_one_asset(table, [one.field for one in columns])
        return self._laid_out(
            replace(lineup, label=next(iter(dates), lineup.label)), is_history=True
        )

    def _laid_out(self, lineup: Lineup, is_history: bool) -> Lineup:
        """Split a long table. Of any other, ask whether it is laid out as it was read."""
        table = self.table
        if self.by:
            if len(lineup.series) > 1 and not self.named:
                names = listing([f'"{one.name}"' for one in lineup.series])
                raise table.grid.error(
                    f"--by needs one column of amounts, and there are several: {names}. "
                    "Name one with --column."
                )
            series = long_tables.split_by(
                table, lineup, self.by, self.groups, self.request.keep_rows
            )
            rest = replace(table, fields=self.fields)
            return long_tables.line_up(rest, series, lineup.label, is_history)
        if table.grid.is_turned or long_tables.offer_by(table, lineup, may_stop=not self.named):
            return lineup
        if not self.named and not lineup.series[0].weights:
            fields = [one.amounts.field for one in lineup.series]
            across.offer_across(table, fields, lineup.rows, lineup.label)
        return lineup

    def _rows(self, table: Table, columns: list[Amounts], weights: Amounts | None) -> Rows:
        if self.by:  # Only totals that stand among the names. Each group sees to its own.
            names = replace(table, fields=[self.by])
            return without_summaries(names, columns, None, self.request.keep_rows, needs_label=True)
        return without_summaries(table, columns, weights, self.request.keep_rows)

    def _block(
        self, table: Table, fields: list[Field], weights: list[Amounts], settled: bool
    ) -> Lineup:
        """Columns that share their rows, with one of `weights` if that is `settled` or plain."""
        request, hint = self.request, next(iter(weights), None)
        columns = read_amounts(table, fields, request.decimal)
        rows = self._rows(table, columns, hint)
        if settled:
            chances = None if request.declines_probabilities else hint
        else:
            chances = evident_weights(table, weights, rows, request.losses)
        if not self.named:
            self.left_out |= non_outcomes(table, columns, chances or hint, rows)
            columns = [one for one in columns if one.field not in self.left_out]
            if chances is None and not settled and len(columns) > 1:
                _warn_of_shares(table, columns, rows)
        return self._lineup(columns, rows, chances)

    def _with_own_weights(self, fields: list[Field], candidates: list[Amounts]) -> Lineup | None:
        """The alternatives, if each has probabilities of its own."""
        table, series = self.table, []
        short = []
        if any(one.field.aside for one in candidates):  # Then a short list is no note in a margin.
            short = [one for one, why in self.left_out.items() if why == _ASIDE]
        blocks = own_weights(table, candidates, sorted(fields + short, key=lambda one: one.index))
        if not blocks:
            return None
        for field in short:
            del self.left_out[field]
        for field in self.named:
            if not any(field in fields for fields, _ in blocks):
                raise table.grid.error(
                    f'"{field.name}" has no probabilities of its own. '
                    "Name them with --probability-column."
                )
        pairs, one_list = [], blocks[0][0] == blocks[1][0]
        for fields, weights in blocks:
            if chosen := [one for one in fields if one in self.named or not self.named]:
                cells = [table.grid.columns[one.index] for one in (*chosen, weights.field)]
                filled = np.any([one.filled()[table.rows] for one in cells], axis=0)
                block = self._block(
                    replace(table, rows=table.rows[filled]), chosen, [weights], settled=True
                )
                place = table.grid.column_name(weights.field.index)
                found = block.series
                if one_list:
                    found = [replace(one, name=owner_of(weights.field)) for one in found]
                pairs += [f'"{one.name}" by {place}' for one in found]
                series += found
        self._account_for(series, "outcomes")
        text = f"Each alternative is weighted by its own probabilities: {listing(pairs)}."
        table.warnings.add("probabilities", text)
        return unpaired(self._told_apart(series))

    def _lineup(self, columns: list[Amounts], rows: Rows, weights: Amounts | None) -> Lineup:
        series = [Series(one.field.name, one, rows, weights) for one in columns]
        return Lineup(
            self._told_apart(series), rows, self._label([one.field for one in columns], weights)
        )

    def _told_apart(self, series: list[Series]) -> list[Series]:
        counts, place = Counter(one.name for one in series), self.table.grid.column_name
        return [
            replace(one, name=f"{one.name} ({place(one.amounts.field.index)})")
            if counts[one.name] > 1
            else one
            for one in series
        ]

    def _label(self, taken: list[Field], weights: Amounts | None) -> Field | None:
        """The column that names the rows: words, or else dates, states or numbers that count."""
        outcomes = set(taken)
        before = list(takewhile(lambda field: field not in outcomes, self.fields))
        words = [field for field in before if field.kind is Kind.WORD]
        dates = [field for field in date_fields(self.table) if field != self.by]
        numbers = [
            field
            for field in before
            if field.numeric and not roles.may_be_probability(field.header)
            if field in self.left_out
            or roles.is_key(field.header)
            or (weights and field.index < weights.field.index)
        ]
        elsewhere = [
            field
            for field in self.fields
            if roles.is_scenario(field.header)
            or roles.names_states(field.header)
            or roles.is_percentile(field.header)
            if field not in outcomes and (not field.numeric or field in self.left_out)
        ]
        return next(iter(words + dates + numbers + elsewhere), None)

    def _weights(self, hinted: list[Field]) -> list[Amounts]:
        """The column that was named, or else those whose headers suggest probabilities."""
        table, request = self.table, self.request
        fields = [field for field in hinted if field not in self.named]
        if request.probability_column is not None and not request.declines_probabilities:
            fields = [roles.pick(table, request.probability_column)]
            if fields[0] in self.named:
                raise table.grid.error(
                    f'"{fields[0].name}" cannot be both outcomes and probabilities. '
                    "Name another with --column or --probability-column."
                )
        weights = []
        # Even probabilities that were declined show which rows are expected values.
        for field in fields:
            with suppress(RmoceError) if request.declines_probabilities else nullcontext():
                weights += read_amounts(table, [field], request.decimal)
        return weights

    def _refuse_probabilities(self) -> None:
        name = self.request.probability_column
        if name is None:
            for field in self.fields:
                if roles.is_probability(field.header):
                    raise self.table.grid.error(
                        f'"{field.name}" makes the rows scenarios, but --prices needs a history. '
                        f"Leave out --prices, or add --probability-column {NO_PROBABILITIES}."
                    )
        elif not self.request.declines_probabilities:
            raise self.table.grid.error(
                f'with --prices all periods count alike, so "{name}" cannot weight '
                "them. Leave out --probability-column or --prices."
            )

    def _candidates(self, taken: list[Field], hinted: list[Field]) -> list[Field]:
        """The numeric columns that their headers do not rule out."""
        table, left_out = self.table, self.left_out
        fields = [field for field in self.fields if field not in taken]
        has_names = any(
            field.header and field.numeric and not field.aside and not roles.label_of(table, field)
            for field in fields
        )
        for field in fields:
            if not field.numeric:
                if field.has_numbers and field.kind is Kind.WORD:
                    left_out[field] = "mostly text"
                elif field.kind is Kind.MISSING:
                    left_out[field] = "no values"
            elif label := roles.label_of(table, field):
                left_out[field] = label
            elif field in hinted:
                left_out[field] = "weights"
            elif field.aside:
                left_out[field] = _ASIDE
            elif has_names and not field.header:
                left_out[field] = "no header"
        return [field for field in fields if field.numeric and field not in left_out]

    def _account_for(self, taken: list[Series], wanted: str) -> None:
        names = defaultdict(list)
        for field, why in self.left_out.items():
            names[why].append(f'"{field.name}"')
        reasons = "; ".join(f"{listing(group, 8)} ({why})" for why, group in names.items())
        if not taken:
            found = f" Left out: {reasons}." if reasons else ""
            raise self.table.grid.error(f"no column holds {wanted}.{found} Name one with --column.")
        if reasons and not self.named:
            self.table.warnings.add(
                "columns_left_out",
                f"Not taken as {wanted}: {reasons}. To use one, name it with --column.",
            )


def _warn_of_shares(table: Table, columns: list[Amounts], rows: Rows) -> None:
    for one in columns:
        if roles.sums_to_whole(one.values[rows], [1]):
            table.warnings.add(
                "adds_up_to_one",
                f'"{one.field.name}" adds up to 1. If it holds probabilities, '
                "add --probability-column.",
            )
