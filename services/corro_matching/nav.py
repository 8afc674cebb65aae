"""Subscriptions and redemptions at net asset value (5/2016 §8)."""

import datetime as dt
from typing import Final

from corro_matching.instrument import Instrument
from corro_matching.state import NavOrder, ReportedNav
from corro_messages import commands, events
from corro_messages.commands import Refusal
from corro_messages.events import FUND
from corro_messages.fields import CancelReason
from corro_messages.units import HUNDRED_PERCENT, beyond_percent, decimal_text, half_up, millionths, money
from corro_messages.versions import Change
from corro_reference.actions import adjusted
from corro_rulebook.schema import NavOrders, hour_text

CENT: Final = 10_000
CORRECTION_DAYS: Final = 30


def find(instrument: Instrument, member: str, id: str) -> NavOrder | None:
    for order in instrument.fund.waiting:
        if order.id == id and order.member == member:
            return order
    return None


def check_hours(instrument: Instrument) -> Refusal | None:
    rules, register, security = _rules(instrument), instrument.register, instrument.security
    if rules is None:
        return _lacks(instrument)
    if instrument.is_stopped():
        topic = "halt" if instrument.phase == "halted" else "suspension"
        return security.refusal("wrong_phase", topic, f"{security.symbol} is {instrument.phase}; wait until it resumes")
    start, until = register.calendar.instant(register.today, rules.start), _cut_off(instrument, register.today)
    if not register.calendar.is_session(register.today) or not start <= instrument.tape.at < until:
        last = hour_text(_last_hour(instrument, register.today))
        text = f"`nav` orders are taken from {hour_text(rules.start)} to {last} on session days"
        return security.refusal("wrong_phase", "nav", text)
    return None


def check_first_subscription(instrument: Instrument, command: commands.Order) -> Refusal | None:
    """§1: the member answers for the least first investment in a hedge fund, by either way of buying."""
    security, rules = instrument.security, instrument.security.rulebook.nav
    if security.kind != "hedge_fund" or command.side != "buy" or rules is None:
        if command.first_subscription is None:
            return None
        return security.refusal("invalid", "first_subscription", "`first_subscription` is only for buying a hedge fund")
    if command.first_subscription is None and security.rulebook.statements_required:
        text = "state in `first_subscription` whether this is the client's first investment in the fund"
        return security.refusal("invalid", "first_subscription", text)
    return check_first_value(instrument, command.quantity, command.price or 0) if command.first_subscription else None


def check_first_value(instrument: Instrument, quantity: int, price: int) -> Refusal | None:
    security, rules = instrument.security, instrument.security.rulebook.nav
    value = quantity * (price or instrument.ranges.reference)
    least = 0 if rules is None else millionths(rules.first_subscription_minimum)
    if value < least:
        text = f"a first subscription must be worth {money(least)} or more, and this is worth {money(value)}"
        return security.refusal("minimum_value", "first_subscription", text)
    return None


def enter(instrument: Instrument, command: commands.Order) -> None:
    terms, today, buy = instrument.security.terms, instrument.register.today, command.side == "buy"
    notice = dt.timedelta(days=terms.subscription_notice_days if buy else terms.redemption_notice_days)
    order = NavOrder(command.seq, command.member, command.id, buy, command.quantity, today, today + notice)
    order.key = "" if command.origin is None else command.origin.key
    if instrument.register.applies(Change.FEE_AS_ENTERED):
        order.fee = _fee_now(instrument, buy)
    instrument.fund.waiting.append(order)
    instrument.has_nav_orders = True
    instrument.account(command.member).spent.add(command.id)


def cancel(instrument: Instrument, order: NavOrder) -> Refusal | None:
    if instrument.tape.at >= _cut_off(instrument, order.entered_on):
        text = f"a `nav` order can be cancelled only until that day's cut-off, and this one is from {order.entered_on}"
        return instrument.security.refusal("wrong_phase", "nav", text)
    remove(instrument, order, "member")
    return None


