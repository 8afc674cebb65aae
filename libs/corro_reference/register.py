"""The register of reference data. Every stage that needs one keeps its own, fed with the same commands."""

import datetime as dt
from collections.abc import Sequence
from typing import Final, get_args

from msgspec import UNSET, structs

from corro_messages import commands
from corro_messages.commands import Command, Refusal
from corro_messages.errors import CorroError
from corro_messages.units import MINUTE
from corro_messages.versions import Change
from corro_reference import actions, fees, kills, members, providers
from corro_reference.calendar import ONE_DAY, TradingCalendar
from corro_reference.security import Security, band_of, refusal
from corro_reference.state import ListingState, Member, RegisterState
from corro_reference.terms import changed, check_terms
from corro_rulebook.schema import Rulebook

NEVER: Final = 2**62 - 1
MIDNIGHT: Final = dt.time()
LENGTHS: Final = ("volatility_seconds", "resumption_seconds", "extension_seconds", "closing_seconds")
REFERENCE_COMMANDS: Final = frozenset(get_args(commands.ReferenceCommand))
ACTION_COMMANDS: Final = frozenset(get_args(commands.ActionCommand))
CIRCULARS: Final = 5  # every log starts by adopting them


def unknown_symbol(symbol: str) -> Refusal:
    return Refusal("unknown_symbol", None, f"{symbol} is not listed; check the symbol, or list it first")


