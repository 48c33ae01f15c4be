"""Lengths of time. Each name is a length, and then the unit in which it is counted."""

WEEK_HOURS = 168

DAY_MINUTES = 24 * 60
WEEK_MINUTES = 7 * DAY_MINUTES

# A department's clock counts whole seconds.
MINUTE_SECONDS = 60
HOUR_SECONDS = 60 * MINUTE_SECONDS
DAY_SECONDS = 24 * HOUR_SECONDS

# An ambulance service's clock counts whole milliseconds. Ties are then exact in both engines, and
# yet the response is as good as smooth in the bases' positions.
MINUTE_MS = 1000 * MINUTE_SECONDS
HOUR_MS = 60 * MINUTE_MS

# The times in a table are read as microseconds.
SECOND_US = 1_000_000
MINUTE_US = 60 * SECOND_US
HOUR_US = 60 * MINUTE_US
DAY_US = 24 * HOUR_US
