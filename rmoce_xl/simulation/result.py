"""What a simulation found."""

from dataclasses import dataclass, field
from typing import NamedTuple

from rmoce_xl.analysis.sampling.sensitivity import FarOut
from rmoce_xl.model.numbers import Floats
from rmoce_xl.notes import Note
from rmoce_xl.sheet.cells import Cell


class Input(NamedTuple):
    """An uncertain input, as it was understood."""

    name: str
    cell: str
    distribution: str


@dataclass(frozen=True, eq=False)
class Simulation:
    """Entry i of every array belongs to trial i, and all trials are equally likely.

    Attributes:
        outcomes: The results of each alternative, by its name.
        inputs: The value of each uncertain input, by its name.
        understood: The name, cell and distribution of each input.
        results: The results' names, as they were given.
        decisions: For each cell that was varied, its value in each alternative.
        correlations: The rank correlations that were asked for, by the inputs' names.
        notes: What to know before relying on it.
        by_engine: The cells that had to be evaluated trial by trial, which is slow.
    """

    outcomes: dict[str, Floats]
    inputs: dict[str, Floats]
    trials: int
    seed: int
    understood: tuple[Input, ...]
    results: tuple[str, ...]
    decisions: dict[str, tuple[Cell, ...]]
    correlations: dict[tuple[str, str], float]
    notes: tuple[Note, ...]
    by_engine: tuple[str, ...]
    # The extreme trials again, each with one input far out in its tail.
    _far_out: tuple[FarOut, ...] = field(default=(), repr=False)
