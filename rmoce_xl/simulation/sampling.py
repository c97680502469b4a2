"""The levels of a model's draws, with the correlations that the user asks for."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from rmoce_xl.analysis.sampling.correlations import as_correlations, correlate, rank_correlation
from rmoce_xl.analysis.sampling.scenarios import stratified_levels
from rmoce_xl.errors import RmoceError
from rmoce_xl.model.numbers import Floats, as_number, show
from rmoce_xl.notes import Note
from rmoce_xl.simulation.model import Model
from rmoce_xl.simulation.names import find_cell

# Rank correlations, by the places of two inputs among the model's.
Pairs: TypeAlias = dict[tuple[int, int], float]

_SWEEP = np.array([1e-9, 0.05, 0.25, 0.5, 0.75, 0.95, 1 - 1e-9])
_MET = 0.05
_TRIALS_MEASURED = 20_000


def find_pairs(model: Model, correlations: Mapping[tuple[str, str], float]) -> Pairs:
    pairs: Pairs = {}
    for names, value in correlations.items():
        if not isinstance(names, tuple) or len(names) != 2:
            raise RmoceError(f"A correlation is between two inputs, not {names!r:.60}.")
        first, second = sorted(_find_input(model, name) for name in names)
        if first == second or (first, second) in pairs:
            what = "are one input" if first == second else "are given two correlations"
            raise RmoceError(f"{names[0]} and {names[1]} {what}.")
        pairs[first, second] = as_number(value, f"The correlation of {names[0]} and {names[1]}")
    return pairs


def draw_levels(model: Model, trials: int, seed: int, pairs: Pairs) -> Floats:
    """A row for each draw."""
    involved = sorted({place for pair in pairs for place in pair})
    matrix = np.eye(len(involved))
    for (first, second), value in pairs.items():
        matrix[involved.index(second), involved.index(first)] = value
    if pairs:
        matrix = as_correlations(matrix, len(involved), [model.inputs[n].name for n in involved])
    levels = np.empty((len(model.draws), trials))
    for row, stream in zip(levels, model.streams, strict=True):
        row[:] = stratified_levels(trials, seed, *stream)
    if pairs:
        signs = [_direction(model, place) for place in involved]
        levels[involved] = correlate([levels[n] for n in involved], matrix * np.outer(signs, signs))
    return levels


def unmet(model: Model, pairs: Pairs, inputs: Floats) -> list[Note]:
    notes = []
    for pair, wanted in pairs.items():
        found = rank_correlation(*np.nan_to_num(inputs[pair, :_TRIALS_MEASURED]))
        if abs(found - wanted) > _MET + 2 / np.sqrt(inputs.shape[1]):
            first, second = (model.inputs[place].name for place in pair)
            text = (
                f'The rank correlation of "{first}" and "{second}" comes to {found:.2f}, not to '
                f"{show(wanted)}. An input with few values, or with uncertain parameters, cannot "
                "follow another so closely."
            )
            notes.append(Note("correlation_unmet", text, found=found, wanted=wanted))
    return notes


def _direction(model: Model, place: int) -> int:
    """-1 for an input that falls as its level rises, as IF(RAND() < 0.1, 500, 0) does."""
    levels = np.full((len(model.draws), _SWEEP.size), 0.5)
    levels[place] = _SWEEP
    return -1 if rank_correlation(_SWEEP, np.nan_to_num(model.run(levels).inputs[place])) < 0 else 1


def _find_input(model: Model, text: str) -> int:
    names = [each.name for each in model.inputs]
    places = [n for n, name in enumerate(names) if name.lower() == str(text).strip().lower()]
    if not places:
        try:
            cell = find_cell(model.workbook.book, text, "An input")
        except RmoceError:
            cell = None
        pairs = enumerate(zip(model.draws, model.readings, strict=True))
        places = [n for n, (d, r) in pairs if cell in (r.cell, model.workbook.calls[d].cell)]
    if len(places) != 1:
        listed = "; ".join(names[n] for n in places or range(min(len(names), 30)))
        what = "holds several inputs" if places else "is not an input that reaches a result"
        raise RmoceError(f"{text} cannot be correlated: it {what}. Name one of: {listed}.")
    return places[0]
