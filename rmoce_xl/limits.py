"""The largest inputs that are accepted. Anything larger is refused before work starts."""

MAX_FILE_BYTES = 1024**3
MAX_UNPACKED_BYTES = 4 * 1024**3
MAX_OUTCOMES = 20_000_000
MAX_BREAKPOINTS = 5_000
MAX_MIX_COLUMNS = 2_000
MAX_MIX_CONSTRAINTS = 2_000
SHEET_ROWS = 1_048_576
SHEET_COLUMNS = 16_384
