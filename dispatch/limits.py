"""Sizes past which input is refused, so that a slip cannot exhaust the machine."""

MAX_FILE_BYTES = 200 * 2**20
MAX_UNPACKED_BYTES = 1024 * 2**20
MAX_BUSES = 15_000
MAX_ROWS = 3_000_000
MAX_SCENARIOS = 1_000_000
MAX_DASHBOARD_SCENARIOS = 50_000
MAX_FRONT_POINTS = 501
MAX_CAPS = 25
