"""Controls on an order's volume and price (5/2020 §12). Risk and matching each apply the ones that they can judge."""

from corro_messages.commands import Refusal
from corro_messages.units import beyond_percent, decimal_text, money
from corro_reference.security import Security


def check_quantity(security: Security, quantity: int) -> Refusal | None:
    most = security.terms.max_quantity
    if most is not None and quantity > most:
        return _refusal(security, "max_quantity", f"{quantity} shares is above the most for one order, {most}")
    return None


def check_value(security: Security, value: int) -> Refusal | None:
    most = security.terms.max_value
    if most is not None and value > most:
        return _refusal(security, "max_value", f"the order is worth {money(value)}, above the most, {money(most)}")
    return None


def check_bounds(security: Security, price: int) -> Refusal | None:
    least, most = security.terms.min_price, security.terms.max_price
    if least is not None and price < least:
        return _refusal(security, "price_bounds", f"{money(price)} is below the lowest price, {money(least)}")
    if most is not None and price > most:
        return _refusal(security, "price_bounds", f"{money(price)} is above the highest price, {money(most)}")
    return None


def check_deviation(security: Security, price: int, dynamic_price: int) -> Refusal | None:
    most = security.terms.max_deviation
    if most is not None and beyond_percent(price, dynamic_price, most):
        text = f"{money(price)} is more than {decimal_text(most)}% from the dynamic price, {money(dynamic_price)}"
        return _refusal(security, "max_deviation", text)
    return None


def check_confirmation(security: Security, value: int, confirmed: bool) -> Refusal | None:
    least = security.confirm_from
    if least is not None and value >= least and not confirmed:
        text = f"the order is worth {money(value)}; from {money(least)} it must be sent as `confirmed`"
        return security.refusal("needs_confirmation", "confirmation", text)
    return None


def _refusal(security: Security, reason: str, text: str) -> Refusal:
    return security.refusal(reason, "thresholds", f"{text}; keep within it, or ask supervision for a waiver")