def cancel_in_time(instrument: Instrument, member: str, key: str | None, reason: CancelReason) -> None:
    """Past its cut-off an order is binding, so it stays, and fills once its member may deal again."""
    for order in list(instrument.fund.waiting):
        in_time = instrument.tape.at < _cut_off(instrument, order.entered_on)
        if order.member == member and key in (None, order.key) and in_time:
            remove(instrument, order, reason)


def refuse(instrument: Instrument, command: commands.Refuse) -> Refusal | None:
    security = instrument.security
    if security.kind != "hedge_fund":
        return security.refusal("not_available", "hedge_fund", "only a hedge fund's manager can refuse an order")
    order = find(instrument, command.member, command.id)
    if order is None:
        return security.refusal("unknown_order", "hedge_fund", f"{command.member} has no waiting order {command.id}")
    remove(instrument, order, "declined")
    return None


def remove(instrument: Instrument, order: NavOrder, reason: CancelReason) -> None:
    tape = instrument.tape
    instrument.fund.waiting.remove(order)
    tape.events.append(
        events.Cancelled(tape.seq, tape.at, instrument.symbol, order.member, order.id, order.number, order.open, reason)
    )


def report(instrument: Instrument, command: commands.Nav) -> Refusal | None:
    security, fund, tape, rules = instrument.security, instrument.fund, instrument.tape, _rules(instrument)
    if rules is None:
        return _lacks(instrument)
    if command.price <= 0:
        return security.refusal("invalid", "nav", "a NAV must be above 0")
    if tape.at < _cut_off(instrument, command.date):
        last = hour_text(_last_hour(instrument, command.date))
        text = f"report the NAV for {command.date} from {last} that day, once orders have closed"
        return security.refusal("wrong_phase", "nav", text)
    value = in_todays_shares(instrument, command.date, command.price)
    previous = _value_before(instrument, command.date)
    fault = None if command.confirmed else check_change(instrument, value, previous)
    if fault is not None:
        return fault
    if fund.nav_date is None or command.date >= fund.nav_date:
        fund.nav, fund.nav_date, fund.nav_since_close = value, command.date, True
    tape.events.append(events.NavReported(tape.seq, tape.at, instrument.symbol, command.date, command.price))
    if instrument.register.applies(Change.NAV_CORRECTIONS):
        _remember(instrument, command, previous)
    if instrument.register.applies(Change.ACTION_CANCELS_NAV_ORDERS):
        # An action whose date has no session is still pending when that date's NAV comes.
        for action in [action for action in instrument.session.actions if action.date <= command.date]:
            for order in [order for order in fund.waiting if order.entered_on < action.date]:
                remove(instrument, order, "corporate_action")
    _price_orders(instrument, command.date, command.price)
    if not instrument.is_stopped():
        fill_priced(instrument)
    return None


def in_todays_shares(instrument: Instrument, date: dt.date, nav: int) -> int:
    for action in instrument.fund.actions:
        if date < action.date:
            nav = adjusted(nav, action)
    return nav


def _value_before(instrument: Instrument, date: dt.date) -> int:
    """The newest NAV, or else the reference price, in the shares of this date if an action is still pending."""
    fund = instrument.fund
    value = fund.nav or instrument.ranges.reference
    for action in instrument.session.actions:
        if action.date <= date and (fund.nav_date is None or fund.nav_date < action.date):
            value = adjusted(value, action)
    return value


def check_change(instrument: Instrument, nav: int, previous: int) -> Refusal | None:
    most = instrument.security.terms.max_nav_change
    if most is not None and beyond_percent(nav, previous, most):
        change = f"{money(nav)} is more than {decimal_text(most)}% from {money(previous)}"
        text = f"{change}; if it is right, send it as `confirmed`"
        return instrument.security.refusal("needs_confirmation", "nav", text)
    return None


def _remember(instrument: Instrument, command: commands.Nav, previous: int) -> None:
    fund, today = instrument.fund, instrument.register.today
    waited_for = [order.nav_date for order in fund.waiting]
    fund.reported = {
        date: each
        for date, each in fund.reported.items()
        if (today - each.reported_on).days <= CORRECTION_DAYS or date in waited_for
    }
    known = fund.reported.setdefault(command.date, ReportedNav(command.price, previous, today))
    known.price, known.reported_on = command.price, today


