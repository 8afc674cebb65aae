"""Exact numbers: prices, amounts and percentages are integers in millionths, and times are UTC nanoseconds."""

from decimal import Decimal, InvalidOperation
from typing import Final

ONE: Final = 1_000_000
HUNDRED_PERCENT: Final = 100_000_000
SECOND: Final = 1_000_000_000
MINUTE: Final = 60_000_000_000
DAY: Final = 86_400_000_000_000

MAX_QUANTITY: Final = 10**12
MAX_PRICE: Final = 10**9
MAX_AMOUNT: Final = 10**21
MAX_NAME: Final = 128


def millionths(value: object, most: int = MAX_AMOUNT) -> int:
    """Read a decimal string or number exactly. Raises ValueError, in words, for anything else."""
    if isinstance(value, bool) or not isinstance(value, str | int | Decimal):
        raise ValueError('must be a decimal number, such as "10.25"')
    try:
        number = Decimal(value)
    except InvalidOperation:
        number = Decimal("NaN")
    if not number.is_finite() or (isinstance(value, str) and ("_" in value or not value.isascii())):
        raise ValueError(f'{str(value)[:40]!r} is no decimal number; write it like "1234.56"')
    if number.copy_abs() > most:
        raise ValueError(f"is past the limit of {most:,}")
    # An exponent such as 1e-999999999 must not reach the exact arithmetic.
    if not number or number.adjusted() >= -6:
        top, bottom = number.as_integer_ratio()
        if top * ONE % bottom == 0:
            return top * ONE // bottom
    raise ValueError("has more than 6 decimals")


def decimal_text(value: int, least_decimals: int = 0) -> str:
    """10_050_000 as `10.05`."""
    if not least_decimals and not value % ONE:
        return str(value // ONE)
    size = abs(value)
    fraction = str(size % ONE + ONE)[1:].rstrip("0").ljust(least_decimals, "0")
    return ("-" if value < 0 else "") + str(size // ONE) + ("." + fraction if fraction else "")


def money(value: int) -> str:
    """A price or an amount as people read it: with cents at least."""
    return decimal_text(value, 2)


def half_up(top: int, bottom: int, step: int = 1) -> int:
    """top ÷ bottom to the nearest multiple of `step`, halves going up."""
    return (2 * top + bottom * step) // (2 * bottom * step) * step


def beyond_percent(price: int, centre: int, percent: int) -> bool:
    return abs(price - centre) * HUNDRED_PERCENT > centre * percent


def transaction_id(trade_id: str) -> str:
    """The trading venue transaction identification code (Regulation 2017/580), which can hold no hyphen."""
    return trade_id.replace("-", "T")
