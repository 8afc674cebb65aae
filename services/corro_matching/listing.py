"""What a listing, a change of terms and a delisting do to an instrument that trades."""

from msgspec import structs

from corro_book.book import Order
from corro_matching import nav, session
from corro_matching.instrument import Instrument
from corro_matching.timetable import by_midnight, ends, plan
from corro_messages import events
from corro_messages.units import decimal_text, money
from corro_messages.versions import Change
from corro_reference import thresholds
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
        instrument.session.reference_before = None
    elif reference_price is not None:
        instrument.session.next_reference = reference_price
    if security.static_range != old.static_range:
        ranges.special_range = 0
    announce(instrument)
    _give_notice(instrument, old, reference_price)
    if security.features != old.features:
        for order in instrument.orders():
            if not _is_available(order, security.features):
                instrument.cancel(order, "mode")
    if instrument.register.applies(Change.VALID_BOOK):
        _cancel_misfits(instrument, old)
    if security.mode != old.mode or security.terms.second_fixing != old.terms.second_fixing:
        _change_timetable(instrument, security.mode != old.mode)


def _give_notice(instrument: Instrument, old: Security, reference_price: int | None) -> None:
    """§5.1 and §6.2.4.5.2 ask for these to be made known."""
    new = instrument.security
    if reference_price is not None:
        when = "now" if session.is_in_session(instrument) else "from the next session"
        instrument.notify("reference_price", f"the reference price is {money(reference_price)} {when}")
    if (new.static_range, new.dynamic_range) != (old.static_range, old.dynamic_range):
        static, dynamic = decimal_text(new.static_range), decimal_text(new.dynamic_range)
        instrument.notify("ranges", f"the static range is {static}%, and the dynamic range {dynamic}%")
    if new.terms.midpoint_suspended != old.terms.midpoint_suspended:
        state = "is suspended under the volume cap" if new.terms.midpoint_suspended else "is allowed again"
        instrument.notify("midpoint_cap", f"midpoint trading {state}")


def _change_timetable(instrument: Instrument, new_mode: bool) -> None:
    """A running auction goes on if it still has its place in the day; else the instrument starts as on `resume`."""
    day = instrument.session
    if day.closed:
        return
    before = day.timetable
    day.timetable = timetable = plan(instrument.security, instrument.register)
    if before is not None and timetable is not None and not new_mode and instrument.register.applies(Change.REAL_HOURS):
        # The auctions that stay keep their prolongations, and a second fixing cannot come before the first.
        kept = before.auctions[: len(timetable.auctions)]
        timetable.auctions = kept + [each for each in timetable.auctions[len(kept) :] if each[0] > kept[-1][1]]
        timetable.closing_auction = before.closing_auction
    if timetable is None or not day.started or instrument.is_stopped():
        return
    real_ends = [end for _, end in timetable.auctions]
    if new_mode or (instrument.phase in ("fixing_auction", "batch_auction") and day.auction_end not in real_ends):
        session.follow_timetable(instrument)


def change_closing_length(instrument: Instrument) -> None:
    """A closing auction that is running keeps its end, and a prolonged session its later start."""
    day, usual = instrument.session, plan(instrument.security, instrument.register)
    timetable, security, register = day.timetable, instrument.security, instrument.register
    if timetable is None or usual is None or usual.closing_auction is None or timetable.closing_auction is None:
        return
    if not day.closed and not session.is_closing(instrument):
        end = timetable.closing_auction + usual.auctions[-1][0] - usual.closing_auction
        timetable.auctions[-1] = ends(security, register, by_midnight(security, register, end))


def _is_available(order: Order, features: Features) -> bool:
    if order.tranche is not None:
        return features.combined_block
    options = order.options
    if options is not None and (options.auctions or order.waits):
        return bool(getattr(features, options.auctions or "stop"))
    return not (
        (order.peak and not features.iceberg)
        or (order.unseen and not features.hidden)
        or (order.midpoint and not features.midpoint)
        or (order.retail_liquidity and not features.retail_liquidity)
    )


def _cancel_misfits(instrument: Instrument, old: Security) -> None:
    security = instrument.security
    for order in instrument.orders():
        if (
            not _fits_lot(order, security)
            or (_fits_grid(order.price, old) and not _fits_grid(order.price, security))
            or (_fits_thresholds(instrument, order, old) and not _fits_thresholds(instrument, order, security))
        ):
            instrument.cancel(order, "terms")
    for waiting in list(instrument.fund.waiting):
        if waiting.open % security.lot and waiting.nav is None:
            nav.remove(instrument, waiting, "terms")


def _fits_grid(price: int, security: Security) -> bool:
    """A market-to-limit order may have taken a price that never did."""
    return not price or (not price % security.grid.tick(price) and price >= security.minimum_price)


def _fits_lot(order: Order, security: Security) -> bool:
    sizes = [order.open, order.filled, order.peak, order.shown, order.total_open()]
    return not any(size % security.lot for size in sizes)


def _fits_thresholds(instrument: Instrument, order: Order, security: Security) -> bool:
    """Those that a listing sets on the order itself. The ones that follow the market's price bind only on entry."""
    quantity = order.filled + order.open
    unseen = quantity if order.unseen else 0 if order.tranche is None else order.tranche.filled + order.tranche.open
    price = order.price or instrument.ranges.dynamic()
    if 0 < unseen * price < security.block_size or (
        order.midpoint and quantity * price < security.terms.midpoint_minimum
    ):
        return False
    whole = quantity if order.unseen else quantity + unseen
    return security.is_waived(order.member, order.id) or not (
        thresholds.check_quantity(security, whole)
        or thresholds.check_value(security, whole * price)
        or (order.price and thresholds.check_bounds(security, price))
    )


def delist(instrument: Instrument) -> None:
    for order in instrument.orders():
        instrument.cancel(order, "delisted")
    for waiting in list(instrument.fund.waiting):
        nav.remove(instrument, waiting, "delisted")
    if session.is_in_session(instrument):
        session.close(instrument)
    instrument.tape.events.append(events.Delisted(instrument.tape.seq, instrument.tape.at, instrument.symbol))
