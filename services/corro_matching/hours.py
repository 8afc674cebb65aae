"""Exceptional hours (5/2020 §13.1, §13.2): prolonging a session or an auction, and reopening after the close."""

from typing import Final

from corro_matching import auctions, session
from corro_matching.closing_price import set_closing_price
from corro_matching.instrument import Instrument
from corro_matching.market import affecting
from corro_matching.state import Interruption, MarketState, Timetable
from corro_matching.timetable import by_midnight, ends, plan
from corro_messages import events
from corro_messages.commands import ConfirmClose, Prolong, ProvisionalClose, Refusal, Reopen
from corro_messages.units import MINUTE, SECOND
from corro_messages.versions import Change
from corro_reference.register import Register
from corro_reference.security import Security

TIMED: Final = (
    "opening_extension",
    "volatility_auction",
    "resumption_auction",
    "closing_extension",
    "intraday_auction",
)


def act(
    market: MarketState, instrument: Instrument, command: Prolong | ProvisionalClose | Reopen | ConfirmClose
) -> Refusal | None:
    if isinstance(command, Prolong):
        return _prolong(market, instrument, command)
    fault = _check_power_to_reopen(instrument.security)
    if fault is not None:
        return fault
    if isinstance(command, Reopen):
        return _reopen(instrument, command.minutes)
    return _warn(instrument) if isinstance(command, ProvisionalClose) else _confirm(instrument)


def check_for_many(
    market: MarketState, register: Register, command: Prolong | ProvisionalClose | Reopen | ConfirmClose
) -> Refusal | None:
    """Refuses what can fit no instrument, from what every matching service knows. Each then judges for itself."""
    faults = []
    for security in register.within(None, command.segment):
        fault, timetable = _check_power_to_reopen(security), plan(security, register)
        if timetable is None:
            fault = security.refusal("wrong_phase", "session", f"there is no session on {register.today}")
        elif isinstance(command, Prolong) and not _needs_grounds(register, command):
            fault = None
        elif isinstance(command, Prolong):
            made = [each for each in market.prolongations if _needs_grounds(register, each)]
            used = sum([each.minutes for each in made if security.is_in(None, each.segment)])
            fault = _check_grounds(market, security, timetable, command, False, used * MINUTE)
        elif isinstance(command, Reopen) and fault is None and command.at < timetable.auctions[-1][0]:
            fault = security.refusal("wrong_phase", "halt", "only a closed session can reopen")
        if fault is None:
            return None
        faults.append(fault)
    faults = [fault for fault in faults if fault.reason != "not_available"] or faults
    return faults[0] if faults else Refusal("not_available", None, "no instrument is listed there")


def _needs_grounds(register: Register, command: Prolong) -> bool:
    """§3.2.1.4 lets any auction's length be changed whenever that is advisable."""
    return command.period == "session" or not register.applies(Change.PROLONG_ANY_AUCTION)


