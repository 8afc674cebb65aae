"""The part of the sequencer's runner that puts the outside world in the log: rulebooks, calendars and secrets."""

import datetime as dt
import secrets
from bisect import bisect_left
from collections.abc import Sequence
from functools import cache
from hashlib import sha256
from typing import Literal
from zoneinfo import ZoneInfo

import msgspec

from corro_messages import stored
from corro_messages.clock import Zone
from corro_messages.commands import VERSION, Adopt, Calendar, Clock, Command, Refusal, Reopen, Secret, Upgrade, Version
from corro_messages.native.base import NativeCommand
from corro_rulebook.files import CIRCULARS, circular
from corro_rulebook.schema import WORKING_WEEK, Rulebook
from corro_sequencer.state import SchedulerState

ONE_DAY = dt.timedelta(days=1)
WEEK_SECONDS = 7 * 86_400
OWN_RECORDS = (Version, Adopt, Calendar, Secret)
NEED_CARE = (*OWN_RECORDS, Reopen, Upgrade)
MICROSECOND = 1000


def default_zone(rulebooks: Sequence[Rulebook]) -> str:
    return (rulebooks[-1] if rulebooks else circular(CIRCULARS[-1])).time_zone


def check_rulebook(rulebook: Rulebook, zone: str) -> None:
    """Raises ValueError if a venue in this time zone cannot use the rulebook."""
    Zone(rulebook.time_zone)
    if rulebook.time_zone != zone:
        text = f"the rulebook {rulebook.name} is for {rulebook.time_zone}, and this venue runs in {zone}"
        raise ValueError(f"{text}; a venue keeps the one time zone of the rulebook that it starts with")
    holidays_in(rulebook.holidays, 2024)


