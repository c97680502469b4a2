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
from rmoce_xl.sheet.declare import Rows, attempt, declare
from rmoce_xl.sheet.options import read_options, read_utility
from rmoce_xl.sheet.outcomes import read_prospect, read_prospects
from rmoce_xl.sheet.ranges import Range

_FIRST_SAMPLE = "The outcomes of the first sample, in one row or column."


@declare(
    "A column of equally likely outcomes from a distribution: evenly spaced quantiles, or "
    "simulated draws if a seed is given.",
    distribution='Text: "uniform(low, high)", "normal(mean, sd)", "lognormal(mu, sigma)", '
    '"pareto(shape, scale)" or "gamma(shape, scale)".',
    count="The number of outcomes.",
    seed="A whole number. The same seed gives the same draws. Default: quantiles.",
)
def RMOCE_SAMPLE(distribution: Range, count: Range, seed: Range | None = None) -> Rows:
    rows = as_whole(count.number(), "count", 1, SHEET_ROWS)
    return list(rmoce_sample(distribution.text(), rows, **read_options(seed))[:, None].tolist())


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
) -> Rows:
    pair = read_prospect(outcomes, probabilities), read_prospect(other, other_probabilities)
    return [[fortet_mourier(*pair, order.number() if order else 1)]]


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
) -> Rows:
    pair = read_prospect(outcomes, probabilities), read_prospect(other, other_probabilities)
    options = read_options(domain, lipschitz)
    return [[contamination_bound(*pair, read_utility(utility), **options)]]


@declare(
    "A bootstrap confidence interval for RMOCE, as its two ends side by side. A block of outcomes "
    "gives a row for each of its columns.",
    results=bootstrap.RESULTS,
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
    found = _intervals(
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
    return [
        [ends, ends]
        if isinstance(ends, RmoceError)
        else [attempt(getattr, e, result) for e in ends]
        for ends in found
    ]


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
) -> list[tuple[RobustValuation, RobustValuation] | RmoceError]:
    prospects = [column.prospect for column in read_prospects(outcomes, probabilities)]
    ambiguity = as_ambiguity(prospects, read_utility(utility), **read_options(*options))
    settings = read_options(radius, level, resamples, seed)
    return [
        attempt(lambda each: bootstrap.bootstrap(each, ambiguity, **settings), prospect)
        for prospect in prospects
    ]
