"""The venue's own records."""

import datetime as dt
from typing import Annotated, Literal

from msgspec import Meta, field

from corro_messages.envelope import CommandStruct
from corro_messages.fields import (
    Amount,
    Hex,
    Name,
    Time,
)
from corro_rulebook.schema import Rulebook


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
    """A year's holidays, and its UTC offsets as (from this Unix second, seconds east)."""

    year: Annotated[int, Meta(ge=1989, le=2101)]
    holidays: list[dt.date]
    offsets: list[tuple[int, Annotated[int, Meta(ge=-86_400, le=86_400)]]] = field(default_factory=list)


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