class DayScheduler:
    def __init__(
        self,
        zone: Zone,
        rulebooks: Sequence[Rulebook] = (),
        clock: Literal["scripted", "live"] = "scripted",
        seed: int | None = None,
        random_end: int | None = None,
    ) -> None:
        self.zone = zone
        self.rulebooks = sorted(rulebooks, key=lambda rulebook: rulebook.start or dt.date.min)
        self.clock = clock
        self.seed = seed
        self.random_end = random_end
        self.test_clock = False
        self.awaits_upgrade = False  # as it must where other services read the log
        self.state = SchedulerState()
        self.midnight = 0

    def snapshot(self) -> bytes:
        return stored.encode(self.state)

    def restore(self, snapshot: bytes) -> None:
        self.state = stored.decode(snapshot, SchedulerState)
        self.midnight = 0 if self.state.day is None else self.zone.start_of(self.state.day + ONE_DAY)

    def complete(self, batch: list[Command]) -> list[Command]:
        """The batch, with the records that must come before each command. A log's own commands need none."""
        if not batch or (batch[-1].at < self.midnight and not self.rulebooks and not _needs_care(batch)):
            return batch
        whole: list[Command] = []
        for command in batch:
            if not command.seq:
                self._prepare(whole, command.at)
            while self.rulebooks and not (command.seq and isinstance(command, OWN_RECORDS)):
                self._adopt(whole, Adopt(self.rulebooks.pop(0), at=command.at))
            if command.seq:
                self._add(whole, command)
            elif isinstance(command, Adopt):
                self._adopt(whole, command)
            elif isinstance(command, Calendar):
                offsets = command.offsets or _offsets(self.zone.name, command.year)
                weekdays = command.weekdays or self.state.weekdays
                self._add(whole, msgspec.structs.replace(command, offsets=offsets, weekdays=weekdays))
            elif isinstance(command, Reopen):  # the day's secret may be public by now
                day = self.zone.moment(command.at).date()
                self._add(whole, Secret(day, self._draw(f"{day}|{command.at}"), self.random_end, at=command.at))
                self._add(whole, command)
            elif not isinstance(command, Version):
                self._add(whole, command)
        return whole

    def recall(self, command: Command) -> None:
        """Notes a command that is in the log."""
        state = self.state
        if command.at >= self.midnight:
            state.day = self.zone.moment(command.at).date()
            state.secrets = [day for day in state.secrets if day >= state.day]
            self.midnight = self.zone.start_of(state.day + ONE_DAY)
        if isinstance(command, NativeCommand) or command.verdict is not None:
            return
        if isinstance(command, Version):
            state.started, state.version = True, command.version
            self.test_clock = command.test_clock
        elif isinstance(command, Upgrade):
            state.upgrade_to = command.version
        elif isinstance(command, Secret):
            state.secrets.append(command.date)
        elif isinstance(command, Calendar) and command.year not in state.years:
            state.years.append(command.year)
        elif isinstance(command, Adopt) and not command.revision:
            state.holidays, state.closed_days = command.rulebook.holidays, command.rulebook.closed_days
            state.weekdays = None if command.rulebook.weekdays == WORKING_WEEK else command.rulebook.weekdays

    def _add(self, whole: list[Command], command: Command) -> None:
        self.recall(command)
        whole.append(command)

    def _prepare(self, whole: list[Command], at: int) -> None:
        if not self.state.started:
            self._add(whole, Version(VERSION, self.clock, self.zone.name, self.test_clock, at=at))
            for name in CIRCULARS:
                self._add(whole, Adopt(circular(name), at=at))
            self._open_day(whole, at)
        while self.midnight <= at:
            self._upgrade(whole, self.midnight - MICROSECOND)
            self._open_day(whole, self.midnight)

    def _upgrade(self, whole: list[Command], at: int) -> None:
        """As a day ends, when no session can be running and none of the day's trades can be corrected any more."""
        version = min(self.state.upgrade_to, VERSION) if self.awaits_upgrade else VERSION
        if version > self.state.version:
            self._add(whole, Version(version, self.clock, self.zone.name, self.test_clock, at=at))
            for name in CIRCULARS:
                self._add(whole, Adopt(circular(name), revision=True, at=at))

    def _open_day(self, whole: list[Command], at: int) -> None:
        day = self.zone.moment(at).date()
        known = day in self.state.secrets
        for year in (day.year, day.year + 1):
            if year not in self.state.years:
                self._add(whole, self._calendar(year, at))
        self._add(whole, Clock(at=at) if known else Secret(day, self._draw(day), self.random_end, at=at))

    def _adopt(self, whole: list[Command], command: Adopt) -> None:
        command.revision = False
        before = (self.state.holidays, self.state.closed_days, self.state.weekdays)
        try:
            check_rulebook(command.rulebook, self.zone.name)
        except ValueError as error:
            command.verdict = Refusal("invalid", None, str(error))
        self._add(whole, command)
        if before != (self.state.holidays, self.state.closed_days, self.state.weekdays):
            for year in [year for year in self.state.years if year >= self.zone.moment(command.at).year]:
                self._add(whole, self._calendar(year, command.at))

    def _calendar(self, year: int, at: int) -> Calendar:
        closed = {day for day in self.state.closed_days if day.year == year}
        holidays = sorted(closed | holidays_in(self.state.holidays, year))
        return Calendar(year, holidays, _offsets(self.zone.name, year), self.state.weekdays, at=at)

    def _draw(self, occasion: dt.date | str) -> str:
        if self.seed is None and self.random_end is None:
            return secrets.token_hex(32)
        return sha256(f"{self.seed}|{occasion}".encode()).hexdigest()


def _needs_care(batch: list[Command]) -> bool:
    return any(not isinstance(command, NativeCommand) and type(command) in NEED_CARE for command in batch)


@cache
def holidays_in(source: str, year: int) -> frozenset[dt.date]:
    if source == "none":
        return frozenset()
    import holidays

    for table in (holidays.financial_holidays, holidays.country_holidays):
        try:
            return frozenset(table(source, years=year))
        except (NotImplementedError, AttributeError, TypeError):
            continue
    raise ValueError(f'`holidays` is {source!r}; give a market such as "XMAD", a country such as "PT", or "none"')


@cache
def _offsets(zone: str, year: int) -> list[tuple[int, int]]:
    """The zone's UTC offset as the year starts, and each change in it, found to the second."""

    def east(second: int) -> int:
        return int((dt.datetime.fromtimestamp(second, ZoneInfo(zone)).utcoffset() or dt.timedelta()).total_seconds())

    start = int(dt.datetime(year, 1, 1, tzinfo=dt.UTC).timestamp())
    found = [(start, east(start))]
    for low in range(start, start + 53 * WEEK_SECONDS, WEEK_SECONDS):
        if east(low + WEEK_SECONDS) != found[-1][1]:
            change = low + bisect_left(range(low, low + WEEK_SECONDS), True, key=lambda at: east(at) != found[-1][1])
            found.append((change, east(change)))
    return found