def _price_orders(instrument: Instrument, date: dt.date, nav: int) -> None:
    """A SICAV's orders get their own day's NAV; a hedge fund's the first one after their notice (§8.3)."""
    hedge_fund = instrument.security.kind == "hedge_fund"
    due = [
        order
        for order in instrument.fund.waiting
        if order.nav is None and (order.priced_from <= date if hedge_fund else order.priced_from == date)
    ]
    for order in due:
        order.allotted = order.open
    _limit_redemptions(instrument, [order for order in due if not order.buy], date, nav)
    for order in due:
        order.nav = nav if order.allotted else None
        if date in instrument.fund.reported and order.allotted:
            order.nav_date = date


def _limit_redemptions(instrument: Instrument, sells: list[NavOrder], date: dt.date, nav: int) -> None:
    """§8.3: one date's limit is shared pro rata in whole lots, odd lots going to the oldest. The rest waits."""
    limit, lot, redeemed = instrument.security.terms.redemption_limit, instrument.security.lot, instrument.fund.redeemed
    if limit is None or not sells:
        return
    room = max(limit - redeemed.get(date, 0), 0) // nav
    wanted = sum([order.open for order in sells])
    if wanted > room:
        for order in sells:
            order.allotted = order.open * room // wanted // lot * lot
        room -= sum([order.allotted for order in sells])
        for order in sells:
            extra = min(lot, order.open - order.allotted)
            if extra <= room:
                order.allotted += extra
                room -= extra
            order.priced_from = date + dt.timedelta(days=1)
    redeemed[date] = redeemed.get(date, 0) + nav * sum([order.allotted for order in sells])


def fill_priced(instrument: Instrument) -> None:
    fund, register = instrument.fund, instrument.register
    for order in fund.waiting:
        if order.nav is not None and not register.check_still_dealing(instrument.security, order.member, order.key):
            _fill(instrument, order, order.nav)
            order.open -= order.allotted
            order.nav, order.nav_date, order.allotted = None, None, 0
    fund.waiting = [order for order in fund.waiting if order.open]


def _fill(instrument: Instrument, order: NavOrder, nav: int) -> None:
    """The price is exactly the NAV: the fund's fee or discount stands apart, to the cent."""
    tape = instrument.tape
    percent = _fee_now(instrument, order.buy) if order.fee is None else order.fee
    fee = fee_on(order.allotted * nav, percent)
    member: tuple[str, str | None, int] = (order.member, order.id, order.number)
    fund: tuple[str, str | None, int] = (FUND, None, 0)
    buyer, seller = (member, fund) if order.buy else (fund, member)
    head = (tape.seq, tape.at, instrument.symbol, instrument.trade_id())
    trade = events.Trade(*head, "nav", nav, order.allotted, *buyer, *seller, None, fee)
    instrument.record(trade)
    if order.nav_date is not None:
        instrument.fund.reported[order.nav_date].trades.append((trade, percent))


def fee_on(value: int, percent: int) -> int | None:
    return half_up(value * percent, HUNDRED_PERCENT, CENT) if percent else None


def _fee_now(instrument: Instrument, buy: bool) -> int:
    terms = instrument.security.terms
    return terms.subscription_fee if buy else terms.redemption_discount


def _rules(instrument: Instrument) -> NavOrders | None:
    rules = instrument.security.rulebook.nav
    return rules if rules is not None and instrument.security.kind in rules.kinds else None


def _last_hour(instrument: Instrument, day: dt.date) -> dt.time:
    rules = _rules(instrument)
    return dt.time.max if rules is None else instrument.register.hour_on(day, rules.until, instrument.security.rulebook)


def _cut_off(instrument: Instrument, day: dt.date) -> int:
    return instrument.register.calendar.instant(day, _last_hour(instrument, day))


def _lacks(instrument: Instrument) -> Refusal:
    text = f"{instrument.symbol} is of kind {instrument.security.kind}, which does not deal at a NAV"
    return instrument.security.refusal("not_available", "nav", text)
