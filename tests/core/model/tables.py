"""What the circulars tabulate: features by rulebook, ticks, block sizes, and the days of business."""

from datetime import date, datetime, time, timedelta
from fractions import Fraction
from math import ceil, floor

GROWTH = {"7/2017", "8/2018", "5/2020"}
EARLY = {"7/2017", "8/2018"}

# feature: the rulebooks that have it, and whether it needs continuous mode
FEATURES = {
    "special_orders": (GROWTH, True),
    "retail_liquidity": ({"5/2020"}, True),
    "self_trade": ({"6/2023"}, False),
    "confirmation": (EARLY, False),
    "block": (GROWTH | {"6/2023"}, False),
    "vwap": (GROWTH, True),
    "option": ({"5/2020", "6/2023"}, False),
    "special": (EARLY | {"5/2016"}, False),
    "authorised": (EARLY | {"5/2016"}, False),
}

BLOCK_SIZES = [
    (0, 15_000),
    (50_000, 30_000),
    (100_000, 60_000),
    (500_000, 100_000),
    (1_000_000, 200_000),
    (5_000_000, 300_000),
    (25_000_000, 400_000),
    (50_000_000, 500_000),
    (100_000_000, 650_000),
]

# The tick table is one 1-2-5 ladder: a step up for each price range, a step down for each band.
LADDER = [digit * Fraction(10) ** power for power in range(-4, 5) for digit in (1, 2, 5)]
PRICE_RANGES = [step for step in LADDER if step >= Fraction(1, 10)]

EASTERS = [date(2018, 4, 1), date(2019, 4, 21), date(2020, 4, 12), date(2024, 3, 31)]
HOLIDAYS = {easter + timedelta(days) for easter in EASTERS for days in (-2, 1)}


def rulebook(segment, day):
    if segment != "growth":
        return {"scaleup": "6/2023", "funds": "5/2016"}[segment]
    if day >= date(2020, 10, 1):
        return "5/2020"
    return "8/2018" if day >= date(2018, 10, 1) else "7/2017"


def block_size(turnover):
    return [size for least, size in BLOCK_SIZES if turnover >= least][-1]


def is_session(day):
    return day.weekday() < 5 and day not in HOLIDAYS and (day.month, day.day) != (5, 1)


def next_session(day):
    day += timedelta(1)
    return day if is_session(day) else next_session(day)


def on(day, hour, minute=0):
    return datetime.combine(day, time(hour, minute))


def half_up(value, decimals):
    return Fraction(floor(value * 10**decimals + Fraction(1, 2)), 10**decimals)


class Grid:
    """The prices that a limit may take."""

    def __init__(self, band, fixed=None):
        self.band, self.fixed = band, fixed

    def tick(self, price):
        if self.fixed:
            return self.fixed
        row = sum(price >= start for start in PRICE_RANGES)
        return LADDER[max(0, row + 3 - self.band)]

    def holds(self, price):
        return price % self.tick(price) == 0

    def down(self, price):
        return max(0, floor(price / self.tick(price))) * self.tick(price)

    def up(self, price):
        return max(1, ceil(price / self.tick(price))) * self.tick(price)

    def nearest(self, price):
        down, up = self.down(price), self.up(price)
        return down if down and price - down < up - price else up

    def limits(self, static, percent):
        hair = Fraction(1, 10**9)
        low = min(self.up(static * (1 - percent / 100)), self.down(static - hair))
        high = max(self.down(static * (1 + percent / 100)), self.up(static + hair))
        return low, high
