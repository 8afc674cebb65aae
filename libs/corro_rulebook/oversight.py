"""A rulebook's tables on supervision and publication. The defaults are this project's own."""

import datetime as dt
from decimal import Decimal
from typing import Annotated, Literal

from msgspec import Meta

from corro_rulebook.part import Part, Seconds, rising

Count = Annotated[int, Meta(ge=1, le=1_000_000)]
Repeats = Annotated[int, Meta(ge=1, le=100)]


class Powers(Part, frozen=True, kw_only=True):
    """What supervision may do beyond halting and suspending, and within which bounds."""

    amend_trades: bool = False
    manifest_error_only: bool = False
    start_early: bool = False
    listing_measures: bool = False
    prolong_after_halt: bool = False
    prolong_after_stop: bool = False
    least_prolongation_seconds: Seconds = 300
    late_stop_seconds: Seconds = 1800
    reopen_within_seconds: Seconds | None = None
    hold_fixing_until: dt.time | None = None


class Duties(Part, frozen=True, kw_only=True):
    provider_required: bool = False
    failing_months: Repeats | None = None
    quote_ahead_seconds: Seconds | None = None
    stress_seconds: Seconds = 300
    lot_price: Decimal | None = None
    otr_from_count: Count = 1000
    max_otr_by_number: Decimal = Decimal(1000)
    max_otr_by_volume: Decimal = Decimal(100_000)
    midpoint_cap: Decimal = Decimal(4)
    sicav_nav_sessions: Repeats = 2
    hedge_fund_nav_sessions: Count = 70


class Alerts(Part, frozen=True, kw_only=True):
    """`closing_seconds` and `pulled_size_ratio` serve only version 1 of the log."""

    tiny_value: Decimal = Decimal(200)
    large_value: Decimal = Decimal(25_000)
    brief_seconds: Seconds = 60
    price_move: Decimal = Decimal(3)
    dominant_share: Decimal = Decimal(75)
    closing_seconds: Seconds = 600
    abandoned_auctions: Repeats = 2
    pulled_orders: Repeats = 3
    pulled_size_ratio: Count = 5
    block_distance: Decimal = Decimal(8)
    least_value: Decimal = Decimal(5000)
    spoof_ratio: Count = 3
    spoof_seconds: Seconds = 1200
    marking_seconds: Seconds = 2400
    ramp_seconds: Seconds = 1800
    stuffing_orders: Count = 50

    def check(self) -> None:
        rising("`tiny_value` and `large_value`", self.tiny_value, self.large_value)
        if not self.price_move or not 50 < self.dominant_share <= 100:
            raise ValueError("`price_move` must be above 0, and `dominant_share` above 50 and at most 100")


class ReviewMarks(Part, frozen=True, kw_only=True):
    """A share that reaches most of these suits continuous trading. `bands` are the daily trades that start each."""

    daily_turnover: Decimal = Decimal(10_000)
    daily_trades: Decimal = Decimal(5)
    spread: Decimal = Decimal(3)
    rotation: Decimal = Decimal(5)
    frequency: Decimal = Decimal(80)
    bands: tuple[Count, ...] = (10, 80, 600, 2000, 9000)

    def check(self) -> None:
        rising("`bands`", *map(Decimal, self.bands))


class Deferral(Part, frozen=True, kw_only=True):
    """Each row of `sizes` is an average daily turnover, then the least value for 60 minutes, 120, and the day's end.

    Under a turnover of `next_day_below`, the day's end is that of the next session.
    """

    kinds: list[Literal["block", "midpoint", "vwap", "option", "special", "authorised"]]
    sizes: Annotated[list[list[Decimal]], Meta(min_length=1)]
    next_day_below: Decimal = Decimal(0)
    next_morning: dt.time = dt.time(9)

    def check(self) -> None:
        if any(len(row) != 4 for row in self.sizes) or self.sizes[0][0]:
            raise ValueError("each row of `sizes` is [turnover from, three least values], and the first starts at 0")
        rising("the turnovers in `sizes`", *(row[0] for row in self.sizes))
        for row in self.sizes:
            rising("the least values in a row of `sizes`", *row[1:])
