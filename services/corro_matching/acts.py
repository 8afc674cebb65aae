"""The commands on one instrument that are not an order's own."""

from corro_book.auction import indicative
from corro_matching import nav, orders, session
from corro_matching.instrument import Instrument
from corro_messages import commands, events
from corro_messages.commands import Command, Refusal
from corro_messages.fields import CancelReason


def act(instrument: Instrument, command: Command) -> Refusal | None:
    if isinstance(command, commands.Show):
        instrument.tape.events.append(_book(instrument))
    elif isinstance(command, commands.CancelAll):
        orders.cancel_all(instrument, command, cancel_reason(command))
    elif isinstance(command, commands.Nav):
        return nav.report(instrument, command)
    elif isinstance(command, commands.Refuse):
        return nav.refuse(instrument, command)
    elif isinstance(command, commands.Halt):
        session.stop(instrument, "halted")
    elif isinstance(command, commands.Suspend):
        session.stop(instrument, "suspended")
    elif isinstance(command, commands.Resume):
        return session.resume(instrument)
    elif isinstance(command, commands.Hold):
        return session.hold(instrument)
    elif isinstance(command, commands.Uncross):
        return session.uncross(instrument)
    return None


def cancel_reason(command: commands.CancelAll) -> CancelReason:
    return "member" if command.connection is None else "disconnected"


def halt_with_market(instrument: Instrument) -> None:
    if not instrument.is_stopped():
        session.stop(instrument, "halted")
        instrument.session.halted_with_market = True


def _book(instrument: Instrument) -> events.Book:
    tape, book, ranges, in_auction = instrument.tape, instrument.book, instrument.ranges, instrument.in_auction
    pricing = indicative(book, ranges) if in_auction else None
    return events.Book(
        tape.seq,
        tape.at,
        instrument.symbol,
        instrument.phase,
        book.bids.depth(in_auction, False),
        book.asks.depth(in_auction, False),
        book.bids.depth(in_auction, True),
        book.asks.depth(in_auction, True),
        ranges.static,
        ranges.low,
        ranges.high,
        (pricing.price, pricing.volume) if pricing is not None and pricing.price else None,
    )
