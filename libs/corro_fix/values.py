"""FIX's data types: what each may look like, and UTC timestamps as nanoseconds."""

import datetime as dt
import re
from collections.abc import Callable
from functools import lru_cache
from typing import Final

SECOND: Final = 1_000_000_000
EPOCH: Final = dt.datetime(1970, 1, 1)
TIME: Final = r"(?:[01]\d|2[0-3]):[0-5]\d:(?:[0-5]\d|60)"
FRACTION: Final = r"(?:\.(?:\d{3}){1,4})?"
ZONED: Final = rf"(?:[01]\d|2[0-3]):[0-5]\d(?::[0-5]\d{FRACTION})?(?:Z|[+-]\d\d(?::\d\d)?)?"
TIMESTAMP: Final = re.compile(rf"\d{{8}}-{TIME}{FRACTION}", re.ASCII)

Test = Callable[[str], object]


def read_date(text: str) -> dt.date | None:
    if len(text) != 8 or not text.isascii() or not text.isdigit():
        return None
    try:
        return dt.date(int(text[:4]), int(text[4:6]), int(text[6:]))
    except ValueError:
        return None


def write_date(day: dt.date) -> str:
    return day.isoformat().replace("-", "")


@lru_cache(maxsize=64)
def read_timestamp(text: str) -> int | None:
    if TIMESTAMP.fullmatch(text) is None or (second := _read_second(text[:17])) is None:
        return None
    return second * SECOND + int(text[18:27].ljust(9, "0"))


@lru_cache(maxsize=64)
def _read_second(text: str) -> int | None:
    day = read_date(text[:8])
    if day is None:
        return None
    return (day - EPOCH.date()).days * 86_400 + int(text[9:11]) * 3600 + int(text[12:14]) * 60 + int(text[15:])


def write_timestamp(at: int, digits: int = 3) -> str:
    return f"{_write_second(at // SECOND)}.{str(at % SECOND + SECOND)[1 : digits + 1]}"


@lru_cache(maxsize=64)
def _write_second(second: int) -> str:
    return (EPOCH + dt.timedelta(seconds=second)).strftime("%Y%m%d-%H:%M:%S")


def _like(pattern: str) -> Test:
    return re.compile(pattern, re.ASCII).fullmatch


FORMATS: Final[dict[str, Test]] = {
    "INT": _like(r"-?\d{1,18}"),
    **dict.fromkeys(("LENGTH", "NUMINGROUP", "SEQNUM", "TAGNUM", "DAYOFMONTH"), _like(r"\d{1,18}")),
    **dict.fromkeys(("FLOAT", "QTY", "PRICE", "PRICEOFFSET", "AMT", "PERCENTAGE"), _like(r"-?(?:\d+(?:\.\d*)?|\.\d+)")),
    "CHAR": _like(r"[ -~]"),
    "BOOLEAN": _like(r"[YN]"),
    "MULTIPLECHARVALUE": _like(r"[!-~](?: [!-~])*"),
    "UTCTIMESTAMP": lambda text: read_timestamp(text) is not None,
    **dict.fromkeys(("UTCTIMEONLY", "LOCALMKTTIME"), _like(TIME + FRACTION)),
    **dict.fromkeys(("UTCDATEONLY", "UTCDATE", "LOCALMKTDATE"), read_date),
    "MONTHYEAR": _like(r"\d{4}(?:0[1-9]|1[0-2])(?:[0-3]\d|w[1-5])?"),
    "TZTIMEONLY": _like(ZONED),
    "TZTIMESTAMP": _like(r"\d{8}-" + ZONED),
}
"""Any other type is text or data, and may hold anything."""
