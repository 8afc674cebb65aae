"""The market around an alert: the book, the trades, and all that its actor did."""

import datetime as dt
from collections import Counter
from decimal import Decimal
from typing import cast

from msgspec import Struct

from corro_audit.checkpoints import PastVenue
from corro_audit.orders import OrderRecord
from corro_messages import events, public
from corro_messages.events import Alert
from corro_messages.units import MINUTE, SECOND
from corro_messages.writing import EventWriter
from corro_replay.stored_log import zone_of
from corro_reports.sheets import decimal

SAMPLES = 120
LEVELS = 25
MOST_RECORDS = 5000
MOST_TRADES = 2000


class Sample(Struct):
    """The best levels that were shown at a moment, as (price, quantity)."""

    at: str
    bids: list[tuple[Decimal, int]]
    asks: list[tuple[Decimal, int]]


class MarkedTrade(Struct):
    """`side` is the actor's, if it was a party: `buy`, `sell` or `both`. Its `counterparty` is a member."""

    at: str
    trade_id: str
    kind: str
    price: Decimal
    quantity: int
    side: str | None
    counterparty: str | None


class Evidence(Struct):
    """`records` are the actor's, and start with its orders that stood at `start`. Past a limit it `is_cut`."""

    alert: public.Alert
    start: str
    end: str
    book: list[Sample]
    trades: list[MarkedTrade]
    records: list[OrderRecord]
    is_cut: bool


def span_of(alert: Alert, venue: PastVenue) -> tuple[int, int]:
    """From before the first of its orders and trades that day, to after it was raised."""
    first, numbers, midnight = alert.raised_at, set(alert.orders), _midnight(alert, venue)
    for event in venue.events():
        is_named = event.trade_id in alert.trades if isinstance(event, events.Trade) else event.seq in numbers
        if event.at >= alert.raised_at or (is_named and event.at >= midnight):
            first = min(event.at, first)
            break
    margin = min(
        max((alert.raised_at - first) // 4, 5 * SECOND if alert.kind == "quote_stuffing" else MINUTE), 15 * MINUTE
    )
    return max(first - margin, midnight), alert.raised_at + margin


def day_of(alert: Alert, venue: PastVenue) -> tuple[int, int]:
    """Conduct goes on after its alert, so a report covers the whole day."""
    zone = zone_of(venue.log)
    return _midnight(alert, venue), zone.start_of(zone.moment(alert.raised_at).date() + dt.timedelta(1)) - 1000


def _midnight(alert: Alert, venue: PastVenue) -> int:
    zone = zone_of(venue.log)
    return zone.start_of(zone.moment(alert.raised_at).date())


def evidence_of(alert: Alert, venue: PastVenue, start: int, end: int) -> Evidence:
    zone, recorder, symbol = zone_of(venue.log), venue.recorder, alert.symbol
    shown = cast(public.Alert, EventWriter(zone, typed=False).one(alert))
    found = Evidence(shown, zone.write(start), zone.write(end), [], [], [], False)
    moments = [start + (end - start) * place // SAMPLES for place in range(SAMPLES, -1, -1)]

    def is_actors(record: OrderRecord) -> bool:
        is_own = record.member == alert.member and (alert.client is None or record.client == alert.client)
        return record.symbol == symbol and (is_own or record.order_id in alert.orders)

    def sample_until(at: int) -> None:
        if moments and moments[-1] < at:
            if not found.book:
                found.records += filter(is_actors, recorder.standing(start))
            bids, asks = _levels(venue, symbol, "buy"), _levels(venue, symbol, "sell")
            while moments and moments[-1] < at:
                found.book.append(Sample(zone.write(moments.pop()), bids, asks))

    for records in venue.records():
        requests = {record.command.seq: record.command for record in records}
        batch = venue.matching.apply(list(requests.values()))
        of_orders = set(map(id, batch))
        for event in venue.off_book.apply(batch):
            sample_until(event.at)
            made = recorder.follow(event, requests.get(event.seq)) if id(event) in of_orders else []
            if start < event.at <= end and event.symbol == symbol:
                found.records += (own := [*filter(is_actors, made)])
                if isinstance(event, events.Trade):
                    found.trades.append(_marked(event, alert, own, zone.write(event.at)))
        if records[-1].command.at > end:
            break
    sample_until(end + 1)
    found.is_cut = len(found.records) > MOST_RECORDS or len(found.trades) > MOST_TRADES
    others = [each for each in found.trades if each.side is None]
    spared = set(map(id, others[:: len(others) // MOST_TRADES + 1]))
    found.trades = [each for each in found.trades if each.side or id(each) in spared][: 2 * MOST_TRADES]
    del found.records[MOST_RECORDS:]
    return found


def _levels(venue: PastVenue, symbol: str | None, side: str) -> list[tuple[Decimal, int]]:
    levels: Counter[int] = Counter()
    for order in venue.recorder.orders.values():
        if order.entry.symbol == symbol and order.entry.side == side and order.price and order.shown:
            levels[order.price] += order.shown
    return [(decimal(price), levels[price]) for price in sorted(levels, reverse=side == "buy")[:LEVELS]]


def _marked(trade: events.Trade, alert: Alert, own: list[OrderRecord], at: str) -> MarkedTrade:
    sides = ["buy" if record.side == "BUYI" else "sell" for record in own]
    if not sides:  # a report has no orders
        parties = zip(("buy", "sell"), (trade.buyer, trade.seller), trade.clients or (None, None), strict=True)
        sides = [side for side, member, client in parties if _is_party(alert, trade, member, client)]
    side = "both" if len(sides) > 1 else sides[0] if sides else None
    other = side and (trade.seller if side == "buy" else trade.buyer)
    return MarkedTrade(at, trade.trade_id, trade.kind, decimal(trade.price), trade.quantity, side, other)


def _is_party(alert: Alert, trade: events.Trade, member: str, client: int | None) -> bool:
    return member == alert.member and (alert.client in (None, client) or trade.trade_id in alert.trades)