class Register:
    def __init__(self, state: RegisterState) -> None:
        self.state = state
        self.version: int = state.version
        self.calendar = TradingCalendar(state.calendars, state.holidays)
        self.today: dt.date = dt.date.min
        self.midnight: int = NEVER
        self.securities: dict[str, Security] = {}
        self.members: dict[str, Member] = state.members
        self.screens_members: bool = bool(state.members or state.kills)  # if not, `check_member` has nothing to do
        self.epochs: dict[str, int] = state.epochs
        self.stopped: set[str] = members.stopped(state)  # `check_sender` need not look into any other name or key
        self._find_today()
        for symbol in state.listings:
            self._read(symbol)

    def applies(self, change: Change) -> bool:
        return self.version >= change.since

    def advance(self, at: int) -> None:
        while self.midnight <= at:
            self.next_day()

    def next_day(self) -> list[commands.Set]:
        """Passes midnight: waivers end, and rulebooks and dated changes take effect. Returns those changes."""
        self.state.now, yesterday = self.midnight, self.today
        self._find_today()
        for day in [day for day in self.state.secrets if day < self.today - ONE_DAY]:
            del self.state.secrets[day]
        self.state.early_starts = [each for each in self.state.early_starts if each.date >= self.today]
        due: list[commands.Set] = []
        for symbol, listing in self.state.listings.items():
            terms, rulebook = listing.terms, listing.rulebook
            listing.waivers.clear()
            listing.rulebook = self.rulebook_of(terms.segment)
            if listing.splits or listing.unsplit is not None:
                self._start_splits(listing, yesterday)
            for change in [change for change in listing.changes if not self.is_ahead(change.start)]:
                listing.changes.remove(change)
                listing.terms = changed(listing.terms, change)
                due.append(change)
            is_revised = self.securities[symbol].rulebook is not self.state.rulebooks[rulebook]
            if listing.terms is not terms or listing.rulebook != rulebook or is_revised:
                self._read_family(symbol)
        return due

    def _start_splits(self, listing: ListingState, yesterday: dt.date) -> None:
        """Nothing is entered between midnight and the session, so the terms change ahead of the book."""
        if self.calendar.is_session(yesterday):
            listing.splits = [split for split in listing.splits if split.date > yesterday]
        listing.unsplit = None
        actions.rescale(listing, [], self._splits_today(listing))

    def _splits_today(self, listing: ListingState) -> list[commands.CorporateAction]:
        return actions.due(listing, self.today) if self.calendar.is_session(self.today) else []

    def is_ahead(self, day: dt.date | None) -> bool:
        return day is not None and day > self.today

    def rulebook_of(self, segment: str) -> int:
        """The last one logged whose date has come, else the segment's first; -1 if there is none."""
        found = -1
        for index, rulebook in enumerate(self.state.rulebooks):
            if rulebook.segment == segment and (found < 0 or not self.is_ahead(rulebook.start)):
                found = index
        return found

    def rulebook_named(self, name: str, segment: str) -> int:
        """The one that a `listed` event names."""
        books = self.state.rulebooks
        return max([index for index, book in enumerate(books) if book.name == name and book.segment == segment])

    def check_member(self, security: Security, name: str) -> Refusal | None:
        """Whether this firm may deal in this instrument. One that was never admitted counts as a member."""
        member = self.members.get(name)
        if self.state.kills and (fault := kills.check(self.state, name, None)):
            return fault
        if member is None:
            return None
        if member.suspended:
            return security.refusal("member_suspended", "members", f"{name} is suspended; ask supervision")
        return self.check_role(security, name)

    def check_role(self, security: Security, name: str) -> Refusal | None:
        role = self.members[name].terms.role
        if role != "member" and not (role == "participant" and security.rulebook.participants):
            text = f"{name} is admitted as a {role.replace('_', ' ')}, so cannot deal in {security.symbol}"
            return security.refusal("not_available", "members", text)
        return None

    def check_still_dealing(self, security: Security, name: str, key: str) -> Refusal | None:
        """Whether what a member sent earlier, with this key, may trade now."""
        if not self.applies(Change.STOPPED_MEMBER):
            return None
        return self.check_member(security, name) or kills.check(self.state, name, key)

    def check_sender(self, command: Command, origin: commands.Origin) -> Refusal | None:
        fix = origin.fix
        has_moved = fix is not None and fix.epoch < self.epochs.get(fix.session, 0)
        if not has_moved and origin.by not in self.stopped and origin.key not in self.stopped:
            return None
        fault = members.check_origin(self.state, origin)
        if fault is None and origin.key and self.applies(Change.STOPPED_SENDER):
            return members.check_sender(self.state, command, origin)
        return fault

    def follow(self, command: Command) -> None:
        """Takes a command from the log itself, which matching may have refused for its sender."""
        if command.origin is None or self.check_sender(command, command.origin) is None:
            self.apply(command)

    def apply(self, command: Command) -> Refusal | None:
        """Takes a reference command. A refused one changes nothing."""
        fault = command.verdict or self._check_venue(command)
        if fault is not None:
            return fault
        if isinstance(command, commands.Version):
            self.version = self.state.version = command.version
        elif isinstance(command, commands.Calendar):
            self.state.now = command.at
            self.state.calendars[command.year] = command
            self.calendar = TradingCalendar(self.state.calendars, self.state.holidays)
            self._find_today()
        elif isinstance(command, commands.Holiday):
            return self._take_holiday(command)
        elif isinstance(command, commands.FeeSchedule):
            if (fault := fees.check(command)) is not None:
                return fault
            self.state.fees.append(structs.replace(command, seq=0, origin=None, note=None))
        elif isinstance(command, commands.Adopt):
            self._adopt(command)
        elif isinstance(command, commands.Secret):
            self.state.secrets[command.date] = command
        elif isinstance(command, commands.Listing):
            return self._list(command)
        elif isinstance(command, commands.Admit):
            self.screens_members = True
            return members.admit(self.state, command, self.applies(Change.ADMIT_KEEPS_TERMS))
        elif isinstance(command, commands.AddKey):
            return members.add_key(self.state, command)
        elif isinstance(command, commands.RevokeKey):
            self.stopped.add(command.id)
            return members.revoke_key(self.state, command.id)
        elif isinstance(command, commands.Logon):
            self.state.epochs[command.session] = command.seq
        elif isinstance(command, commands.SuspendMember):
            self.stopped.add(command.member)
            return members.suspend(self.state, command.member, True)
        elif isinstance(command, commands.ReinstateMember):
            return members.suspend(self.state, command.member, False)
        elif isinstance(command, (commands.Kill, commands.KillOwn, commands.LiftKill, commands.LiftOwnKill)):
            self.stopped.add(command.member)
            return self._switch(command)
        elif isinstance(command, commands.StartEarly):
            return self.check_scope(command.symbol, command.segment) or self._start_early(command)
        elif isinstance(command, commands.AuctionLengths):
            return self.check_scope(command.symbol, command.segment) or self._change_lengths(command)
        elif isinstance(command, commands.MarketConditions):
            return self.check_scope(command.symbol, command.segment) or providers.check_conditions(command)
        elif isinstance(
            command, (commands.Set, commands.Delist, commands.Waive, commands.Agreement, commands.SetProvider)
        ):
            return self._amend(command)
        elif isinstance(command, (commands.CorporateAction, commands.WithdrawCorporateAction)):
            self._take_split(command)
        return None

    def _check_venue(self, command: Command) -> Refusal | None:
        fault = members.check_supervision_remains(self.state, command) if self.applies(Change.LAST_SUPERVISOR) else None
        if fault is None and command.origin is not None and command.origin.key and self.applies(Change.UNIQUE_CODES):
            return members.check_unique(self.state, command)
        return fault

    def _take_holiday(self, command: commands.Holiday) -> Refusal | None:
        day, added = command.date, self.state.holidays
        if day <= self.today:
            return Refusal("invalid", None, f"it is too late for {day}; to stop today's session, use `halt_market`")
        if command.withdraw and day not in added:
            return Refusal("invalid", None, f"{day} is no holiday that supervision has added")
        if command.withdraw:
            added.remove(day)
        elif day.year > self.today.year + 1:
            return Refusal("invalid", None, f"the calendar goes up to the end of {self.today.year + 1}")
        elif self.calendar.is_session(day):
            added.append(day)
        else:
            return Refusal("invalid", None, f"there is no session on {day}")
        return None

    def _adopt(self, command: commands.Adopt) -> None:
        """A revision also replaces the circular where a venue has chosen it whatever the date."""
        books, new = self.state.rulebooks, command.rulebook
        if not command.revision:
            books.append(new)
            return
        for old in [structs.replace(book, start=None) for book in books[:CIRCULARS] if book.name == new.name]:
            for index, book in enumerate(books):
                if structs.replace(book, start=None) == old:
                    books[index] = structs.replace(new, start=book.start)

    def _take_split(self, command: commands.CorporateAction | commands.WithdrawCorporateAction) -> None:
        """Matching answers these. Every register must still come to the same terms, so it judges splits for itself."""
        security = self.securities.get(command.symbol)
        if security is None or command.kind not in (None, "split") or not self.applies(Change.SPLIT_TERMS):
            return
        listing, has_started = security.state, command.at >= self.session_start(security)
        before = self._splits_today(listing)
        if isinstance(command, commands.WithdrawCorporateAction):
            made = before if has_started else []
            listing.splits = [each for each in listing.splits if each in made or not actions.is_named(each, command)]
        elif not (
            actions.check(security, command, self.today, has_started)
            or actions.check_duplicate(security, command, listing.splits)
        ):
            listing.splits.append(structs.replace(command, seq=0, at=0, origin=None))
        if before != self._splits_today(listing):
            actions.rescale(listing, before, self._splits_today(listing))
            self._read(command.symbol)

    def session_start(self, security: Security) -> int:
        """Today's, or never."""
        if not self.calendar.is_session(self.today):
            return NEVER
        return self.calendar.instant(self.today, security.rules.first_hour()) - self.early_start_ns(security)

    def hour_on(self, day: dt.date, hour: dt.time, rulebook: Rulebook) -> dt.time:
        """One of the rulebook's hours of trading, as it falls on this day."""
        return rulebook.cut_short(day, hour) if self.applies(Change.REAL_HOURS) else hour

    def is_news(self, command: Command) -> bool:
        """Whether what a file brings at each start has yet to be logged. A delisting outlasts the file's row."""
        if isinstance(command, commands.Listing):
            return command.symbol not in self.securities and command.symbol not in self.state.delisted
        if isinstance(command, commands.Calendar):
            known = self.state.calendars.get(command.year)
            return known is None or known.holidays != command.holidays
        if isinstance(command, commands.AddKey):
            return command.id not in self.state.keys
        return not isinstance(command, commands.Admit) or command.member not in self.members

    def news_among(self, reference: Sequence[Command]) -> list[Command]:
        """Raises CorroError for one that clashes with what the log holds."""
        news = [command for command in reference if self.is_news(command)]
        for command in news:
            if (fault := members.check_unique(self.state, command)) is not None:
                raise CorroError(fault.text)
        return news

    def check_scope(self, symbol: str | None, segment: str | None) -> Refusal | None:
        if symbol is not None and segment is not None:
            return Refusal("invalid", None, "give a `symbol` or a `segment`, or neither for the whole market")
        if symbol is not None and symbol not in self.securities:
            return unknown_symbol(symbol)
        if segment is not None and self.rulebook_of(segment) < 0:
            segments = ", ".join(dict.fromkeys([rulebook.segment for rulebook in self.state.rulebooks]))
            return Refusal("not_available", None, f"no rulebook covers {segment}; the segments are {segments}")
        return None

    def within(self, symbol: str | None, segment: str | None) -> list[Security]:
        return [security for security in self.securities.values() if security.is_in(symbol, segment)]

    def early_start_ns(self, security: Security) -> int:
        """By how much today's session starts early."""
        starts = [each for each in self.state.early_starts if security.is_in(each.symbol, each.segment)]
        minutes = [each.minutes for each in starts if each.date == self.today]
        return max(minutes) * MINUTE if minutes and security.rulebook.powers.start_early else 0

    def auction_seconds(self, security: Security, name: str) -> int | None:
        """The length that supervision last gave this kind of auction, if any."""
        for change in reversed(self.state.lengths):
            seconds = getattr(change, name)
            if seconds is not UNSET and security.is_in(change.symbol, change.segment):
                return None if seconds is None else int(seconds)
        return None

    def _start_early(self, command: commands.StartEarly) -> Refusal | None:
        able = [each for each in self.within(command.symbol, command.segment) if each.rulebook.powers.start_early]
        if not able:
            return Refusal("not_available", None, "no instrument concerned has a rulebook that allows an early start")
        if command.date < self.today or not self.calendar.is_session(command.date):
            return able[0].refusal("invalid", "early_start", f"there is no session ahead on {command.date}")
        for security in able:
            start = self.calendar.instant(command.date, security.rules.first_hour()) - command.minutes * MINUTE
            if start < max(command.at, self.calendar.instant(command.date, MIDNIGHT)):
                text = (
                    f"{command.minutes} minutes early, {security.symbol} would start in the past, or on the day before"
                )
                return security.refusal("wrong_phase", "early_start", text)
        self.state.early_starts.append(command)
        return None

    def _change_lengths(self, command: commands.AuctionLengths) -> Refusal | None:
        if all(getattr(command, name) is UNSET for name in LENGTHS):
            return Refusal("invalid", None, f"give at least one of {', '.join(LENGTHS)}")
        if command.symbol is not None and self.securities[command.symbol].mode != "continuous":
            return self.securities[command.symbol].lacks("these auctions")
        self.state.lengths.append(command)
        return None

    def _switch(
        self, command: commands.Kill | commands.KillOwn | commands.LiftKill | commands.LiftOwnKill
    ) -> Refusal | None:
        own = isinstance(command, (commands.KillOwn, commands.LiftOwnKill))
        if isinstance(command, (commands.LiftKill, commands.LiftOwnKill)):
            return kills.lift(self.state, command.member, command.key, own)
        self.screens_members = True
        return kills.pull(self.state, command.member, command.key, own)

    def _amend(
        self, command: commands.Set | commands.Delist | commands.Waive | commands.Agreement | commands.SetProvider
    ) -> Refusal | None:
        security = self.securities.get(command.symbol)
        if security is None:
            return unknown_symbol(command.symbol)
        if isinstance(command, commands.Set):
            return self._set(security, command)
        if isinstance(command, commands.Delist):
            return self._delist(security)
        if isinstance(command, commands.Agreement):
            return providers.agree(security, command, self.applies(Change.PROVIDER_SECTIONS))
        if isinstance(command, commands.SetProvider):
            return providers.set_status(security, command)
        security.state.waivers.setdefault(command.member, {}).update(dict.fromkeys(command.ids, True))
        return None

    def _list(self, command: commands.Listing) -> Refusal | None:
        if command.symbol in self.securities:
            return Refusal("duplicate_id", None, f"{command.symbol} is already listed; change its terms with `set`")
        index = self.rulebook_of(command.segment)
        if index < 0:
            return self.check_scope(None, command.segment)
        if command.parent is not None and command.parent not in self.securities:
            return unknown_symbol(command.parent)
        if command.parent is not None and self.securities[command.parent].kind != "share":
            return refusal(self.state.rulebooks[index], "invalid", "tick", "a right's `parent` must be a share")
        fault = check_terms(command, self.state.rulebooks[index])
        if fault is None:
            terms = structs.replace(command, seq=0, at=0, origin=None)
            self.state.listings[command.symbol] = ListingState(command.seq, terms, index)
            self._read(command.symbol)
        return fault

    def _set(self, security: Security, command: commands.Set) -> Refusal | None:
        if command.start is not None and command.start < self.today:
            return security.refusal("invalid", "", f"`from` is {command.start}, which has passed; use today or later")
        terms = changed(security.terms, command)
        fault = (
            check_terms(terms, security.rulebook)
            if not self.applies(Change.DATED_TERMS)
            else self._check_dates(security, command)
        )
        if fault is not None:
            return fault
        if self.is_ahead(command.start):
            security.state.changes.append(command)
        else:
            security.state.terms = terms
            self._read_family(security.symbol)
        return None

    def _check_dates(self, security: Security, command: commands.Set) -> Refusal | None:
        """The terms must be sound after this change, and after each dated one that is still to come."""
        changes = [*security.state.changes, command]
        terms = security.terms
        for day in sorted({each.start or self.today for each in changes}):
            for change in [each for each in changes if (each.start or self.today) == day]:
                terms = changed(terms, change)
            if day >= (command.start or self.today) and (fault := check_terms(terms, security.rulebook)):
                if day == (command.start or self.today):
                    return fault
                return structs.replace(fault, text=f"with the change that is due on {day}, {fault.text}")
        return None

    def _delist(self, security: Security) -> Refusal | None:
        rights = self.rights_of(security.symbol)
        if rights:
            return security.refusal("invalid", "tick", f"delist its rights first: {', '.join(rights)}")
        del self.state.listings[security.symbol]
        self.state.delisted.append(security.symbol)
        del self.securities[security.symbol]
        self.state.lengths = [each for each in self.state.lengths if each.symbol != security.symbol]
        self.state.early_starts = [each for each in self.state.early_starts if each.symbol != security.symbol]
        return None

    def rights_of(self, symbol: str) -> list[str]:
        return [right for right, listing in self.state.listings.items() if listing.terms.parent == symbol]

    def _find_today(self) -> None:
        if self.state.calendars:
            self.today = self.calendar.date_at(self.state.now)
            self.midnight = self.calendar.instant(self.today + ONE_DAY, MIDNIGHT)

    def _read_family(self, symbol: str) -> None:
        self._read(symbol)
        for right in self.rights_of(symbol):
            self._read(right)

    def _read(self, symbol: str) -> None:
        """A right takes the band that its share uses (5/2020 §5.6)."""
        listing = self.state.listings[symbol]
        share = self.state.listings[listing.terms.parent or symbol]
        band = band_of(share.terms, self.state.rulebooks[share.rulebook])
        self.securities[symbol] = Security(listing, self.state.rulebooks[listing.rulebook], band)
