"""What a rulebook holds. The same shape is read from TOML and recorded in the log."""

# ruff: noqa: RUF012  (msgspec copies an empty default for each instance)

import datetime as dt
import re
from decimal import Decimal
from itertools import pairwise
from typing import Annotated, Literal, get_args

from msgspec import Meta, field

from corro_rulebook.oversight import Alerts, Deferral, Duties, Powers, ReviewMarks
from corro_rulebook.part import Part, Seconds, rising

Shares = Annotated[int, Meta(ge=1, le=1_000_000)]
Text = Annotated[str, Meta(min_length=1, max_length=128)]
ModeName = Literal["continuous", "fixing"]
Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEK: tuple[Weekday, ...] = get_args(Weekday)
WORKING_WEEK = WEEK[:5]
LAST_SECOND = dt.time(23, 59, 59)
MonthAndDay = Annotated[str, Meta(pattern=r"^(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])$")]
REPORT_KINDS = ("block", "vwap", "option", "special", "authorised")
CONTINUOUS_ONLY = (
    "midpoint",
    "ioc",
    "fok",
    "min_quantity",
    "retail_liquidity",
    "post_only",
    "self_trade_by",
    "at_open",
    "at_close",
    "auction_only",
)
MOST_FIXINGS = 2000
Periods = Annotated[list[tuple[dt.time, dt.time]], Meta(max_length=100)]


class Features(Part, frozen=True, kw_only=True):
    iceberg: bool = False
    hidden: bool = False
    combined_block: bool = False
    midpoint: bool = False
    ioc: bool = False
    fok: bool = False
    min_quantity: bool = False
    retail_liquidity: bool = False
    self_trade: bool = False
    block: bool = False
    vwap: bool = False
    option: bool = False
    special: bool = False
    authorised: bool = False
    post_only: bool = False
    stop: bool = False
    at_open: bool = False
    at_close: bool = False
    auction_only: bool = False
    expire_time: bool = False
    good_till_cancelled: bool = False
    self_trade_by: bool = False


class Window(Part, frozen=True, kw_only=True):
    """When a kind of report is allowed. Every bound that is given applies."""

    start: dt.time | None = field(default=None, name="from")
    until: dt.time | None = None
    continuous_phase: bool = False
    from_close: bool = False
    until_seconds_after_close: Seconds | None = None

    def check(self) -> None:
        if self.start is not None and self.until is not None:
            rising("`from` and `until`", self.start, self.until)


class ModeRules(Part, frozen=True, kw_only=True):
    closing_quantity: Shares
    closing_mean: bool = True
    allocation: Literal["time", "pro_rata"] = "time"
    features: Features = Features()
    windows: dict[Literal["block", "vwap", "option", "special", "authorised"], Window] = {}

    def check(self) -> None:
        for kind in REPORT_KINDS:
            if getattr(self.features, kind) and kind not in self.windows:
                raise ValueError(f"the feature `{kind}` needs its hours in `windows.{kind}`")


class Continuous(ModeRules, frozen=True, kw_only=True):
    """An auction of no length is not held. With none at the close, the day's last second lasts until midnight."""

    opening_auction: dt.time
    open: dt.time
    closing_auction: dt.time
    close: dt.time
    half_day_closing_auction: dt.time | None = None
    half_day_close: dt.time | None = None
    extension_seconds: Seconds
    volatility_seconds: Seconds
    resumption_seconds: Annotated[int, Meta(ge=0, le=3600)]
    intraday_auctions: Periods = []
    breaks: Periods = []
    at_last_seconds: Annotated[int, Meta(ge=0, le=14_400)] = 0

    def check(self) -> None:
        super().check()
        opening, closing = (self.opening_auction, self.open), (self.closing_auction, self.close)
        rising("the hours", *dict.fromkeys(opening), *dict.fromkeys(closing))
        if self.half_day_closing_auction is not None and self.half_day_close is not None:
            rising(
                "a half day's hours", self.open, *dict.fromkeys((self.half_day_closing_auction, self.half_day_close))
            )
        if self.at_last_seconds and self.closing_auction == self.close:
            raise ValueError("`at_last_seconds` needs a closing auction, whose price that phase trades at")
        before = self.open
        for start, end in sorted([*self.intraday_auctions, *self.breaks]):
            if not (before <= start < end <= self.closing_auction and self.open < start):
                text = "must each be [from, until], after `open` and up to `closing_auction`, and not overlap"
                raise ValueError(f"`intraday_auctions` and `breaks` {text}; [{start}, {end}] is not so")
            before = end

    def first_hour(self) -> dt.time:
        return self.opening_auction

    def last_hour(self) -> dt.time:
        return self.close


