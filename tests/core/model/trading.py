"""Entering, modifying and cancelling orders, and the matching that follows."""

from copy import copy
from dataclasses import replace
from operator import attrgetter

from . import checks
from .book import OTHER, Order, best_shown, next_meeting, queue
from .oversight import count
from .security import STOPPED
from .tables import on

MARKS = ("valid_until", "peak", "hidden", "retail", "retail_liquidity", "self_trade")


def enter(day, command):
    security, entry = day.security, {"type": "limit", **command}
    core = [entry.get(field) for field in ("member", "id", "side", "type", "price", "quantity")]
    order = Order(*core, security.today, **{mark: entry[mark] for mark in MARKS if mark in entry})
    if faults := refusal(security, order, checks.new_order_faults(security, entry)):
        return faults
    security.order_ids.add((security.today, order.member, order.id))
    parts = [order]
    if size := entry.get("block_quantity"):
        order.combined, crosses = True, entry.get("cross_hidden", False)
        parts.append(replace(order, quantity=size, peak=None, hidden=True, tranche=True, cross_hidden=crosses))
    if order.type != "nav":
        count(security, order.member, sum(part.open for part in parts))
    least = order.quantity if entry.get("execution") == "fok" else entry.get("min_quantity", 0)
    reason = place(day, parts, least)
    if entry.get("execution") == "ioc" and order.open:
        reason = reason or "ioc"
    if reason:
        security.cancel(parts, reason)
        if checks.is_restricted(entry):
            count(security, order.member, order.open)
    return None


def refusal(security, order, faults):
    """Add self-trade prevention (6/2023 §4) to an order's other faults."""
    own = [
        o
        for o in queue(security.orders, OTHER[order.side])
        if o.member == order.member and order.self_trade and o.self_trade
        if o.price is None or order.accepts(o.price)
    ]
    if not faults and order.self_trade != "reject_incoming":
        security.cancel(own, "self_trade")
    return faults | checks.reasons(self_trade=own and order.self_trade != "cancel_resting")


def modify(day, command):
    security = day.security
    untimely = checks.reasons(wrong_phase=security.phase in checks.SHUT)
    found = security.find(command["member"], command["id"])
    if not found:
        return untimely | {"unknown_order"}
    old = found[0]
    new = replace(old, quantity=command.get("quantity", old.quantity), price=command.get("price", old.price))
    entry = {**vars(new), "confirmed": command.get("confirmed")}
    faults = untimely | checks.reasons(
        not_available=old.combined or old.type == "nav",
        invalid=new.quantity <= 0 or ("price" in command and (new.price <= 0 or old.type not in ("limit", "midpoint"))),
    )
    if new.open <= 0:
        return faults or cancel(day, command)
    sizes = {**entry, "peak": old.peak and security.terms["lot"]}  # the peak is not checked again
    keeps_priority = new.price == old.price and new.quantity <= old.quantity
    if keeps_priority:
        faults |= checks.size_faults(security, sizes)
    else:
        faults = refusal(security, new, faults | checks.entry_faults(security, sizes))
    if faults:
        return faults
    count(security, old.member, old.open, new.open)
    if keeps_priority:
        old.quantity = new.quantity
    else:
        security.orders.remove(old)
        if reason := place(day, [new]):
            security.cancel([new], reason)
    return None


def cancel(day, command):
    security = day.security
    parts = security.find(command["member"], command["id"])
    if not parts:
        return {"unknown_order"}
    if parts[0].type != "nav":
        count(security, command["member"], sum(part.open for part in parts))
    elif security.now >= on(parts[0].entered, 16):
        return {"wrong_phase"}
    return security.cancel(parts, "member")


def place(day, parts, least=0):
    """Trade what can trade and rest the remainder. Returns the reason to cancel it instead, if any."""
    security, order = day.security, parts[0]
    security.orders += parts
    passive = order.type in ("midpoint", "nav") or order.retail_liquidity
    if security.phase == "continuous" and not passive:
        anchor, dynamic = security.anchor, security.dynamic
        if order.type == "market_to_limit":
            meeting = next_meeting(security.orders, order, anchor)
            if not meeting:
                return "no_price"
            order.type, order.price = "limit", meeting[1]
        if least:
            rehearsal = copy(order)
            list(sweep(security, [copy(o) for o in security.orders], rehearsal, anchor, dynamic))
            if rehearsal.filled < least:
                return "min_quantity"
        for part in parts:
            for resting, price, quantity in sweep(security, security.orders, part, anchor, dynamic):
                security.trade("continuous", price, quantity, part, resting)
            if part.open and (breach := next_meeting(security.orders, part, anchor)):
                low, high = security.limits
                if not low < breach[1] < high:
                    security.static = high if breach[1] >= high else low
                day.enter("volatility_auction")
                break
    for part in parts:
        part.time, part.peak_left = next(security.times), part.peak or 0
    return None


def sweep(security, orders, incoming, anchor, dynamic):
    """Fill `incoming` from `orders` until it is done, meets nothing, or would break a range."""
    low, high = security.limits
    while incoming.open and (meeting := next_meeting(orders, incoming, anchor)):
        resting, price = meeting
        if not low < price < high or security.breaks_dynamic_range(price, dynamic):
            return
        quantity = min(incoming.open, resting.shown or resting.open)
        incoming.fill(quantity)
        resting.fill(quantity)
        if resting.peak and not resting.peak_left:
            resting.peak_left, resting.time = resting.peak, next(security.times)
        yield resting, price, quantity


def match_midpoint(security):
    waiting = [o for o in security.orders if o.type == "midpoint"]
    if len(waiting) < 2 or security.phase != "continuous" or security.terms.get("midpoint_suspended"):
        return
    bid, ask = best_shown(security.orders, "buy"), best_shown(security.orders, "sell")
    low, high = security.limits
    if not (bid and ask and low < (price := (bid + ask) / 2) < high):
        return
    while True:
        willing = [o for o in waiting if o.open and o.accepts(price)]
        willing.sort(key=lambda o: (-o.open, o.time))
        buy, sell = (next((o for o in willing if o.side == side), None) for side in ("buy", "sell"))
        if not (buy and sell):
            return
        quantity = min(buy.open, sell.open)
        buy.fill(quantity)
        sell.fill(quantity)
        security.trade("midpoint", price, quantity, buy, sell)


def report_nav(day, command):
    security, date, price = day.security, command["date"], command["price"]
    if faults := checks.reasons(
        not_available=security.kind not in ("sicav", "hedge_fund"),
        wrong_phase=security.now < on(date, 16),
        invalid=price <= 0,
    ):
        return faults
    if not security.newest_nav or date >= security.newest_nav[0]:
        security.newest_nav, security.nav_is_fresh = (date, price), True
    for order in security.orders:
        due = order.entered == date or (security.kind == "hedge_fund" and order.entered < date)
        if order.type == "nav" and due:
            order.nav = order.nav or price
    return fill_nav_orders(security)


def fill_nav_orders(security):
    if security.phase in STOPPED:
        return
    for order in sorted((o for o in security.orders if o.nav), key=attrgetter("time")):
        security.orders.remove(order)
        parties = [(order.member, order.id), ("FUND", None)]
        security.say_trade("nav", order.nav, order.open, *(parties if order.side == "buy" else parties[::-1]))
