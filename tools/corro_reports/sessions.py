"""Cuts the log into sessions, at points that the log alone decides, and gives each one's bulletin and trades."""

import datetime as dt
from collections.abc import Iterable
from typing import NamedTuple

from msgspec import Struct, field

from corro_messages import commands, events, stored
from corro_messages.clock import Zone
from corro_messages.commands import FIRST_LINK, Record
from corro_messages.errors import CorroError
from corro_messages.events import Event
from corro_messages.feed import Depth, Print, SecretNotice
from corro_messages.units import SECOND
from corro_messages.versions import Change
from corro_reference.calendar import ONE_DAY
from corro_reference.register import MIDNIGHT, NEVER, Register
from corro_reference.state import RegisterState
from corro_replay.pipeline import Output, Replay
from corro_replay.stored_log import StoredLog
from corro_reports.bulletin import Bulletin, Head
from corro_reports.clearing import ClearedTrade, cleared, clearing_file
from corro_reports.figures import Figures

FROM_EVENTS = frozenset([events.Passed, events.Trade, events.Corrected, events.Provider])
NOT_FROM_FEED = frozenset([Depth, events.Indicative, events.Provider])


class Session(NamedTuple):
    bulletin: Bulletin
    trades: list[ClearedTrade]
    has_transaction_ids: bool

    def clearing_file(self) -> bytes:
        return clearing_file(self.trades, self.has_transaction_ids)


class SessionsState(Struct):
    """`date` is the next day to end, and (`seq`, `link`) the last record taken."""

    seq: int = 0
    link: bytes = FIRST_LINK
    time_zone: str = "UTC"
    date: dt.date | None = None
    register: RegisterState = field(default_factory=RegisterState)
    figures: Figures = field(default_factory=Figures)
    trades: dict[str, ClearedTrade] = {}
    has_transaction_ids: bool = False


