"""What every table of a rulebook must meet."""

import datetime as dt
from decimal import Decimal
from itertools import pairwise
from typing import Annotated

from msgspec import Meta, Struct
from msgspec.structs import astuple

Seconds = Annotated[int, Meta(ge=1, le=3600)]
MOST = Decimal(10**15)
MILLIONTH = Decimal("0.000001")
CHECKED = frozenset({list, tuple, Decimal, dt.time})


class Part(Struct, frozen=True, kw_only=True, omit_defaults=True, forbid_unknown_fields=True):
    """A table of the file. Whatever its kind, its decimals and times must be ones that the venue can hold."""

    def __post_init__(self) -> None:
        for label, value in zip(self.__struct_encode_fields__, astuple(self), strict=True):
            if type(value) in CHECKED:
                _check(label, value)
        self.check()

    def check(self) -> None:
        """Raises ValueError where the fields do not fit together."""


def _check(name: str, value: object) -> None:
    if isinstance(value, Decimal):
        if not value.is_finite() or not 0 <= value <= MOST or value != value.quantize(MILLIONTH):
            raise ValueError(f"`{name}` must lie between 0 and 10^15, with at most 6 decimals, not {value}")
    elif isinstance(value, (list, tuple)):
        for item in value:
            _check(name, item)
    elif isinstance(value, dt.time) and (value.tzinfo is not None or value.microsecond):
        raise ValueError(f"`{name}` must be a local time in whole seconds, such as 08:30:00")


def rising(what: str, *values: dt.time | Decimal) -> None:
    for earlier, later in pairwise(values):
        if not earlier < later:  # type: ignore[operator]
            raise ValueError(f"{what} must rise, but {later} follows {earlier}")
