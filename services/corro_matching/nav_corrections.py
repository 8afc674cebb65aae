"""Correcting a NAV that was reported wrongly: its trades, the orders that it has priced, and the prices it has set."""

from corro_matching import nav
from corro_matching.closing_price import set_closing_price
from corro_matching.instrument import Instrument
from corro_matching.state import ReportedNav
from corro_messages import events, stored
from corro_messages.commands import CorrectNav, Refusal
from corro_messages.events import FUND
from corro_messages.units import money
from corro_reference import corrections


def correct(instrument: Instrument, command: CorrectNav) -> Refusal | None:
    """A `nav` order is for whatever the NAV proves to be, so this needs nobody's consent."""
    security, fund, tape, date = instrument.security, instrument.fund, instrument.tape, command.date
    reported = fund.reported.get(date)
    if reported is None or (instrument.register.today - reported.reported_on).days > nav.CORRECTION_DAYS:
        text = f"no NAV for {date} was reported in the last {nav.CORRECTION_DAYS} days, under version 2 of the log"
        return security.refusal("invalid", "nav", text)
    prices = [trade.price for trade, _ in reported.trades if trade.quantity]
    prices += [order.nav or 0 for order in fund.waiting if order.nav_date == date]
    wrong = [price for price in (reported.price, *prices) if price != command.price]
    if command.price <= 0 or not wrong:
        return security.refusal(
            "invalid", "nav", f"a correction needs a `price` above 0, other than {money(reported.price)}"
        )
    value = nav.in_todays_shares(instrument, date, command.price)
    fault = None if command.confirmed else nav.check_change(instrument, value, reported.previous)
    fault = fault or _check_redemptions(instrument, command, reported)
    if fault is not None:
        return fault

    reported.price = command.price
    tape.events.append(events.NavReported(tape.seq, tape.at, instrument.symbol, date, command.price))
    instrument.notify("nav_correction", f"the NAV for {date} is {money(command.price)}, not {money(wrong[0])}")
    _amend_trades(instrument, command, reported)
    for order in fund.waiting:
        if order.nav_date == date:
            order.nav = command.price
    if date == fund.nav_date and fund.nav is not None and fund.nav != value:
        _replace_prices(instrument, fund.nav, value)
    return None


def _check_redemptions(instrument: Instrument, command: CorrectNav, reported: ReportedNav) -> Refusal | None:
    """5/2016 §8.3"""
    limit, waiting = instrument.security.terms.redemption_limit, instrument.fund.waiting
    shares = sum([trade.quantity for trade, _ in reported.trades if trade.buyer == FUND])
    shares += sum([order.allotted for order in waiting if order.nav_date == command.date and not order.buy])
    if limit is None or command.price <= reported.price or shares * command.price <= limit:
        return None
    text = (
        f"that date's redemptions would be worth {money(shares * command.price)}, above the `redemption_limit` of "
        f"{money(limit)}; first cancel a trade, or `set` a higher limit"
    )
    return instrument.security.refusal("max_value", "hedge_fund", text)


def _amend_trades(instrument: Instrument, command: CorrectNav, reported: ReportedNav) -> None:
    for place, (trade, percent) in enumerate(reported.trades):
        if trade.quantity and trade.price != command.price:
            change = corrections.correction(command, trade, command.price, trade.quantity)
            change.fee = nav.fee_on(command.price * trade.quantity, percent)
            instrument.tape.events.append(change)
            instrument.consents.pop(trade.trade_id, None)
            amended = stored.replace(trade, price=command.price, fee=change.fee)
            reported.trades[place] = (amended, percent)
            instrument.todays = [amended if each.trade_id == trade.trade_id else each for each in instrument.todays]
            if trade.buyer == FUND and command.date in instrument.fund.redeemed:
                instrument.fund.redeemed[command.date] += (command.price - trade.price) * trade.quantity


def _replace_prices(instrument: Instrument, wrong: int, right: int) -> None:
    """Wherever the newest NAV has become the reference price or today's close, the right one takes its place."""
    fund, session, ranges = instrument.fund, instrument.session, instrument.ranges
    fund.nav, closing = right, session.closing
    was_reference = ranges.reference == wrong and session.started
    if was_reference:
        ranges.reference = right
        instrument.move_static(right if ranges.static == wrong else ranges.static)
    if closing is not None and (closing.nav == wrong or was_reference):
        closing.nav = right if closing.nav == wrong else closing.nav
        set_closing_price(instrument, closing)
    elif not session.started and session.previous_close == wrong:
        fund.nav_since_close = True


def forget_trade(instrument: Instrument, cancelled: events.Corrected) -> None:
    """A cancelled trade is not amended with its NAV, and gives back its share of the redemption limit."""
    for date, reported in instrument.fund.reported.items():
        for place, (trade, percent) in enumerate(reported.trades):
            if trade.trade_id == cancelled.trade_id:
                reported.trades[place] = (corrections.corrected(trade, cancelled), percent)
                if trade.buyer == FUND and date in instrument.fund.redeemed:
                    instrument.fund.redeemed[date] -= trade.price * trade.quantity
