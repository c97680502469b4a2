"""What each run does with its most telling trials: check them, explain them, and go further."""

import itertools
import logging
from collections.abc import Sequence

import numpy as np

from rmoce_xl.analysis.sampling.sensitivity import FURTHER_OUT, FarOut
from rmoce_xl.errors import NoAnswerError
from rmoce_xl.model.numbers import Floats, rounded
from rmoce_xl.notes import Note
from rmoce_xl.recalc.engine import CannotEvaluateError
from rmoce_xl.recalc.result import shown
from rmoce_xl.sheet.cells import CellError
from rmoce_xl.simulation.model import Model
from rmoce_xl.simulation.workbook import Workbook
from rmoce_xl.xlsx.worksheet import Address

_log = logging.getLogger(__name__)

_CHECKED = 24  # Trials, besides those with the extreme outcomes.
_INPUTS_CHECKED = 8  # At both ends.
_SAME_OUTCOME = 1e-7  # Of the largest of that result.
_PUSHED_TRIALS, _PUSHED_INPUTS = 8, 3
_INPUTS_SHOWN = 12
_RAREST_CASE = 1e-7  # The chance down to which a case that no trial met is looked for.
_INPUTS_AT_A_TIME = 100


class Notable:
    """The levels of the few trials that will be looked at again. The others' need not be kept."""

    def __init__(self, levels: Floats) -> None:
        ends = _ends(levels[:_INPUTS_CHECKED])
        self.chosen = list(dict.fromkeys([*ends, *range(min(_CHECKED, levels.shape[1]))]))
        self.levels = {trial: levels[:, trial].copy() for trial in self.chosen}

    def note(self, first: int, levels: Floats, outcomes: Floats) -> None:
        """Of a stretch of trials that starts at `first`."""
        for place in set(_ends(outcomes)):
            self.levels[first + place] = levels[:, place].copy()


def _ends(rows: Floats) -> list[int]:
    """The lowest and highest trial of each row. NaN counts as both, so the first failure is one."""
    return [int(end) for row in rows for end in (row.argmin(), row.argmax())]


