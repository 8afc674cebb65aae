"""An instrument's day: the phases that its timetable gives it (5/2020 §3), and supervision's acts on them (§13)."""

from typing import Final

from corro_book.auction import indicative, stays_crossed
from corro_matching import auctions, corporate_actions, nav
from corro_matching.closing_price import set_closing_price
from corro_matching.instrument import Instrument
from corro_matching.state import Closing, Pause, Timetable
from corro_matching.timetable import by_midnight, plan
from corro_messages import events
from corro_messages.commands import Refusal
from corro_messages.fields import PhaseName
from corro_messages.units import SECOND
from corro_messages.versions import Change
from corro_reference.register import NEVER
from corro_rulebook.schema import Continuous

MAY_BE_HELD: Final = ("continuous", "opening_extension", "volatility_auction", "resumption_auction", "intraday_auction")
GIVE_WAY_TO_PAUSES: Final = ("continuous", "volatility_auction", "resumption_auction")


def plan_day(instrument: Instrument) -> None:
    session = instrument.session
    session.timetable = plan(instrument.security, instrument.register)
    session.started = session.closed = session.provisional = session.was_halted = False
    session.closing, session.prolonged_ns, session.at_last = None, 0, None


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
    if session.next_batch is not None:
        return session.next_batch
    if session.next_pause is not None and instrument.phase in GIVE_WAY_TO_PAUSES:
        due = min(due, session.next_pause)
    if timetable.closing_auction is not None and not is_closing(instrument):
        return min(due, timetable.closing_auction)
    return due


def fall_due(instrument: Instrument) -> None:
    """Does what `next_due` announced."""
    timetable = timetable_of(instrument)
    if not instrument.session.started:
        _start(instrument)
    elif instrument.is_stopped() or instrument.phase == "trading_at_last":
        close(instrument)
    elif instrument.session.next_batch is not None:
        instrument.session.next_batch = None
        auctions.try_to_uncross(instrument)
    elif (timetable.closing_auction or NEVER) <= instrument.tape.at and not is_closing(instrument):
        follow_timetable(instrument)  # §3.2.1.3: whatever was running becomes the closing auction
    elif instrument.phase == "break" or (
        instrument.session.next_pause == instrument.tape.at and instrument.phase in GIVE_WAY_TO_PAUSES
    ):
        follow_timetable(instrument)
    else:
        _end_auction(instrument)


def follow_timetable(instrument: Instrument) -> None:
    """Takes the phase that the hour gives. Continuous trading is reached through an auction (§13.1)."""
    timetable, now = timetable_of(instrument), instrument.tape.at
    ahead = [auction for auction in timetable.auctions if auction[1] > now]
    if not ahead:
        close(instrument)
    elif timetable.closing_auction is None:
        _start_auction(instrument, "batch_auction" if instrument.security.batch_ns else "fixing_auction", ahead[0])
    elif now >= timetable.closing_auction:
        _start_auction(instrument, "closing_auction", ahead[-1])
    elif now < timetable.auctions[0][1]:
        _start_auction(instrument, "opening_auction", ahead[0])
    elif _pause_now(instrument) is None and _needs_auction(instrument):
        auctions.start_timed(instrument, "resumption_auction")
    else:
        go_on(instrument)


def go_on(instrument: Instrument) -> None:
    """Continuous trading, unless this is the hour of an intraday auction or a break."""
    pause = _pause_now(instrument)
    if pause is None:
        instrument.enter_phase("continuous", instrument.next_pause() or timetable_of(instrument).closing_auction)
    else:
        _start_auction(instrument, pause.phase, (pause.until, pause.end))


def _pause_now(instrument: Instrument) -> Pause | None:
    now = instrument.tape.at
    return next((pause for pause in timetable_of(instrument).pauses if pause.start <= now < pause.until), None)


def _needs_auction(instrument: Instrument) -> bool:
    """A rulebook may do without one, as long as nothing in the book would trade."""
    rules = instrument.security.rules
    is_opening = instrument.tape.at == timetable_of(instrument).auctions[0][1] and instrument.phase == "closed"
    if isinstance(rules, Continuous) and (
        not rules.resumption_seconds or (is_opening and rules.opening_auction == rules.open)
    ):
        return indicative(instrument.book, instrument.ranges).volume > 0
    return True


def _start(instrument: Instrument) -> None:
    tape, ranges, session = instrument.tape, instrument.ranges, instrument.session
    session.started, session.has_traded = True, session.has_traded or ranges.last != 0
    session.was_halted = instrument.phase == "halted" and not session.halted_with_market
    session.first_price_is_reference, session.reference_before = False, None
    chosen, session.next_reference = session.next_reference, None
    reference, base = corporate_actions.start_session(instrument, chosen)
    ranges.reference, ranges.last, ranges.special_range = reference, 0, 0
    opened = events.Opened(tape.seq, tape.at, instrument.symbol, instrument.register.today, reference)
    if base != reference and instrument.register.applies(Change.INDEX_BASE):
        opened.base = base
    tape.events.append(opened)
    instrument.move_static(ranges.reference)
    if not instrument.is_stopped():
        follow_timetable(instrument)


def _start_auction(instrument: Instrument, phase: PhaseName, ends: tuple[int, int]) -> None:
    instrument.enter_phase(phase, ends[0])
    instrument.session.auction_end, instrument.session.at_last = ends[1], None


