"""Makes one flow of commands from a scenario or a table of orders, and the files that go with it."""

import datetime as dt
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain
from operator import attrgetter
from typing import TypeVar

from corro_files.orders import read_orders
from corro_files.records import Options
from corro_files.reference import read_holidays, read_instruments, read_members, read_navs
from corro_messages.clock import Zone
from corro_messages.commands import Adopt, Clock, Command, Listing
from corro_messages.errors import CorroError
from corro_messages.units import SECOND
from corro_sequencer.scheduler import OWN_RECORDS
from corro_tables.faults import FileError
from corro_tables.source import Source

T = TypeVar("T")
Batches = Iterator[list[Command]]

BATCH = 1000


class Flow:
    """`sources` are the files by the name of their option. `now` is the time that the venue has reached."""

    def __init__(self, sources: dict[str, Source], options: Options, zone: Zone, now: int) -> None:
        self.sources = sources
        self.options = replace(options, time_zone=zone.name)
        self.zone = zone
        self.now = now
        self._faults: list[str] = []

    def of_table(self, table: Source, day: str | None) -> Batches:
        """The last day is played to its end, unless the last row is a `clock`."""
        if "instruments" not in self.sources and not self.now:
            text = "a table of orders needs --instruments FILE; `corro auction` prices one book without"
            raise CorroError(f"{table.name}: {text}")
        self._read_companions()
        # With no listings to go by, a table that names no instrument would get a fault that is not its own.
        listings = [Listing("?", "?", 0)] if self._faults else self.listings
        orders = self._gather(lambda: read_orders(table, self.options, listings, self.members, self._day(day)))
        self._check()
        if orders[0].at < self.now:
            start, now = self.zone.write(orders[0].at), self.zone.write(self.now)
            raise CorroError(f"{table.name}: it starts at {start}, and the venue's log has reached {now}")
        if not isinstance(orders[-1], Clock):
            orders.append(Clock(at=self._end_of(self.zone.moment(orders[-1].at).date())))
        return self._merged([], orders[0].at, (orders[i : i + BATCH] for i in range(0, len(orders), BATCH)))

    def of_scenario(self, name: str, batches: Batches) -> Batches:
        """The files come after the rulebooks and calendars that the scenario starts with."""
        head: list[Command] = []
        rest: list[Command] = []
        for batch in batches:
            for command in batch:
                (head if not rest and isinstance(command, OWN_RECORDS) else rest).append(command)
            if rest:
                break
        if any(command.seq for command in head):
            raise CorroError(f"{name}: an exported log is complete; leave out --{next(iter(self.sources))}")
        if not rest:
            raise CorroError(f"{name}: there is no command to play")
        own = [command.rulebook for command in head if isinstance(command, Adopt)]
        self.options = replace(self.options, rulebooks=[*self.options.rulebooks, *own])
        self._read_companions()
        self._check()
        return self._merged(head, rest[0].at, chain([rest], batches))

    def _read_companions(self) -> None:
        self.listings = self._read("instruments", read_instruments)
        self.members = self._read("members", read_members)
        self.calendars = self._read("holidays", read_holidays)
        self.navs = self._read("navs", lambda source, options: read_navs(source, options, self.listings))

    def _read(self, name: str, read: Callable[[Source, Options], list[T]]) -> list[T]:
        return self._gather(lambda: read(self.sources[name], self.options)) if name in self.sources else []

    def _gather(self, read: Callable[[], list[T]]) -> list[T]:
        try:
            return read()
        except CorroError as error:
            self._faults += error.args
            return []

    def _check(self) -> None:
        if self._faults:
            raise FileError(*self._faults)

    def _day(self, text: str | None) -> dt.date | None:
        if text is None:
            return None
        try:
            return dt.date.fromisoformat(text)
        except ValueError:
            raise CorroError(f"--day is a date such as 2024-03-04, not {text[:40]!r}") from None

    def _end_of(self, day: dt.date) -> int:
        return self.zone.start_of(day + dt.timedelta(days=1)) - SECOND

    def _merged(self, head: list[Command], first: int, batches: Batches) -> Batches:
        """Reference data comes as the first day starts, and a NAV with no time as its own day ends."""
        start = max(self.zone.start_of(self.zone.moment(first).date()), head[-1].at if head else self.now)
        setup: list[Command] = [*self.calendars, *self.members, *self.listings]
        for command in setup:
            command.at = start
        for nav in self.navs:
            nav.at = max(nav.at or self._end_of(nav.date), start)
        navs = deque(sorted(self.navs, key=attrgetter("at")))
        yield head + setup
        for batch in batches:
            merged: list[Command] = []
            for command in batch:
                while navs and navs[0].at <= command.at:
                    merged.append(navs.popleft())
                merged.append(command)
            yield merged
        yield list(navs)
