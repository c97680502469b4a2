# The one list of public names. `__init__.py` reads it.

from .analysis.attributes import mmoce as mmoce
from .analysis.bootstrap import rmoce_interval as rmoce_interval
from .analysis.choice import best_choice as best_choice
from .analysis.contamination import distribution_distance as distribution_distance
from .analysis.contamination import rmoce_bound as rmoce_bound
from .analysis.decisions import certainty_range as certainty_range
from .analysis.decisions import switch_radius as switch_radius
from .analysis.elicitation import utility_fit as utility_fit
from .analysis.mix import Mix as Mix
from .analysis.mix import best_mix as best_mix
from .analysis.samples import rmoce_sample as rmoce_sample
from .analysis.utilities import utility_centre as utility_centre
from .analysis.utilities import utility_distance as utility_distance
from .analysis.utilities import utility_value as utility_value
from .errors import RmoceError as RmoceError
from .measures.cautious import certainty_equivalent as certainty_equivalent
from .measures.nominal import moce as moce
from .measures.nominal import oce as oce
from .measures.robust import rmoce as rmoce
from .measures.robust import rmoce_radius as rmoce_radius
from .measures.robust import rmoce_sweep as rmoce_sweep
from .model.custom import CustomUtility as CustomUtility
from .model.results import RobustValuation as RobustValuation
from .model.results import Valuation as Valuation
from .recalc import recalculate as recalculate
from .recalc import recalculate_many as recalculate_many
from .sheet.cells import CellError as CellError

__version__: str
