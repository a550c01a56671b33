"""Sizes past which input is refused before anything is allocated for it."""

SCENARIO_BYTES = 10_000_000
SCENARIO_DEPTH = 32
SCENARIO_NODES = 1_000_000
TABLE_BYTES = 1_000_000_000
MAX_FACTORS = 5_000
MAX_POSITIONS = 1_000_000
MAX_CELLS = 10_000
"""Where `max_cells` is not set. The paths of so many busy cells take 16 GB."""
MAX_PATHS = 1_000_000_000
MAX_STEPS = 100_000
MAX_EVENTS_A_YEAR = 10_000_000
