"""Limits far above real use. Past them, input is refused before it can exhaust time or memory."""

MEGABYTE = 1_000_000

TABLE_BYTES = 100 * MEGABYTE
WORKBOOK_UNPACKED_BYTES = 50 * MEGABYTE
TABLE_ROWS = 1_048_576  # rows and columns are Excel's own limits
TABLE_COLUMNS = 16_384
TABLE_CELLS = 10_000_000
LINE_LENGTH = 1_000_000

CONFIG_BYTES = 1 * MEGABYTE
CONFIG_DEPTH = 20
CONFIG_VALUES = 10_000  # with every alias written out
SCENARIOS = 200

YEARS = 1_000
OLDEST_AGE = 200
INDICES = 500
FLEETS = 500

CHAINS = 64
ITERATIONS = 1_000_000
DRAWS = 200_000
