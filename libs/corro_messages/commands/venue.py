"""The venue's own records, its holidays and its fees."""

import datetime as dt
from typing import Annotated, Literal

from msgspec import Meta, field

from corro_messages.envelope import CommandStruct
from corro_messages.fields import (
    Amount,
    Hex,
    Name,
    Note,
    Percent,
    Time,
)
from corro_rulebook.schema import Rulebook, Weekday


class Version(CommandStruct, tag="version"):
    """A log's first record. A later one, as a day ends, moves the log on to a newer version."""

    version: int
    clock: Literal["scripted", "live"]
    time_zone: Name
    test_clock: bool = False


class Upgrade(CommandStruct, tag="upgrade"):
    """Every service can read this version, so the sequencer is to move to it when the day ends."""

    version: int


class Adopt(CommandStruct, tag="rulebook"):
    """With `revision`, a newer reading of a circular, which takes the older one's place and date."""

    rulebook: Rulebook
    revision: bool = False


class Calendar(CommandStruct, tag="calendar"):
    """A year's holidays, and its UTC offsets as (from this Unix second, seconds east).

    Without `weekdays`, sessions are from Monday to Friday.
    """

    year: Annotated[int, Meta(ge=1989, le=2101)]
    holidays: list[dt.date]
    offsets: list[tuple[int, Annotated[int, Meta(ge=-86_400, le=86_400)]]] = field(default_factory=list)
    weekdays: Annotated[tuple[Weekday, ...], Meta(min_length=1)] | None = None


class Holiday(CommandStruct, tag="holiday"):
    """Closes the market on a later day. With `withdraw`, takes back a holiday that was added in this way."""

    date: dt.date
    withdraw: bool = False
    note: Note | None = None


class FeeSchedule(CommandStruct, tag="fee_schedule"):
    """What members are charged from now on. It takes the place of the last schedule, whole.

    Each side of a trade pays a percentage of its value, from `minimum` to `maximum`. The first rate that is set
    applies: the provider's, for a book trade under an agreement; the maker's or the taker's, in continuous trading;
    that of the trade's kind; `rate`. A rate of 0 is free of the minimum too. Each accepted order pays `per_order`.
    """

    rate: Percent = 0
    minimum: Amount = 0
    maximum: Amount | None = None
    per_order: Amount = 0
    maker_rate: Percent | None = None
    taker_rate: Percent | None = None
    provider_rate: Percent | None = None
    auction_rate: Percent | None = None
    continuous_rate: Percent | None = None
    midpoint_rate: Percent | None = None
    nav_rate: Percent | None = None
    block_rate: Percent | None = None
    vwap_rate: Percent | None = None
    option_rate: Percent | None = None
    special_rate: Percent | None = None
    authorised_rate: Percent | None = None
    note: Note | None = None


class Secret(CommandStruct, tag="secret"):
    """What a day's random ends are derived from, unless `random_end` (seconds) fixes them."""

    date: dt.date
    secret: Hex
    random_end: Amount | None = None


class Clock(CommandStruct, tag="clock"):
    pass


class Lease(CommandStruct, tag="lease"):
    """A gateway is alive. If it has not said so again by `until`, its cancel-on-disconnect orders go."""

    gateway: Name
    until: Time
