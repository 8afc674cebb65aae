"""Takes the values that numpy and pandas give, without importing either."""

import datetime as dt
import operator
from decimal import Decimal
from typing import Any

from corro_messages.units import MAX_AMOUNT

NAMES = frozenset({"id", "member", "symbol", "counterparty", "reporter", "report"})
COUNTS = frozenset({"quantity", "min_quantity", "block_quantity", "peak"})
DATES = frozenset({"date", "valid_until"})
MILLIONTH = Decimal("0.000001")
ROUNDING = Decimal("1e-12")
"""How far, for its size, a float may be from the number that it stands for."""


def plain_value(name: str, value: Any) -> object:
    """As JSON has it. Raises ValueError for what is no value, such as NaN."""
    if name in COUNTS and isinstance(value, Decimal) and value.is_finite() and abs(value) <= MAX_AMOUNT:
        return int(value) if value == int(value) else value
    if value is None or isinstance(value, bool | dict | Decimal):
        return value
    if isinstance(value, str):
        return str.__str__(value)
    if isinstance(value, list | tuple) or getattr(value, "shape", ()) != ():
        return [plain_value("id" if name == "ids" else name, each) for each in value]
    kind = getattr(getattr(value, "dtype", None), "kind", "")
    if type(value).__name__ == "NAType" or value != value:
        raise ValueError(f"`{name}` is {value}, which is no value; leave the field out")
    if isinstance(value, dt.date) or kind == "M":
        text = value.isoformat() if isinstance(value, dt.date) else str(value)
        return text[:10] if name in DATES and not text[11:].partition("+")[0].strip("0:.") else text
    if kind == "b":
        return bool(value)
    if isinstance(value, float) or kind == "f":
        value = _number(name, Decimal(float.__repr__(value) if isinstance(value, float) else str(value)))
    elif hasattr(value, "__index__") and kind != "m":
        value = operator.index(value)
    else:
        raise ValueError(f"`{name}` cannot be a {type(value).__name__}")
    if name in NAMES and not isinstance(value, int):
        raise ValueError(f"`{name}` must be text or a whole number")
    return str(value) if name in NAMES else value


def _number(name: str, number: Decimal) -> int | Decimal:
    if not number.is_finite() or abs(number) > MAX_AMOUNT:
        raise ValueError(f"`{name}` is {number}, which is past any limit")
    rounded = number.quantize(MILLIONTH)
    if abs(rounded - number) > ROUNDING * number.copy_abs().max(1):
        return number
    return int(rounded) if rounded == int(rounded) else rounded
