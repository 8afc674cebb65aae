"""Snapshots of the sequencer and of its day scheduler."""

import datetime as dt

from msgspec import Raw, Struct

from corro_messages.commands import FIRST_LINK
from corro_rulebook.schema import Weekday


class RequestBlock(Struct, array_like=True):
    first: int
    last: int
    since: int
    at: int
    fingerprints: bytes


class SequencerState(Struct):
    """Release 1 kept `requests`, each with its time, where there are now `blocks`."""

    seq: int = 0
    at: int = 0
    link: bytes = FIRST_LINK
    requests: dict[str, int] = {}
    blocks: list[Raw] = []


class SchedulerState(Struct):
    started: bool = False
    day: dt.date | None = None
    secrets: list[dt.date] = []
    years: list[int] = []
    holidays: str = "none"
    closed_days: list[dt.date] = []
    version: int = 1
    upgrade_to: int = 1
    weekdays: tuple[Weekday, ...] | None = None
