"""How much a file may hold. docs/reference/formats.md states these."""

MOST_BYTES = 256 * 2**20
"""Of a file, and of the unpacked contents of a .gz file."""
MOST_WORKBOOK_BYTES = 512 * 2**20
"""Of the unpacked contents of a workbook."""
MOST_NESTING = 32
MOST_CSV_CELLS = 20_000_000
MOST_WORKBOOK_CELLS = 2_000_000
MOST_ROWS = 1_048_576
MOST_COLUMNS = 16_384
MOST_FAULTS = 200
"""Reading stops once it has found this many."""