class Sessions:
    """A fold over what the log's records gave, in batches of any size. It holds one session at a time.

    A day ends with its first record from `due` on that finds every closing price final, and at the latest with the
    one at midnight. Whatever comes later, or on a day with no session, goes with the next session.
    """

    def __init__(self) -> None:
        self._start(SessionsState())

    def snapshot(self) -> bytes:
        return stored.encode(self.state)

    def restore(self, snapshot: bytes) -> None:
        self._start(stored.decode(snapshot, SessionsState))

    def _start(self, state: SessionsState) -> None:
        self.state, self.register, self.zone = state, Register(state.register), Zone(state.time_zone)
        self._plan()

    def _plan(self) -> None:
        """`due` is when every report has lapsed and every auction has ended, under any rulebook."""
        date, calendar, rulebooks = self.state.date, self.register.calendar, self.register.state.rulebooks
        self.day_start, self.due, self.midnight = 0, NEVER, NEVER
        if date is not None and rulebooks:
            self.day_start, self.midnight = (calendar.instant(day, MIDNIGHT) for day in (date, date + ONE_DAY))
            if not calendar.is_session(date) and self.register.applies(Change.TRADE_DATES):
                self.day_start = NEVER  # so that its trades are late ones in the next bulletin
            seconds = max(rulebook.latest_end_seconds() for rulebook in rulebooks)
            last_end = calendar.instant(date, dt.time(seconds // 3600, seconds // 60 % 60, seconds % 60)) + SECOND
            self.due = max(last_end, *[calendar.instant(date, rulebook.reports_lapse) for rulebook in rulebooks])

    def take(self, output: Output) -> list[Session]:
        """Returns the sessions that these records end."""
        caused: dict[int, list[Event]] = {}
        for event in [event for event in output.events if type(event) in FROM_EVENTS]:
            caused.setdefault(event.seq, []).append(event)
        for event in [update.event for update in output.updates if type(update.event) not in NOT_FROM_FEED]:
            caused.setdefault(event.seq, []).append(event)
        ended: list[Session] = []
        for record in output.records:
            command = record.command
            if command.at >= self.due:
                ended += self._take_late(record, caused.get(command.seq, []))
            elif command.seq in caused:
                self._follow(caused[command.seq])
        if output.records:
            self.state.seq, self.state.link = output.records[-1].command.seq, output.records[-1].link
        return ended

    def unfinished(self) -> Session | None:
        """The session in progress, as it stands."""
        return self._session(False, self.state.seq, self.state.link) if self.state.figures.has_opened() else None

    def _take_late(self, record: Record, caused: list[Event]) -> list[Session]:
        ended, state = [], self.state
        while record.command.at >= self.midnight:
            # The feed may stamp the day's last prints and its secret with the time of this record.
            midnight = self.midnight
            self._follow([e for e in caused if e.at < midnight or type(e) in (Print, SecretNotice)])
            caused = [e for e in caused if e.at >= midnight and type(e) not in (Print, SecretNotice)]
            ended += self._end_day(record)
        self._follow(caused)
        if record.command.at >= self.due and state.figures.is_settled():
            ended += self._end_day(record)
        return ended

    def _follow(self, caused: Iterable[Event]) -> None:
        state, register = self.state, self.register
        for event in caused:
            if type(event) is events.Trade or type(event) is events.Corrected:
                register.advance(event.at)
                state.trades[event.trade_id] = cleared(event, register, self.zone)
            elif type(event) is events.Passed:
                register.advance(event.at)
                self._take_command(event.command)
            else:
                state.figures.take(event, self.day_start, register)

    def _take_command(self, command: commands.Command) -> None:
        self.register.apply(command)
        if isinstance(command, commands.Version):
            self.state.time_zone, self.zone = command.time_zone, Zone(command.time_zone)
        elif isinstance(command, commands.Calendar | commands.Holiday | commands.Adopt):
            if self.state.date is None and self.register.state.calendars:
                self.state.date = self.register.today
            self._plan()
        elif isinstance(command, commands.Secret | commands.Listing):  # a day's, so not the version that ends it
            self.state.has_transaction_ids = self.register.applies(Change.TRANSACTION_IDS)

    def _end_day(self, record: Record) -> list[Session]:
        state, ended = self.state, []
        assert state.date is not None
        figures = state.figures
        has_news = bool(figures.lines or figures.late or state.trades)
        if figures.has_opened() or (has_news and self.register.calendar.is_session(state.date)):
            ended.append(self._session(True, record.command.seq, record.link))
            figures.turn_page(state.date)
            state.trades = {}
        state.date += ONE_DAY
        self._plan()
        return ended

    def _session(self, final: bool, seq: int, link: bytes) -> Session:
        state, rulebooks = self.state, self.register.state.rulebooks
        assert state.date is not None
        in_force = {(line.listed.terms.segment, line.listed.rulebook) for line in state.figures.every_line()}
        mics = {each.segment: each.mic for each in rulebooks if (each.segment, each.name) in in_force}
        bulletin = state.figures.compose(state.date, final, Head(seq, link.hex()), self.zone, mics)
        return Session(bulletin, list(state.trades.values()), state.has_transaction_ids)


def session_of(log: StoredLog, date: dt.date | None) -> Session:
    """Rebuilds one session from the log's first record: this date's, or else the latest."""
    replay, sessions, latest = Replay(), Sessions(), None
    for records in log.records():
        for latest in sessions.take(replay.apply(records)):
            if latest.bulletin.date == date:
                return latest
            if date is not None and latest.bulletin.date > date:
                raise CorroError(f"the log has no session on {date}; the next was on {latest.bulletin.date}")
    latest = sessions.unfinished() or latest
    if latest is None:
        raise CorroError("the log has no session yet")
    if date not in (None, latest.bulletin.date):
        raise CorroError(f"the log has no session on {date}; its latest is on {latest.bulletin.date}")
    return latest
