"""What a listing, a change of terms and a delisting do to an instrument that trades."""

from msgspec import structs

from corro_book.book import Order
from corro_matching import nav, session
from corro_matching.instrument import Instrument
from corro_matching.timetable import plan
from corro_messages import events
from corro_reference.security import Security
from corro_rulebook.schema import Features


def announce(instrument: Instrument) -> None:
    """Publishes the terms, with every default filled in."""
    tape, security = instrument.tape, instrument.security
    terms = structs.replace(
        security.terms,
        mode=security.mode,
        kind=security.kind,
        liquidity_band=security.band,
        static_range=security.static_range,
        dynamic_range=security.dynamic_range,
    )
    rulebook = security.rulebook
    tape.events.append(events.Listed(tape.seq, tape.at, instrument.symbol, terms, rulebook.name, rulebook.currency))
    instrument.move_static(instrument.ranges.static)


def adopt(instrument: Instrument, security: Security, reference_price: int | None) -> None:
    """Takes new terms or a new rulebook. In a session a new reference price is the static price too (5/2020 §5.1)."""
    old, ranges = instrument.security, instrument.ranges
    instrument.security = ranges.security = security
    if reference_price is not None and session.is_in_session(instrument):
        ranges.reference = ranges.static = reference_price
    elif reference_price is not None:
        instrument.session.next_reference = reference_price
    announce(instrument)
    if security.features != old.features:
        for order in instrument.orders():
            if not _is_available(order, security.features):
                instrument.cancel(order, "mode")
    if security.mode != old.mode or security.terms.second_fixing != old.terms.second_fixing:
        _change_timetable(instrument, security.mode != old.mode)


def _change_timetable(instrument: Instrument, new_mode: bool) -> None:
    """A running auction goes on if it still has its place in the day; else the instrument starts as on `resume`."""
    day = instrument.session
    if day.closed:
        return
    day.timetable = timetable = plan(instrument.security, instrument.register)
    if timetable is None or not day.started or instrument.is_stopped():
        return
    ends = [end for _, end in timetable.auctions]
    if new_mode or (instrument.phase == "fixing_auction" and day.auction_end not in ends):
        session.follow_timetable(instrument)


def _is_available(order: Order, features: Features) -> bool:
    if order.tranche is not None:
        return features.combined_block
    return not (
        (order.peak and not features.iceberg)
        or (order.unseen and not features.hidden)
        or (order.midpoint and not features.midpoint)
        or (order.retail_liquidity and not features.retail_liquidity)
    )


def delist(instrument: Instrument) -> None:
    for order in instrument.orders():
        instrument.cancel(order, "delisted")
    for waiting in list(instrument.fund.waiting):
        nav.remove(instrument, waiting, "delisted")
    if session.is_in_session(instrument):
        session.close(instrument, 0)
    instrument.tape.events.append(events.Delisted(instrument.tape.seq, instrument.tape.at, instrument.symbol))
