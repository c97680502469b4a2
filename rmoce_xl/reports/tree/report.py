"""A tree's report, for the console, `--json` and a workbook."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from rmoce_xl.analysis.choice.comparison import DEFAULT_FACTOR
from rmoce_xl.analysis.trees.advice import TreeAdvice
from rmoce_xl.analysis.trees.comparison import TreeComparison, compare
from rmoce_xl.analysis.trees.first_steps import FirstSteps
from rmoce_xl.analysis.trees.policy import ARROW
from rmoce_xl.analysis.trees.tolerances import Band, best_by_tolerance
from rmoce_xl.datafiles.tree_file import TreeFile
from rmoce_xl.errors import NoAnswerError, RmoceError
from rmoce_xl.measures.measure import EXPECTED
from rmoce_xl.measures.nominal import moce, oce
from rmoce_xl.measures.robust import rmoce, rmoce_radius
from rmoce_xl.model.custom import as_utility
from rmoce_xl.model.families import linear
from rmoce_xl.model.labels import Labels, chance_text
from rmoce_xl.model.numbers import decimals_for_spread, fixed, show
from rmoce_xl.model.results import Valuation
from rmoce_xl.model.tree_rows import COLUMNS
from rmoce_xl.notes import Note
from rmoce_xl.reports import choice_tables, records
from rmoce_xl.reports.case import DEFAULT_DOUBT
from rmoce_xl.reports.inputs import utility_inputs
from rmoce_xl.reports.report import Inputs, Report, Table, listed
from rmoce_xl.sheet import tree_report

if TYPE_CHECKING:
    from rmoce_xl.reports.templates.page import Template

_CONSOLE_DECISIONS = 20
_CONSOLE_WAY = 40  # characters


@dataclass(frozen=True)
class TreeReport(Report):
    file: TreeFile
    utility: str
    measure: str | None = None
    factor: float | None = None
    doubt: float | None = None
    radius: float | None = None

    @cached_property
    def choice(self) -> TreeComparison:
        if self.doubt is not None and self.doubt > 1:
            raise RmoceError(f"--doubt must be from 0% to 100%, not {show(100 * self.doubt)}%.")
        factor = DEFAULT_FACTOR if self.factor is None else self.factor
        return compare(self.file.tree, as_utility(self.utility), factor, self.measure)

    @cached_property
    def advice(self) -> TreeAdvice:
        return TreeAdvice(self.choice, Labels(unit=self.file.unit))

    @property
    def subject(self) -> str:
        return _subject(self.file)

    @property
    def findings(self) -> Sequence[Note]:
        return self.advice.findings

    @property
    def warnings(self) -> Sequence[str]:
        return [*self.file.warnings, *self.choice.notes]

    def body(self) -> Iterable[Table | str]:
        choice, decimals = self.choice, self.advice.decimals
        rows = [["", "worth a sure", "mean", "worst"]]
        for name, worth, _, mean, worst, _ in tree_report.ranking(choice, self.advice):
            shown = (
                fixed(c, decimals) if isinstance(c, float) else c for c in (worth, mean, worst)
            )
            rows.append([str(name), *map(str, shown)])
        if len(rows) > 2:
            yield Table("The first steps, each with the best decisions after it:", rows)

        policy = tree_report.likeliest(choice.policy, _CONSOLE_DECISIONS)
        rows = [["after", "chance", "at", "choose"]]
        for way, chance, branch, node, _ in policy:
            way = way.replace(ARROW, " > ").replace("…", "...")  # which any console can show
            way = way if len(way) <= _CONSOLE_WAY else "..." + way[3 - _CONSOLE_WAY :]
            rows.append([way or "the start", chance_text(chance), node, branch])
        if any(decision.way for decision in policy):
            cut = f", at its likeliest {len(policy)} of {len(choice.policy):,} decisions"
            yield Table(f"The policy{cut * (len(policy) < len(choice.policy))}:", rows)

        ranges = choice.nearest_ranges if self.advice.has_chances else []
        rows = [["", "you said", "from", "to"]]
        for each in ranges[: tree_report.RANGES.rows]:
            if each.below is not None or each.above is not None:
                low, high = (chance_text(end, each.chance) for end in (each.low, each.high))
                # A rival that is ruled out may come back at the very end, where its ruin cannot be.
                if each.below is not None and each.low == 0 < each.chance:
                    low = f"over {low}"
                if each.above is not None and each.high == 1 > each.chance:
                    high = f"under {high}"
                rows.append([each.state, chance_text(each.chance), low, high])
        if len(rows) > 1:
            yield Table("The first step holds while any one probability stays in its range:", rows)
            is_full = len(rows) > tree_report.RANGES.rows
            if left_out := tree_report.ranges_left_out(choice, is_full):
                yield left_out

    def record(self) -> dict[str, Any]:
        choice, outcomes = self.choice, self.choice.prospect.distribution
        low, high = choice.stays_best
        is_small = choice.chance_search.candidates[1] == math.inf
        ranges = choice.chance_ranges if is_small else choice.nearest_ranges
        columns = ("low", "high", "state", "probability", "best_below", "best_above")
        return {
            "findings": [{"code": note.code, "text": note} for note in self.findings],
            "utility": choice.alternatives.utility.name,
            "measure": choice.alternatives.measure.name,
            "best": choice.names[choice.best],
            "equivalent": choice.equivalents[choice.best],
            "safest": choice.names[choice.safest],
            "stays_best": [low, _finite(high)],
            "first_steps": [
                {
                    "name": name,
                    "equivalent": _finite(choice.equivalents[step]),
                    "regret": _finite(choice.regrets[step]),
                    "mean": self.advice.means[step],
                    "worst": choice.alternatives.prospects[step].lowest,
                }
                for step, name in enumerate(choice.names)
            ],
            "policy": [decision._asdict() for decision in choice.policy],
            "outcomes": outcomes.amounts.tolist(),
            "probabilities": outcomes.probabilities.tolist(),
            "switches": [
                dict(zip(columns, tree_report.range_row(each, choice.names), strict=True))
                for each in ranges
            ],
            "all_switches": is_small,
            **dict(self._measures()),
            "notes": list(self.warnings),
        }

    def _measures(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """OCE, MOCE and RMOCE of the policy's outcomes."""
        outcomes, domain = self.choice.prospect.distribution, self.choice.rmoce_domain
        given = outcomes.amounts, self.utility
        options: dict[str, Any] = {"probabilities": outcomes.probabilities}

        def robust() -> Valuation:
            radius = self.radius
            if radius is None:
                doubt = DEFAULT_DOUBT if self.doubt is None else self.doubt
                radius = rmoce_radius(*given, doubt, domain=domain, **options)
            return rmoce(*given, radius, domain=domain, breakpoints="exact", **options)

        solvers: dict[str, Callable[[], Valuation]] = {
            "oce": partial(oce, *given, **options),
            "moce": partial(moce, *given, **options),
            "rmoce": robust,
        }
        for name, solve in solvers.items():
            try:
                found = solve()
                yield name, {part: getattr(found, part) for part in records.PARTS}
            except NoAnswerError as error:
                yield name, dict.fromkeys(records.PARTS) | {"error": str(error)}

    def template(self, live: bool) -> "Template":
        from rmoce_xl.reports.tree import template

        rows = len(self.file.rows)
        room = template.roomy(rows) if live else template.fitted(rows, self.choice, self.advice)
        return template.build(room, self.advice.decimals, live)

    def inputs(self) -> Inputs:
        file = self.file
        settings = utility_inputs(
            self.utility, doubt=self.doubt, radius=self.radius, factor=self.factor
        )
        about = {
            "measure": self.measure,
            "unit": file.unit,
            "source": file.source,
            "remarks": " ".join(file.warnings),
        }
        table = [[None if cell == "" else cell for cell in row] for row in (COLUMNS, *file.rows)]
        return settings | {"tree": table} | {name: [[t or None]] for name, t in about.items()}