class Fixing(ModeRules, frozen=True, kw_only=True):
    start: dt.time
    fixings: Annotated[list[dt.time], Meta(min_length=1, max_length=MOST_FIXINGS)]
    batch_milliseconds: Annotated[int, Meta(ge=100, le=3_600_000)] | None = None
    second_fixing: dt.time | None = None
    half_day_fixings: list[dt.time] = []
    half_day_second_fixing: dt.time | None = None
    liquidity_band: Annotated[int, Meta(ge=1)] | None = None

    def check(self) -> None:
        super().check()
        rising("the hours", self.start, *self.fixings, *([self.second_fixing] if self.second_fixing else []))
        rising("a half day's hours", self.start, *self.half_day_fixings, *filter(None, [self.half_day_second_fixing]))
        for name in CONTINUOUS_ONLY:
            if getattr(self.features, name) and not (name == "ioc" and self.batch_milliseconds):
                batches = " or `batch_milliseconds`" * (name == "ioc")
                raise ValueError(f"the feature `{name}` needs continuous trading{batches}, which this mode lacks")
        for kind, window in self.windows.items():
            if window.continuous_phase:
                raise ValueError(f"`windows.{kind}` cannot ask for `continuous_phase`, which this mode lacks")

    def first_hour(self) -> dt.time:
        return self.start

    def last_hour(self) -> dt.time:
        return self.fixings[-1]


class Special(Part, frozen=True, kw_only=True):
    percent: Decimal
    around: Literal["close", "reference"]
    minimum: Decimal
    authorised_above: Decimal
    published_next_session_at: dt.time | None = None


class NavOrders(Part, frozen=True, kw_only=True):
    kinds: list[Literal["sicav", "hedge_fund"]]
    start: dt.time = field(name="from")
    until: dt.time
    first_subscription_minimum: Decimal

    def check(self) -> None:
        rising("`from` and `until`", self.start, self.until)


