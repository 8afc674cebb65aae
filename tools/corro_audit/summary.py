"""A run's figures, day by day."""

import datetime as dt
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from corro_messages import events
from corro_messages.clock import Zone


@dataclass
class InstrumentDay:
    phases: list[events.Phase] = field(default_factory=list)
    auctions: list[events.AuctionEnded] = field(default_factory=list)
    reference: int | None = None
    open: int | None = None
    high: int | None = None
    low: int | None = None
    last: int | None = None
    close: int | None = None
    volume: int = 0
    trades: int = 0
    other_volumes: Counter[str] = field(default_factory=Counter)
    other_trades: int = 0

    def add(self, trade: events.Trade) -> None:
        if trade.kind not in ("continuous", "auction"):
            self.other_volumes[trade.kind] += trade.quantity
            self.other_trades += 1
            return
        price = self.last = trade.price
        self.open, self.high, self.low = (
            self.open or price,
            max(self.high or price, price),
            min(self.low or price, price),
        )
        self.volume += trade.quantity
        self.trades += 1

    def correct(self, change: events.Corrected) -> None:
        """A book trade's correction is followed by the day's `Totals`."""
        if change.kind not in ("continuous", "auction"):
            self.other_volumes -= Counter({change.kind: change.old_quantity - change.quantity})
            self.other_trades -= not change.quantity

    def recount(self, totals: events.Totals) -> None:
        self.open, self.high, self.low, self.last = totals.open, totals.high, totals.low, totals.last
        self.volume, self.trades = totals.volume, totals.trades


@dataclass
class DaySummary:
    date: dt.date
    instruments: dict[str, InstrumentDay] = field(default_factory=dict)
    refusals: Counter[str] = field(default_factory=Counter)
    first_refusals: dict[str, events.Rejected] = field(default_factory=dict)
    books: list[events.Book] = field(default_factory=list)

    def instrument(self, event: events.Event) -> InstrumentDay:
        symbol = event.symbol or ""
        if symbol not in self.instruments:
            self.instruments[symbol] = InstrumentDay()
        return self.instruments[symbol]


class Summariser:
    MOST_BOOKS = 20
    FOLLOWED = frozenset(
        [events.Trade, events.Phase, events.AuctionEnded, events.Opened, events.Close, events.Rejected, events.Book]
    ) | {events.Corrected, events.Totals}

    def __init__(self, zone: Zone) -> None:
        self.zone = zone
        self.day: DaySummary | None = None
        self.midnight = 0

    def take(self, batch: list[events.Event]) -> Iterator[DaySummary]:
        """Yields each day that these events leave behind. The one in progress stays in `day`."""
        for event in batch:
            if type(event) not in self.FOLLOWED:
                continue
            if self.day is None or event.at >= self.midnight:
                if self.day is not None:
                    yield self.day
                self.day = DaySummary(self.zone.moment(event.at).date())
                self.midnight = self.zone.start_of(self.day.date + dt.timedelta(days=1))
            self._note(self.day, event)

    def _note(self, day: DaySummary, event: events.Event) -> None:
        match event:
            case events.Trade():
                day.instrument(event).add(event)
            case events.Corrected():
                day.instrument(event).correct(event)
            case events.Totals():
                day.instrument(event).recount(event)
            case events.Phase():
                day.instrument(event).phases.append(event)
            case events.AuctionEnded():
                day.instrument(event).auctions.append(event)
            case events.Opened():
                day.instrument(event).reference = event.reference_price
            case events.Close():
                day.instrument(event).close = event.price
            case events.Rejected():
                day.refusals[event.reason] += 1
                day.first_refusals.setdefault(event.reason, event)
            case events.Book():
                day.books = [*day.books[1 - self.MOST_BOOKS :], event]