@dataclass(frozen=True)
class TreeToleranceReport(Report):
    """With no utility: what to do at which risk tolerance."""

    file: TreeFile

    @cached_property
    def _neutral(self) -> FirstSteps:
        return FirstSteps(self.file.tree, linear(), EXPECTED)

    @cached_property
    def _bands(self) -> list[Band]:
        return best_by_tolerance(self._neutral)

    @cached_property
    def _spans(self) -> list[tuple[int, float, float]]:
        """Each first step's, whatever follows it."""
        runs = (list(run) for _, run in itertools.groupby(self._bands, lambda band: band.step))
        return [(run[0].step, run[-1].low, run[0].high) for run in runs]

    @property
    def subject(self) -> str:
        return _subject(self.file)

    @property
    def findings(self) -> Sequence[Note]:
        names, (low, high) = self._neutral.names, self._neutral.span
        if len(names) == 1:
            mean = fixed(self._neutral.at(1)[0], decimals_for_spread(np.array([low, high])))
            text = f"Its mean is {mean}. What it is worth to you depends on your risk tolerance."
            return [Note("depends", text)]
        best = {step for step, *_ in self._spans}
        never = [name for step, name in enumerate(names) if step not in best]
        spans = [(names[step], start, end) for step, start, end in self._spans]
        return choice_tables.span_findings(spans, never)

    @property
    def warnings(self) -> Sequence[str]:
        return [*self.file.warnings, *self.file.tree.notes]

    def body(self) -> Iterable[Table | str]:
        names = self._neutral.names
        if any(band.afterwards for band in self._bands):
            for step, low, high, afterwards in self._bands:
                when = "Whatever your risk tolerance"
                if len(self._bands) > 1:
                    when = f"With a risk tolerance {choice_tables.tolerance_span(low, high)}"
                first = f", choose {names[step]}." if len(names) > 1 else ":"
                yield f"{when}{first} {afterwards or ''}".strip()
        yield choice_tables.FINDING_YOURS

    def record(self) -> dict[str, Any]:
        names = self._neutral.names
        return {
            "findings": [{"code": note.code, "text": note} for note in self.findings],
            "first_steps": [
                {
                    "name": name,
                    "mean": self._neutral.at(1)[step],
                    "best_for_tolerances": [
                        [low, _finite(high)] for best, low, high in self._spans if best == step
                    ],
                }
                for step, name in enumerate(names)
            ],
            "policies": [
                {"tolerances": [low, _finite(high)], "best": names[step], "afterwards": afterwards}
                for step, low, high, afterwards in self._bands
            ],
            "notes": list(self.warnings),
        }

    def template(self, live: bool) -> "Template":
        raise RmoceError('A workbook needs a --utility, such as "tolerance(1000)".')

    def inputs(self) -> Inputs:
        return {}


def _subject(file: TreeFile) -> str:
    tree = file.tree
    added = int(tree.starts_with_chance)
    chance = int(tree.is_chance.sum())
    counts = (
        (len(tree.names) - chance - added, "decision"),
        (chance, "chance node"),
    )
    size = " and ".join(f"{count:,} {kind}{'s' * (count != 1)}" for count, kind in counts)
    if added:
        return f'Valuing a tree of {size}, which starts with chance, at "{tree.names[0]}".'
    return f'Comparing {listed(tree.first_steps)} at "{tree.names[0]}", in a tree of {size}.'


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None
