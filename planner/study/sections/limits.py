"""The limits beyond which a study's number can only be a slip. They lie far outside any real study."""

MOST_EVENT_H = 8_784  # a leap year, for a storm or for a wait
MOST_WORK_H = 100_000  # eleven years, for one repair
MOST_EVENTS_A_YEAR = 10_000
MOST_FACTOR = 1_000
MOST_SPEED = 1_000  # of wind, in any of its units
MOST_MONEY = 1e15  # leaves room for any currency
MOST_NUMBER = 1e30  # where a huge value may stand for "never" or "no limit", and products must stay finite
LEAST_NUMBER = 1e-9  # where a value divides others
