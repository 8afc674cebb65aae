"""Snapshots of the sequencer and of its day scheduler."""

import datetime as dt

from msgspec import Struct

from corro_messages.commands import FIRST_LINK


class SequencerState(Struct):
    seq: int = 0
    at: int = 0
    link: bytes = FIRST_LINK
    requests: dict[str, int] = {}


class SchedulerState(Struct):
    started: bool = False
    day: dt.date | None = None
    secrets: list[dt.date] = []
    years: list[int] = []
    holidays: str = "none"
    closed_days: list[dt.date] = []
    version: int = 1
    upgrade_to: int = 1