def _check_grounds(
    market: MarketState, security: Security, timetable: Timetable, command: Prolong, was_halted: bool, used_ns: int
) -> Refusal | None:
    """A halt justifies whatever is needed (§13.1); a stop, from five minutes up to its own length (§13.2)."""
    powers, now = security.rulebook.powers, command.at
    if not powers.prolong_after_halt and not powers.prolong_after_stop:
        return security.refusal("not_available", "stop", "this rulebook does not let a session be prolonged")
    in_session = [each for each in affecting(market, security) if (each.end or now) >= timetable.start]
    stops = [each for each in in_session if each.kind == "system_stop"]
    halted = was_halted or any(each.kind == "halt" for each in in_session)
    if powers.prolong_after_halt and (halted or (stops and not powers.prolong_after_stop)):
        return None
    stops = [each for each in stops if _is_felt(each, timetable, powers.late_stop_seconds, now)]
    if not stops or not powers.prolong_after_stop:
        late = powers.late_stop_seconds // 60
        text = f"a prolongation needs a halt today, or a stop in an auction or in the session's last {late} minutes"
        return security.refusal("wrong_phase", "stop", text)
    left_ns = sum([(each.end or now) - max(each.start, timetable.start) for each in stops]) - used_ns
    if not powers.least_prolongation_seconds * SECOND <= command.minutes * MINUTE <= left_ns:
        least, most = -(-powers.least_prolongation_seconds // 60), max(left_ns, 0) // MINUTE
        text = f"a prolongation is at least {least} minutes, and at most the {most} of the stop that are not made up"
        return security.refusal("invalid", "stop", text)
    return None


def _is_felt(stop: Interruption, timetable: Timetable, late_seconds: int, now: int) -> bool:
    if timetable.closing_auction is None or stop.start < timetable.auctions[0][1]:
        return True
    return (stop.end or now) > timetable.closing_auction - late_seconds * SECOND


def _prolong(market: MarketState, instrument: Instrument, command: Prolong) -> Refusal | None:
    security, day, delay = instrument.security, instrument.session, command.minutes * MINUTE
    needs_grounds = _needs_grounds(instrument.register, command)
    topic = "stop" if needs_grounds else "auction_length"
    if not session.is_in_session(instrument) or instrument.phase == "trading_at_last":
        return session.wrong_phase(instrument, topic, "only a running session can be prolonged")
    timetable = session.timetable_of(instrument)
    fault = (
        _check_grounds(market, security, timetable, command, day.was_halted, day.prolonged_ns)
        if needs_grounds
        else None
    )
    if fault is not None:
        return fault
    is_timed = instrument.phase in TIMED or (
        not needs_grounds and instrument.phase == "held_auction" and day.auction_end is not None
    )
    if instrument.phase == "closing_extension" or (command.period == "auction" and is_timed):
        until = (day.until or 0) + delay
        fault = _check_end(instrument, until)
        if fault is None:
            auctions.run_until(instrument, instrument.phase, until)
    elif command.period == "session":
        fault = _delay(instrument, len(timetable.auctions) - 1, delay, not session.is_closing(instrument), topic)
    elif instrument.phase in ("continuous", "held_auction", "break"):
        fault = session.wrong_phase(instrument, topic, "there is no auction with an end to put off")
    else:
        index = _auction_concerned(instrument, timetable, delay)
        if index and instrument.tape.at < (timetable.closing_auction or 0) and not needs_grounds:
            text = "these minutes bring back no auction that the stop has cost, and the closing one has not started"
            return session.wrong_phase(instrument, topic, text)
        fault = _delay(instrument, index, delay, False, topic)
    if fault is None:
        day.prolonged_ns += delay if needs_grounds else 0
        instrument.notify("prolongation", f"the {command.period} is prolonged by {command.minutes} minutes")
    return fault


def _auction_concerned(instrument: Instrument, timetable: Timetable, delay: int) -> int:
    """The timetable's auction that is running, or the first that a stopped instrument can still hold."""
    for index, (until, real_end) in enumerate(timetable.auctions):
        if real_end > instrument.tape.at:
            return index
        if instrument.is_stopped() and instrument.session.stopped_at < real_end and until + delay > instrument.tape.at:
            return index
    return len(timetable.auctions) - 1


def _delay(instrument: Instrument, index: int, delay: int, with_closing_auction: bool, topic: str) -> Refusal | None:
    security, timetable, day = instrument.security, session.timetable_of(instrument), instrument.session
    old, later = timetable.auctions[index], timetable.auctions[index + 1 :]
    new = ends(security, instrument.register, old[0] + delay)
    if later and new[0] + security.rulebook.random_end_seconds * SECOND >= (timetable.closing_auction or later[0][0]):
        return security.refusal("invalid", topic, "this auction would run into the next one")
    fault = _check_end(instrument, new[0])
    if fault is not None:
        return fault
    timetable.auctions[index] = new
    if timetable.closing_auction is not None and with_closing_auction:
        timetable.closing_auction += delay
        if instrument.phase == "held_auction" or (instrument.continuous and day.next_pause is None):
            instrument.enter_phase(instrument.phase, timetable.closing_auction)
    elif instrument.in_auction and old[0] <= (day.until or 0) < new[0]:
        auctions.run_until(instrument, instrument.phase, new[0])
    return None


def _check_end(instrument: Instrument, until: int) -> Refusal | None:
    if by_midnight(instrument.security, instrument.register, until) != until:
        return instrument.security.refusal("invalid", "session", "the session must end before midnight")
    return None


def _check_power_to_reopen(security: Security) -> Refusal | None:
    if security.rulebook.powers.reopen_within_seconds is None:
        return security.refusal("not_available", "halt", "this rulebook does not let a closed session reopen")
    return None


def _check_not_final(instrument: Instrument) -> Refusal | None:
    """§13.1: a reopening, or its possibility, is announced before the closing prices are final."""
    day, seconds = instrument.session, instrument.security.rulebook.powers.reopen_within_seconds or 0
    closing = day.closing
    if closing is None:
        return session.wrong_phase(instrument, "halt", "it has no closing price of today's")
    if closing.confirmed or not (day.provisional or instrument.tape.at < closing.at + seconds * SECOND):
        text = f"the closing price is final, as it is once confirmed or {seconds} seconds after the close"
        return instrument.security.refusal("wrong_phase", "halt", text)
    return None


def _warn(instrument: Instrument) -> Refusal | None:
    fault = None if session.is_in_session(instrument) else _check_not_final(instrument)
    if fault is None:
        instrument.notify("provisional_close", "the session may reopen, so its closing price is provisional")
        _mark(instrument, True)
    return fault


def _confirm(instrument: Instrument) -> Refusal | None:
    day = instrument.session
    if not day.provisional:
        return instrument.security.refusal("wrong_phase", "halt", "the closing price is not provisional")
    instrument.notify("final_close", "the session will not reopen, so its closing price is final")
    _mark(instrument, False)
    if day.closing is not None:
        day.closing.confirmed = True
    return None


def _mark(instrument: Instrument, provisional: bool) -> None:
    day = instrument.session
    changed, day.provisional = day.provisional != provisional, provisional
    if changed and day.closing is not None:
        set_closing_price(instrument, day.closing)


def _reopen(instrument: Instrument, minutes: int) -> Refusal | None:
    tape, day = instrument.tape, instrument.session
    until = tape.at + minutes * MINUTE
    if instrument.phase != "closed":
        return session.wrong_phase(instrument, "halt", "only a closed session can reopen")
    fault = _check_not_final(instrument) or _check_end(instrument, until)
    if fault is not None:
        return fault
    instrument.notify(
        "reopening", f"the session reopens for an auction of {minutes} minutes, which sets the close anew"
    )
    _mark(instrument, True)
    tape.events.append(events.Reopened(tape.seq, tape.at, instrument.symbol))
    timetable = session.timetable_of(instrument)
    timetable.auctions[-1] = ends(instrument.security, instrument.register, until)
    day.closed, day.provisional, day.closing = False, False, None
    session.follow_timetable(instrument)
    return None
