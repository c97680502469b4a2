"""The rows of the table. Each checks that the answers agree before it trusts a time."""

import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import openpyxl
from numpy.testing import assert_allclose
from skfolio import measures as skfolio

from benchmarks import recalc_case
from benchmarks.baseline import cvxpy_rmoce
from benchmarks.timing import Row, Trial, best_time, in_turns
from rmoce_xl import RobustValuation, oce, recalculate, rmoce, rmoce_radius, rmoce_sweep
from rmoce_xl.model.numbers import Floats
from rmoce_xl.sheet.cache import CACHE
from rmoce_xl.sheet.catalogue import FUNCTIONS
from rmoce_xl.sheet.cells import Grid
from rmoce_xl.sheet.declare import Answer

DOUBTS = 0.001, 0.05, 0.3
MILLION = 1_000_000
# Its default solver often ends these LPs at its reduced tolerance, and warns of that.
CVXPY_ACCURACY = 5e-5


def samples(count: int) -> Iterator[tuple[str, Floats, float]]:
    """Simulated outcomes, and the rate of the exponential utility, as in the paper's Table 2."""
    random = np.random.default_rng(0)
    yield "uniform", random.uniform(-1, 1, count), 2
    yield "gamma", random.gamma(0.53, 3, count), 0.5
    yield "lognormal", random.lognormal(0, 1, count), 0.5


def problems(count: int) -> Iterator[tuple[str, Floats, float, str, float]]:
    for name, outcomes, rate in samples(count):
        utility = f"exponential({rate})"
        for doubt in DOUBTS:
            radius = rmoce_radius(outcomes, utility, doubt)
            yield f"{name}, {doubt:.1%}", outcomes, rate, utility, radius


def on_a_grid() -> Iterator[Row]:
    trials: dict[str, list[Trial]] = {"cbc": [], "highs": []}
    for case, outcomes, rate, utility, radius in problems(1000):
        expected, baseline = best_time(partial(cvxpy_rmoce, outcomes, rate, radius, 100), least=1)
        for method, found in trials.items():
            solve = partial(rmoce, outcomes, utility, radius, breakpoints=100, method=method)
            result, ours = best_time(solve)
            assert_allclose(result.normalized, expected, rtol=0, atol=CVXPY_ACCURACY)
            found.append(Trial(case, ours, baseline))
    work = "RMOCE by CBC, 1,000 outcomes, 100 breakpoints"
    yield Row(work, "CVXPY, same problem", 1 / 50, 1 / 200, trials["cbc"])
    yield Row("The same by HiGHS", "CVXPY, same problem", 1 / 100, 1 / 500, trials["highs"])


def small() -> Iterator[Row]:
    trials = []
    for case, outcomes, rate, utility, radius in problems(100):
        expected, baseline = best_time(partial(cvxpy_rmoce, outcomes, rate, radius, 100))
        result, ours = best_time(partial(rmoce, outcomes, utility, radius))
        # The baseline has the error of its grid, which our own grid of that size measures.
        error = rmoce(outcomes, utility, radius, breakpoints=100).grid_error or 0
        assert_allclose(result.normalized + error, expected, rtol=0, atol=CVXPY_ACCURACY)
        assert abs(error) < 0.01
        trials.append(Trial(case, ours, baseline))
    yield Row("RMOCE with no grid, 100 outcomes", "CVXPY, 100 breakpoints", 1 / 25, 1 / 100, trials)


