"""What leaves the venue: the public feed, and each member's own reports."""

import datetime as dt
from operator import attrgetter

from msgspec import Struct

from corro_messages import events
from corro_messages.commands import AnyCommand
from corro_messages.events import Event
from corro_messages.fields import (
    BookSide,
    Flag,
    Side,
    TradeKind,
)

__all__ = ["BookSide", "Depth", "MemberReport", "Print", "SecretNotice", "Update", "joined"]


class Depth(Event, tag="depth"):
    """The new quantity at each price that changed; 0 removes the level."""

    changes: list[tuple[BookSide, int | None, int]]


class Print(Event, tag="print"):
    """A trade without its parties. `traded_at` is given when it is published late, cancelled or amended."""

    trade_id: str
    kind: TradeKind
    price: int
    quantity: int
    flags: tuple[Flag, ...] = ()
    traded_at: int | None = None


class SecretNotice(Event, tag="secret"):
    """A day's secret: its SHA-256 beforehand, and itself once the last auction has ended."""

    date: dt.date
    hash: str
    secret: str | None = None


class Update(Struct, gc=False):
    """`number` counts an instrument's updates from 1, without gaps. Venue-wide ones have a count of their own."""

    number: int
    event: (
        Depth
        | Print
        | SecretNotice
        | events.Listed
        | events.Delisted
        | events.Opened
        | events.Phase
        | events.Ranges
        | events.Indicative
        | events.Close
        | events.NavReported
        | events.Day
        | events.Reopened
        | events.Totals
        | events.Notice
        | events.ActionChanged
    )


class MemberReport(Struct, gc=False):
    """An event as one member is told of it, with the state of its order afterwards. `number` counts from 1.

    `request` is the member's own FIX command that the event answers. An `Accepted` holds its own.
    """

    member: str
    number: int
    event: events.AnyEvent
    side: Side | None = None
    open: int = 0
    filled: int = 0
    value: int = 0
    request: AnyCommand | None = None


def joined(stream: list[Event], updates: list[Update], findings: list[Event]) -> list[Event]:
    """Off-book's stream, the day's figures and supervision's findings, in the one order in which they are stored."""
    figures = [update.event for update in updates if type(update.event) is events.Day]
    return sorted([*stream, *figures, *findings], key=attrgetter("seq", "at")) if figures or findings else stream
