"""Limits on the size of input. They lie well above real use, and are tested before any long work."""

FILE_BYTES = 200 * 2**20
STORED_RESULT_BYTES = 2000 * 2**20
TABLE_CELLS = 20_000_000
UNITS = 50_000
PERIODS = 100_000
SCENARIOS = 5000
POINTS = 2000
POINTS_TO_VALIDATE = 5000
RUNS = 1000
WORKERS = 512
# Members of devices and buses, times periods, times scenarios.
CASE_SIZE = 20_000_000
# Members of devices and buses, times periods, times points.
FRONT_SIZE = 200_000_000