def agrees_with_engine(model: Model, notable: Notable, outcomes: Floats) -> bool:
    choices, count = model.question.choices, len(model.workbook.results)
    cases = {(trial, place // 2 // count) for place, trial in enumerate(_ends(outcomes))}
    cases.update(zip(notable.chosen[:_CHECKED], itertools.cycle(range(len(choices)))))
    largest = np.fmax.reduce(np.abs(outcomes[:, list(notable.levels)]), axis=1)
    for trial, choice in sorted(cases):
        rows = slice(choice * count, (choice + 1) * count)
        right = np.array(model.outcomes_by_engine(choices[choice], notable.levels[trial]))
        ours = outcomes[rows, trial]
        same = np.abs(ours - right) <= _SAME_OUTCOME * largest[rows]
        if not (same | (np.isnan(ours) & np.isnan(right))).all():
            _log.warning("In trial %d the engine gives %s, and not %s.", trial + 1, right, ours)
            return False
    _log.debug("The engine agrees on %d trials.", len(cases))
    return True


def far_out(model: Model, notable: Notable, outcomes: Floats) -> list[FarOut]:
    """The extreme trials again, with one of their most extreme inputs far out in its tail."""
    names, pushed = [], []
    for trial in list(dict.fromkeys(_ends(outcomes)))[:_PUSHED_TRIALS]:
        levels = notable.levels[trial]
        for draw in np.argsort(-np.abs(levels - 0.5))[:_PUSHED_INPUTS].tolist():
            names.append(model.inputs[draw].name)
            for chance in FURTHER_OUT:
                pushed.append(levels.copy())
                pushed[-1][draw] = chance if levels[draw] < 0.5 else 1 - chance
    found = model.run(np.array(pushed).T).outcomes.T
    return list(zip(names, found.reshape(len(names), len(FURTHER_OUT), -1), strict=True))


def unmet_cases(model: Model, outcomes: Floats) -> list[Note]:
    """Events too rare for so few trials, that would put a result far from all those seen.

    Each input goes to its ends, with the others at their medians. An event, unlike a long tail,
    gives no sign of itself: the result is level over the rarest trials, and then it jumps.
    """
    count, trials = len(model.draws), outcomes.shape[1]
    chances = np.minimum([10 / trials, 1 / trials, _RAREST_CASE], 0.5)
    ends = np.concatenate((chances, 1 - chances))
    lowest, highest = outcomes.min(axis=1), outcomes.max(axis=1)
    notes = []
    for first in range(0, count, _INPUTS_AT_A_TIME):
        draws = np.arange(first, min(first + _INPUTS_AT_A_TIME, count))
        levels = np.full((count, draws.size, ends.size), 0.5)
        levels[draws, draws - first] = ends
        found = model.run(levels.reshape(count, -1)).outcomes
        rare, rarest, beyond = found.reshape(len(outcomes), -1, chances.size).T
        distance = np.maximum(lowest - beyond, beyond - highest)
        jumps = (rare == rarest) & (distance > highest - lowest + _SAME_OUTCOME * np.abs(beyond))
        for end in np.flatnonzero(jumps.any(axis=1)).tolist():
            name = model.inputs[first + end // 2].name
            results = {row: float(beyond[end, row]) for row in np.flatnonzero(jumps[end]).tolist()}
            text = (
                f"No trial met a rare case of {name}, in which a result is "
                f"{rounded(max(results.values(), key=abs), 6)}. The figures leave it out, so run "
                "more trials."
            )
            notes.append(Note("unmet_case", text, input=name, outcomes=results))
    notes.sort(key=lambda note: -max(map(abs, note.figures["outcomes"].values())))
    return notes[:_PUSHED_INPUTS]


def failure(
    model: Model, notable: Notable, names: Sequence[str], outcomes: Floats
) -> NoAnswerError | None:
    """The error for trials in which a result is no number, if there are any."""
    failed = np.logical_or.reduce([np.isnan(row) for row in outcomes])
    if not failed.any():
        return None
    trial, count = int(failed.argmax()), int(failed.sum())
    row = int(np.isnan(outcomes[:, trial]).argmax())
    workbook = model.workbook
    choice, result = divmod(row, len(workbook.results))
    try:
        model.results_by_engine(model.question.choices[choice], notable.levels[trial])
        cell = _first_at_fault(workbook, workbook.results[result])
        causes = [workbook.problems.get(cell, ""), *workbook.engine.problems(cell)]
        fault = f"{cell}, which gives {shown(workbook.engine.value(cell))}"
        fault += "".join(f" ({cause.rstrip('.')})" for cause in causes if cause)
    except CannotEvaluateError as error:
        fault = str(error)
    inputs = model.inputs_in(notable.levels[trial])
    values = {each.name: value for each, value in zip(model.inputs, inputs, strict=True)}
    listed = [f"{name} = {rounded(value, 6)}" for name, value in values.items()]
    if len(listed) > _INPUTS_SHOWN:
        listed[_INPUTS_SHOWN:] = [f"and {len(listed) - _INPUTS_SHOWN:,} more"]
    text = (
        f"In {count:,} of {failed.size:,} trials a result is not a number. These may be the bad "
        f'cases, so they cannot be left out. The first is trial {trial + 1:,} of "{names[row]}", '
        f"and the first cell at fault there is {fault}. Its inputs: {'; '.join(listed)}. Make "
        "that cell give the amount that such a case means, or narrow the inputs."
    )
    note = Note("failed_trials", text, count=count, trial=trial + 1, fault=fault, inputs=values)
    return NoAnswerError(note)


def _first_at_fault(workbook: Workbook, cell: Address) -> Address:
    """Follow the error back. One that IFERROR has caught on another path is not at fault."""
    value, seen = workbook.engine.value, {cell}
    while (formula := workbook.varying.get(cell, cell)) in workbook.graph.families:
        read = (
            Address(sheet, position)
            for sheet, area in workbook.graph.families[formula].reads(formula.position)
            for position in sorted(filter(area.holds, sheet.values | sheet.formulas))
        )
        error = value(cell)
        earlier = next((c for c in read if c not in seen and value(c) is error), None)
        if earlier is None or not isinstance(error, CellError):
            break
        seen.add(cell := earlier)
    return cell
