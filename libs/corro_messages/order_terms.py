"""What an order's fields come to, for every stage that must agree on it."""

from corro_messages.native.commands import Order


def is_stop(order: Order) -> bool:
    return order.type == "stop" or order.type == "stop_limit"


def is_immediate(order: Order) -> bool:
    return order.execution == "ioc" or order.execution == "fok"


def is_for_auctions(order: Order) -> bool:
    return order.execution is not None and not is_immediate(order)


def starts_outside(order: Order) -> bool:
    """An accepted order like this is not in the book until it is `Activated`."""
    return order.stop_price is not None or is_for_auctions(order)


def has_options(order: Order) -> bool:
    """Whether it uses a field that no circular has."""
    return (
        order.post_only
        or order.good_till_cancelled
        or order.stop_price is not None
        or order.expire_time is not None
        or order.self_trade_by is not None
    )