def large() -> Iterator[Row]:
    speed, growth, memory = [], [], []
    for case, outcomes, _, utility, radius in problems(MILLION):
        solve = partial(rmoce, outcomes, utility, radius)
        result, ours = best_time(solve)
        # The worst utility, applied to every outcome, must give the value back.
        left = np.clip(outcomes - result.cash, *result.domain)
        payoff = result.worst_utility(result.cash) + np.mean(result.worst_utility(left))
        rise = np.ptp(result.worst_utility(result.domain))
        assert_allclose(payoff, result.value, rtol=0, atol=1e-8 * rise)
        speed.append(Trial(case, ours, best_time(partial(np.sort, outcomes, kind="stable"))[1]))
        tenth = partial(rmoce, outcomes[: MILLION // 10], utility, radius, domain=result.domain)
        growth.append(Trial(case, ours, best_time(tenth)[1]))
        memory.append(Trial(case, _peak(solve), _peak(tenth)))
    work = "RMOCE with no grid, 1,000,000 outcomes"
    yield Row(work, '`np.sort(kind="stable")`', 10, 2, speed)
    yield Row("The same", "A tenth of the outcomes", 13, None, growth)
    yield Row("Its peak memory", "A tenth of the outcomes", 13, None, memory, "MB")


def sweeps() -> Iterator[Row]:
    for work, options, tolerance in (
        ("A sweep of 50 radii by CBC, 1,000 outcomes, 100 breakpoints", {"breakpoints": 100}, 1e-6),
        ("The same by HiGHS", {"breakpoints": 100, "method": "highs"}, 1e-6),
        ("The same with no grid", {}, 1e-8),
    ):
        trials = []
        for name, outcomes, rate in samples(1000):
            utility = f"exponential({rate})"
            radii = np.linspace(DOUBTS[0], DOUBTS[-1], 50) * rmoce_radius(outcomes, utility, 1)
            swept, separate, ours, baseline = in_turns(
                partial(rmoce_sweep, outcomes, utility, radii, **options),
                partial(_one_by_one, partial(rmoce, outcomes, utility, **options), radii),
            )
            values = [[result.normalized for result in results] for results in (swept, separate)]
            assert_allclose(*values, rtol=0, atol=tolerance)
            trials.append(Trial(name, ours, baseline))
        targets = (1 / 2, 1 / 5) if options else (None, None)
        yield Row(work, "50 separate calls", *targets, trials)


def closed_forms() -> Iterator[Row]:
    tails, entropics = [], []
    for name, outcomes, rate in samples(MILLION):
        for trials, utility, peer in (
            (tails, "cvar(0.05)", partial(skfolio.cvar, outcomes, beta=0.95)),
            (
                entropics,
                f"exponential({rate})",
                partial(skfolio.entropic_risk_measure, outcomes, theta=1 / rate, beta=0),
            ),
        ):
            result, risk, ours, baseline = in_turns(partial(oce, outcomes, utility), peer, 50)
            assert_allclose(result.value, -risk, rtol=1e-9)
            trials.append(Trial(name, ours, baseline))
    yield Row("OCE with `cvar`, 1,000,000 outcomes", "skfolio's `cvar`", 1.2, 0.7, tails)
    yield Row(
        "The same with `exponential`", "skfolio's `entropic_risk_measure`", 1.2, 0.7, entropics
    )


def recalculation() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        book, tenth, output = (Path(folder, f"{name}.xlsx") for name in ("book", "tenth", "output"))
        recalc_case.build(book, 100_000)
        recalc_case.build(tenth, 10_000)

        def recalc(path: Path) -> None:
            CACHE.clear()
            recalculate(path, output)

        ours = best_time(partial(recalc, book))[1]
        recalc_case.verify(output)
        baseline = best_time(lambda: openpyxl.load_workbook(book).save(output))[1]
        smaller = best_time(partial(recalc, tenth))[1]
        peaks = [_process_peak("recalc", path, "-o", output) for path in (book, tenth)]
    work = "`recalc` of 100,000 rows, 100,000 formulas and 50 of our calls"
    yield Row(work, "openpyxl's load and save", 1.5, 0.5, [Trial("gamma", ours, baseline)])
    yield Row("The same", "A tenth of the rows", 13, None, [Trial("gamma", ours, smaller)])
    yield Row(
        "The command's peak memory", "A tenth of the rows", 13, None, [Trial("gamma", *peaks)], "MB"
    )


def from_a_file() -> Iterator[Row]:
    trials = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "outcomes.csv")
        for name, outcomes, rate in samples(MILLION):
            np.savetxt(path, outcomes, "%.10f", header="income", comments="")
            trials.append(
                Trial(
                    name, _process_peak("value", path, "--utility", f"exponential({rate})"), 500e6
                )
            )
    yield Row(
        "Peak memory of `value` on a CSV of 1,000,000 outcomes", "The limit", 1, None, trials, "MB"
    )


def kinked_choices() -> Iterator[Row]:
    table = [[-300.0, 20, 70], [-50, 50, 70], [100, 80, 70], [350, 120, 70], [600, 180, 70]]
    kinks = [[-2000.0, -5000], [-100, -130], [0, 0], [200, 150], [800, 450], [2000, 700]]
    utilities = {"cvar": [["cvar(0.3)"]], "two_slope": [["two_slope(0.5, 2)"]], "a table": kinks}
    trials = []
    for chances in (None, [[0.1], [0.2], [0.4], [0.2], [0.1]]):
        baseline = best_time(partial(_details, table, [["tolerance(500)"]], chances, "oce"), 0.2)[1]
        for (name, utility), measure in product(utilities.items(), ("oce", "moce")):
            answer, ours = best_time(partial(_details, table, utility, chances, measure), 0.2)
            assert not answer.problems
            rows = "set probabilities" if chances else "a sample"
            trials.append(Trial(f"{name}, {measure}, {rows}", ours, baseline))
    work = "BEST_CHOICE's details for five rows, on OCE or MOCE with a kinked utility"
    yield Row(work, "The same with `tolerance`", 10, None, trials)


def _details(outcomes: Grid, utility: Grid, probabilities: Grid | None, measure: str) -> Answer:
    CACHE.clear()
    function = FUNCTIONS["BEST_CHOICE"]
    given = {"outcomes": outcomes, "utility": utility, "probabilities": probabilities}
    given |= {"result": [["details"]], "measure": [[measure]]}
    return function.call(*(given.get(argument.name) for argument in function.arguments))


def _one_by_one(solve: Callable[[float], RobustValuation], radii: Floats) -> list[RobustValuation]:
    return [solve(radius) for radius in radii]


def _peak(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _process_peak(*arguments: object) -> float:
    """Linux only. A child inherits its parent's ru_maxrss, but its own VmHWM starts afresh."""
    script = (
        "import sys; from rmoce_xl.cli import main; assert main(sys.argv[1:]) == 0; "
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    command = [sys.executable, "-c", script, *map(str, arguments)]
    return 1024 * float(subprocess.check_output(command).split()[-1])


GROUPS = {
    group.__name__: group
    for group in (
        on_a_grid,
        small,
        large,
        sweeps,
        closed_forms,
        kinked_choices,
        recalculation,
        from_a_file,
    )
}
