"""Making samples, comparing them, and allowing for their luck."""

from rmoce_xl.analysis.sampling import bootstrap
from rmoce_xl.analysis.sampling.contamination import contamination_bound, fortet_mourier
from rmoce_xl.analysis.sampling.samples import rmoce_sample
from rmoce_xl.errors import RmoceError
from rmoce_xl.limits import SHEET_ROWS
from rmoce_xl.model.ambiguity import as_ambiguity
from rmoce_xl.model.numbers import as_whole
from rmoce_xl.model.results import RobustValuation
from rmoce_xl.sheet.cache import shared
from rmoce_xl.sheet.declare import Noted, Rows, attempt, declare, notes_of
from rmoce_xl.sheet.details import Layout
from rmoce_xl.sheet.distributions import read_distribution
from rmoce_xl.sheet.functions.scenarios import DISTRIBUTION_HELP
from rmoce_xl.sheet.options import read_options, read_utility
from rmoce_xl.sheet.outcomes import read_prospect, read_prospects
from rmoce_xl.sheet.ranges import Range

INTERVAL_DETAILS = Layout(
    tuple(f"{result} {end}" for result in bootstrap.RESULTS for end in ("from", "to"))
)
_FIRST_SAMPLE = "The outcomes of the first sample, in one row or column."


@declare(
    "A column of equally likely outcomes from a distribution: evenly spaced quantiles, or "
    "simulated draws if a seed is given. Two columns with no seed, or the same one, move in "
    "lockstep: for the inputs of a model, use RMOCE_SCENARIOS.",
    distribution=DISTRIBUTION_HELP,
    count="The number of outcomes.",
    seed="A whole number. The same seed gives the same draws. Default: quantiles.",
)
def RMOCE_SAMPLE(distribution: Range, count: Range, seed: Range | None = None) -> Rows:
    rows = as_whole(count.number(), "count", 1, SHEET_ROWS)
    sample = rmoce_sample(read_distribution(distribution), rows, **read_options(seed))
    return list(sample[:, None].tolist())


@declare(
    "The Fortet-Mourier distance between two samples. Order 1 is the area between their "
    "distribution functions.",
    outcomes=_FIRST_SAMPLE,
    order="At least 1, the default. A higher order weighs large amounts more.",
)
def DISTRIBUTION_DISTANCE(
    outcomes: Range,
    other: Range,
    order: Range | None = None,
    probabilities: Range | None = None,
    other_probabilities: Range | None = None,
) -> Noted:
    pair = read_prospect(outcomes, probabilities), read_prospect(other, other_probabilities)
    return Noted([[fortet_mourier(*pair, order.number() if order else 1)]], notes_of(*pair))


@declare(
    "The most by which the RMOCE values of two samples, such as clean and contaminated data, can "
    "differ on one domain, at any radius.",
    outcomes=_FIRST_SAMPLE,
    domain="The lowest and highest amount for the utilities. Default: RMOCE's, for the two "
    "samples together.",
    lipschitz="Needed only if RMOCE is given preferences: the same cap on the slope as there.",
)
def RMOCE_BOUND(
    outcomes: Range,
    other: Range,
    utility: Range,
    probabilities: Range | None = None,
    other_probabilities: Range | None = None,
    domain: Range | None = None,
    lipschitz: Range | None = None,
) -> Noted:
    pair = read_prospect(outcomes, probabilities), read_prospect(other, other_probabilities)
    options, function = read_options(domain, lipschitz), read_utility(utility)
    return Noted([[contamination_bound(*pair, function, **options)]], notes_of(*pair, function))


@declare(
    "A bootstrap confidence interval for RMOCE, as its two ends side by side. A block of outcomes "
    "gives a row for each of its columns.",
    results=bootstrap.RESULTS,
    details=INTERVAL_DETAILS,
    each="row",
    probabilities="How often each outcome was observed, as whole counts. Default: once each.",
    level="The confidence level. Default: 95%.",
    resamples="The number of resamples. Default: 200.",
    seed="A whole number. The same seed gives the same interval. Default: 0.",
)
def RMOCE_INTERVAL(
    outcomes: Range,
    utility: Range,
    radius: Range,
    probabilities: Range | None = None,
    result: str = "value",
    level: Range | None = None,
    resamples: Range | None = None,
    seed: Range | None = None,
    breakpoints: Range | None = None,
    domain: Range | None = None,
    metric: Range | None = None,
) -> Rows:
    found, notes = _intervals(
        outcomes,
        utility,
        radius,
        probabilities,
        level,
        resamples,
        seed,
        breakpoints,
        domain,
        metric,
    )
    if result != "details":
        return [_ends(interval, result) for interval in found]
    columns = []
    for interval in found:
        cells = [end for name in bootstrap.RESULTS for end in _ends(interval, name)]
        entries = dict(zip(INTERVAL_DETAILS.labels, cells, strict=True))
        columns.append(INTERVAL_DETAILS.column(entries, notes))
    return INTERVAL_DETAILS.table(columns)


_Interval = tuple[RobustValuation, RobustValuation] | RmoceError


def _ends(interval: _Interval, result: str) -> list[float | RmoceError]:
    if isinstance(interval, RmoceError):
        return [interval, interval]
    return [attempt(getattr, end, result) for end in interval]


@shared
def _intervals(
    outcomes: Range,
    utility: Range,
    radius: Range,
    probabilities: Range | None,
    level: Range | None,
    resamples: Range | None,
    seed: Range | None,
    *options: Range | None,
) -> tuple[list[_Interval], list[str]]:
    prospects = [column.prospect for column in read_prospects(outcomes, probabilities)]
    ambiguity = as_ambiguity(prospects, read_utility(utility), **read_options(*options))
    settings = read_options(radius, level, resamples, seed)
    found = [
        attempt(lambda each: bootstrap.bootstrap(each, ambiguity, **settings), prospect)
        for prospect in prospects
    ]
    return found, notes_of(*prospects, ambiguity.utility)
