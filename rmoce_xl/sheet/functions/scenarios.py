"""RMOCE_SCENARIOS and UNCERTAIN."""

from rmoce_xl.analysis.sampling.samples import uncertain
from rmoce_xl.analysis.sampling.scenarios import rmoce_scenarios
from rmoce_xl.limits import SHEET_ROWS
from rmoce_xl.model.numbers import as_whole
from rmoce_xl.sheet.declare import Rows, declare
from rmoce_xl.sheet.distributions import read_correlations, read_distribution, read_distributions
from rmoce_xl.sheet.options import read_options
from rmoce_xl.sheet.ranges import Range

DISTRIBUTION_HELP = (
    'Text such as "pert(40, 50, 70)", or cells with a name and its parameters: uniform, normal, '
    "triangular, pert, percentiles, lognormal, lognormal_mean, pareto, gamma, beta, binomial, "
    "poisson, chance. Or amounts, alone or beside probabilities."
)


@declare(
    "Simulated scenarios for the inputs of a model, with a column for each distribution. The "
    "columns are independent, unless correlations are given.",
    distributions='Texts such as "pert(40, 50, 70)", a cell each; or a row or a column for each, '
    "with its name and its parameters; or a column of amounts for each. UNCERTAIN lists the names.",
    count="The number of scenarios.",
    seed="A whole number. The same seed gives the same draws, so give a second RMOCE_SCENARIOS in "
    "one model another seed. Default: 0.",
    correlations="A matrix of rank correlations, whole or one triangle. Default: none.",
)
def RMOCE_SCENARIOS(
    distributions: Range, count: Range, seed: Range | None = None, correlations: Range | None = None
) -> Rows:
    draws = rmoce_scenarios(
        read_distributions(distributions),
        as_whole(count.number(), "count", 1, SHEET_ROWS),
        correlations=read_correlations(correlations) if correlations else None,
        **read_options(seed),
    )
    return list(draws.tolist())


@declare(
    "Marks an uncertain input of a model, and gives its median. The command rmoce-xl simulate "
    "draws it afresh in each trial.",
    distribution=DISTRIBUTION_HELP,
)
def UNCERTAIN(distribution: Range) -> Rows:
    return [[uncertain(read_distribution(distribution))]]
