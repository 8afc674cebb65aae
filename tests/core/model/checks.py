"""Every reason for which an order may be refused. Where several apply, the venue may give any."""

from datetime import timedelta
from fractions import Fraction

from .book import OTHER, best_shown, next_meeting
from .options import FOR_AUCTIONS
from .security import STOPPED
from .tables import block_size, is_session, on

SHUT = ("closed", "break", *STOPPED)
STOPS = ("stop", "stop_limit")
VALIDITIES = ("valid_until", "expire_time", "good_till_cancelled")


def reasons(**tests):
    return {reason for reason, applies in tests.items() if applies}


def is_restricted(entry):
    return entry.get("execution") in ("ioc", "fok") or entry.get("min_quantity") is not None


def is_special(entry):
    unseen = entry.get("hidden") or any(entry.get(f) is not None for f in ("peak", "block_quantity"))
    return bool(unseen) or is_restricted(entry)


def is_invalid(entry):
    kind, price, quantity = entry["type"], entry.get("price"), entry["quantity"]
    peak, tranche, least = entry.get("peak"), entry.get("block_quantity"), entry.get("min_quantity")
    return any(
        [
            any(n is not None and n <= 0 for n in (price, quantity, peak, tranche, least)),
            any(n is not None and n > quantity for n in (peak, least)),
            kind in ("limit", "stop_limit") and price is None,
            kind not in ("limit", "stop_limit", "midpoint") and price is not None,
            kind != "limit" and (peak or entry.get("hidden")),
            peak and entry.get("hidden"),
            tranche and (not peak or is_restricted(entry)),
            kind in ("midpoint", "nav") and is_special(entry),
            entry.get("retail_liquidity") and (kind != "limit" or is_special(entry)),
        ]
    )


def has_invalid_options(entry):
    kind, execution, stop_price = entry["type"], entry.get("execution"), entry.get("stop_price")
    validities, by = [name for name in VALIDITIES if entry.get(name)], entry.get("self_trade_by")
    waits, fancy = kind in STOPS or execution in FOR_AUCTIONS, is_special(entry) or entry.get("retail_liquidity")
    return any(
        [
            (kind in STOPS) != (stop_price is not None),
            stop_price is not None and stop_price <= 0,
            len(validities) > 1,
            validities and execution in ("at_open", "at_close"),
            entry.get("post_only")
            and (kind != "limit" or execution or is_restricted(entry) or entry.get("retail_liquidity")),
            waits and (fancy or kind in ("midpoint", "nav") or (entry.get("self_trade") and not by)),
            kind in STOPS and execution,
            by and (not entry.get("self_trade") or kind == "midpoint"),
        ]
    )


def lacks_options(security, entry):
    used = [name for name in ("post_only", "expire_time", "good_till_cancelled", "self_trade_by") if entry.get(name)]
    used += ["stop"] * (entry["type"] in STOPS or "stop_price" in entry)
    return not all(map(security.has, used + [each for each in FOR_AUCTIONS if each == entry.get("execution")]))


def option_faults(security, order):
    """For an order that is new, or that a modification enters again."""
    odd = order.waits or order.type in ("midpoint", "market_to_limit") or order.retail_liquidity
    trades = security.phase in ("continuous", "trading_at_last")
    return reasons(
        wrong_phase=security.only_price and (odd or order.price not in (None, security.only_price)),
        would_cross=order.post_only and trades and next_meeting(security.orders, order, security.anchor),
    )


def is_unavailable(security, entry):
    kind, for_batch = entry["type"], security.batches and entry.get("execution") == "ioc"
    return any(
        [
            (is_special(entry | {"execution": None} if for_batch else entry) or kind == "midpoint")
            and not security.has("special_orders"),
            kind == "midpoint" and security.terms.get("midpoint_suspended"),
            kind == "nav" and security.kind not in ("sicav", "hedge_fund"),
            entry.get("retail_liquidity") and not security.has("retail_liquidity"),
            entry.get("self_trade") and not security.has("self_trade"),
        ]
    )


def is_untimely(security, entry):
    if entry["type"] == "nav":
        return security.phase in STOPPED or not (is_session(security.today) and security.between((9,), (16,)))
    continuous_only = is_restricted(entry) or entry.get("retail_liquidity")
    return security.phase in SHUT or (continuous_only and security.in_auction and security.phase != "batch_auction")


def size_faults(security, entry):
    """Lot and least value: all that a mere reduction is checked for."""
    terms, price = security.terms, entry.get("price") or security.dynamic
    value, block = entry["quantity"] * price, block_size(terms["adt"])
    tranche = entry.get("block_quantity")
    return reasons(
        lot=any((entry.get(f) or 0) % terms["lot"] for f in ("quantity", "peak", "block_quantity")),
        minimum_value=(entry.get("peak") and security.rulebook == "5/2020" and value < 10_000)
        or (entry.get("hidden") and value < block)
        or (tranche and tranche * price < block)
        or (entry["type"] == "midpoint" and value < terms["midpoint_minimum"]),
    )


def price_faults(security, entry):
    side, price = entry["side"], entry.get("price")
    if price is None:
        return set()
    low, high = security.limits
    facing = best_shown(security.orders, OTHER[side]) if entry.get("retail_liquidity") else None
    return reasons(
        tick=price <= 0 or not security.grid.holds(price),
        minimum_price=security.rulebook == "7/2017" and price < Fraction(1, 100),
        static_range=entry["type"] != "midpoint"
        and not entry.get("stop_price")
        and (price > high if side == "buy" else price < low),
        would_cross=facing and (price >= facing if side == "buy" else price <= facing),
    )


def threshold_faults(security, entry):
    if entry["type"] == "nav":
        return set()
    terms, price = security.terms, entry.get("price")
    quantity = entry["quantity"] + (entry.get("block_quantity") or 0)
    value = quantity * (price or max(security.dynamic, entry.get("stop_price") or 0))
    bound = (security.today, entry["member"], entry["id"]) not in security.waivers
    large = security.has("confirmation") and "confirm_from" in terms and value >= terms["confirm_from"]
    return reasons(
        max_quantity=bound and quantity > terms.get("max_quantity", quantity),
        max_value=bound and value > terms.get("max_value", value),
        max_deviation=bound and price is not None and security.deviates(price),
        needs_confirmation=large and not entry.get("confirmed"),
    )


def entry_faults(security, entry):
    """What refuses an order, whether it is new or entered again by a modification."""
    return (
        size_faults(security, entry)
        | price_faults(security, entry)
        | threshold_faults(security, entry)
        | reasons(
            not_available=is_unavailable(security, entry),
            wrong_phase=is_untimely(security, entry),
            no_agreement=entry.get("retail_liquidity") and entry["member"] not in security.retail_providers,
        )
    )


def new_order_faults(security, entry):
    key, today = (entry["member"], entry["id"]), security.today
    return entry_faults(security, entry) | reasons(
        invalid=is_invalid(entry) or has_invalid_options(entry),
        not_available=lacks_options(security, entry),
        wrong_phase=entry.get("execution") == "at_open" and not security.phase.startswith("opening"),
        tick=entry.get("stop_price", 0) > 0 and not security.grid.holds(entry["stop_price"]),
        validity=not today <= entry.get("valid_until", today) <= today + timedelta(90)
        or ("expire_time" in entry and not security.now < entry["expire_time"] < on(today + timedelta(91), 0)),
        duplicate_id=security.find(*key) or (today, *key) in security.order_ids,
    )
