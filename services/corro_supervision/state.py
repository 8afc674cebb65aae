"""Supervision's snapshot."""

from msgspec import Struct

from corro_book.state import LiveRow
from corro_messages.commands import Agreement


class Duty(Struct):
    """An agreement, and its quoted time up to the `mark` on the instrument's measured time."""

    agreement: Agreement
    quoted_ns: int = 0
    mark_ns: int = 0
    quoting: bool = False


class WatchState(Struct):
    in_session: bool = False
    measured_ns: int = 0
    measuring_since: int | None = None
    duties: list[Duty] = []
    tallies: dict[str, tuple[int, int, int, int]] = {}
    traded: list[int] = []


class SupervisionState(Struct):
    watches: dict[str, WatchState] = {}
    orders: list[LiveRow] = []
