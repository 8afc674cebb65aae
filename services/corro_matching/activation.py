"""Brings waiting orders into the book: stops that a trade has set off, and orders for auctions."""

from typing import Final

from corro_book.book import Order
from corro_book.waiting import Waiting
from corro_matching.instrument import Instrument
from corro_matching.trading import match_midpoints, place
from corro_messages import events

OPENING: Final = ("opening_auction", "opening_extension", "held_auction")
CLOSING: Final = ("closing_auction", "closing_extension")


def hold(instrument: Instrument, order: Order) -> None:
    """A new or modified order that `waits` goes behind the others."""
    instrument.book.stamp(order)
    instrument.keep_waiting(order)
    if _has_its_auction(instrument, order):
        _activate(instrument, order)


def catch_up(instrument: Instrument, waiting: Waiting) -> None:
    """Once a command or an auction has finished. Each stop's own trades may add others to the queue."""
    while True:
        if waiting.phase != instrument.phase:
            waiting.phase = instrument.phase
            _follow_phase(instrument, waiting)
        if instrument.continuous:
            match_midpoints(instrument)
        order = waiting.next_reached()
        if order is None:
            return
        if order.price > instrument.ranges.high if order.buy else 0 < order.price < instrument.ranges.low:
            instrument.cancel(order, "static_range")  # a new order with this limit would be refused
        else:
            _activate(instrument, order)
            if instrument.only_price and order.level is not None and _crosses(instrument, order):
                instrument.cancel(order, "no_price")


def _crosses(instrument: Instrument, order: Order) -> bool:
    """In trading at last two limits can cross and still not trade, if one of them refuses the closing price."""
    best = instrument.book.side(not order.buy).best_met_by(order)
    return order.price != 0 and best is not None and best.accepts(order.price)


def _follow_phase(instrument: Instrument, waiting: Waiting) -> None:
    tape = instrument.tape
    for order in sorted(waiting.for_auctions.values(), key=_time):
        if _has_its_auction(instrument, order):
            if order.waits:
                _activate(instrument, order)
        elif _auctions_of(order) == "ioc":
            instrument.cancel(order, "ioc")
        elif _has_missed_its_auction(instrument, order):
            instrument.cancel(order, "expired")
        elif not order.waits:
            instrument.lift(order)
            order.waits = True
            tape.events.append(
                events.Deactivated(tape.seq, tape.at, instrument.symbol, order.member, order.id, order.number)
            )


def _activate(instrument: Instrument, order: Order) -> None:
    tape = instrument.tape
    order.waits = False
    tape.events.append(events.Activated(tape.seq, tape.at, instrument.symbol, order.member, order.id, order.number))
    place(instrument, order, 0, False)


def _auctions_of(order: Order) -> str:
    return "" if order.options is None else order.options.auctions


def _has_its_auction(instrument: Instrument, order: Order) -> bool:
    auctions = _auctions_of(order)
    if auctions == "at_open" or auctions == "at_close":
        return instrument.phase in OPENING if auctions == "at_open" else instrument.phase in CLOSING
    return (
        instrument.phase == "batch_auction"
        if auctions == "ioc"
        else auctions == "auction_only" and instrument.in_auction
    )


def _has_missed_its_auction(instrument: Instrument, order: Order) -> bool:
    """A halt may end in time for the opening."""
    auctions = _auctions_of(order)
    if auctions == "at_open":
        return not instrument.is_stopped()
    return auctions == "at_close" and instrument.phase == "trading_at_last"


def _time(order: Order) -> int:
    return order.time
