"""One pass through a log, after which any moment of it is quickly reached."""

import datetime as dt
from bisect import bisect_right
from dataclasses import dataclass, field

from corro_audit.checkpoints import PastVenue
from corro_messages import events
from corro_messages.api import ShortCode
from corro_reference.register import NEVER
from corro_replay.stored_log import StoredLog, zone_of

RECORDS_BETWEEN_CHECKPOINTS = 10_000


@dataclass
class Session:
    """One instrument's day. `first` and `last` are the times of its first order and of its last order or trade."""

    first: int = 0
    last: int = 0
    trades: list[events.Trade] = field(default_factory=list)
    marks: list[events.Phase | events.Ranges] = field(default_factory=list)

    def trades_until(self, at: int, most: int) -> list[events.Trade]:
        end = bisect_right(self.trades, at, key=lambda trade: trade.at)
        return self.trades[max(end - most, 0) : end][::-1]


class Overview:
    def __init__(self, log: StoredLog) -> None:
        self.zone, venue = zone_of(log), PastVenue(log)
        self.sessions: dict[tuple[str, dt.date], Session] = {}
        self._checkpoints: list[tuple[int, int, bytes]] = []
        for batch, checkpoint in venue.every(RECORDS_BETWEEN_CHECKPOINTS):
            for event in batch:
                self._take(event)
            if checkpoint is not None:
                self._checkpoints.append((venue.seq, venue.at, checkpoint))
        self.seq, self.at = venue.seq, venue.at

    def _take(self, event: events.Event) -> None:
        if not isinstance(event, events.Accepted | events.Trade | events.Corrected | events.Phase | events.Ranges):
            return
        at = event.traded_at if isinstance(event, events.Corrected) else event.at
        session = self.sessions.setdefault((event.symbol or "", self.zone.moment(at).date()), Session())
        if isinstance(event, events.Phase | events.Ranges):
            session.marks.append(event)
        elif isinstance(event, events.Corrected):
            for trade in (trade for trade in session.trades if trade.trade_id == event.trade_id):
                trade.price, trade.quantity = event.price, event.quantity
            session.trades = [trade for trade in session.trades if trade.quantity]
        else:
            session.first, session.last = session.first or at, at
            session.trades += [event] if isinstance(event, events.Trade) else []

    def before(self, seq: int = NEVER, at: int = NEVER) -> bytes | None:
        return next((body for last, time, body in reversed(self._checkpoints) if last < seq and time < at), None)

    def short_codes(self) -> dict[tuple[str, int], ShortCode]:
        """A view names nobody."""
        return {}
