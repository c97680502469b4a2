"""The report on a simulation: the valuation or comparison of its outcomes, and what lies behind."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from rmoce_xl.analysis.sampling.findings import MOST_INPUTS_SHOWN, TrialAdvice
from rmoce_xl.datafiles import Column, Dataset
from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.labels import chance_text
from rmoce_xl.model.numbers import fixed, show
from rmoce_xl.notes import Note
from rmoce_xl.reports.case import Case
from rmoce_xl.reports.choice import ChoiceReport, ToleranceReport
from rmoce_xl.reports.choice_tables import FINDING_YOURS
from rmoce_xl.reports.inputs import as_cells
from rmoce_xl.reports.report import Inputs, Report, Table, listed
from rmoce_xl.simulation import Simulation

if TYPE_CHECKING:
    from rmoce_xl.reports.templates.page import Template

_ROWS_AT_A_TIME = 50_000


def as_dataset(simulation: Simulation, source: str) -> Dataset:
    columns = tuple(Column(name, values) for name, values in simulation.outcomes.items())
    about = f"{source}: {simulation.trials:,} simulated trials, seed {simulation.seed}"
    return Dataset(about, columns, warnings=simulation.notes)


def trials_as_csv(simulation: Simulation) -> bytes:
    """The inputs, then the results. A name that a spreadsheet would run gets an apostrophe."""
    results = simulation.outcomes
    names = [
        *(f"{name} (input)" if name in results else name for name in simulation.inputs),
        *results,
    ]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow("'" * name.startswith(tuple("=+-@")) + name for name in names)
    columns = [*simulation.inputs.values(), *results.values()]
    for start in range(0, simulation.trials, _ROWS_AT_A_TIME):
        part = np.column_stack([column[start : start + _ROWS_AT_A_TIME] for column in columns])
        writer.writerows(as_cells(part))
    # Without the mark, Excel misreads letters beyond ASCII.
    return text.getvalue().encode("utf-8" if "".join(names).isascii() else "utf-8-sig")


@dataclass(frozen=True)
class SimulationReport(Report):
    """`case` holds the outcomes as income, so with `losses` their signs are reversed."""

    simulation: Simulation
    case: Case
    has_utility: bool
    losses: bool = False
    _inputs: Inputs = field(default_factory=dict, init=False)

    @cached_property
    def valuation(self) -> ChoiceReport | ToleranceReport:
        return ChoiceReport(self.case) if self.has_utility else ToleranceReport(self.case)

    @cached_property
    def advice(self) -> TrialAdvice:
        """If the utility gives no equivalent, it is about the means."""
        simulation, sign = self.simulation, -1 if self.losses else 1
        far_out = [(name, sign * rows) for name, rows in simulation._far_out]
        unmet = {
            index: (note.figures["input"], sign * outcome)
            for note in reversed(simulation.notes)
            if note.code == "unmet_case"
            for index, outcome in note.figures["outcomes"].items()
        }
        choice = (self.case if self.is_valued else Case(self.case.data, "linear")).choice
        return TrialAdvice(
            choice, simulation.inputs, simulation.decisions, far_out, unmet, self.is_valued
        )

    @cached_property
    def is_valued(self) -> bool:
        try:
            return self.has_utility and bool(self.case.advice)
        except NoAnswerError:
            return False

    @property
    def subject(self) -> str:
        simulation = self.simulation
        results = listed(simulation.results) + ", as losses," * self.losses
        varied = (f"{_count(len(set(v)), 'value')} of {n}" for n, v in simulation.decisions.items())
        decisions = f" for {' and '.join(varied)}," * bool(simulation.decisions)
        return (
            f"Simulated {results}{decisions} in {_count(simulation.trials, 'trial')} of "
            f"{_count(len(simulation.inputs), 'uncertain input')}."
        )

    @cached_property
    def findings(self) -> Sequence[Note]:
        if not self.has_utility:
            return self.advice.findings([e["best_for_tolerances"] for e in self.valuation.records])
        return self.advice.findings() if self.is_valued else self.valuation.findings

    @cached_property
    def cautions(self) -> Sequence[Note]:
        """The simulation's own warnings. Of the rivals that are unstable, the best is named."""
        unstable, order = self.advice.instabilities, self.advice.advice.order
        rivals = [unstable[index] for index in order[1:] if index in unstable]
        return [*self.simulation.notes, *rivals[:1], *filter(None, [self.advice.endless_tail])]

    @property
    def warnings(self) -> Sequence[str]:
        return [*self.cautions, *self.valuation.warnings]

    @property
    def is_whole(self) -> bool:
        return self.valuation.is_whole

    def body(self) -> Iterable[Table | str]:
        yield from self._about_inputs()
        if self.has_utility:
            yield from self.valuation.body()
        else:
            yield self._outcomes()
            if len(self.case.names) > 1:
                yield " ".join(self.valuation.findings)
            yield FINDING_YOURS

    def record(self) -> Any:
        simulation, advice = self.simulation, self.advice
        swings = {swing.name: swing for swing in advice.swings}
        return {
            "trials": simulation.trials,
            "seed": simulation.seed,
            "findings": [{"code": note.code, "text": note} for note in self.findings],
            "alternatives": self.valuation.record(),
            "simulation_error": dict(zip(self.case.names, advice.errors, strict=True)),
            "inputs": [
                each._asdict()
                | {"mean_if_low": swings[each.name].if_low}
                | {"mean_if_high": swings[each.name].if_high}
                | {"information_value": advice.prices.get(each.name)}
                for each in simulation.understood
            ],
            "tornado": {"alternative": self.case.names[advice.shown], "order": list(swings)},
            "correlations": [
                {"inputs": list(pair), "correlation": value}
                for pair, value in simulation.correlations.items()
            ],
            "by_engine": list(simulation.by_engine),
            "notes": list(self.warnings),
        }

    def template(self, live: bool) -> "Template":
        from rmoce_xl.reports.model.pages import Pages

        pages = Pages(self, live)
        self._inputs.clear()
        self._inputs.update(pages.inputs)
        return pages.template

    def inputs(self) -> Inputs:
        """Those of the last template."""
        return self._inputs

    @property
    def correlations(self) -> str:
        pairs = self.simulation.correlations.items()
        given = "; ".join(
            f"{first} and {second}, {show(value)}" for (first, second), value in pairs
        )
        if not given:
            return "The inputs are drawn independently."
        return f"Rank correlations: {given}. All other pairs are drawn independently."

    def _about_inputs(self) -> Iterator[Table | str]:
        advice, decimals = self.advice, self.advice.advice.decimals
        understood = {each.name: each for each in self.simulation.understood}
        shown = advice.swings[:MOST_INPUTS_SHOWN]
        rows = [["", "if low", "if high", *["finding out"] * bool(advice.prices)]]
        for name, *means, _ in shown:
            price = fixed(advice.prices[name], decimals) if name in advice.prices else ""
            figures = [fixed(mean, decimals) for mean in means]
            rows.append([name, *figures, *[price] * bool(advice.prices)])
        title = f'The mean of "{self.case.names[advice.shown]}" with each input in its lowest tenth'
        title += " and its highest" + ", and what finding it out is worth" * bool(advice.prices)
        yield Table(f"{title}:", rows)
        more = len(understood) - len(shown)
        lines = [
            f"{name}{f' ({cell})' * (cell not in name)}: {distribution}"
            for name, cell, distribution in (understood[swing.name] for swing in shown)
        ]
        lines += [f"and {more:,} more, which a report or --json lists"] * bool(more)
        yield Table("The inputs, as they were understood:", [[line] for line in lines])
        if len(understood) > 1:
            yield self.correlations

    def _outcomes(self) -> Table:
        rows = [["", "mean", "10th", "50th", "90th", "chance of loss"]]
        for entry in self.valuation.records:
            amounts = entry["mean"], *entry["percentiles"].values()
            figures = (fixed(amount, self.advice.advice.decimals) for amount in amounts)
            rows.append([entry["name"], *figures, chance_text(entry["chance_of_loss"])])
        return Table("The outcomes, with three percentiles:", rows)


def _count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"
