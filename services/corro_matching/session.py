"""An instrument's day: the phases that its timetable gives it (5/2020 §3), and supervision's acts on them (§13)."""

from corro_matching import auctions, nav
from corro_matching.closing_price import closing_price
from corro_matching.instrument import Instrument
from corro_matching.state import Timetable
from corro_matching.timetable import plan
from corro_messages import events
from corro_messages.commands import Refusal
from corro_messages.fields import PhaseName
from corro_reference.register import NEVER


def plan_day(instrument: Instrument) -> None:
    session = instrument.session
    session.timetable = plan(instrument.security, instrument.register)
    session.started = session.closed = False


def is_in_session(instrument: Instrument) -> bool:
    return instrument.session.started and not instrument.session.closed


def join(instrument: Instrument) -> None:
    """A new listing joins the day as on `resume`."""
    plan_day(instrument)
    timetable, session = instrument.session.timetable, instrument.session
    if timetable is not None and instrument.tape.at >= timetable.auctions[-1][1]:
        session.started = session.closed = True
    elif timetable is not None and instrument.tape.at >= timetable.start:
        _start(instrument)


def next_due(instrument: Instrument) -> int:
    session = instrument.session
    timetable = session.timetable
    if timetable is None or session.closed:
        return NEVER
    if not session.started:
        return timetable.start
    if instrument.is_stopped():
        return timetable.auctions[-1][1]
    due = NEVER if session.auction_end is None else session.auction_end
    if timetable.closing_auction is not None and not _is_closing(instrument):
        return min(due, timetable.closing_auction)
    return due


def fall_due(instrument: Instrument) -> None:
    """Does what `next_due` announced."""
    timetable = _timetable(instrument)
    if not instrument.session.started:
        _start(instrument)
    elif instrument.is_stopped():
        close(instrument, 0)
    elif (timetable.closing_auction or NEVER) <= instrument.tape.at and not _is_closing(instrument):
        follow_timetable(instrument)  # §3.2.1.3: whatever was running becomes the closing auction
    else:
        _end_auction(instrument)


def follow_timetable(instrument: Instrument) -> None:
    """Takes the phase that the hour gives. Continuous trading is reached only through an auction (§13.1)."""
    timetable, now = _timetable(instrument), instrument.tape.at
    ahead = [auction for auction in timetable.auctions if auction[1] > now]
    if not ahead:
        close(instrument, 0)
    elif timetable.closing_auction is None:
        _start_auction(instrument, "fixing_auction", ahead[0])
    elif now >= timetable.closing_auction:
        _start_auction(instrument, "closing_auction", ahead[-1])
    elif now < timetable.auctions[0][1]:
        _start_auction(instrument, "opening_auction", ahead[0])
    else:
        auctions.start_timed(instrument, "resumption_auction")


def _start(instrument: Instrument) -> None:
    tape, ranges = instrument.tape, instrument.ranges
    instrument.session.started = True
    ranges.reference, ranges.last = _take_reference(instrument), 0
    instrument.last_trades.clear()
    tape.events.append(events.Opened(tape.seq, tape.at, instrument.symbol, instrument.register.today, ranges.reference))
    instrument.move_static(ranges.reference)
    if not instrument.is_stopped():
        follow_timetable(instrument)


def _take_reference(instrument: Instrument) -> int:
    """§5.1, and 5/2016 §5.1 for funds. A price set by supervision comes first."""
    session, fund = instrument.session, instrument.fund
    chosen, session.next_reference = session.next_reference, None
    if chosen is not None:
        return chosen
    if instrument.security.kind == "sicav":
        return fund.nav or instrument.ranges.reference
    if fund.nav is not None and fund.nav_since_close:
        return fund.nav
    return session.previous_close or instrument.ranges.reference


def _start_auction(instrument: Instrument, phase: PhaseName, ends: tuple[int, int]) -> None:
    instrument.enter_phase(phase, ends[0])
    instrument.session.auction_end = ends[1]


def _end_auction(instrument: Instrument) -> None:
    phase, timetable = instrument.phase, _timetable(instrument)
    volume = auctions.try_to_uncross(instrument)
    if volume is None:
        if phase == "opening_auction":
            auctions.start_timed(instrument, "opening_extension")
        elif phase == "closing_auction":
            auctions.start_timed(instrument, "closing_extension")
        else:
            instrument.enter_phase("held_auction", timetable.closing_auction)  # §6.2.4.5.2
    elif instrument.tape.at >= timetable.auctions[-1][1]:
        close(instrument, volume)
    elif phase == "fixing_auction":
        follow_timetable(instrument)
    else:
        instrument.enter_phase("continuous", timetable.closing_auction)


def close(instrument: Instrument, last_auction_volume: int) -> None:
    """Sets the closing price, then expires the orders that are not valid for the next session (§4)."""
    tape, session, register = instrument.tape, instrument.session, instrument.register
    price, basis = closing_price(instrument, last_auction_volume)
    session.closed, session.previous_close = True, price
    instrument.fund.nav_since_close = False
    tape.events.append(events.Close(tape.seq, tape.at, instrument.symbol, price, basis))
    if not instrument.is_stopped():
        instrument.enter_phase("closed")
    next_session = register.calendar.next_session(register.today).toordinal()
    for order in instrument.orders():
        if order.valid_until < next_session:
            instrument.cancel(order, "expired")


def stop(instrument: Instrument, phase: PhaseName) -> None:
    """A halt or a suspension: any running auction is dropped, and orders stay."""
    instrument.session.halted_with_market = False
    if instrument.phase != phase:
        instrument.enter_phase(phase)


def resume(instrument: Instrument) -> Refusal | None:
    if not instrument.is_stopped():
        return _wrong_phase(instrument, "halt", "only a halted or suspended instrument can resume")
    instrument.session.halted_with_market = False
    if is_in_session(instrument):
        follow_timetable(instrument)
    else:
        instrument.enter_phase("closed")
    nav.fill_priced(instrument)
    return None


def hold(instrument: Instrument) -> Refusal | None:
    """§6.3.6"""
    if instrument.phase not in ("continuous", "opening_extension", "volatility_auction", "resumption_auction"):
        text = "only continuous trading, an opening extension, or a volatility or resumption auction can be held"
        return _wrong_phase(instrument, "hold", text)
    instrument.enter_phase("held_auction", _timetable(instrument).closing_auction)
    return None


def uncross(instrument: Instrument) -> Refusal | None:
    if instrument.phase != "held_auction":
        return _wrong_phase(instrument, "hold", "only a held auction can be uncrossed")
    _end_auction(instrument)
    return None


def _wrong_phase(instrument: Instrument, topic: str, text: str) -> Refusal:
    return instrument.security.refusal("wrong_phase", topic, f"the phase is {instrument.phase}; {text}")


def _is_closing(instrument: Instrument) -> bool:
    return instrument.phase in ("closing_auction", "closing_extension")


def _timetable(instrument: Instrument) -> Timetable:
    timetable = instrument.session.timetable
    assert timetable is not None
    return timetable
