"""The largest inputs that are accepted. Anything larger is refused before work starts."""

MAX_FILE_BYTES = 1024**3
MAX_UNPACKED_BYTES = 4 * 1024**3
MAX_OUTCOMES = 20_000_000
MAX_BREAKPOINTS = 5_000
MAX_MIX_COLUMNS = 2_000
MAX_MIX_CONSTRAINTS = 2_000
SHEET_ROWS = 1_048_576
SHEET_COLUMNS = 16_384
MAX_TREE_STATES = 2_000_000  # pairs of node and payoff so far
MAX_TREE_BRANCHINGS = 12_000_000  # branches that leave those pairs
MAX_OUTLINE_ROWS = 100_000
MAX_TRIALS = 5_000_000
MAX_DRAWS = 100_000_000  # trials, times their inputs and alternatives
