"""An order's way into the book, and its trades in the continuous phase (5/2020 §6.3, §7.3)."""

from typing import Final

from corro_book.book import Order
from corro_book.continuous import can_trade, first_met, peers, trade_price
from corro_book.midpoint import midpoint_price
from corro_book.pro_rata import share_out
from corro_matching.auctions import start_timed
from corro_matching.instrument import Instrument
from corro_messages.fields import CancelReason
from corro_messages.versions import Change

MET_ITS_OWN: Final = -1


def place(instrument: Instrument, order: Order, least: int, ioc: bool) -> None:
    """Trades what it can of an accepted order, at least `least` or nothing, and rests the remainder."""
    if order.midpoint:
        instrument.book.stamp(order)
        instrument.midpoints.add(order)
        return
    breach, first = 0, -1
    if (instrument.continuous or instrument.only_price) and not order.retail_liquidity:
        opposite = instrument.book.side(not order.buy)
        if order.to_limit and not _take_limit(instrument, order):
            instrument.cancel(order, "no_price")
            return
        if least and not can_trade(order, least, opposite, instrument.ranges, instrument.only_price):
            instrument.cancel(order, "min_quantity")
            return
        first = -1 if instrument.ranges.last else len(instrument.todays)
        breach = _match(instrument, order) if opposite.may_meet(order) else 0
    if breach == MET_ITS_OWN:
        instrument.cancel(order, "self_trade")
        breach = 0
    elif ioc and order.open:
        instrument.cancel(order, "ioc")
    else:
        _rest(instrument, order)
    if breach:
        _interrupt(instrument, breach)
    if 0 <= first < len(instrument.todays) and instrument.session.first_price_is_reference:
        _take_first_price(instrument, instrument.todays[first].price, breach != 0)


def _take_first_price(instrument: Instrument, price: int, interrupted: bool) -> None:
    """A new reference price is the static price too (§5.1), unless a breach has just settled that."""
    if instrument.register.applies(Change.FIRST_TRADE_PRICE):
        instrument.take_first_price(price)
        instrument.move_static(instrument.ranges.static if interrupted else price)


def fate_on_entry(instrument: Instrument, order: Order, least: int) -> CancelReason | None:
    """Why a restricted order would be cancelled whole, if it would."""
    opposite, ranges, limit = instrument.book.side(not order.buy), instrument.ranges, order.price
    if order.to_limit:
        resting = first_met(order, opposite)
        if resting is None:
            return "no_price"
        order.price = trade_price(order, resting, opposite, ranges)
    enough = can_trade(order, least, opposite, ranges, instrument.only_price)
    order.price = limit
    return None if enough else "min_quantity"


def _take_limit(instrument: Instrument, order: Order) -> bool:
    """§6.3.2.3: a market-to-limit order is limited to the price of its first possible trade."""
    opposite = instrument.book.side(not order.buy)
    resting = first_met(order, opposite)
    if resting is None:
        return False
    order.price, order.to_limit = trade_price(order, resting, opposite, instrument.ranges), False
    order.shown = order.open
    instrument.restate(order)
    return True


def would_trade(instrument: Instrument, order: Order, price: int) -> bool:
    """Whether an order with this limit would meet another on entry."""
    resting = first_met(order, instrument.book.side(not order.buy))
    return (instrument.continuous or instrument.only_price > 0) and resting is not None and resting.accepts(price)


def _match(instrument: Instrument, order: Order) -> int:
    """Returns the price that would have broken a range, or `MET_ITS_OWN`, or 0.

    The dynamic price moves only afterwards (§5.3).
    """
    ranges, only_price, pro_rata = instrument.ranges, instrument.only_price, instrument.security.pro_rata
    opposite, options = instrument.book.side(not order.buy), order.options
    breach = last = 0
    while True:
        part = order if order.open else order.tranche
        if part is None or not part.open:
            break
        resting = first_met(part, opposite)
        price = 0 if resting is None else only_price or trade_price(part, resting, opposite, ranges)
        if resting is None or not part.accepts(price) or (only_price and not resting.accepts(price)):
            break
        if options is not None and options.prevention:
            met = peers(part, resting) if pro_rata else [resting]
            own = next((each for each in met if order.is_own(each, options.by_client)), None)
            if own is not None and options.prevention != "reject_incoming":
                instrument.cancel(own.iceberg or own, "self_trade")
            if own is not None and options.prevention == "cancel_resting":
                continue
            if own is not None:
                breach = MET_ITS_OWN
                break
        if price != last and not only_price and ranges.is_breach(price):
            breach = price
            break
        if pro_rata:
            _share(instrument, part, peers(part, resting), price)
        else:
            _fill(instrument, part, resting, price, min(part.open, resting.shown))
        last = price
    if last:
        ranges.last = last
    return breach


def _share(instrument: Instrument, incoming: Order, resting: list[Order], price: int) -> None:
    for index, quantity in enumerate(
        share_out([each.shown for each in resting], incoming.open, instrument.security.lot)
    ):
        if quantity:
            _fill(instrument, incoming, resting[index], price, quantity)


def _fill(instrument: Instrument, incoming: Order, resting: Order, price: int, quantity: int) -> None:
    if incoming.buy:
        instrument.trade("continuous", incoming, resting, price, quantity, "buy")
    else:
        instrument.trade("continuous", resting, incoming, price, quantity, "sell")
    incoming.open -= quantity
    incoming.filled += quantity
    instrument.book.fill(resting, quantity)
    instrument.settle(resting)


def _rest(instrument: Instrument, order: Order) -> None:
    if order.open:
        instrument.book.rest(order)
    if order.tranche is not None and order.tranche.open:
        instrument.book.rest(order.tranche)
    instrument.settle(order)


def _interrupt(instrument: Instrument, price: int) -> None:
    """§5.4: a static breach, which comes first, makes that limit the static price."""
    ranges = instrument.ranges
    if ranges.at_static_limit(price):
        instrument.move_static(ranges.high if price >= ranges.high else ranges.low)
        start_timed(instrument, "volatility_auction", "static")
    else:
        start_timed(instrument, "volatility_auction", "dynamic")


def match_midpoints(instrument: Instrument) -> None:
    midpoints = instrument.midpoints
    if not midpoints.buys or not midpoints.sells or instrument.security.terms.midpoint_suspended:
        return
    price = midpoint_price(instrument.book, instrument.ranges)
    while price and price != midpoints.settled_at:
        buy, sell = midpoints.first(True, price), midpoints.first(False, price)
        if buy is None or sell is None:
            midpoints.settled_at = price
            return
        quantity = min(buy.open, sell.open)
        instrument.trade("midpoint", buy, sell, price, quantity, None)
        for order in (buy, sell):
            order.open -= quantity
            order.filled += quantity
            if not order.open:
                midpoints.remove(order)
                instrument.retire(order)
