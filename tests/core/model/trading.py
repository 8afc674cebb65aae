"""Entering, modifying and cancelling orders, and the matching that follows."""

from copy import copy
from dataclasses import replace
from datetime import timedelta
from operator import attrgetter

from . import checks
from .book import Order, best_shown, is_own, next_meeting, passes_over, queue
from .day import lapse
from .options import FOR_AUCTIONS, is_in_its_auction, pro_rata
from .oversight import count
from .security import STOPPED
from .tables import on

MARKS = ("valid_until", "peak", "hidden", "retail", "retail_liquidity", "self_trade")
MARKS += ("client", "post_only", "self_trade_by", "stop_price", "expire_time")
LAST_CHANCE = ("at_close", "trading_at_last")


def enter(day, command):
    security, entry = day.security, {"type": "limit", **command}
    core = [entry.get(field) for field in ("member", "id", "side", "type", "price", "quantity")]
    order = Order(*core, security.today, **{mark: entry[mark] for mark in MARKS if mark in entry})
    order.type = {"stop": "market", "stop_limit": "limit"}.get(order.type, order.type)
    order.waits = entry["type"] in checks.STOPS or entry.get("execution") in FOR_AUCTIONS
    order.execution = entry.get("execution") if order.waits or security.batches else None
    if order.expire_time or entry.get("good_till_cancelled"):
        order.valid_until = order.expire_time.date() if order.expire_time else security.today + timedelta(90)
    least = order.quantity if entry.get("execution") == "fok" else entry.get("min_quantity", 0)
    if faults := refusal(security, order, checks.new_order_faults(security, entry), least):
        return faults
    security.order_ids.add((security.today, order.member, order.id))
    parts = [order]
    if size := entry.get("block_quantity"):
        order.combined, crosses = True, entry.get("cross_hidden", False)
        parts.append(replace(order, quantity=size, peak=None, hidden=True, tranche=True, cross_hidden=crosses))
    if order.type != "nav":
        count(security, order.member, sum(part.open for part in parts))
    reason = place(day, parts, least)
    if entry.get("execution") == "ioc" and order.open and not security.batches:
        reason = reason or "ioc"
    if reason:
        security.cancel(parts, reason)
        if checks.is_restricted(entry):
            count(security, order.member, order.open)
    return None


def refusal(security, order, faults, least=0):
    """Add self-trade prevention on entry (6/2023 §4) to an order's other faults."""
    faults |= checks.option_faults(security, order)
    own = [
        o
        for o in security.orders
        if o.member == order.member and o.side != order.side and (o.type == "midpoint") == (order.type == "midpoint")
        if all(each.self_trade and not each.self_trade_by and each.type != "nav" for each in (order, o))
        if o.price is None or order.accepts(o.price)
    ]
    others = [o for o in security.orders if o not in own]
    is_futile = least and order.self_trade == "cancel_resting" and not faults and fate(security, others, order, least)
    order.fate = own and is_futile
    if not faults and order.self_trade != "reject_incoming" and not is_futile:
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
    entry = {**vars(new), "execution": None, "confirmed": command.get("confirmed")}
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
    passive = order.type in ("midpoint", "nav") or order.retail_liquidity or order.waits
    if security.phase in ("continuous", "trading_at_last") and not passive:
        anchor, dynamic = security.anchor, security.dynamic
        if reason := order.fate or fate(security, security.orders, order, least):
            return reason
        if order.type == "market_to_limit":
            order.type, order.price = "limit", next_meeting(security.orders, order, anchor)[1]
        for part in parts:
            for resting, price, quantity in sweep(security, list(security.orders), part, anchor, dynamic):
                if quantity:
                    security.trade("continuous", price, quantity, part, resting)
                elif resting is part:
                    return "self_trade"
                else:
                    security.cancel([resting], "self_trade")
            if part.open and (breach := next_meeting(security.orders, part, anchor, security.only_price)):
                low, high = security.limits
                if not low < breach[1] < high:
                    security.static = high if breach[1] >= high else low
                day.enter("volatility_auction")
                break
    for part in parts:
        part.time, part.peak_left = next(security.times), part.peak or 0
    return None


def fate(security, orders, order, least):
    """Why an order would be cancelled whole, as a rehearsal shows."""
    rehearsal, anchor = copy(order), security.anchor
    if order.type == "market_to_limit":
        if not (meeting := next_meeting(orders, order, anchor)):
            return "no_price"
        rehearsal.price = meeting[1]
    if least:
        list(sweep(security, [copy(o) for o in orders], rehearsal, anchor, security.dynamic))
    return "min_quantity" if least and rehearsal.filled < least else None


def sweep(security, orders, incoming, anchor, dynamic):
    """Fill `incoming` from `orders` until it is done, meets nothing, or would break a range.

    What self-trade prevention cancels is given with no quantity.
    """
    low, high = security.limits
    while incoming.open and (meeting := next_meeting(orders, incoming, anchor, security.only_price)):
        (first, price), lot = meeting, security.pro_rata_lot
        tier = [o for o in queue(orders, first.side) if (o.price, o.hidden) == (first.price, first.hidden)]
        met = [o for o in tier if not passes_over(incoming, o)] if lot else [first]
        if own := [o for o in met if incoming.self_trade_by and is_own(incoming, o)]:
            if incoming.self_trade != "reject_incoming":
                orders = [o for o in orders if (o.member, o.id) != (own[0].member, own[0].id)]
                yield own[0], price, 0
            if incoming.self_trade == "cancel_resting":
                continue
            yield incoming, price, 0
            return
        if not security.only_price and (not low < price < high or security.breaks_dynamic_range(price, dynamic)):
            return
        claims = [o.shown or o.open for o in met]
        shares = pro_rata(claims, incoming.open, lot) if lot else [min(incoming.open, *claims)]
        for resting, quantity in [pair for pair in zip(met, shares, strict=True) if pair[1]]:
            incoming.fill(quantity)
            resting.fill(quantity)
            if resting.peak and not resting.peak_left:
                resting.peak_left, resting.time = resting.peak, next(security.times)
            yield resting, price, quantity


def settle(day):
    """After a command or a step of the day: orders for auctions, midpoint trades, and the stops, one at a time."""
    security = day.security
    while True:
        follow_auctions(security)
        match_midpoint(security)
        security.reached = [o for o in security.reached if o in security.orders]
        if not security.reached:
            return
        order, (low, high) = security.reached.pop(0), security.limits
        if order.price and (order.price > high if order.side == "buy" else order.price < low):
            security.cancel([order], "static_range")
            continue
        security.orders.remove(order)
        order.waits = False
        security.say("activated", member=order.member, id=order.id)
        if reason := place(day, [order]):
            security.cancel([order], reason)
        elif security.only_price and order.open and order.price:
            facing = queue(security.orders, "sell" if order.side == "buy" else "buy")
            if any(o.price and o.accepts(order.price) for o in facing):
                security.cancel([order], "no_price")


def follow_auctions(security):
    phase = security.phase
    if phase != "batch_auction":
        lapse(security)
    for order in sorted((o for o in security.orders if o.execution), key=attrgetter("time")):
        is_in = is_in_its_auction(order, phase)
        is_over = phase not in STOPPED if order.execution == "at_open" else (order.execution, phase) == LAST_CHANCE
        if not is_in and is_over:
            security.cancel([order], "expired")
        elif is_in == order.waits:
            order.waits, order.time = not is_in, next(security.times) if is_in else order.time
            security.say("activated" if is_in else "deactivated", member=order.member, id=order.id)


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
