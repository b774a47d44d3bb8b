"""Sizes past which input is refused. Each lies well above real use."""

MAX_TASKS = 50_000
MAX_ENTERPRISES = 2_000
MAX_OFFERS = 500_000
MAX_ARCS = 500_000
MAX_ROUTES = 500_000
MAX_WINDOWS = 100_000
MAX_BOOKINGS = 500_000
MAX_BOOKED_SLOTS = 1_000_000
MAX_ID_LENGTH = 500

MAX_NUMBER = 1e12
MAX_UNCERTAINTY = 100.0
MAX_CALENDAR_YEARS = 50
"""Working time is laid out day by day, so with a calendar no single time may exceed this."""

MAX_TIME_LIMIT = 86_400.0
MAX_THREADS = 256
MAX_PLANS = 1_000
MAX_POPULATION = 2_000

MAX_FILE_BYTES = 64 * 1024 * 1024