def _end_auction(instrument: Instrument) -> None:
    phase, timetable = instrument.phase, timetable_of(instrument)
    first_trade = len(instrument.todays)
    if not auctions.try_to_uncross(instrument):
        if phase == "opening_auction":
            auctions.start_timed(instrument, "opening_extension")
        elif phase == "closing_auction":
            auctions.start_timed(instrument, "closing_extension")
        else:
            instrument.enter_phase("held_auction", timetable.closing_auction)  # §6.2.4.5.2
    elif instrument.tape.at >= timetable.auctions[-1][1]:
        _trade_at_last_or_close(instrument, first_trade)
    elif timetable.closing_auction is None:
        follow_timetable(instrument)
    else:
        go_on(instrument)


def _trade_at_last_or_close(instrument: Instrument, auction_from: int) -> None:
    """Trading at last needs a closing auction that has set the closing price."""
    security, session, rules = instrument.security, instrument.session, instrument.security.rules
    seconds = rules.at_last_seconds if isinstance(rules, Continuous) else 0
    until = by_midnight(security, instrument.register, (session.until or 0) + seconds * SECOND)
    volume = sum([trade.quantity for trade in instrument.todays[auction_from:]])
    if seconds and until > instrument.tape.at and volume >= rules.closing_quantity:
        session.at_last = (instrument.ranges.last, auction_from)
        instrument.enter_phase("trading_at_last", until)
        session.auction_end = until
    else:
        close(instrument, auction_from)


def close(instrument: Instrument, auction_from: int | None = None) -> None:
    """Sets the closing price, then expires the orders that are not valid for the next session (§4)."""
    session, register, fund = instrument.session, instrument.register, instrument.fund
    if session.at_last is not None:
        auction_from, session.at_last = session.at_last[1], None
    first_trade = len(instrument.todays) if auction_from is None else auction_from
    session.closing = closing = Closing(instrument.tape.at, first_trade, fund.nav if fund.nav_since_close else None)
    session.closed, fund.nav_since_close = True, False
    set_closing_price(instrument, closing)
    if not instrument.is_stopped():
        instrument.enter_phase("closed")
    next_session = register.calendar.next_session(register.today).toordinal()
    for order in instrument.orders():
        if order.valid_until < next_session:
            instrument.cancel(order, "expired")


def stop(instrument: Instrument, phase: PhaseName) -> None:
    """A halt or a suspension: any running auction is dropped, and orders stay."""
    instrument.session.halted_with_market = False
    if not instrument.is_stopped():
        instrument.session.stopped_at = instrument.tape.at
    if instrument.phase != phase:
        instrument.enter_phase(phase)


def resume(instrument: Instrument) -> Refusal | None:
    if not instrument.is_stopped():
        return wrong_phase(instrument, "halt", "only a halted or suspended instrument can resume")
    instrument.session.halted_with_market = False
    if is_in_session(instrument):
        follow_timetable(instrument)
    else:
        instrument.enter_phase("closed")
    nav.fill_priced(instrument)
    return None


def hold(instrument: Instrument) -> Refusal | None:
    """§6.3.6"""
    if instrument.phase not in MAY_BE_HELD:
        text = "only continuous trading, an opening extension, or a volatility or resumption auction can be held"
        return wrong_phase(instrument, "hold", text)
    instrument.enter_phase("held_auction", timetable_of(instrument).closing_auction)
    return None


def hold_fixing(instrument: Instrument) -> Refusal | None:
    """§6.2.4.5.2. Unless supervision uncrosses it sooner, it ends at the rulebook's last hour for it."""
    security, register = instrument.security, instrument.register
    hour = security.rulebook.powers.hold_fixing_until
    if hour is None:
        return security.refusal("not_available", "", "this rulebook does not let a fixing be held")
    if instrument.phase != "fixing_auction":
        return wrong_phase(instrument, "special_measures", "only a fixing auction can be held this way")
    hour = register.hour_on(register.today, hour, security.rulebook)
    until = by_midnight(security, register, register.calendar.instant(register.today, hour))
    auctions.run_until(instrument, "held_auction", max(until, timetable_of(instrument).auctions[-1][0]))
    return None


def uncross(instrument: Instrument) -> Refusal | None:
    if instrument.phase != "held_auction":
        return wrong_phase(instrument, "hold", "only a held auction can be uncrossed")
    if instrument.security.mode == "continuous" and instrument.register.applies(Change.CROSSED_UNCROSS):
        book = instrument.book
        if stays_crossed(book, indicative(book, instrument.ranges).volume):
            text = "limits beyond the static range would stay crossed; first `set` the range or the reference price"
            return wrong_phase(instrument, "hold", text)
    _end_auction(instrument)
    return None


def wrong_phase(instrument: Instrument, topic: str, text: str) -> Refusal:
    return instrument.security.refusal("wrong_phase", topic, f"the phase is {instrument.phase}; {text}")


def is_closing(instrument: Instrument) -> bool:
    return instrument.phase in ("closing_auction", "closing_extension", "trading_at_last")


def timetable_of(instrument: Instrument) -> Timetable:
    timetable = instrument.session.timetable
    assert timetable is not None
    return timetable
