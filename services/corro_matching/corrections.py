"""What a corrected trade does to the day's figures and to the closing price (5/2020 §2)."""

from functools import partial

from corro_book.ranges import PriceRanges
from corro_matching import checks, nav_corrections
from corro_matching.closing_price import is_book_trade, set_closing_price
from corro_matching.instrument import Instrument
from corro_messages import events
from corro_messages.commands import AmendTrade, CancelTrade, Consent, Refusal
from corro_messages.units import money
from corro_messages.versions import Change
from corro_reference import corrections, thresholds


def correct(instrument: Instrument, command: Consent | CancelTrade | AmendTrade) -> Refusal | None:
    todays, index = instrument.todays, _find(instrument, command.trade_id)
    trade = None if index < 0 else todays[index]
    check = partial(_check_amended, instrument, index)
    outcome = corrections.decide(command, trade, instrument.consents, instrument.security, instrument.register, check)
    if isinstance(outcome, Refusal):
        return outcome
    instrument.tape.events.append(outcome)
    if isinstance(outcome, events.Corrected) and trade is not None:
        todays[index] = corrections.corrected(trade, outcome)
        if is_book_trade(trade):
            _recount(instrument)
        elif trade.kind == "nav":
            nav_corrections.forget_trade(instrument, outcome)
    return None


def _check_amended(instrument: Instrument, index: int, amended: events.Trade) -> Refusal | None:
    """The lot, the thresholds, and the ranges as they stood when it traded."""
    security, price, made = instrument.security, amended.price, instrument.todays[index]
    fault = None if amended.quantity == made.quantity else checks.check_lot(security, amended.quantity)
    if fault is not None or price == made.price:
        return fault
    limits = [each for each in instrument.session.limits if each.first_trade <= index][-1]
    low, high = limits.low, limits.high
    if not (low <= price <= high if made.kind == "auction" else low < price < high):
        text = f"{money(price)} is not within the static range of when it traded, {money(low)} to {money(high)}"
        return security.refusal("static_range", "static_range", text)
    earlier = [
        each
        for each in instrument.todays[:index]
        if is_book_trade(each) and (each.seq, each.kind) != (made.seq, "continuous")
    ]
    then = PriceRanges(security, limits.reference, limits.reference, _last_price(earlier))
    if made.kind == "continuous" and then.breaks_dynamic(price):
        text = f"{money(price)} breaks the dynamic range of when it traded, around {money(then.dynamic())}"
        return security.refusal("dynamic_range", "dynamic_range", text)
    if price < security.minimum_price:
        text = f"{money(price)} is below the lowest price allowed, {money(security.minimum_price)}"
        return security.refusal("minimum_price", "tick", text)
    fault = thresholds.check_bounds(security, price)
    parties = ((made.buyer, made.buy_id), (made.seller, made.sell_id))
    if fault is None and not all(security.is_waived(member, id or "") for member, id in parties):
        fault = thresholds.check_deviation(security, price, then.dynamic())
        fault = fault or thresholds.check_value(security, price * amended.quantity)
    return fault


def _last_price(trades: list[events.Trade]) -> int:
    """Of book trades that stand. An auction's price is the one at which most of it stands, or on a tie the later."""
    if not trades or trades[-1].kind != "auction":
        return trades[-1].price if trades else 0
    last = trades[-1]
    volumes: dict[int, int] = {}
    for trade in reversed(trades):
        if (trade.kind, trade.seq, trade.at) == (last.kind, last.seq, last.at):
            volumes[trade.price] = volumes.get(trade.price, 0) + trade.quantity
    most = max(volumes.values())
    return next(price for price, volume in volumes.items() if volume == most)


def _follow_first_price(instrument: Instrument, trades: list[events.Trade]) -> None:
    """A reference price that a new listing's first trade set follows that trade (§6.2.4.5.1)."""
    session, ranges = instrument.session, instrument.ranges
    if session.reference_before is None:
        return
    first = [each for each in trades if each is trades[0] or (each.kind == "auction" and each.at == trades[0].at)]
    price = _last_price(first) or session.reference_before
    if not trades:
        session.first_price_is_reference, session.reference_before = True, None
    if price != ranges.reference:
        ranges.reference = price
        instrument.move_static(ranges.static)


def _find(instrument: Instrument, trade_id: str) -> int:
    """An id ends in the count of the instrument's trades, which gives its place among today's. -1 if it has none."""
    count = trade_id.rpartition("-")[2]
    if not count.isascii() or not count.isdigit():
        return -1
    index = int(count) - 1 - instrument.trades + len(instrument.todays)
    return index if 0 <= index < len(instrument.todays) and instrument.todays[index].trade_id == trade_id else -1


def _recount(instrument: Instrument) -> None:
    """The dynamic price follows the last trade that stands. The static price stays: orders have relied on it."""
    tape, trades = instrument.tape, [trade for trade in instrument.todays if is_book_trade(trade)]
    prices = [trade.price for trade in trades] or [0]
    last = _last_price(trades) if instrument.register.applies(Change.CORRECTED_PRICES) else prices[-1]
    instrument.ranges.last = last
    _follow_first_price(instrument, trades)
    figures = (prices[0] or None, max(prices) or None, min(prices) or None, last or None)
    volume, turnover = sum([each.quantity for each in trades]), sum([each.quantity * each.price for each in trades])
    tape.events.append(events.Totals(tape.seq, tape.at, instrument.symbol, *figures, volume, turnover, len(trades)))
    if instrument.session.closing is not None:
        set_closing_price(instrument, instrument.session.closing)
