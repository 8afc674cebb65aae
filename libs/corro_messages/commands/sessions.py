"""Supervision's powers over a session.

Where `symbol` and `segment` are both optional, a command with neither is for the whole market.
"""

import datetime as dt
from typing import Literal

from msgspec import UNSET, UnsetType

from corro_messages.envelope import CommandStruct
from corro_messages.fields import (
    Minutes,
    Name,
    Note,
    Seconds,
)


class Halt(CommandStruct, tag="halt"):
    symbol: Name
    note: Note | None = None


class Suspend(CommandStruct, tag="suspend"):
    symbol: Name
    note: Note | None = None


class Resume(CommandStruct, tag="resume"):
    symbol: Name
    note: Note | None = None


class Hold(CommandStruct, tag="hold"):
    symbol: Name
    note: Note | None = None


class HoldFixing(CommandStruct, tag="hold_fixing"):
    """Keeps a fixing auction open past its hour, until `uncross` (5/2020 §6.2.4.5.2)."""

    symbol: Name
    note: Note | None = None


class Uncross(CommandStruct, tag="uncross"):
    symbol: Name
    note: Note | None = None


class HaltMarket(CommandStruct, tag="halt_market"):
    """Halts the market, or one segment (5/2020 §13.1)."""

    segment: Name | None = None
    note: Note | None = None


class SuspendMarket(CommandStruct, tag="suspend_market"):
    """Suspends the market, or one segment (5/2020 §13.3)."""

    segment: Name | None = None
    note: Note | None = None


class StopSystem(CommandStruct, tag="stop_system"):
    """Halts the market because members cannot reach it (5/2020 §13.2)."""

    note: Note | None = None


class ResumeMarket(CommandStruct, tag="resume_market"):
    """Ends the market's halt, suspension or stop, or one segment's."""

    segment: Name | None = None
    note: Note | None = None


class Prolong(CommandStruct, tag="prolong"):
    """Puts off an auction's end (5/2020 §3.2.1.4), or after a halt or a stop the session's (§13.1, §13.2)."""

    period: Literal["session", "auction"]
    minutes: Minutes
    symbol: Name | None = None
    segment: Name | None = None
    note: Note | None = None


class StartEarly(CommandStruct, tag="start_early"):
    """Brings one session's start forward (5/2020 §3.2.4)."""

    date: dt.date
    minutes: Minutes
    symbol: Name | None = None
    segment: Name | None = None
    note: Note | None = None


class AuctionLengths(CommandStruct, tag="auction_lengths"):
    """Changes the length of auctions that start from now on (5/2020 §3.2.1.4). Null restores the rulebook's."""

    symbol: Name | None = None
    segment: Name | None = None
    volatility_seconds: Seconds | UnsetType | None = UNSET
    resumption_seconds: Seconds | UnsetType | None = UNSET
    extension_seconds: Seconds | UnsetType | None = UNSET
    closing_seconds: Seconds | UnsetType | None = UNSET
    note: Note | None = None


class ProvisionalClose(CommandStruct, tag="provisional_close"):
    """Warns that today's session may reopen, so that its closing prices are provisional (5/2020 §13.1)."""

    symbol: Name | None = None
    segment: Name | None = None
    note: Note | None = None


class Reopen(CommandStruct, tag="reopen"):
    """Reopens a closed session with an auction, which sets the closing price anew (5/2020 §13.1)."""

    minutes: Minutes
    symbol: Name | None = None
    segment: Name | None = None
    note: Note | None = None


class ConfirmClose(CommandStruct, tag="confirm_close"):
    """Makes provisional closing prices final, without reopening."""

    symbol: Name | None = None
    segment: Name | None = None
    note: Note | None = None
