"""Reads a call's arguments a value at a time, for the generated reader.

Like the scanner, it takes only what is plainly right. Anything else raises ValueError, and is read as a line.
"""

import datetime as dt
from decimal import Decimal
from typing import Any

from librt.strings import BytesWriter

from corro_messages import printer
from corro_messages.scanner import Minute, Scanner
from corro_messages.units import MAX_PRICE


def _as_json(value: object) -> Scanner:
    out = BytesWriter()
    if isinstance(value, str):
        printer.string(out, value)
    else:
        printer.other(out, value)
    return Scanner(out.getvalue())


def string(value: Any, least: int, most: int) -> str:
    if type(value) is not str:
        raise ValueError
    text: str = value
    if not (least <= len(text) <= most and text.isascii()):
        raise ValueError
    return text


def choice(value: Any, choices: dict[str, str]) -> Any:
    found = choices.get(value) if type(value) is str else None
    if found is None:
        raise ValueError
    return found


def boolean(value: Any) -> bool:
    if value is not True and value is not False:
        raise ValueError
    return value is True


def integer(value: Any, least: int, most: int) -> int:
    if type(value) is not int:
        raise ValueError
    number: int = value
    if not least <= number <= most:
        raise ValueError
    return number


def price(value: Any) -> int:
    if type(value) is not str and type(value) is not int and type(value) is not Decimal:
        raise ValueError
    text = _as_json(value)
    found: int = text.millionths(MAX_PRICE)
    text.end()
    return found


def time(value: Any, minute: Minute) -> int:
    if type(value) is not str and type(value) is not dt.datetime:
        raise ValueError
    text = _as_json(value)
    found: int = text.time(minute)
    text.end()
    return found
