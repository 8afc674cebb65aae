"""Makes one flow of commands from a scenario or a table of orders, and the files that go with it."""

import datetime as dt
import re
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain, islice
from operator import attrgetter
from typing import TypeVar

from msgspec import structs

from corro_files.orders import OrderTable
from corro_files.records import Options
from corro_files.reference import DEFAULT_SEGMENT, read_holidays, read_instruments, read_members, read_navs
from corro_files.vendors import VendorFile
from corro_matching.stage import Matching
from corro_messages.clock import Zone
from corro_messages.commands import Admit, Adopt, Clock, Command, Listing
from corro_messages.errors import CorroError
from corro_messages.units import SECOND
from corro_replay.real_flow import RealFlow
from corro_rulebook.files import PLAIN, circular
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
        self.listings: list[Listing] = []
        self.members: list[Admit] = []

    def of_table(self, table: Source, day: str | None) -> Batches:
        """A new venue that is given no instruments lists those of the table, under `plain` unless it has a rulebook."""
        finds_listings = "instruments" not in self.sources and not self.now
        own = list(self.options.rulebooks)
        if finds_listings and not own:
            self.options = replace(self.options, rulebooks=[circular(PLAIN)])
        self._read_companions(replace(self.options, columns=None))
        # With no listings to go by, a table that names no instrument would get a fault that is not its own.
        listings = None if finds_listings else [Listing("?", "?", 0)] if self._faults else self.listings
        found = self._gather(lambda: [OrderTable(table, self.options, listings, self.members, self._day(day))])
        self._check()
        orders, head = found[0], list[Command]()
        self._check_start(table, orders.start)
        if finds_listings:
            rulebook = self.options.rulebook
            self.options.note(f"{table.name}: with no --instruments, its own were listed, under {rulebook.name}")
            currency = orders.currency if re.fullmatch("[A-Z]{3}", orders.currency) else rulebook.currency
            rulebook = structs.replace(rulebook, currency=currency, segment=DEFAULT_SEGMENT)
            head = [] if rulebook in own else [Adopt(rulebook, at=self._start_of(orders.start))]
            self.listings = orders.listings
        commands = iter(orders)
        return self._merged(head, orders.start, self._to_the_days_end(iter(lambda: list(islice(commands, BATCH)), [])))

    def of_vendor(self, table: Source, file: VendorFile, day: str | None, matching: Matching) -> Batches:
        self._read_companions(self.options)
        self._check()
        name, note = self.options.rulebook.name, self.options.note
        flow = RealFlow(file, self._day(day), self.zone, matching, lambda text: note(f"{text} (under {name})"))
        self._check_start(table, flow.survey.start)
        start = self.zone.write(flow.survey.start)[:19]
        note(f"{table.name}: read as {file.vendor}'s data, from {start} in {self.zone.name}")
        known = {*matching.instruments, *(listing.symbol for listing in self.listings)}
        self.listings += [listing for symbol, listing in flow.survey.listings.items() if symbol not in known]
        return self._merged([], flow.survey.start, self._to_the_days_end(flow.batches()))

    def _check_start(self, table: Source, at: int) -> None:
        if at < self.now:
            start, now = self.zone.write(at), self.zone.write(self.now)
            raise CorroError(f"{table.name}: it starts at {start}, and the venue's log has reached {now}")

    def _to_the_days_end(self, batches: Batches) -> Batches:
        """Unless the last command is a `clock`."""
        last = None
        for batch in batches:
            last = batch[-1] if batch else last
            yield batch
        if last is not None and not isinstance(last, Clock):
            yield [Clock(at=self._end_of(self.zone.moment(last.at).date()) + SECOND - 1)]

    def _start_of(self, at: int) -> int:
        return self.zone.start_of(self.zone.moment(at).date())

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
        self._read_companions(self.options)
        self._check()
        return self._merged(head, rest[0].at, chain([rest], batches))

    def _read_companions(self, of_instruments: Options) -> None:
        """`--columns` is for a table of orders, or else for the instruments."""
        options = replace(self.options, columns=None)
        self.listings = self._read("instruments", read_instruments, of_instruments)
        self.members = self._read("members", read_members, options)
        self.calendars = self._read("holidays", read_holidays, options)
        self.navs = self._read("navs", lambda source, how: read_navs(source, how, self.listings), options)

    def _read(self, name: str, read: Callable[[Source, Options], list[T]], options: Options) -> list[T]:
        return self._gather(lambda: read(self.sources[name], options)) if name in self.sources else []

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
        start = max(self._start_of(first), head[-1].at if head else self.now)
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
