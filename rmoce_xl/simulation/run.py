"""One simulation, from the question to its trials."""

import contextlib
import itertools
import math
import os
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from rmoce_xl.analysis.sampling.samples import LARGEST_SEED
from rmoce_xl.errors import RmoceError
from rmoce_xl.limits import MAX_DRAWS, MAX_TRIALS
from rmoce_xl.model.distributions import LawLike
from rmoce_xl.model.numbers import Floats, as_number, as_whole
from rmoce_xl.notes import Note
from rmoce_xl.sheet.cells import Cell
from rmoce_xl.simulation import checks, sampling, traps
from rmoce_xl.simulation.model import Model, Trials
from rmoce_xl.simulation.result import Simulation
from rmoce_xl.simulation.workbook import Question
from rmoce_xl.simulation.workers import evaluated
from rmoce_xl.xlsx.container import read_file
from rmoce_xl.xlsx.text import as_text

MAX_ALTERNATIVES = 200


def simulate(
    path: str | os.PathLike[str],
    results: str | Iterable[str],
    *,
    inputs: Mapping[str, LawLike] | None = None,
    correlations: Mapping[tuple[str, str], float] | None = None,
    vary: Mapping[str, Iterable[Cell]] | None = None,
    trials: int = 10_000,
    seed: int = 0,
    executor: Executor | None = None,
    progress: bool = False,
) -> Simulation:
    """Draw a workbook's uncertain inputs many times, and give its results in each trial.

    Every UNCERTAIN, RAND() and RANDBETWEEN that a result depends on is drawn. The file is only
    read. Cells are known by a defined name, by an address such as `Sheet!B2`, or by their label.

    Args:
        path: An .xlsx or .xlsm file.
        results: The cell of an amount, or of several alternatives.
        inputs: More cells to be uncertain, each with a distribution as for `rmoce_sample`.
        correlations: The rank correlation of pairs of inputs. Others are independent.
        vary: A decision's cell and its values. Each is an alternative, on the same draws.
        trials: How many, by Latin hypercube.
        seed: The same seed gives the same trials, on any number of workers.
        executor: Where to run. By default, here, and on the other cores where that pays.
        progress: Show a bar on standard error.

    >>> import tempfile, openpyxl
    >>> book = openpyxl.Workbook()
    >>> book.active.append(["Demand", '=UNCERTAIN("uniform(0, 100)")'])
    >>> book.active.append(["Order", 50])
    >>> book.active.append(["Profit", "=5*MIN(B1,B2)-2*B2"])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     book.save(path := f"{folder}/shop.xlsx")
    ...     found = simulate(path, "Profit", vary={"Order": [40, 60]})
    >>> {name: round(outcomes.mean()) for name, outcomes in found.outcomes.items()}
    {'Order=40': 80, 'Order=60': 90}
    """
    trials = as_whole(trials, "trials", 1, MAX_TRIALS)
    seed = as_whole(seed, "seed", 0, LARGEST_SEED)
    question = _question(Path(path), results, inputs, vary)
    model = Model(question)
    names = _alternatives(question)
    notes = [*traps.about_the_file(model), *traps.about_reach(model, names)]
    while True:
        _check_size(model, trials)
        pairs = sampling.find_pairs(model, _mapping(correlations, "correlations"))
        levels = sampling.draw_levels(model, trials, seed, pairs)
        notable, (outcomes, values) = _run(model, levels, executor, progress)
        if not model.fast or checks.agrees_with_engine(model, notable, outcomes):
            break
        model = Model(question, fast=False)
        text = "The fast way differed from the engine on a trial, so the engine evaluated them all."
        notes.append(Note("engine_only", text))
    if error := checks.failure(model, notable, names, outcomes):
        raise error
    inputs_named = [each.name for each in model.inputs]
    each_alternative = [choice for choice in question.choices for _ in question.results]
    return Simulation(
        outcomes=dict(zip(names, outcomes, strict=True)),
        inputs=dict(zip(inputs_named, values, strict=True)),
        trials=trials,
        seed=seed,
        understood=tuple(model.inputs),
        results=question.results,
        decisions=dict(zip(question.decisions, zip(*each_alternative, strict=True), strict=True)),
        correlations={(inputs_named[a], inputs_named[b]): r for (a, b), r in pairs.items()},
        notes=(*notes, *sampling.unmet(model, pairs, values), *checks.unmet_cases(model, outcomes)),
        by_engine=tuple(map(str, model.by_engine)),
        _far_out=tuple(checks.far_out(model, notable, outcomes)),
    )


def _run(
    model: Model, levels: Floats, executor: Executor | None, progress: bool
) -> tuple[checks.Notable, Trials]:
    """The inputs take the place of the levels, so that memory holds only them and the outcomes."""
    count = levels.shape[1]
    notable, outcomes = checks.Notable(levels), np.empty((len(model.sure), count))
    bar = tqdm(total=count, unit="trial", leave=False, disable=not progress)
    with bar, contextlib.closing(evaluated(model, levels, executor)) as stretches:
        for stretch, found in stretches:
            notable.note(stretch.start, levels[:, stretch], found.outcomes)
            outcomes[:, stretch], levels[:, stretch] = found
            bar.update(stretch.stop - stretch.start)
    return notable, Trials(outcomes, levels)


def _question(path: Path, results: Any, inputs: object, vary: object) -> Question:
    wanted = (
        [results] if isinstance(results, str) or not isinstance(results, Iterable) else [*results]
    )
    if not wanted:
        raise RmoceError("Name a result: a defined name, or an address such as Sheet!B2.")
    decisions = {name: _values(name, values) for name, values in _mapping(vary, "vary").items()}
    count = len(wanted) * math.prod(map(len, decisions.values()))
    if count > MAX_ALTERNATIVES:
        raise RmoceError(f"That makes {count:,} alternatives; the limit is {MAX_ALTERNATIVES}.")
    return Question(
        read_file(path),
        str(path),
        tuple(wanted),
        tuple(_mapping(inputs, "inputs").items()),
        tuple(decisions),
        tuple(itertools.product(*decisions.values())),
    )


def _mapping(given: object, name: str) -> Mapping[Any, Any]:
    if not isinstance(given, Mapping | None):
        raise RmoceError(f"{name} must be a dict, not {given!r:.40}.")
    return given or {}


def _values(name: str, given: object) -> list[Cell]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise RmoceError(f"vary: {name} needs a list of values, not {given!r:.40}.")
    values = [
        value if isinstance(value, str | bool) else as_number(value, f"vary: a value of {name}")
        for value in itertools.islice(given, MAX_ALTERNATIVES + 1)
    ]
    if len(values) > MAX_ALTERNATIVES:
        raise RmoceError(f"vary: {name} has more values than the limit, {MAX_ALTERNATIVES}.")
    if not values or len(set(map(as_text, values))) < len(values):
        raise RmoceError(f"vary: {name} needs at least one value, and none twice.")
    return list(values)


def _alternatives(question: Question) -> list[str]:
    results = question.results
    if len(results) == 1 and question.decisions:
        results = ("",)
    return [
        ", ".join(
            filter(None, [result, *map("{}={}".format, question.decisions, map(as_text, choice))])
        )
        for choice in question.choices
        for result in results
    ]


def _check_size(model: Model, trials: int) -> None:
    columns = len(model.draws) + len(model.sure)
    if trials * columns > MAX_DRAWS:
        raise RmoceError(
            f"With {len(model.draws):,} inputs and {len(model.sure):,} alternative(s), the limit "
            f"is {MAX_DRAWS // columns:,} trials, since all their values are kept."
        )
