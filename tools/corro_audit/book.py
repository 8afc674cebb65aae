"""One instrument's whole book as it stood at a past moment, with its members and its unseen volume."""

import datetime as dt
from decimal import Decimal

from msgspec import Struct

from corro_audit.checkpoints import PastVenue
from corro_audit.orders import RecordedOrder, conditions
from corro_book.auction import indicative
from corro_book.book import Order, Side
from corro_matching.instrument import Instrument
from corro_messages import commands
from corro_messages.clock import Zone
from corro_messages.errors import CorroError
from corro_messages.order_terms import is_for_auctions
from corro_replay.stored_log import StoredLog, zone_of
from corro_reports.sheets import Page, decimal, table_of

ON_ONE_BOOK = frozenset([commands.Order, commands.Modify, commands.Cancel])


class Resting(Struct):
    """`number` is the order's permanent id, and `since` the time that gives it its place."""

    side: str
    price: Decimal | None
    open: int
    shown: int
    member: str
    id: str
    number: int
    type: str
    conditions: str | None
    since: str
    valid_until: dt.date | None
    stop_price: Decimal | None = None


class PastBook(Struct):
    """Each list is in priority order, but for those `waiting` outside the book. `seq` is the last record up to `at`."""

    symbol: str
    at: str
    seq: int
    phase: str
    reference_price: Decimal
    static_price: Decimal
    static_low: Decimal
    static_high: Decimal
    last_price: Decimal | None
    indicative: tuple[Decimal, int] | None
    bids: list[Resting]
    asks: list[Resting]
    midpoint: list[Resting]
    nav: list[Resting]
    waiting: list[Resting]


def book_at(
    log: StoredLog, symbol: str, at: int, or_the_end: bool = False, checkpoint: bytes | None = None
) -> PastBook:
    """After everything that happened at or before `at`; with `or_the_end`, at the log's end if that is sooner."""
    zone, past_venue = zone_of(log), PastVenue(log, checkpoint)
    matching, recorder, seq, reached = past_venue.matching, past_venue.recorder, past_venue.seq, past_venue.at
    for records in past_venue.records():
        reached = records[-1].command.at
        past = [record for record in records if record.command.at <= at]
        seq = past[-1].command.seq if past else seq
        # No order bears on another instrument's book.
        own = [r for r in past if type(r.command) not in ON_ONE_BOOK or getattr(r.command, "symbol", "") == symbol]
        recorder.take(own, matching.apply([record.command for record in own]))
        if reached > at:
            break
    at = min(at, reached) if or_the_end else at
    if reached < at:  # playing on would also give away a random end that is still secret
        raise CorroError(f"the log ends at {zone.write(reached)}; ask for that time or an earlier one")
    recorder.take([], matching.apply([commands.Clock(seq=seq, at=at)]))
    if symbol not in matching.instruments:
        raise CorroError(f"{symbol} was not listed at {zone.write(at)}")
    return _describe(matching.instruments[symbol], recorder.orders, zone, at, seq)


def _describe(instrument: Instrument, orders: dict[int, RecordedOrder], zone: Zone, at: int, seq: int) -> PastBook:
    def resting(number: int, open: int, shown: int = 0, is_tranche: bool = False) -> Resting:
        recorded = orders[number]
        entry = recorded.entry
        since = zone.write(entry.at if is_tranche else recorded.since or entry.at)
        marks = "tranche" if is_tranche else conditions(entry) or (entry.execution if is_for_auctions(entry) else None)
        order = (entry.member, entry.id, number, entry.type, marks, since, entry.valid_until, decimal(entry.stop_price))
        return Resting(entry.side, decimal(recorded.price), open, shown, *order)

    def shown(order: Order) -> int:
        return 0 if order.unseen else order.open if instrument.in_auction else order.shown

    def queue(side: Side) -> list[Resting]:
        orders = [order for level in side.by_priority() for order in level.orders()]
        return [resting(order.number, order.open, shown(order), order.iceberg is not None) for order in orders]

    ranges, book, midpoints = instrument.ranges, instrument.book, instrument.midpoints
    pricing = indicative(book, ranges) if instrument.in_auction else None
    unseen = [*midpoints.buys.values(), *midpoints.sells.values()]
    unseen.sort(key=lambda order: (not order.buy, -order.open, order.time))
    return PastBook(
        instrument.symbol,
        zone.write(at),
        seq,
        instrument.phase,
        decimal(ranges.reference),
        decimal(ranges.static),
        decimal(ranges.low),
        decimal(ranges.high),
        decimal(ranges.last or None),
        (decimal(pricing.price), pricing.volume) if pricing is not None and pricing.price else None,
        queue(book.bids),
        queue(book.asks),
        [resting(order.number, order.open) for order in unseen],
        [resting(order.number, order.open) for order in instrument.fund.waiting],
        [resting(order.number, order.open) for order in instrument.orders() if order.waits],
    )


def page(book: PastBook) -> Page:
    prices = (
        f"Reference {book.reference_price}; static {book.static_price}, from {book.static_low} to {book.static_high}"
    )
    lines = [prices if book.last_price is None else f"{prices}; last {book.last_price}"]
    if book.indicative is not None:
        lines.append(f"Indicative: {book.indicative[1]:,} at {book.indicative[0]}")
    tables = [
        table_of("Bids", Resting, book.bids, without=["side", "stop_price"]),
        table_of("Asks", Resting, book.asks, without=["side", "stop_price"]),
        table_of("Midpoint orders", Resting, book.midpoint, without=["shown", "type", "stop_price"]),
        table_of("NAV orders", Resting, book.nav, without=["shown", "type", "stop_price"]),
        table_of("Stops, and orders that wait for an auction", Resting, book.waiting, without=["shown"]),
    ]
    if not any(table.rows for table in tables):
        lines.append("The book is empty.")
    return Page(f"{book.symbol} at {book.at}, after record {book.seq:,}: {book.phase.replace('_', ' ')}", lines, tables)