class Rulebook(Part, frozen=True, kw_only=True):
    name: Text
    segment: Text
    start: dt.date | None = field(default=None, name="from")
    mic: Text = "XXXX"  # ISO 10383's "no market"
    currency: Text
    settlement_days: Annotated[int, Meta(ge=0, le=30)] = 2
    time_zone: Text
    holidays: Text
    weekdays: Annotated[tuple[Weekday, ...], Meta(min_length=1)] = WORKING_WEEK
    closed_days: list[dt.date] = []
    half_days: list[dt.date] = []
    yearly_half_days: list[MonthAndDay] = []
    modes: Annotated[list[ModeName], Meta(min_length=1)]
    overrides_mode: bool = False
    kinds: Annotated[list[Literal["share", "right", "sicav", "ecr", "hedge_fund"]], Meta(min_length=1)]
    participants: bool = False
    validity_days: Annotated[int, Meta(ge=0, le=3660)]
    random_end_seconds: Annotated[int, Meta(ge=0, le=600)]
    static_range: Decimal
    dynamic_range: Decimal
    minimum_price: Decimal = Decimal(0)
    iceberg_minimum: Decimal = Decimal(0)
    second_confirmation: bool = False
    statements_required: bool = False
    reports_lapse: dt.time
    ticks: Annotated[list[list[Decimal]], Meta(min_length=1)]
    block_sizes: list[list[Decimal]] = []
    continuous: Continuous | None = None
    fixing: Fixing | None = None
    special: Special | None = None
    nav: NavOrders | None = None
    powers: Powers = Powers()
    duties: Duties = Duties()
    alerts: Alerts = Alerts()
    review: ReviewMarks = ReviewMarks()
    deferral: Deferral | None = None
    sections: dict[str, str] = {}

    def check(self) -> None:
        if not re.fullmatch("[A-Z]{3}", self.currency):
            raise ValueError(f"`currency` is three capital letters, such as EUR, not {self.currency!r}")
        if not re.fullmatch("[A-Z0-9]{4}", self.mic):
            raise ValueError(f"`mic` is four capital letters or digits, such as GROW, not {self.mic!r}")
        self._check_ticks()
        if any(len(row) != 2 for row in self.block_sizes) or (self.block_sizes and self.block_sizes[0][0]):
            raise ValueError("each row of `block_sizes` is [turnover from, minimum value], and the first starts at 0")
        rising("the turnovers in `block_sizes`", *(row[0] for row in self.block_sizes))
        for name in self.modes:
            self._check_mode(name, self.continuous if name == "continuous" else self.fixing)
        if self.latest_end_seconds() >= 86_400:
            raise ValueError("the session, with its extension and random ends, must be over by midnight")

    def _check_ticks(self) -> None:
        bands = len(self.ticks[0]) - 1
        if bands < 1 or any(len(row) != bands + 1 or not all(row[1:]) for row in self.ticks) or self.ticks[0][0]:
            raise ValueError("each row of `ticks` is [price from, a tick above 0 for each band]; the first starts at 0")
        rising("the prices in `ticks`", *(row[0] for row in self.ticks))
        for below, row in pairwise(self.ticks):
            if any(row[0] % tick for tick in below[1:] + row[1:]):
                raise ValueError(f"{row[0]} in `ticks` must be a multiple of the ticks on both sides of it")
        if self.fixing is not None and (self.fixing.liquidity_band or 1) > bands:
            raise ValueError(f"`fixing.liquidity_band` is past the {bands} bands of `ticks`")

    def _check_mode(self, name: str, mode: Continuous | Fixing | None) -> None:
        if mode is None:
            raise ValueError(f"the mode `{name}` needs a [{name}] table")
        features = mode.features
        if (features.block or features.hidden or features.combined_block) and not self.block_sizes:
            raise ValueError("blocks and hidden orders need `block_sizes`")
        if (features.special or features.authorised) and self.special is None:
            raise ValueError("special and authorised trades need a [special] table")
        has_half_days = self.half_days or self.yearly_half_days
        if (
            has_half_days
            and isinstance(mode, Continuous)
            and not (mode.half_day_closing_auction and mode.half_day_close)
        ):
            raise ValueError("`half_days` needs `continuous.half_day_closing_auction` and `half_day_close`")
        if has_half_days and isinstance(mode, Fixing) and not mode.half_day_fixings:
            raise ValueError("`half_days` needs `fixing.half_day_fixings`")

    def is_half_day(self, day: dt.date) -> bool:
        return day in self.half_days or f"{day.month:02}-{day.day:02}" in self.yearly_half_days

    def cut_short(self, day: dt.date, hour: dt.time) -> dt.time:
        """An hour of trading as it falls on this day: a half day has none after its last auction."""
        if not self.is_half_day(day):
            return hour
        ends = [] if self.continuous is None else [self.continuous.half_day_close]
        if self.fixing is not None:
            ends += [*self.fixing.half_day_fixings, self.fixing.half_day_second_fixing]
        return min(hour, max(filter(None, ends)))

    def latest_end_seconds(self) -> int:
        """Seconds after midnight by which every auction has ended, extension and random ends included."""
        ends = []
        if (rules := self.continuous) is not None:
            last = max(rules.close, rules.half_day_close or rules.close)
            extension = 0 if rules.closing_auction == rules.close else rules.extension_seconds
            ends.append(_seconds(last) + extension + rules.at_last_seconds + self.random_end_seconds)
        if (fixing := self.fixing) is not None:
            seconds = filter(None, [fixing.second_fixing, fixing.half_day_second_fixing])
            ends.append(_seconds(max([*fixing.fixings, *fixing.half_day_fixings, *seconds])))
        return max(ends) + self.random_end_seconds


def hour_text(time: dt.time) -> str:
    """One of a rulebook's hours, as a refusal tells it."""
    return time.isoformat("seconds" if time.second else "minutes")


def _seconds(time: dt.time) -> int:
    return time.hour * 3600 + time.minute * 60 + time.second
