"""Simulating a cash flow, beside Calc and beside numpy. Our times include loading the file."""

import json
import os
import subprocess
import tempfile
import tracemalloc
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.simulation_case import INPUTS, RESULTS, build, npv_by_hand
from benchmarks.timing import Row, Trial, best_time, in_turns
from rmoce_xl.simulation import Simulation, simulate
from tests.hosts import office

MANY, FEW = 100_000, 10_000
_IN_CALC = 2000  # Trials. Its time is scaled up from these.


def _simulated(folder: Path, result: str, trials: int) -> Simulation:
    if not (path := folder / f"{result}.xlsx").exists():
        path.write_bytes(build(result))
    found = simulate(path, "result", inputs=INPUTS, trials=trials)
    assert not found.notes and bool(found.by_engine) == (result == "median")
    return found


def _beside_calc(calc: office.Office, folder: Path, result: str, trials: int) -> Trial:
    found, ours = best_time(partial(_simulated, folder, result, trials))
    draws = np.column_stack([found.inputs[name][:_IN_CALC] for name in INPUTS])
    reply = subprocess.run(
        [calc.python, Path(__file__).with_name("simulation_calc.py"), calc.pipe],
        input=json.dumps({"path": (folder / f"{result}.xlsx").as_uri(), "trials": draws.tolist()}),
        env=os.environ | {"PYTHONPATH": str(Path(office.__file__).parent)},
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    theirs = json.loads(reply.stdout)
    right, mine = np.array(theirs["outcomes"]), found.outcomes["result"][:_IN_CALC]
    # For some rates far from its guess, Calc's search gives up, or ends below -100%.
    settled = right > (-1 if result == "irr" else -np.inf)
    assert settled.mean() > 0.95
    np.testing.assert_allclose(mine[settled], right[settled], 1e-7, 1e-7)
    return Trial(result.upper(), ours, theirs["seconds"] * trials / _IN_CALC)


def against_calc() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        calc = office.Office(office.require_libreoffice(), office.private_environment(folder))
        try:
            npv = _beside_calc(calc, folder, "npv", MANY)
            slow = [_beside_calc(calc, folder, each, FEW) for each in RESULTS if each != "npv"]
        finally:
            calc.close()
    baseline = "LibreOffice Calc through UNO, for each trial"
    yield Row(f"`simulate`, {MANY:,} trials", baseline, 1 / 50, 1 / 500, [npv])
    work = f"`simulate`, {FEW:,} trials with `IRR`, or with a cell that needs the engine"
    yield Row(work, baseline, 1, 1 / 10, slow)


def against_numpy() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        run = partial(_simulated, Path(name), "npv")
        draws = run(MANY).inputs
        found, right, *times = in_turns(partial(run, MANY), partial(npv_by_hand, draws))
        np.testing.assert_allclose(found.outcomes["result"], right, 1e-9, 1e-7)
        baseline = "The model by hand in numpy, given the draws"
        yield Row(f"`simulate`, {MANY:,} trials", baseline, 20, 3, [Trial("NPV", *times)])

        _, _, *times = in_turns(partial(run, 10 * MANY), partial(run, MANY), 3)
        work = f"`simulate`, {10 * MANY:,} trials"
        yield Row(work, "A tenth of them", 13, None, [Trial("NPV", *times)])
        tracemalloc.start()
        found = run(10 * MANY)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        kept = sum(values.nbytes for values in (*found.inputs.values(), *found.outcomes.values()))
        memory = [Trial("NPV", peak, kept)]
        yield Row(f"{work}: memory", "Its inputs and results", None, 1, memory, "MB")


GROUPS = {"simulation-calc": against_calc, "simulation": against_numpy}
