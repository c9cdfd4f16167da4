"""Limits on the size of input. They lie well above real use, and are tested before any long work."""

FILE_BYTES = 200 * 2**20
STORED_RESULT_BYTES = 2000 * 2**20
TABLE_CELLS = 20_000_000
UNITS = 50_000
PERIODS = 110_000
# Of a horizon with dates, so that its last period still has one.
DATED_SPAN_H = 8_000_000
SCENARIOS = 5000
POINTS = 2000
POINTS_TO_VALIDATE = 5000
RUNS = 1000
WORKERS = 512
# Members of devices and buses, times periods, times scenarios.
CASE_SIZE = 20_000_000
# Members of devices and buses, times periods, times points.
FRONT_SIZE = 200_000_000
