"""What a fee schedule charges. Amounts are in millionths, rounded to the cent."""

from typing import Final

from corro_messages.commands import FeeSchedule, Refusal
from corro_messages.units import HUNDRED_PERCENT, half_up

CENT: Final = 10_000
BOOK_KINDS: Final = ("auction", "continuous", "midpoint")


def check(schedule: FeeSchedule) -> Refusal | None:
    for name in schedule.__struct_fields__:
        value = getattr(schedule, name)
        if name.endswith("rate") and value is not None and not 0 <= value <= HUNDRED_PERCENT:
            return Refusal("invalid", None, f"`{name}` is a percentage from 0 to 100")
        if name in ("minimum", "maximum", "per_order") and value is not None and value < 0:
            return Refusal("invalid", None, f"`{name}` cannot be negative")
    if schedule.maximum is not None and schedule.minimum > schedule.maximum:
        return Refusal("invalid", None, "`minimum` cannot be above `maximum`")
    return None


def in_force(schedules: list[FeeSchedule], at: int) -> FeeSchedule:
    return next((each for each in reversed(schedules) if each.at <= at), FeeSchedule())


def rate_of(schedule: FeeSchedule, kind: str, is_taker: bool, is_provider: bool) -> tuple[str, int]:
    """What the rate is for, and the rate."""
    bases = ["provider"] if is_provider and kind in BOOK_KINDS else []
    bases += ["taker" if is_taker else "maker"] if kind == "continuous" else []
    for basis in [*bases, kind]:
        rate: int | None = getattr(schedule, f"{basis}_rate")
        if rate is not None:
            return basis, rate
    return "general", schedule.rate


def on_trade(schedule: FeeSchedule, rate: int, value: int) -> int:
    if not rate or not value:
        return 0
    fee = max(value * rate, schedule.minimum * HUNDRED_PERCENT)
    capped = fee if schedule.maximum is None else min(fee, schedule.maximum * HUNDRED_PERCENT)
    return half_up(capped, HUNDRED_PERCENT, CENT)


def on_orders(per_order: int, count: int) -> int:
    return half_up(per_order * count, 1, CENT)
