"""FIX's data types: what each may look like, and UTC timestamps as nanoseconds."""

import datetime as dt
import re
from collections.abc import Callable
from typing import Final

from corro_fix.codec import whole_number

SECOND: Final = 1_000_000_000
EPOCH: Final = dt.datetime(1970, 1, 1)
TIME: Final = r"(?:[01]\d|2[0-3]):[0-5]\d:(?:[0-5]\d|60)"
FRACTION: Final = r"(?:\.(?:\d{3}){1,4})?"
ZONED: Final = rf"(?:[01]\d|2[0-3]):[0-5]\d(?::[0-5]\d{FRACTION})?(?:Z|[+-]\d\d(?::\d\d)?)?"
WHOLE_SECOND: Final = re.compile(rf"\d{{8}}-{TIME}", re.ASCII)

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


KEPT: Final = 64
SECONDS: Final[dict[str, int]] = {}  # neighbouring timestamps mostly share their second
TEXTS: Final[dict[int, str]] = {}


def read_timestamp(text: str) -> int | None:
    fraction: int | None = 0
    if len(text) != 17:
        is_sound = len(text) in (21, 24, 27, 30) and text[17] == "."
        fraction = whole_number(text[18:] + "0" * (30 - len(text))) if is_sound else None
    second = None if fraction is None else _read_second(text[:17])
    return None if second is None or fraction is None else second * SECOND + fraction // 1000


def _read_second(text: str) -> int | None:
    second = SECONDS.get(text)
    if second is None and WHOLE_SECOND.fullmatch(text) and (day := read_date(text[:8])):
        if len(SECONDS) >= KEPT:
            SECONDS.clear()
        within = int(text[9:11]) * 3600 + int(text[12:14]) * 60 + int(text[15:])
        second = SECONDS[text] = (day - EPOCH.date()).days * 86_400 + within
    return second


def write_timestamp(at: int, digits: int = 3) -> str:
    second = at // SECOND
    text = TEXTS.get(second)
    if text is None:
        if len(TEXTS) >= KEPT:
            TEXTS.clear()
        text = TEXTS[second] = (EPOCH + dt.timedelta(seconds=second)).strftime("%Y%m%d-%H:%M:%S.")
    return text + str(at % SECOND + SECOND)[1 : digits + 1]


def _is_whole(text: str) -> bool:
    return whole_number(text) is not None


def _is_decimal(text: str) -> bool:
    digits = points = 0
    for place in range(len(text)):
        code = ord(text[place])
        if 0x30 <= code <= 0x39:
            digits += 1
        elif code == 0x2E:
            points += 1
        elif place or code != 0x2D:
            return False
    return digits > 0 and points < 2


def _like(pattern: str) -> Test:
    return re.compile(pattern, re.ASCII).fullmatch


FORMATS: Final[dict[str, Test]] = {
    "INT": _like(r"-?\d{1,18}"),
    **dict.fromkeys(("LENGTH", "NUMINGROUP", "SEQNUM", "TAGNUM", "DAYOFMONTH"), _is_whole),
    **dict.fromkeys(("FLOAT", "QTY", "PRICE", "PRICEOFFSET", "AMT", "PERCENTAGE"), _is_decimal),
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
