"""Corporate actions (5/2020 §5.1): from their entry until their session starts."""

from corro_matching import nav
from corro_matching.instrument import Instrument
from corro_messages import events
from corro_messages.commands import CorporateAction, Refusal, WithdrawCorporateAction
from corro_messages.fields import ActionStatus
from corro_messages.units import money
from corro_messages.versions import Change
from corro_reference import actions
from corro_reference.actions import adjusted, in_words


def enter(instrument: Instrument, action: CorporateAction) -> Refusal | None:
    security, session, register = instrument.security, instrument.session, instrument.register
    fault = actions.check(security, action, register.today, session.started)
    if fault is None and register.applies(Change.PENDING_ACTIONS):
        fault = actions.check_duplicate(security, action, session.actions)
    if fault is not None:
        return fault
    price = session.previous_close or instrument.ranges.reference
    if register.applies(Change.PENDING_ACTIONS):
        for pending in sorted(session.actions, key=_date):
            if pending.date <= action.date or pending.kind == "dividend":
                price = adjusted(price, pending)
    if (action.amount is not None and not 0 < action.amount < price) or (action.price or 0) < 0:
        text = f"a dividend must be above 0 and below the share's {money(price)}, and a `price` cannot be negative"
        return security.refusal("invalid", "reference_price", text)
    session.actions.append(action)
    text = f"{in_words(action)} from {action.date}: the reference price will be adjusted, and all orders cancelled"
    instrument.notify("corporate_action", text)
    announce(instrument, [action], "pending")
    return None


def withdraw(instrument: Instrument, command: WithdrawCorporateAction) -> Refusal | None:
    session = instrument.session
    named = [action for action in session.actions if actions.is_named(action, command)]
    if not named:
        pending = ", ".join([f"{in_words(action)} from {action.date}" for action in session.actions]) or "nothing"
        text = f"{instrument.symbol} has no such action pending for {command.date}; it has {pending}"
        return instrument.security.refusal("unknown_action", "reference_price", text)
    session.actions = [action for action in session.actions if not actions.is_named(action, command)]
    for action in named:
        instrument.notify("corporate_action", f"{in_words(action)} from {action.date} is withdrawn")
    announce(instrument, named, "withdrawn")
    return None


def announce(instrument: Instrument, some: list[CorporateAction], status: ActionStatus) -> None:
    tape = instrument.tape
    for each in some if instrument.register.applies(Change.ACTION_EVENTS) else []:
        terms = (each.kind, each.date, each.amount, each.new_shares, each.old_shares, each.price)
        tape.events.append(events.ActionChanged(tape.seq, tape.at, instrument.symbol, status, *terms))


def start_session(instrument: Instrument, chosen: int | None) -> tuple[int, int]:
    """Applies what is due. Returns the session's reference price, and the previous close in today's shares.

    A reference price that supervision has `chosen` needs no adjustment.
    """
    session, fund, register = instrument.session, instrument.fund, instrument.register
    usual, is_nav = _usual_reference(instrument)
    price, close = usual, session.previous_close or instrument.ranges.reference
    due = [action for action in session.actions if action.date <= register.today]
    if register.applies(Change.NAV_BY_ITS_DATE):
        due.sort(key=_date)
        fund.actions += due if instrument.security.rulebook.nav is not None else []
    for action in due:
        close = adjusted(close, action)
        is_in_nav = (
            fund.nav_date is not None and action.date <= fund.nav_date and register.applies(Change.NAV_BY_ITS_DATE)
        )
        if fund.nav is not None and not is_in_nav:
            fund.nav = adjusted(fund.nav, action)
        if not (is_nav and is_in_nav):
            price = adjusted(price, action)
        for reported in fund.reported.values():
            reported.previous = adjusted(reported.previous, action)
    price, close = chosen or price, chosen or close
    if due:
        session.actions = [action for action in session.actions if action.date > register.today]
        _clear_book(instrument)
        causes = " and ".join([in_words(action) for action in due])
        instrument.notify(
            "reference_price", f"after {causes}, the reference price is {money(price)}, not {money(usual)}"
        )
        announce(instrument, due, "applied")
    return price, close


def _usual_reference(instrument: Instrument) -> tuple[int, bool]:
    """§5.1, and 5/2016 §5.1 for funds. Also says whether it is a NAV."""
    fund, is_sicav = instrument.fund, instrument.security.kind == "sicav"
    if fund.nav is not None and (is_sicav or fund.nav_since_close):
        return fund.nav, True
    return (0 if is_sicav else instrument.session.previous_close) or instrument.ranges.reference, False


def _clear_book(instrument: Instrument) -> None:
    for order in instrument.orders():
        instrument.cancel(order, "corporate_action")
    if instrument.register.applies(Change.ACTION_CANCELS_NAV_ORDERS):
        for waiting in list(instrument.fund.waiting):
            nav.remove(instrument, waiting, "corporate_action")


def _date(action: CorporateAction) -> int:
    return action.date.toordinal()
