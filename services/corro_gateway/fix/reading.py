"""A FIX message's values as the venue's: exact numbers, names and dates within its limits."""

import datetime as dt
from typing import Final

from corro_api.answers import Refused
from corro_fix.codec import Fields, whole_number
from corro_fix.values import SECOND, read_date, read_timestamp
from corro_gateway.fix.dictionary import dictionaries
from corro_messages.clock import FIRST_YEAR, LAST_YEAR
from corro_messages.fields import Capacity, Side
from corro_messages.units import MAX_NAME, MAX_PRICE, MAX_QUANTITY, ONE, millionths

SIDES: Final[dict[str, Side]] = {"1": "buy", "2": "sell", "5": "sell", "6": "sell"}
CAPACITIES: Final[dict[str, Capacity]] = {"P": "DEAL", "R": "MTCH", "A": "AOTC", "G": "DEAL", "I": "AOTC", "W": "AOTC"}
FIRST_TIME: Final = int(dt.datetime(FIRST_YEAR, 1, 2, tzinfo=dt.UTC).timestamp()) * SECOND
LAST_TIME: Final = int(dt.datetime(LAST_YEAR, 12, 31, tzinfo=dt.UTC).timestamp()) * SECOND


def invalid(tag: int, text: str, reason: str = "invalid") -> Refused:
    return Refused(400, reason, f"{dictionaries()['FIXT.1.1'].fields[tag]} {text}")


def name(fields: Fields, tag: int) -> str | None:
    text = fields.get(tag)
    if text is not None and (len(text) > MAX_NAME or not text.isprintable()):
        raise invalid(tag, f"must be printable UTF-8, of at most {MAX_NAME} characters")
    return text


def needed_name(fields: Fields, tag: int) -> str:
    text = name(fields, tag)
    if text is None:
        raise invalid(tag, "is needed")
    return text


def side(fields: Fields) -> Side:
    found = SIDES.get(fields[54])
    if found is None:
        raise invalid(54, "must be 1, 2, 5 or 6", "not_available")
    return found


def quantity(fields: Fields, tag: int) -> int | None:
    text = fields.get(tag)
    if text is None:
        return None
    shares, fraction = divmod(_decimal(tag, text, MAX_QUANTITY), ONE)
    if fraction:
        raise invalid(tag, "must be a whole number")
    return shares


def price(fields: Fields, tag: int) -> int | None:
    text = fields.get(tag)
    return None if text is None else _decimal(tag, text, MAX_PRICE)


def _decimal(tag: int, text: str, most: int) -> int:
    try:
        return _usual_decimal(text) or millionths(text, most)
    except ValueError as error:
        raise invalid(tag, str(error)) from None


def _usual_decimal(text: str) -> int:
    """0 for any other, which then gets the full reading."""
    whole, _, part = text.partition(".")
    units = whole_number(whole) if len(whole) < 9 else None
    fraction = 0 if not part else whole_number(part + "0" * (6 - len(part))) if len(part) < 7 else None
    return 0 if units is None or fraction is None else units * ONE + fraction


def flag(fields: Fields, tag: int) -> bool | None:
    text = fields.get(tag)
    return None if text is None else text == "Y"


def date(fields: Fields, tag: int) -> dt.date | None:
    text = fields.get(tag)
    return None if text is None else read_date(text)


def is_day(fields: Fields, tag: int, ordinal: int) -> bool:
    day = date(fields, tag)
    return day is None or day.toordinal() == ordinal


def time(fields: Fields, tag: int) -> int | None:
    at = read_timestamp(fields.get(tag, ""))
    if at is not None and not FIRST_TIME <= at <= LAST_TIME:
        raise invalid(tag, f"is outside the years {FIRST_YEAR} to {LAST_YEAR}")
    return at
