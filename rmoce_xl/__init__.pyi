# The one list of public names. `__init__.py` reads it.

from .analysis.amounts.mix import Mix as Mix
from .analysis.amounts.mix import best_mix as best_mix
from .analysis.attributes import JointValuation as JointValuation
from .analysis.attributes import mmoce as mmoce
from .analysis.choice.best import Choice as Choice
from .analysis.choice.best import best_choice as best_choice
from .analysis.choice.information import Information as Information
from .analysis.choice.information import information_value as information_value
from .analysis.choice.information import switch_probability as switch_probability
from .analysis.sampling.bootstrap import rmoce_interval as rmoce_interval
from .analysis.sampling.contamination import distribution_distance as distribution_distance
from .analysis.sampling.contamination import rmoce_bound as rmoce_bound
from .analysis.sampling.samples import rmoce_sample as rmoce_sample
from .analysis.sampling.samples import uncertain as uncertain
from .analysis.sampling.scenarios import rmoce_scenarios as rmoce_scenarios
from .analysis.trees.best import TreeChoice as TreeChoice
from .analysis.trees.best import decision_tree as decision_tree
from .analysis.utility.distances import utility_centre as utility_centre
from .analysis.utility.distances import utility_distance as utility_distance
from .analysis.utility.distances import utility_value as utility_value
from .analysis.utility.elicitation import UtilityFit as UtilityFit
from .analysis.utility.elicitation import utility_fit as utility_fit
from .analysis.utility.ranges import certainty_range as certainty_range
from .analysis.utility.ranges import switch_radius as switch_radius
from .errors import NoAnswerError as NoAnswerError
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
from .simulation import Simulation as Simulation
from .simulation import simulate as simulate

__version__: str
